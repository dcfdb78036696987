"""The ledger of a reading: each number in its files is used or excused, or else it is unread.

A reader marks cells on their `Grid`. Whatever it overlooks is found here, however it was missed.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from treeflow.base.limits import MAX_TABLE_BYTES
from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.formats.decoding import decode, read_bytes
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.appearance import unseen_cells
from treeflow.sheets.tables.delimited import text_grid
from treeflow.sheets.tables.faults import some, spelled
from treeflow.sheets.tables.grid import WORKBOOKS, Grid, ReadOptions, is_blank, listed
from treeflow.sheets.tables.header import HeaderFinder
from treeflow.sheets.tables.number_text import cell_to_number, holds_quantity, is_text, rough
from treeflow.sheets.tables.vocabulary import plain
from treeflow.sheets.workbooks.book import Book
from treeflow.sheets.workbooks.formulas import only_adds
from treeflow.sheets.workbooks.sheet import Sheet, address, column_index

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_RANGE = re.compile(r"(?:(.+)!)?([A-Z]{1,3})(\d{1,7})(?::([A-Z]{1,3})(\d{1,7}))?")
_MOST_RANGES = 5
_NOTHING = frozenset[int]()


class Ledger:
    def __init__(self, options: ReadOptions, account: Account, names_files: bool = False) -> None:
        """With `names_files`, a place begins with its file, as where several are read."""
        self.options, self.account, self._names_files = options, account, names_files
        self.grids: list[Grid] = []
        self.stated = list((options.limits or {}).values())  # numbers that flags repeat
        self._books: dict[str, Book] = {}

    def open(self, source: str | os.PathLike[str], finder: HeaderFinder) -> list[Grid]:
        """A file's grids. It is read once; `finder` tells the delimiter of a text."""
        path = os.fspath(source)
        if not any(grid.path == path for grid in self.grids):
            content = file_content(Path(path), self.options.encoding)
            if isinstance(content, Book):
                self._books[path], grids = content, self._sheets(content)
            else:
                text = decode(content, self.options.encoding)
                grids = [text_grid(text, finder, self.options.delimiter)]
                grids[0].name = Path(path).stem
            for grid in grids:
                sheet = f"sheet {quoted(grid.name)}" * (len(grids) > 1)
                grid.place = ", ".join(filter(None, [path * self._names_files, sheet]))
                grid.path = path
                self._set_aside(grid)
            self.grids += grids
        return [grid for grid in self.grids if grid.path == path]

    def _sheets(self, book: Book) -> list[Grid]:
        if not book.visible:
            raise InvalidInput("the workbook has no sheet of cells")
        chosen = self.options.sheet and _sheet_called(book, self.options.sheet)
        grids = []
        for name, is_visible in book.visible.items():
            try:
                sheet = book.sheet(name)
            except InvalidInput as error:  # an error only if this is the sheet that is used
                sheet = Sheet(fault=str(error))
            is_aside = bool(chosen) and name != chosen
            grids.append(Grid(sheet, name=name, is_hidden=not is_visible, is_aside=is_aside))
        return grids

    def _set_aside(self, grid: Grid) -> None:
        """--skip may name a sheet, a file or cells. Cells are wiped before anything reads them."""
        for text in listed(self.options.skip):
            grid.is_aside |= plain(text) in (plain(grid.name), plain(Path(grid.path).name))
            match = _RANGE.fullmatch(text)
            if not match or (match[1] and plain(match[1].strip("'")) != plain(grid.name)):
                continue
            if any(text in cells for cells in grid.sheet.rows.values()):  # a heading such as Q1
                continue
            rows = range(int(match[3]), int(match[5] or match[3]) + 1)
            columns = range(column_index(match[2]), column_index(match[4] or match[2]) + 1)
            grid.sheet.wipe(rows, columns)

    def close(self) -> None:
        """Warn of what is unread."""
        for grid in self.grids:
            for text in unseen_cells(grid.sheet, grid.used):
                self.account.warn(grid.placed(text))
        self._follow_formulas()
        for grid in self.grids:
            if grid.is_aside and not grid.used:
                continue
            if grid.sheet.fault:
                self.account.warn(grid.placed(f"it is unread: {grid.sheet.fault}"))
            elif cells := list(self._unread(grid)):
                self.account.warn(grid.placed(self._described(grid, cells)))

    def _follow_formulas(self) -> None:
        """What a used formula refers to is used."""
        for path, book in self._books.items():
            grids = {grid.name: grid for grid in self.grids if grid.path == path}
            waiting = [
                (name, row, column)
                for name, grid in grids.items()
                for row, column in grid.sheet.formulas
                if column in grid.used.get(row, _NOTHING)
            ]
            while waiting:
                for name, row, column in book.sources(waiting.pop()):
                    if column not in grids[name].used.get(row, _NOTHING):
                        grids[name].use([row], [column])
                        if (row, column) in grids[name].sheet.formulas:
                            waiting.append((name, row, column))

    def _unread(self, grid: Grid) -> Iterator[tuple[int, int]]:
        stated = set(map(_number, self.stated)) - {None}
        others: dict[object, list[int]] = {}  # most rows are marked alike
        for row, cells in grid.sheet.rows.items():
            key = grid.used.get(row, _NOTHING), grid.excused.get(row, _NOTHING), len(cells)
            if key not in others:
                others[key] = sorted(set(range(len(cells))) - key[0] - key[1])
            for column in others[key]:
                formula = grid.sheet.formulas.get((row, column))
                if not holds_quantity(cells[column]) or (formula and only_adds(formula.text)):
                    continue
                is_stated = stated and _number(cells[column]) in stated
                if not is_stated and not _is_sum(grid, row, column):
                    yield row, column

    def _described(self, grid: Grid, cells: list[tuple[int, int]]) -> str:
        ranges = _ranges(cells)
        shown = [
            f"{address(*box)} ({quoted(label)})"
            if (label := _label(grid, *box[:2]))
            else address(*box)
            for box in ranges[:_MOST_RANGES]
        ]
        more = f" and {len(ranges) - _MOST_RANGES:,} more places" * (len(ranges) > _MOST_RANGES)
        first = f"{grid.name}!" * (len(self.grids) > 1) + address(*ranges[0])
        skip = spelled("--skip", first if grid.used else grid.name)
        count = f"{len(cells):,} numbers are" if len(cells) > 1 else "a number is"
        return (
            f"{count} unread, in {', '.join(shown)}{more}. Give a limit with --column or --limit; "
            f"set aside what does not matter, as with {skip}"
        )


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


