"""The ledger of a reading: each number in its files is used or excused, or else it is unread.

A reader marks cells on their `Grid`. Whatever it overlooks is found here, however it was missed.
"""

import os
import re
from collections.abc import Collection
from functools import cache
from pathlib import Path

from treeflow.base.limits import MAX_TABLE_BYTES
from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.formats.decoding import decode, read_bytes
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.appearance import unseen_cells
from treeflow.sheets.tables.delimited import text_grid
from treeflow.sheets.tables.faults import some
from treeflow.sheets.tables.grid import WORKBOOKS, Grid, ReadOptions, listed
from treeflow.sheets.tables.header import HeaderFinder
from treeflow.sheets.tables.remarks import marked_names
from treeflow.sheets.tables.unread import Leftovers
from treeflow.sheets.tables.vocabulary import plain, words_of
from treeflow.sheets.workbooks.book import Book
from treeflow.sheets.workbooks.sheet import Sheet, column_index

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_RANGE = re.compile(r"(?:(.+)!)?([A-Z]{1,3})(\d{1,7})(?::([A-Z]{1,3})(\d{1,7}))?")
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
                grid.path, grid.decimal = path, self.options.decimal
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

    def close(self, sense: str, names: Collection[str]) -> None:
        """Warn of what is unread. `sense` and `names` are those of the instance."""
        self.account.warnings += marked_names(names)
        for grid in self.grids:
            for text in unseen_cells(grid.sheet, grid.used):
                self.account.warn(grid.placed(text))
        self._follow_formulas()
        words = cache(lambda: set(map(words_of, names)) - {"all", "supply", "0"})  # not our own
        for grid in self.grids:
            if grid.is_aside and not grid.used:
                continue
            if grid.sheet.fault:
                self.account.warn(grid.placed(f"it is unread: {grid.sheet.fault}"))
            else:
                for doubt in Leftovers(
                    grid, self.stated, sense, words, len(self.grids) == 1
                ).doubts():
                    self.account.warn(grid.placed(doubt))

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
