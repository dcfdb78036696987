"""What every solver of penalties shares.

`model` writes an instance as convex costs on arcs, in doubles or in whole units, and `pieces` cuts
those at their kinks. `answers` gives the order of work, and turns what a method finds into a
`Solution`. `steps` gets exact answers with squares from a method for kinks alone, and `polishing`
finishes those in doubles. `worth` gives the objective.
"""
