"""From a workbook's bytes to its cells, with what a person sees around them.

XLSX and ODS are read here, from their XML, because a wrong plan hides in what the libraries drop:
whether a formula was ever computed, errors, merges, indents and hidden rows. calamine shows an
error as an empty cell, and openpyxl streams either formulas or results, without the merges.
"""
