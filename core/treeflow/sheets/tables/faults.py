"""All of a table's faults, gathered for one refusal."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field

from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.sheets.tables.account import Account, Flag

TEMPLATE = "for a layout to copy, `treeflow template` writes a small workbook of each model"
CANNOT = (
    "the model cannot express hours per unit that differ by machine and product, minimum lots, "
    "fixed costs or volume discounts"
)
MOST_HEADINGS = 30
_MOST_HINTS = 5  # each takes a search through the names
_MOST_GATHERED = 100_000  # so that a file of nothing else does not fill memory
_MOST_FAULTS = 20
_MOST_NAMES = 5


@dataclass
class Faults:
    place: str = ""  # of the table, where several are read together
    found: list[tuple[int, str]] = field(default_factory=list)  # each with its row's number
    advice: dict[str, None] = field(default_factory=dict)  # said once, after the faults
    account: Account = field(default_factory=lambda: Account(is_live=True))

    def add(self, number: int, text: str, *flags: Flag) -> None:
        self.found.append((number, self.placed(text)))
        self.account.flags += flags
        if len(self.found) >= _MOST_GATHERED:
            refuse(self)

    def advise(self, text: str) -> None:
        self.advice[text] = None

    def placed(self, text: str) -> str:
        return f"{self.place}: {text}" if self.place else text


class Hints:
    """Offers the nearest of some names for the first few that are not among them."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names, self._given = list(names), dict[str, str]()

    def nearest(self, name: str) -> str:
        if name not in self._given and len(self._given) < _MOST_HINTS:
            alike = [other for other in self._names if other.casefold() == name.casefold()]
            hint = f"; did you mean {quoted(alike[0])}?" if alike else suggestion(name, self._names)
            self._given[name] = hint
        return self._given.get(name, "")


def refuse(*tables: Faults) -> None:
    """Raise, if there is any fault."""
    faulty = [faults for faults in tables if faults.found]
    lines = [text for faults in faulty for _, text in sorted(faults.found, key=lambda f: f[0])]
    if not lines:
        return
    if (count := len(lines)) > 1:
        more = [f"and {count - _MOST_FAULTS:,} more"] * (count > _MOST_FAULTS)
        lines = [f"{count:,} faults", *(f"  {line}" for line in lines[:_MOST_FAULTS] + more)]
    lines += dict.fromkeys(line for faults in faulty for line in faults.advice)
    raise InvalidInput("\n".join(lines))


def spelled(flag: str, value: str) -> str:
    """A flag as a shell takes it."""
    return f"{flag}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}"


def some(items: Iterable[object], most: int = _MOST_NAMES) -> str:
    """The first few, for a message. Names are quoted."""
    items = list(items)
    shown = ", ".join(quoted(item) if isinstance(item, str) else str(item) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def rows_named(numbers: Iterable[int]) -> str:
    numbers = list(dict.fromkeys(numbers))
    return f"row{'s' * (len(numbers) > 1)} {some(numbers)}"
