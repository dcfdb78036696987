"""The gate: it sends instances to a solver, has the answers judged, and reports."""
