"""Whether a column's numbers belong to groups of rows."""

from collections.abc import Hashable, Iterable


def is_one_per_group(groups: Iterable[Hashable], values: Iterable[object]) -> bool:
    """Whether each group has one number, repeated or on its first row, and that is hardly chance.

    None is an empty cell.
    """
    first: dict[Hashable, object] = {}
    shared, has_gaps = set(), False
    for group, value in zip(groups, values, strict=True):
        if group not in first:
            first[group] = value
        elif value is not None and value != first[group]:
            return False
        elif first[group] is not None:
            shared.add(group)
            has_gaps |= value is None
    return len(shared) > 1 and (has_gaps or len(set(first.values()) - {None}) > 1)
