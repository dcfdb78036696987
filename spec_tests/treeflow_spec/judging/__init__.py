"""Judging answers against the clauses."""
