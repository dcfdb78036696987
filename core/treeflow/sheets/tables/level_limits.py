"""Limits that are given to a whole level at once, such as 2% for every stock."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from treeflow.errors import InvalidInput, located, quoted
from treeflow.numbers.stored import Number, exact_number
from treeflow.sheets.tables.faults import some
from treeflow.sheets.tables.grid import ReadOptions
from treeflow.sheets.tables.header import field_named
from treeflow.sheets.tables.number_text import cell_to_number, marks_that_fit
from treeflow.sheets.tables.vocabulary import parsed, plain, rank


class Limit(NamedTuple):
    level: str
    side: str  # lower or upper
    value: Number

    def tightened(self, bound: Number | None) -> Number:
        """A row's own bound holds as well."""
        tighter = max if self.side == "lower" else min
        return self.value if bound is None else tighter(exact_number(bound), self.value)


def level_limits(options: ReadOptions, levels: Sequence[str]) -> Iterator[Limit]:
    """From keys such as "Stock:max", or just "Stock"."""
    for key, value in (options.limits or {}).items():
        name, _, word = key.rpartition(":")
        side = field_named(word, ("lower", "upper")) if name else None
        with located(f"--limit {key}"):
            level = level_called(name if side else key, levels)
            yield Limit(level, side or "upper", _typed_bound(value, options.decimal))


def _typed_bound(value: object, decimal: str | None) -> Number:
    marks = marks_that_fit(value) if isinstance(value, str) and not decimal else []
    if len(marks) > 1 and "," in str(value):
        raise InvalidInput(f"{quoted(value)} may be a fraction or thousands; pass --decimal")
    number = cell_to_number(value, decimal or [*marks, "."][0])
    if number < 0:
        raise InvalidInput(f"{quoted(value)} is negative, which a bound cannot be")
    return number


def level_called(name: str, levels: Sequence[str]) -> str:
    exact = [level for level in levels if plain(name) in (plain(level), parsed(level).words)]
    for level in exact or (level for level in levels if rank(name, level) is not None):
        return level
    raise InvalidInput(f"{quoted(name)} is not a level; the levels are {some(levels, 20)}")
