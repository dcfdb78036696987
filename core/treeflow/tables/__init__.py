"""Tables as people save them: from bytes to a grid of cells, and from cells to values."""
