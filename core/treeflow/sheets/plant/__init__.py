"""A plant's tables: finding them in a workbook or a folder, and reading them."""
