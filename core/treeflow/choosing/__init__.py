"""Choosing among plans.

Each step narrows an instance's bounds to the plans that it prefers, and leaves the rest to the
next: `optimal` keeps the best, `claims` those that serve classes in order, and `fairness` those
with fair shares. `changes` prices the moves from an earlier plan, and `wishes` puts all in order.
"""
