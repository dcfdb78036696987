"""Limits on input. docs/formats.md states them for users."""

from treeflow.errors import InvalidInput

# On each side of the decimal point. Every double fits.
MAX_DIGITS = 1000
# An objective is a sum of products of an instance's numbers.
MAX_SOLUTION_DIGITS = 4000
MAX_FILE_BYTES = 2 * 2**30
# Pairs in a file. In a dense one, defaults let a few bytes declare a vast number of them.
MAX_VARIABLES = 20_000_000
# Cells of an (n, q) array that is built from listed pairs: 2 GiB.
MAX_DENSE_CELLS = 2**28
# Among listed pairs, one stray position would otherwise ask for billions of names.
MAX_PRODUCTS = 20_000_000
# A table is held as Python objects, which take far more room than its text.
MAX_TABLE_BYTES = 256 * 2**20
MAX_TABLE_COLUMNS = 256  # of a workbook
MAX_HEADER_COLUMNS = 16_384  # of any other table, as in Excel
MAX_TABLE_CELLS = 60_000_000  # under names across the top, where short rows stand for empty cells
MAX_SHEET_ROWS = 1_048_576  # as in Excel
# Unpacked; a large workbook must also not be packed tighter than honest data ever is.
MAX_WORKBOOK_BYTES = 512 * 2**20
MAX_WORKBOOK_INFLATION = 500  # LibreOffice packs a repetitive sheet over 100 times
MAX_FORMULA_STEPS = 10_000_000  # characters and cells, of the formulas that have to be followed


def refuse_vast(n: int, q: int, way_out: str = "") -> None:
    """For a file in which every pair is open."""
    if n * q > MAX_VARIABLES:
        raise InvalidInput(
            f"{n:,} nodes × {q:,} products is above the limit of {MAX_VARIABLES:,} pairs"
            + (way_out and f"; {way_out}")
        )


def refuse_many_pairs(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InvalidInput(f"{count:,} pairs is above the limit of {MAX_VARIABLES:,}")


def refuse_dense_view(n: int, q: int) -> None:
    if n * q > MAX_DENSE_CELLS:
        raise InvalidInput(
            f"an array of {n:,} nodes × {q:,} products would take {n * q * 8 / 2**30:,.0f} GiB, "
            f"above the limit of {MAX_DENSE_CELLS * 8 // 2**30} GiB; use the flat view, `.pairs`, "
            "and a solver that reads it, such as fast"
        )
