"""Hypothesis strategies, shrinking, campaigns and broken solvers."""
