"""Answers for people: as text, as a table, as a workbook and as a page."""
