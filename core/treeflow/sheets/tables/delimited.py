"""CSV and TSV."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from treeflow.base.limits import MAX_TABLE_BYTES
from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.stored import spell
from treeflow.sheets.tables.grid import Grid
from treeflow.sheets.tables.header import HeaderFinder
from treeflow.sheets.tables.names import name_to_cell
from treeflow.sheets.workbooks.sheet import Sheet

_START = 2**20  # characters, in which the delimiter is looked for


def text_grid(text: str, finder: HeaderFinder, delimiter: str | None) -> Grid:
    """The delimiter is the one that splits some early line into the likeliest header."""
    delimiter = "\t" if delimiter in ("tab", "\\t") else delimiter
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise InvalidInput(f"the delimiter {quoted(delimiter)} must be one character, or 'tab'")
    if not text.strip():
        raise InvalidInput("the file is empty")
    if delimiter is None:
        start = text[:_START]
        fits = {
            candidate: finder.best_row(_first_rows(start, candidate))[0]
            for candidate in ",;\t|"
            if candidate in start
        }
        delimiter = max(fits, key=fits.__getitem__, default=",")
    return Grid(Sheet(_rows(text, delimiter)), delimiter)


def _first_rows(text: str, delimiter: str) -> Iterator[list[str]]:
    with suppress(csv.Error):
        yield from csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)


def _rows(text: str, delimiter: str) -> dict[int, list[object]]:
    ended = False

    def lines() -> Iterator[str]:
        nonlocal ended
        yield from io.StringIO(text, newline="")
        ended = True

    # Spaces that indent a name are kept, unless a quotation mark would be missed behind them.
    is_spaced = ' "' in text and re.search(f'(?m)(^|{re.escape(delimiter)}) +"', text) is not None
    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=is_spaced)
    rows: dict[int, list[object]] = {}
    texts: dict[str, str] = {}  # one copy of each, for a table repeats itself
    number, usual_limit = 0, csv.field_size_limit(MAX_TABLE_BYTES)
    try:
        for number, cells in enumerate(reader, 1):
            if ended:  # the reader went past the last line to finish this row
                raise InvalidInput(f"row {number}: a quotation mark is never closed")
            if any(map(str.strip, cells)):
                rows[number] = list(map(texts.setdefault, cells, cells))
    except csv.Error as error:
        raise InvalidInput(f"row {number + 1}: {error}; is a quotation mark left open?") from None
    finally:
        csv.field_size_limit(usual_limit)
    return rows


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
