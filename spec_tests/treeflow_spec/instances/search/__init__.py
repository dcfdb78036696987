"""Instances made by searching for what makes solvers fail. `walk.py` tells how."""
