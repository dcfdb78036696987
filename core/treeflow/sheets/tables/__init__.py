"""Tables as people save them: from bytes to a grid of cells, and from cells to values.

`sources.open_table` is the way in. A grid comes from `delimited`, `frames` or a workbook. `header`
finds its columns by the `vocabulary`, and `unused` judges the others. A `Table` then reads `names`
and `number_text`, and gathers `faults`. `footer`, `sums`, `fill`, `units` and `entries` work on a
table. `delimited` and `xlsx_writer` write.
"""
