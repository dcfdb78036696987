"""Other forms of an instance that solvers need, each beside the way back from its answer.

`rounding` gives an exact instance for an inexact one, `whole` an exact one in integers, and
`circulation` a network for its arcs.
"""
