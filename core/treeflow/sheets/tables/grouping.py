"""What the pattern of a column's cells says: that they belong to groups of rows, or sort them."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

from treeflow.errors import quoted
from treeflow.sheets.tables.faults import some, spelled
from treeflow.sheets.tables.vocabulary import is_state

_USUAL = 0.7  # if this share of the rows has one text, the others are exceptions


def is_one_per_group(groups: Iterable[Hashable], values: Iterable[object]) -> bool:
    """Whether each group has one number, repeated or on its first row, and that is hardly chance.

    None is an empty cell.
    """
    first: dict[Hashable, object] = {}
    shared = set()
    for group, value in zip(groups, values, strict=True):
        if group not in first:
            first[group] = value
        elif value is not None and value != first[group]:
            return False
        elif first[group] is not None:
            shared.add(group)
    return len(shared) > 1 and len(set(first.values()) - {None}) > 1


def sorting_doubt(heading: str, cells: Sequence[object]) -> str:
    """About a column of text that is skipped, if it may be a status, a currency or a unit."""
    values = Counter("" if cell is None else str(cell).strip() for cell in cells)
    has_exceptions = max(values.values(), default=0) >= _USUAL * len(cells)
    if len(values) < 2 or not (has_exceptions or is_state(heading, values)):
        return ""
    return (
        f"the column {quoted(heading)} sorts the rows into {some(sorted(values))}, but all are "
        f"planned alike; if that is meant, pass {spelled('--skip', heading)}"
    )
