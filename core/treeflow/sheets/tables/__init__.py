"""Tables as people save them: from bytes to a grid of cells, and from cells to values.

The `ledger` opens files as grids, through `delimited` or a workbook, and in the end tells the
`account` what is `unread`, with `remarks` to judge text. `parts` cuts a grid into tables. `header`
finds a table's columns by the `vocabulary`, and `unused` judges the others. A `Table` then reads
`names` and `number_text`, and gathers `faults`. `footer`, `sums`, `fill`, `units`, `conditions` and
`entries` work on a table, and `series` joins others to it. `delimited` and `xlsx_writer` write.
"""
