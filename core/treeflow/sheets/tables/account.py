"""What a reader has to say about its reading."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from treeflow.errors import InvalidInstance, ReadingWarning
from treeflow.sheets.tables.vocabulary import EVERYDAY

Flag = tuple[str, str]  # with its value


@dataclass
class Account:
    """Nothing is shown before `tell`, so that a reading can be tried in silence."""

    how: list[str] = field(default_factory=list)  # the roles of the columns, and the levels
    warnings: list[str] = field(default_factory=list)  # whatever could change the answer
    notes: list[str] = field(default_factory=list)  # the rest
    flags: list[Flag] = field(default_factory=list)  # untried, which may mend a refusal
    files: list[str] = field(default_factory=list)  # that hold its tables
    has_tree: bool = False  # a column of parents was found, so the shape is not in doubt
    is_live: bool = False  # it tells each thing at once

    def warn(self, text: str) -> None:
        self._add(text, self.warnings)

    def note(self, text: str) -> None:
        self._add(text, self.notes)

    def _add(self, text: str, lines: list[str]) -> None:
        if self.is_live:
            warnings.warn(text, ReadingWarning if lines is self.warnings else UserWarning, 3)
        elif text not in lines:
            lines.append(text)

    def tell(self, strict: bool, worded: Callable[[str], str] = str) -> None:
        if strict and self.warnings:
            lines = ["a strict reading refuses what would be a warning", *self.warnings]
            raise InvalidInstance("\n  ".join(lines))
        for category, lines in (UserWarning, self.notes), (ReadingWarning, self.warnings):
            for text in lines:
                warnings.warn(worded(text), category, stacklevel=4)


def level_line(level: str, size: int, counts: Mapping[str, int]) -> str:
    """Such as "Sector (3): max on 2". `counts` has, by field, how many have a number."""
    parts = []
    for words, count in counts.items():
        field, _, rest = words.partition(" ")
        share = "" if size == 1 else "on all" if count == size else f"on {count:,}"
        parts += [" ".join(filter(None, [EVERYDAY.get(field, field), rest, share]))] * (count > 0)
    return level + f" ({size:,})" * (level != "root") + f": {', '.join(parts) or 'no limit'}"
