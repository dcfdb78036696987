"""The linear programs and the algorithms of the paper, written to be read."""
