"""Solvers and commands are entry points, so that core imports none of them until asked."""

from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint, EntryPoints


@cache
def _installed() -> "EntryPoints":
    from importlib.metadata import EntryPoints, distributions

    return EntryPoints(point for package in distributions() for point in package.entry_points)


@cache
def plugins(group: str) -> dict[str, "EntryPoint"]:
    """The entry points of a group by name. Of two with one name, the first on the path wins."""
    found: dict[str, EntryPoint] = {}
    for point in _installed().select(group=group):
        found.setdefault(point.name, point)
    return found
