"""All reading of spreadsheets.

`workbooks` turns bytes into cells, and `tables` cells into names and numbers. On those, `layouts`
reads a tree, `transport` a transport problem and `plant` a plant's tables. `instances` chooses
between the first two. All of them account for each number in a `tables.ledger.Ledger`.
"""
