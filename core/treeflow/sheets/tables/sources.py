"""Where tables come from and go to: files, data frames, and lists of dictionaries."""

import os
import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from treeflow.base.limits import MAX_TABLE_BYTES
from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.formats.decoding import decode, read_bytes
from treeflow.sheets.tables.delimited import delimited_bytes, text_grid
from treeflow.sheets.tables.faults import FLAGS_LINE, MOST_HEADINGS, Faults, some, spelled
from treeflow.sheets.tables.frames import frame_rows
from treeflow.sheets.tables.grid import HEADER_ROWS, WORKBOOKS, Columns, Grid, ReadOptions, listed
from treeflow.sheets.tables.header import HeaderFinder, field_named, unknown_field
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.vocabulary import names_table, plain
from treeflow.sheets.workbooks.book import Book
from treeflow.sheets.workbooks.sheet import Sheet

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class BookSheet(NamedTuple):
    """A sheet of a workbook that is open already."""

    path: Path
    book: Book
    name: str


def open_table(
    source: Any,
    columns: Columns,
    options: ReadOptions,
    faults: Faults,
    names_across: Collection[str] = (),
) -> Table:
    """The table gathers its `faults`, which the caller then refuses all at once."""
    finder = HeaderFinder(columns, options, names_across)
    if isinstance(source, BookSheet):
        grid = Grid(source.book.sheet(source.name))
    elif not isinstance(source, str | os.PathLike):
        grid = Grid(Sheet(dict(enumerate(frame_rows(source) or [list(columns.required)]))))
    elif isinstance(content := file_content(Path(source), options.encoding), Book):
        grid = Grid(content.sheet(_chosen_sheet(content, finder, options)))
    else:
        grid = text_grid(decode(content, options.encoding), finder, options.delimiter)
    return Table(grid, finder.header(grid.sheet.rows), columns, options, faults)


def review_choices(options: ReadOptions, levels: Iterable[str], tables: Sequence[Table]) -> None:
    """A flag that finds no field or column in any of the tables would be ignored in silence."""
    titles = [title for table in tables for title in table.header.titles]
    fields = dict.fromkeys(field for table in tables for field in table.columns.fields)
    wanted = [("--levels", heading) for heading in levels]
    for word, headings in (options.columns or {}).items():
        if not field_named(word, fields):
            raise unknown_field("--column", word, fields)
        wanted += [("--column", heading) for heading in listed(headings)]
    for flag, heading in wanted:
        if not any(title.is_called(heading) for title in titles):
            found = list(dict.fromkeys(str(title) for title in titles if title.parts))
            cause = f"there is no column {quoted(heading)}{suggestion(heading, found)}"
            raise InvalidInput(f"{flag}: {cause}\nthe headings are {some(found, MOST_HEADINGS)}")
    if options.across:
        numeric = [f for table in tables if table.columns.across for f in table.columns.numeric]
        if not field_named(options.across, numeric):
            raise unknown_field("--across", options.across, numeric)


def file_content(path: Path, encoding: str | None = None) -> Book | bytes:
    """What a file holds is told by its first bytes: exports often have the wrong extension."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if not data:
        raise InvalidInput("the file is empty")
    if data.startswith(_WORKBOOK_MARKS):
        return Book(data, encoding)
    extension, is_page = path.suffix.lower(), data[:99].lstrip().startswith(b"<")
    if extension in WORKBOOKS and (extension != ".xls" or is_page):  # exports call any text .xls
        raise InvalidInput("not a readable workbook; open it and save it as XLSX or CSV")
    return data


def sheet_called(book: Book, name: str) -> str:
    for sheet in sorted(book.visible, key=lambda sheet: sheet != name):
        if plain(sheet) == plain(name):
            return sheet
    hint = suggestion(name, book.visible) or f"; it has {some(book.visible, 20)}"
    raise InvalidInput(f"the workbook has no sheet {quoted(name)}{hint}")


def _chosen_sheet(book: Book, finder: HeaderFinder, options: ReadOptions) -> str:
    """The named sheet, or the only one that has the header."""
    if options.sheet is not None:
        return sheet_called(book, options.sheet)
    names = list(book.visible)
    if options.likely_sheet:
        names = [name for name in names if names_table(name, options.likely_sheet)] or names
    if len(names) > 1:
        fits = {name: finder.best_row(book.top_rows(name, HEADER_ROWS))[0] for name in names}
        names = _best(names, lambda name: (fits[name].is_complete, fits[name].known > 0))
        names = _best(names, lambda name: (fits[name].width > 1, book.visible[name]))
        if len(names) > 1 and len(exact := [name for name in names if fits[name].is_exact]) == 1:
            text = f"of the sheets {some(names)}, {quoted(exact[0])} is read; --sheet picks another"
            warnings.warn(text, stacklevel=2)
            names = exact
    if not names:
        raise InvalidInput("the workbook has no sheet of cells")
    if len(names) > 1:
        if any(names_table(name, "work") for name in book.visible):
            raise InvalidInput("these are a plant's tables, for `treeflow plan`; else pass --sheet")
        raise InvalidInput(
            f"the sheets {some(names)} each hold a table; pass --sheet\n"
            f"{FLAGS_LINE}{spelled('--sheet', names[0])}"
        )
    return names[0]


def _best(names: list[str], merit: Callable[[str], tuple[bool, bool]]) -> list[str]:
    best = max(map(merit, names))
    return [name for name in names if merit(name) == best]


def table_bytes(rows: Iterable[Sequence[object]], extension: str, title: str) -> bytes:
    """Rows of names, numbers and None as a file. The first row is the header."""
    if extension == ".xlsx":
        from treeflow.sheets.tables.xlsx_writer import table_workbook

        return table_workbook(rows, title)
    return delimited_bytes(rows, "\t" if extension == ".tsv" else ",")


def table_frame(rows: Iterable[Sequence[object]]) -> Any:
    """Rows as a data frame. A column becomes numeric only where that loses nothing."""
    try:
        import pandas
    except ImportError:
        raise ImportError("data frames need pandas: pip install pandas") from None
    header, *body = rows
    columns = {}
    for index, name in enumerate(header):
        cells = [row[index] for row in body]
        plain = all(
            cell is None
            or isinstance(cell, float | str)
            or (type(cell) is int and abs(cell) < 2**53)
            for cell in cells
        )
        columns[name] = pandas.Series(cells, dtype=None if plain else object)
    return pandas.DataFrame(columns)
