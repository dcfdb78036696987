"""Changes to an instance that a solver needs, each beside its inverse."""
