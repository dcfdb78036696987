"""CSV and TSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.stored import spell
from treeflow.tables.grid import HEADER_ROWS, Columns, Grid
from treeflow.tables.names import name_to_cell


def text_grid(text: str, columns: Columns, delimiter: str | None) -> Grid:
    """The delimiter is the one that splits some early line into the header."""
    delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InvalidInput(f"the delimiter {quoted(delimiter)} must be one character, or 'tab'")
    if not text.strip():
        raise InvalidInput("the file is empty")
    for line in islice(io.StringIO(text[: 2**20], newline=None), HEADER_ROWS):
        for candidate in delimiter or ",;\t|":
            if columns.is_header([cell.strip() for cell in line.split(candidate)]):
                return Grid(_rows(text, candidate), point_is_decimal=candidate != ";")
    raise InvalidInput(f"{columns.not_found()} (for an unusual separator, pass --delimiter)")


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, Sequence[object]]]:
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield from io.StringIO(text, newline="")
        ended = True

    number = 0
    try:
        for number, cells in enumerate(
            csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), 1
        ):
            if ended:  # the reader went past the last line to finish this row
                raise InvalidInput(f"row {number}: a quotation mark is never closed")
            yield number, cells
    except csv.Error as error:
        raise InvalidInput(f"row {number + 1}: {error}; is a quotation mark left open?") from None


def delimited_bytes(rows: Iterable[Sequence[object]], delimiter: str) -> bytes:
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter, lineterminator="\n").writerows(
        map(_cell, row) for row in rows
    )
    text = out.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return name_to_cell(value, guard_formulas=True)
    return str(value) if type(value) is int and value.bit_length() < 64 else spell(value)
