"""Adapters for solvers that others wrote. Each translates a problem, and mends no answer."""
