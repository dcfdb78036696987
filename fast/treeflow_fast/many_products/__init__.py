"""The optimum for several products, as a circulation."""
