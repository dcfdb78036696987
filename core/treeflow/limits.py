"""Limits on input. docs/formats.md states them for users."""

# On each side of the decimal point. Every double fits.
MAX_DIGITS = 1000
# An objective is a sum of products of an instance's numbers.
MAX_SOLUTION_DIGITS = 4000
MAX_FILE_BYTES = 2 * 2**30
# Nodes times products in a file, where defaults let a few bytes declare a vast instance.
MAX_VARIABLES = 20_000_000
