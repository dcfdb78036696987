"""A workbook of any format, whose formulas have results that can be relied on."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from itertools import product

from treeflow.base.limits import MAX_FORMULA_STEPS
from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.units import SHORT_DIGITS
from treeflow.sheets.workbooks.archive import Archive
from treeflow.sheets.workbooks.formulas import Area, NotComputable, areas, compute
from treeflow.sheets.workbooks.sheet import (
    RECALCULATE,
    Contents,
    Formula,
    Percent,
    Sheet,
    Unreadable,
)

Cell = tuple[str, int, int]  # its sheet, row and column


class Book:
    def __init__(self, data: bytes, encoding: str | None = None) -> None:
        with _as_bad_input():
            self._contents = _contents(data, encoding)
        self.visible = self._contents.visible
        self._names = {name.casefold(): name for name in self.visible}
        self._sheets: dict[str, Sheet] = {}
        self._settled: set[Cell] = set()
        self._steps_left = MAX_FORMULA_STEPS
        self._had_false_zero = False

    def sheet(self, name: str) -> Sheet:
        sheet = self._loaded(name)
        if sheet.fault:
            raise InvalidInput(sheet.fault)
        for row, column in sheet.formulas:
            self._settle((name, row, column))
        for cell in [cell for cell in sheet.doubted if self._had_false_zero]:
            if not sheet.formulas[cell].stored:
                sheet.put(*cell, _uncomputed(sheet.formulas[cell]))
                sheet.doubted.remove(cell)
        return sheet

    def _loaded(self, name: str) -> Sheet:
        if name not in self._sheets:
            with _as_bad_input():
                self._sheets[name] = self._contents.load(name)
        return self._sheets[name]

    def sources(self, cell: Cell) -> Iterator[Cell]:
        """The filled cells that a formula refers to, as far as the limit on steps allows."""
        own, row, column = cell
        formula = self._sheets[own].formulas[row, column]
        with suppress(NotComputable, InvalidInput):
            self._spend(len(formula.text))
            for area in areas(formula.text, formula.shift):
                yield from self._filled(area, own)

    def _settle(self, first: Cell) -> None:
        """Put a formula's result in its cell, after those that it needs. Chains may be long."""
        waiting = [(first, False)]
        while waiting:
            cell, is_ready = waiting.pop()
            sheet, place = self._sheets[cell[0]], cell[1:]
            if is_ready:
                sheet.put(*place, self._result(cell))
            elif place in sheet.formulas and cell not in self._settled:
                self._settled.add(cell)
                formula = sheet.formulas[place]
                if formula.stored and not self._contents.stale:
                    sheet.put(*place, _unrounded(formula.stored))
                else:
                    sheet.put(*place, _uncomputed(formula))  # which a circular reference will find
                    waiting += [(cell, True), *((source, False) for source in self.sources(cell))]

    def _result(self, cell: Cell) -> object:
        """Programs that write formulas store no result, "" or 0, and LibreOffice may keep that."""
        name, place = cell[0], cell[1:]
        formula, (_, _, stale, computed) = self._sheets[name].formulas[place], self._contents
        try:
            result = compute(formula.text, lambda area: self._values(area, name), formula.shift)
        except NotComputable:
            if formula.stored is None or (stale and not formula.stored):
                return _uncomputed(formula)
            is_meant_empty = formula.stored == "" and '""' in formula.text
            if stale or not (computed or is_meant_empty):
                self._sheets[name].doubted.add(place)
            return _unrounded(formula.stored)
        if formula.stored is not None and not stale:
            if result == formula.stored:
                return formula.stored
            self._had_false_zero = True
        if formula.shown_as and isinstance(result, int | float):
            result = formula.shown_as(result)
        elif isinstance(formula.stored, Percent) and isinstance(result, float):
            result = Percent(result)
        return _unrounded(result)

    def _spend(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise NotComputable

    def _filled(self, area: Area, own_sheet: str) -> Iterator[Cell]:
        name = self._names.get((area.sheet or own_sheet).casefold())
        self._spend(len(area.rows) * len(area.columns))
        if name is None or (sheet := self._loaded(name)).fault:
            raise NotComputable
        for row, column in product(area.rows, area.columns):
            if sheet.get(row, column) is not None or (row, column) in sheet.formulas:
                yield name, row, column

    def _values(self, area: Area, own_sheet: str) -> list[object]:
        return [self._sheets[name].get(*place) for name, *place in self._filled(area, own_sheet)]


def _contents(data: bytes, encoding: str | None) -> Contents:
    if not data.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InvalidInput("the workbook is protected by a password; save it without one")
        from treeflow.sheets.workbooks.xls import xls_contents

        return xls_contents(data, encoding)
    archive = Archive(data)
    if "content.xml" in archive:
        from treeflow.sheets.workbooks.ods import ods_contents

        return ods_contents(archive)
    if "xl/workbook.bin" in archive:
        raise InvalidInput("a binary .xlsb workbook cannot be read; save it as XLSX")
    from treeflow.sheets.workbooks.xlsx import xlsx_contents

    return xlsx_contents(archive)


@contextmanager
def _as_bad_input() -> Iterator[None]:
    try:
        yield
    except (InvalidInput, MemoryError, ImportError):
        raise
    except Exception as error:  # a damaged file can raise nearly anything
        cause = " ".join(f"{type(error).__name__}: {error}".split())[:200]
        raise InvalidInput(f"not a readable workbook ({cause})") from None


def _uncomputed(formula: Formula) -> Unreadable:
    return Unreadable(
        f"its formula {quoted('=' + formula.text)} has no stored result; {RECALCULATE}"
    )


def _unrounded(result: object) -> object:
    """A result that was cut to 15 digits would count as exact. The next double does not.

    The last digits of such a result may be zeros, so nearly 15, mostly decimals, count too.
    """
    if not isinstance(result, float) or not math.isfinite(result) or result.is_integer():
        return result
    _, digits, exponent = Decimal(repr(result)).as_tuple()
    nearly = SHORT_DIGITS - 3 <= len(digits) < SHORT_DIGITS and int(exponent) < -6
    if len(digits) == SHORT_DIGITS or nearly:
        return type(result)(math.nextafter(result, math.inf))
    return result
