"""Making instances: families, sweeps, workloads and users' shapes, and shrinking them."""
