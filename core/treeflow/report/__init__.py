"""Answers for people: as text, as a table, and as a page."""
