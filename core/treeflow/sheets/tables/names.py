"""Names in cells: they stay text, and come back exactly."""

import re
from collections.abc import Container
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Real

from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.stored import BadNumber, spell
from treeflow.sheets.workbooks.sheet import Padded, Unreadable

_FORMULA = ("=", "+", "-", "@")
_MARGIN = re.compile(r"\s*(?:(?:[-–—•·>]|\.\s*\.)[-–—•·>.\s]*+(?=\D))?")
_ESCAPE = re.compile(r"\\u([0-9a-f]{4})")
# Space at either end, control characters, and whatever looks like an escape, ours or Excel's.
_NEEDS_ESCAPE = re.compile(
    r"^\s|\s\Z|[\x00-\x1f\x7f-\x9f\ufeff\ufffe\uffff\ud800-\udfff]|\\(?=u[0-9a-f]{4})|x(?=[0-9A-Fa-f]{4}_)"
)


def name_to_cell(name: str, guard_formulas: bool) -> str:
    """Where a spreadsheet would run the name as a formula, an apostrophe goes before it."""
    text = _NEEDS_ESCAPE.sub(lambda match: f"\\u{ord(match[0]):04x}", name)
    guarded = text.lstrip("'").startswith(_FORMULA) and (guard_formulas or text.startswith("'"))
    return "'" + text if guarded else text


def unused_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "*"
    return name


def margin_of(cell: object) -> str:
    """What indents a name in an outline: spaces, and any dots or dashes before it."""
    match = _MARGIN.match(cell) if isinstance(cell, str) else None
    return match[0] if match else ""


def cell_to_name(cell: object) -> str:
    """The name in a cell; empty for an empty cell."""
    if isinstance(cell, str):
        text = cell.strip()
        if text.startswith("'") and text.lstrip("'").startswith(_FORMULA):
            text = text[1:]
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "\\" in text else text
    if cell is None:
        return ""
    if isinstance(cell, Padded):
        return cell.shown
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    if isinstance(cell, date | time | timedelta):
        return str(cell)
    if isinstance(cell, Unreadable):
        raise InvalidInput(cell.cause)
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        try:
            return spell(cell)
        except BadNumber:
            pass
    raise InvalidInput(f"{quoted(cell)} is not a name; format the column as text")
