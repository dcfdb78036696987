"""`--movable`: the bounds that `--relax` may change, in the user's own words."""

from collections.abc import Callable, Iterable
from fnmatch import fnmatchcase

from treeflow.errors import InvalidInput, quoted, suggestion
from treeflow.problem.arcs import Bound
from treeflow.report.names import Names

_SIDES = {"min": "lower", "lower": "lower", "max": "upper", "upper": "upper"}


def movable_bounds(names: Names, choices: Iterable[str]) -> Callable[[Bound], bool]:
    """A choice is WHAT, WHAT:SIDE or SIDE. WHAT is a kind or a name, with * for any text."""
    instance = names.instance
    places: list[tuple[int, int | None]] = [(node, None) for node in range(instance.n)]
    places += zip(instance.pairs.node.tolist(), instance.pairs.product.tolist(), strict=True)
    called: dict[str, list[tuple[int, int | None]]] = {}
    for place in places:
        for alias in names.aliases(*place):
            called.setdefault(_folded(alias), []).append(place)
    chosen = set()
    for choice in choices:
        what, _, side = _folded(choice).rpartition(":")
        if side not in _SIDES:
            what, side = _folded(choice), ""
        if what and what in called:
            found = called[what]
        else:
            pattern = (what or "*").replace("[", "[[]")
            found = [x for alias in called if fnmatchcase(alias, pattern) for x in called[alias]]
        if not found:
            known = f"give a name, min, max, or one of {', '.join(names.kinds)}"
            hint = suggestion(choice, [*names.kinds, *instance.products, *instance.nodes])
            raise InvalidInput(f"--movable: nothing is called {quoted(choice)}: {known}{hint}")
        sides = [_SIDES[side]] if side else ["lower", "upper"]
        chosen |= {(*place, each) for place in found for each in sides}
    return chosen.__contains__


def _folded(name: str) -> str:
    return "".join(name.casefold().split())
