"""Hypothesis strategies, campaigns and broken solvers."""
