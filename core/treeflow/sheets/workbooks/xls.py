"""The old binary XLS, through xlrd."""

import io
import struct
from collections.abc import Iterator
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc
from xlrd.formula import FMLA_TYPE_CELL, decompile_formula

from treeflow.errors import InvalidInput
from treeflow.sheets.workbooks.sheet import Contents, Formula, Merge, Sheet, error_cell, shown_as

_FORMULA, _END_OF_SHEET = 0x06, 0x0A  # kinds of record


def xls_contents(data: bytes, encoding: str | None) -> Contents:
    _refuse_endless_chain(CompDoc(data, logfile=io.StringIO()))
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        ragged_rows=True,
        on_demand=True,
        encoding_override=encoding,  # of Excel 95, whose text is in a code page
        logfile=io.StringIO(),
    )
    names = book.sheet_names()
    meanings = {
        key: shown_as(entry.format_str or "", bool(book.datemode))
        for key, entry in book.format_map.items()
    }

    def load(name: str) -> Sheet:
        sheet = _sheet(book, book.sheet_by_name(name), meanings)
        book.unload_sheet(name)
        for cell, style, text in _formulas(book, book._sh_abs_posn[names.index(name)]):
            stored = "" if (value := sheet.get(*cell)) is None else value
            meaning = meanings.get(book.xf_list[style].format_key)
            sheet.formulas[cell] = Formula(text, stored, shown_as=meaning)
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


def _formulas(book: Any, position: int) -> Iterator[tuple[tuple[int, int], int, str]]:
    """Each one's cell, style and text. xlrd gives a result as if it were a typed value."""
    kind = None
    while kind != _END_OF_SHEET:
        kind, size = struct.unpack_from("<HH", book.mem, position)
        if kind == _FORMULA:
            record = book.mem[position + 4 : position + 4 + size]
            row, column, style, length = struct.unpack_from("<HHH14xH", record)
            try:
                text = decompile_formula(book, record[22:], length, FMLA_TYPE_CELL, row, column)
            except Exception:  # xlrd knows only some of the tokens, and fails in many ways
                text = None
            yield (row + 1, column), style, text or ""
        position += 4 + size


def _sheet(book: Any, page: Any, meanings: dict[int, Any]) -> Sheet:
    rows = page.rowinfo_map.items()
    sheet = Sheet(
        merges=[Merge(top + 1, left, end, stop - 1) for top, end, left, stop in page.merged_cells],
        group_depths={row + 1: info.outline_level for row, info in rows if info.outline_level},
        hidden_rows={row + 1 for row, info in rows if info.hidden},
        hidden_columns={column for column, info in page.colinfo_map.items() if info.hidden},
    )
    sheet.comments = {(row + 1, at): note.text for (row, at), note in page.cell_note_map.items()}
    for row in range(page.nrows):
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
            if book.font_list[style.font_index].struck_out:
                sheet.struck.add((row + 1, column))
            if style.alignment.indent_level:
                sheet.indents[row + 1, column] = style.alignment.indent_level
    return sheet
