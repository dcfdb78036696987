"""The optimum for one product."""
