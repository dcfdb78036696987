"""An instance, its flat table of arcs, and a solution."""
