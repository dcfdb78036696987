"""The one answer schema that every solver writes."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from treeflow.errors import InvalidSolution, quoted
from treeflow.limits import MAX_SOLUTION_DIGITS
from treeflow.numbers.stored import Array, BadNumber, Number, exact_number, stored

Status: TypeAlias = Literal[
    "optimal", "infeasible", "unbounded", "feasible", "time_limit", "undecided"
]
Side: TypeAlias = Literal["lower", "upper"]
STATUSES: tuple[Status, ...] = get_args(Status)


class Bound(NamedTuple):
    """One bound of an instance, by position. `product` is None for the node's total."""

    node: int
    product: int | None
    side: Side

    @property
    def cell(self) -> tuple[int, int]:
        """Its index in an (n, q + 1) array whose last column is for the totals."""
        return self.node, -1 if self.product is None else self.product


def marked_bounds(marks: Array, side: Side) -> list[Bound]:
    """The bounds that are marked in an (n, q + 1) array whose last column is for the totals."""
    q = marks.shape[1] - 1
    return [Bound(node, k if k < q else None, side) for node, k in np.argwhere(marks).tolist()]


class Ray(NamedTuple):
    """A leaf and a product whose flow can grow for ever, by position."""

    node: int
    product: int


@dataclass(frozen=True, eq=False)
class Solution:
    """An answer with its proof. Building one checks its form; `treeflow.check` judges it.

    The arrays hold numbers as those of an `Instance` do. The status "undecided" is a
    floating-point solver's admission that it cannot tell, and `message` says why.
    """

    status: Status
    objective: Number | None = None
    flow: Array | None = None
    price: Array | None = None
    total_price: Array | None = None
    conflict: Sequence[Bound] | None = None
    ray: Ray | None = None
    exact: bool = False
    message: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.status, str) or self.status not in STATUSES:
            choices = ", ".join(STATUSES)
            raise InvalidSolution(f"status is {quoted(self.status)}; it must be one of {choices}")
        if isinstance(self.objective, Fraction):
            self.__dict__["objective"] = exact_number(self.objective, MAX_SOLUTION_DIGITS)
        for field in ("flow", "price", "total_price"):
            if (values := getattr(self, field)) is not None and not _is_stored(values):
                try:
                    self.__dict__[field] = stored(values, max_digits=MAX_SOLUTION_DIGITS)
                except BadNumber as error:
                    raise InvalidSolution(f"an entry of {field} {error.cause}") from None
        try:
            if self.conflict is not None:
                self.__dict__["conflict"] = tuple(_bound(*bound) for bound in self.conflict)
            if self.ray is not None:
                self.__dict__["ray"] = Ray(*map(operator.index, self.ray))
        except TypeError:
            raise InvalidSolution(
                "a conflict lists (node, product or None, side) and a ray is (node, product), "
                "with nodes and products as positions"
            ) from None


def _is_stored(values: object) -> bool:
    """A read-only array of a stored dtype needs no second copy."""
    if not isinstance(values, np.ndarray) or values.flags.writeable:
        return False
    return values.dtype in (np.int64, np.float64, object)


def _bound(node: int, product: int | None, side: Side) -> Bound:
    if side not in ("lower", "upper"):
        raise InvalidSolution(f"a bound's side is {quoted(side)}; it must be 'lower' or 'upper'")
    return Bound(operator.index(node), None if product is None else operator.index(product), side)
