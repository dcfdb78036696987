"""Measuring the gate: the mechanical mutants that it kills, and the branches that it reaches."""
