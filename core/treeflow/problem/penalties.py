"""Convex costs on pairs and totals."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, NoReturn

import numpy as np

from treeflow.errors import InvalidInstance
from treeflow.numbers.exactness import all_short
from treeflow.numbers.stored import (
    Array,
    BadNumber,
    copied_together,
    greatest,
    joined,
    least,
    same_numbers,
    spell,
    stored,
)
from treeflow.problem.arcs import TOTAL

WEIGHTS = ("below", "above", "square")


class BadPenalty(InvalidInstance):
    """A reader that knows names can give a better place than `position`."""

    position: int
    cause: str


@dataclass(frozen=True, eq=False, repr=False)
class Penalties:
    """With x the flow on its place, each adds to a minimum, or takes from a maximum:

        below · max(at − x, 0) + above · max(x − at, 0) + square · (x − at)²

    Each argument is flat, or one number for all. `node` and `product` go by position, and the
    product -1 is the node's total. They read back as flat arrays, like those of an `Instance`.
    """

    node: Any
    product: Any
    at: Any
    below: Any = 0
    above: Any = 0
    square: Any = 0

    def __post_init__(self) -> None:
        given = zip(FIELDS, copied_together(*self._columns()), strict=True)
        arrays = {name: _stored(name, values) for name, values in given}
        lengths = {name: len(array) for name, array in arrays.items() if array.ndim}
        if len(set(lengths.values())) > 1:
            sizes = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise InvalidInstance(f"penalties need lists of one length, but {sizes}")
        count = max(lengths.values(), default=1)
        self.__dict__.update({name: np.broadcast_to(x, count) for name, x in arrays.items()})
        for name, array in arrays.items():
            self._check(name, array.reshape(-1)[:count])

    def _check(self, name: str, values: Array) -> None:
        if name in ("node", "product"):
            lowest = TOTAL if name == "product" else 0
            if len(values) and (values.dtype != np.int64 or least(values) < lowest):
                cells = enumerate(values.tolist())
                at = next(i for i, x in cells if not lowest <= x < 2**63 or x % 1)
                self.refuse(at, f"{name} is {spell(values[at])[:60]}, which is no position")
        elif name in WEIGHTS and least(values) < 0:
            at = int(np.argmax(values < 0))
            cause = (
                "but a negative weight would make the cost fall ever faster, which is not convex"
            )
            self.refuse(at, f"{name} is {spell(values[at])[:60]}, {cause}")
        elif greatest(values) == math.inf or least(values) == -math.inf:
            hint = "; for a limit that must hold, use a bound" * (name in WEIGHTS)
            self.refuse(int(np.argmax(abs(values) == math.inf)), f"{name} is infinite{hint}")

    def replace(self, **changes: Any) -> "Penalties":
        return replace(self, **changes)

    def refuse(self, position: int, cause: str, place: str = "") -> NoReturn:
        node, product = (spell(x[position])[:20] for x in (self.node, self.product))
        place = place or f"node {node}" + f", product {product}" * (product != str(TOTAL))
        error = BadPenalty(f"penalty {position}, on {place}: {cause}")
        error.position, error.cause = position, cause
        raise error

    def _columns(self) -> list[Any]:
        return [getattr(self, name) for name in FIELDS]

    def __len__(self) -> int:
        return len(self.node)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Penalties):
            return NotImplemented
        return all(map(same_numbers, self._columns(), other._columns()))

    def __hash__(self) -> int:
        return hash(self.node.tobytes())

    def __reduce__(self) -> tuple[Any, ...]:
        return Penalties, tuple(self._columns())

    def __repr__(self) -> str:
        kinds = " and ".join(name for name in WEIGHTS if getattr(self, name).any())
        return f"<Penalties: {len(self):,}{f', with {kinds}' * bool(kinds)}>"


FIELDS = tuple(field.name for field in fields(Penalties))
NO_PENALTIES = object.__new__(Penalties)
NO_PENALTIES.__dict__.update(dict.fromkeys(FIELDS, stored([])))


def _stored(name: str, values: Any) -> Array:
    try:
        array = stored(values, null=TOTAL if name == "product" else None)
    except BadNumber as error:
        place = "penalties" if error.position is None else f"penalty {error.position}"
        hint = "; places go by position" * ("the text" in error.cause and name in FIELDS[:2])
        raise InvalidInstance(f"{place}: {name} {error.cause}{hint}") from None
    if array.ndim > 1:
        raise InvalidInstance(f"penalties: {name} must be a flat list, or one number for all")
    return array


def together(*parts: Penalties | None) -> Penalties:
    """All of them, end to end."""
    columns = zip(*((part or NO_PENALTIES)._columns() for part in parts), strict=True)
    return Penalties(*(joined(*column) for column in columns))


def have_exact_answers(penalties: Penalties) -> bool:
    """Where there is no step."""
    return not penalties.square.any() and all(map(all_short, penalties._columns()[2:]))
