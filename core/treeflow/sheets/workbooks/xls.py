"""The old binary XLS, through xlrd."""

import io
import struct
from collections.abc import Iterator
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc

from treeflow.errors import InvalidInput
from treeflow.sheets.workbooks.sheet import Contents, Formula, Merge, Sheet, error_cell, shown_as

_FORMULA, _END_OF_SHEET = 0x06, 0x0A  # kinds of record


def xls_contents(data: bytes) -> Contents:
    _refuse_endless_chain(CompDoc(data, logfile=io.StringIO()))
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        ragged_rows=True,
        on_demand=True,
        logfile=io.StringIO(),
    )
    names = book.sheet_names()

    def load(name: str, most_rows: int | None) -> Sheet:
        sheet = _sheet(book, book.sheet_by_name(name), most_rows)
        book.unload_sheet(name)
        for cell in _formula_cells(book.mem, book._sh_abs_posn[names.index(name)]):
            sheet.formulas[cell] = Formula("", "" if (value := sheet.get(*cell)) is None else value)
        return sheet

    visible = {name: not state for name, state in zip(names, book._sheet_visibility, strict=True)}
    return Contents(visible, load)


def _refuse_endless_chain(container: Any) -> None:
    """xlrd would follow a circle of short sectors until memory ran out."""
    seen = set()
    for entry in container.dirlist:
        is_book = entry.name.lower() in ("workbook", "book")
        is_short = entry.tot_size < container.min_size_std_stream
        sector = entry.first_SID if is_book and is_short else -1
        while sector >= 0:
            if sector in seen:
                raise InvalidInput("not a readable workbook (its sectors run in a circle)")
            seen.add(sector)
            sector = container.SSAT[sector]


def _formula_cells(stream: bytes, position: int) -> Iterator[tuple[int, int]]:
    """xlrd gives a formula's result, but does not tell it from a typed value."""
    kind = None
    while kind != _END_OF_SHEET:
        kind, size = struct.unpack_from("<HH", stream, position)
        if kind == _FORMULA:
            row, column = struct.unpack_from("<HH", stream, position + 4)
            yield row + 1, column
        position += 4 + size


def _sheet(book: Any, page: Any, most_rows: int | None) -> Sheet:
    rows = page.rowinfo_map.items()
    sheet = Sheet(
        merges=[Merge(top + 1, left, end, stop - 1) for top, end, left, stop in page.merged_cells],
        group_depths={row + 1: info.outline_level for row, info in rows if info.outline_level},
        hidden_rows={row + 1 for row, info in rows if info.hidden},
        hidden_columns={column for column, info in page.colinfo_map.items() if info.hidden},
    )
    meanings = {
        key: shown_as(entry.format_str or "", bool(book.datemode))
        for key, entry in book.format_map.items()
    }
    for row in range(min(page.nrows, most_rows or page.nrows)):
        for column, cell in enumerate(page.row(row)):
            if cell.value == "":
                continue
            value, style = cell.value, book.xf_list[cell.xf_index]
            if cell.ctype == xlrd.XL_CELL_ERROR:
                value = error_cell(xlrd.error_text_from_code.get(value, "#"))
            elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                value = bool(value)
            elif cell.ctype != xlrd.XL_CELL_TEXT and (meaning := meanings.get(style.format_key)):
                value = meaning(value)
            sheet.put(row + 1, column, value)
            if style.alignment.indent_level:
                sheet.indents[row + 1, column] = style.alignment.indent_level
    return sheet
