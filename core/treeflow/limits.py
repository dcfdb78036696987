"""Limits on input. docs/formats.md states them for users."""

from treeflow.errors import InvalidInput

# On each side of the decimal point. Every double fits.
MAX_DIGITS = 1000
# An objective is a sum of products of an instance's numbers.
MAX_SOLUTION_DIGITS = 4000
MAX_FILE_BYTES = 2 * 2**30
# Nodes times products in a file, where defaults let a few bytes declare a vast instance.
MAX_VARIABLES = 20_000_000
# A table is held as Python objects, which take far more room than its text.
MAX_TABLE_BYTES = 256 * 2**20
MAX_TABLE_COLUMNS = 256
MAX_SHEET_ROWS = 1_048_576  # as in Excel
# Unpacked; a large workbook must also not be packed tighter than honest data ever is.
MAX_WORKBOOK_BYTES = 512 * 2**20
MAX_WORKBOOK_INFLATION = 100


def refuse_vast(n: int, q: int) -> None:
    if n * q > MAX_VARIABLES:
        raise InvalidInput(
            f"{n:,} nodes × {q:,} products is above the limit of {MAX_VARIABLES:,} variables"
        )
