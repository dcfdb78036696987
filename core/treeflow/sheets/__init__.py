"""All reading of spreadsheets.

`workbooks` turns bytes into cells, and `tables` cells into names and numbers. On those, `layouts`
builds an instance and `plant` a plant's tables.
"""
