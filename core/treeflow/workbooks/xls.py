"""The old binary XLS, through xlrd. It shows a formula's result, but not the formula."""

import io
from typing import Any

import xlrd

from treeflow.workbooks.sheet import Contents, Merge, Sheet, error_cell, shown_as


def xls_contents(data: bytes) -> Contents:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    visible = {page.name: not page.visibility for page in book.sheets()}
    return Contents(visible, lambda name, most: _sheet(book, book.sheet_by_name(name), most))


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