def _sheet_called(book: Book, name: str) -> str:
    for sheet in sorted(book.visible, key=lambda sheet: sheet != name):
        if plain(sheet) == plain(name):
            return sheet
    hint = suggestion(name, book.visible) or f"; it has {some(book.visible, 20)}"
    raise InvalidInput(f"the workbook has no sheet {quoted(name)}{hint}")


def _number(cell: object) -> object:
    """Of a cell, or of a text such as "Budget: 100"."""
    if isinstance(cell, str):
        words = [
            word.strip("().,;") for word in cell.split() if holds_quantity(word.strip("().,;"))
        ]
        cell = words[0] if is_text(cell) and len(words) == 1 else cell
    for mark in ".,":
        with suppress(InvalidInput):
            return cell_to_number(cell, mark)
    return None


def _is_sum(grid: Grid, row: int, column: int) -> bool:
    """Of the used numbers that run up to it from any side, perhaps across one gap."""
    for down, across in (-1, 0), (0, -1), (1, 0), (0, 1):
        total, count, step = 0.0, 0, 1
        while step < 3 or count:
            at = row + step * down, column + step * across
            if at[1] in grid.used.get(at[0], _NOTHING):
                total, count = total + rough(grid.sheet.get(*at)), count + 1
            elif count:
                break
            step += 1
        if count > 1 and total and math.isclose(total, rough(grid.sheet.get(row, column))):
            return True
    return False


def _ranges(cells: list[tuple[int, int]]) -> list[tuple[int, int, int, int]]:
    """Rectangles that cover just these cells: top, left, bottom and right."""
    boxes: dict[tuple[int, int, int], int] = {}  # each one's top, by its bottom, left and right
    for (row, _), run in groupby(enumerate(cells), lambda at: (at[1][0], at[1][1] - at[0])):
        columns = [column for _, (_, column) in run]
        boxes[row, columns[0], columns[-1]] = boxes.pop((row - 1, columns[0], columns[-1]), row)
    return sorted((top, left, bottom, right) for (bottom, left, right), top in boxes.items())


def _label(grid: Grid, row: int, column: int) -> str:
    """The cell's own words, or else those beside it or over it."""
    get = grid.sheet.get
    near = [get(row, column), column and get(row, column - 1), get(row - 1, column)]
    if not is_blank(get(row + 1, column)):  # of a column, its heading says more
        near[1:] = near[:0:-1]
    return next((str(cell).strip() for cell in near if is_text(cell)), "")
