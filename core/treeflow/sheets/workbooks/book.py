"""A workbook of any format, whose formulas have results that can be relied on."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

from treeflow.base.limits import MAX_FORMULA_STEPS
from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.units import SHORT_DIGITS
from treeflow.sheets.workbooks.archive import Archive
from treeflow.sheets.workbooks.formulas import Area, NotComputable, compute
from treeflow.sheets.workbooks.sheet import (
    RECALCULATE,
    Contents,
    Formula,
    Percent,
    Sheet,
    Unreadable,
)

_NOISE = 1e-12  # a spreadsheet stores 0 for a difference this small


class Book:
    def __init__(self, data: bytes) -> None:
        with _as_bad_input():
            self._contents = _contents(data)
        self.visible = self._contents.visible
        self._names = {name.casefold(): name for name in self.visible}
        self._sheets: dict[str, Sheet] = {}
        self._settled: set[tuple[str, int, int]] = set()
        self._steps_left = MAX_FORMULA_STEPS
        self._had_false_zero = False

    def top_rows(self, name: str, count: int) -> list[list[object]]:
        with _as_bad_input():
            rows = self._contents.load(name, count).rows
        return [cells for number, cells in rows.items() if number <= count]

    def sheet(self, name: str) -> Sheet:
        sheet = self._loaded(name)
        if sheet.beyond_limits:
            raise InvalidInput(sheet.beyond_limits)
        for row, column in sheet.formulas:
            self._settle(name, row, column)
        while self._had_false_zero and sheet.doubted:
            cell = sheet.doubted.pop()
            sheet.put(*cell, _uncomputed(sheet.formulas[cell]))
        return sheet

    def _loaded(self, name: str) -> Sheet:
        if name not in self._sheets:
            with _as_bad_input():
                self._sheets[name] = self._contents.load(name, None)
        return self._sheets[name]

    def _settle(self, name: str, row: int, column: int) -> None:
        """Put a formula's result in its cell."""
        if (name, row, column) not in self._settled:
            self._settled.add((name, row, column))
            sheet = self._sheets[name]
            formula = sheet.formulas[row, column]
            sheet.put(row, column, _uncomputed(formula))  # which a circular reference will find
            sheet.put(row, column, self._result(name, row, column))

    def _result(self, name: str, row: int, column: int) -> object:
        """Programs that write formulas store no result, or 0, and LibreOffice may keep that 0."""
        formula = self._sheets[name].formulas[row, column]
        stored = formula.stored
        is_placeholder = stored is None or stored == 0 or (stored == "" and self._contents.stale)
        if not is_placeholder and not self._contents.stale:
            return _unrounded(stored)
        try:
            self._spend(len(formula.text))
            result = compute(formula.text, lambda area: self._cells_in(area, name), formula.shift)
        except NotComputable:
            if stored is None or (is_placeholder and self._contents.stale):
                return _uncomputed(formula)
            if is_placeholder and not self._contents.computed:
                self._sheets[name].doubted.add((row, column))
            return _unrounded(stored)
        if stored == 0 and not self._contents.stale:
            if not result or (isinstance(result, float) and abs(result) < _NOISE):
                return stored
            self._had_false_zero = True
        if not isinstance(result, float):
            return result
        return _unrounded(Percent(result) if isinstance(stored, Percent) else result)

    def _spend(self, steps: int) -> None:
        self._steps_left -= steps
        if self._steps_left < 0:
            raise NotComputable

    def _cells_in(self, area: Area, own_sheet: str) -> list[object]:
        name = self._names.get((area.sheet or own_sheet).casefold())
        self._spend(len(area.rows) * len(area.columns))
        if name is None or (sheet := self._loaded(name)).beyond_limits:
            raise NotComputable
        cells = []
        for row in area.rows:
            for column in area.columns:
                if (row, column) in sheet.formulas:
                    self._settle(name, row, column)
                cells.append(sheet.get(row, column))
        return [cell for cell in cells if cell is not None]


def _contents(data: bytes) -> Contents:
    if not data.startswith(b"PK"):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InvalidInput("the workbook is protected by a password; save it without one")
        from treeflow.sheets.workbooks.xls import xls_contents

        return xls_contents(data)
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
