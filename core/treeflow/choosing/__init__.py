"""Choosing among plans.

Each step narrows an instance's bounds to the plans that it prefers, and leaves the rest to the
next: `optimal` keeps the best, `claims` those that serve classes in order, and `fairness` those
with fair shares. `wishes` puts the steps in order, and ends with the plan nearest an earlier one.
"""
