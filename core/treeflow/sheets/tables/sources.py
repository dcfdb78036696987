"""Where tables come from and go to: files, data frames, and lists of dictionaries."""

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.sheets.tables.delimited import delimited_bytes
from treeflow.sheets.tables.faults import MOST_HEADINGS, Faults, some
from treeflow.sheets.tables.frames import frame_rows
from treeflow.sheets.tables.grid import Columns, Grid, ReadOptions, listed
from treeflow.sheets.tables.header import HeaderFinder, Title, field_named, unknown_field
from treeflow.sheets.tables.ledger import Ledger
from treeflow.sheets.tables.parts import parts
from treeflow.sheets.tables.table import Table
from treeflow.sheets.tables.terms import with_terms
from treeflow.sheets.tables.vocabulary import names_table
from treeflow.sheets.workbooks.sheet import Sheet


def open_table(
    source: Any,
    columns: Columns,
    options: ReadOptions,
    faults: Faults,
    names_across: Collection[str] = (),
    ledger: Ledger | None = None,
    has_terms: bool = False,
) -> Table:
    """The table gathers its `faults`, which the caller then refuses all at once."""
    finder = HeaderFinder(columns, options, names_across)
    grids = grids_of(source, finder, ledger or Ledger(options, faults.account))
    grid = main_part([part for each in grids for part in parts(each)], finder, options)
    header = finder.header(grid.sheet.rows)
    if has_terms:
        columns, options = with_terms(grid, header, columns, options)
    if columns.terms:
        header = HeaderFinder(columns, options, names_across).header(grid.sheet.rows)
    return Table(grid, header, columns, options, faults)


def grids_of(source: Any, finder: HeaderFinder, ledger: Ledger) -> list[Grid]:
    if isinstance(source, Grid):
        return [source]
    if isinstance(source, str | os.PathLike):
        return ledger.open(source, finder)
    sheet = Sheet(dict(enumerate(frame_rows(source) or [[*finder.required]])))
    ledger.grids.append(Grid(sheet, decimal=ledger.options.decimal))
    return ledger.grids[-1:]


def main_part(grids: list[Grid], finder: HeaderFinder, options: ReadOptions) -> Grid:
    """The table with the likeliest header. Of two on one sheet, the first."""
    grids = _best(grids, lambda grid: (not grid.is_aside,))
    if title := options.likely_sheet:
        grids = _best(grids, lambda grid: (names_table(grid.name, title),))
    if len(grids) > 1:
        fits = {grid: finder.best_row(grid.sheet.rows.values())[0] for grid in grids}
        grids = _best(grids, lambda grid: (fits[grid].is_complete, fits[grid].known > 0))
        grids = _best(grids, lambda grid: (fits[grid].width > 1, not grid.is_hidden))
        grids = _best(grids, lambda grid: (fits[grid].is_plain, fits[grid].is_exact))
        grids = _best(grids, lambda grid: (fits[grid].known, fits[grid].width))
    names = dict.fromkeys(grid.name for grid in grids if grid.path == grids[0].path)
    if len(names) > 1:
        raise InvalidInput(f"the sheets {some(names)} each hold a table; pass --sheet")
    if grids[0].sheet.fault:
        raise InvalidInput(grids[0].sheet.fault)
    return grids[0]


def _best(grids: list[Grid], merit: Callable[[Grid], tuple[int, ...]]) -> list[Grid]:
    best = max(map(merit, grids))
    return [grid for grid in grids if merit(grid) == best]


def review_choices(
    options: ReadOptions, levels: Iterable[str], tables: Sequence[Table], joined: Iterable[str] = ()
) -> None:
    """A flag that finds no field or column in any of the tables would be ignored in silence."""
    titles = [title for table in tables for title in table.header.titles]
    titles += [Title((heading,), -1) for heading in joined]
    fields = dict.fromkeys(field for table in tables for field in table.columns.fields)
    wanted = [("--levels", heading) for heading in levels]
    for word, headings in (options.columns or {}).items():
        if not field_named(word, fields):
            raise unknown_field("--column", word, [field for field in fields if ":" not in field])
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
