"""The one answer schema that every solver writes."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from treeflow.base.limits import MAX_SOLUTION_DIGITS
from treeflow.errors import InvalidSolution, quoted
from treeflow.numbers.stored import Array, BadNumber, Number, exact_number, frozen, stored
from treeflow.problem.instance import Instance
from treeflow.problem.listing import Listing

Status: TypeAlias = Literal[
    "optimal", "infeasible", "unbounded", "feasible", "time_limit", "undecided"
]
Side: TypeAlias = Literal["lower", "upper"]
STATUSES: tuple[Status, ...] = get_args(Status)
SIDES: tuple[Side, ...] = get_args(Side)


class Bound(NamedTuple):
    """One bound of an instance, by position. `product` is None for the node's total."""

    node: int
    product: int | None
    side: Side

    @property
    def cell(self) -> tuple[int, int]:
        """Its index in an (n, q + 1) array whose last column is for the totals."""
        return self.node, -1 if self.product is None else self.product


class Ray(NamedTuple):
    """A leaf and a product whose flow can grow for ever, by position."""

    node: int
    product: int


class PairAnswers(NamedTuple):
    """Flat arrays in the order of the instance's `pairs`."""

    node: Array
    product: Array
    flow: Array | None
    price: Array | None


class _DenseView:
    """A field that defaults to None, and that a flat solution builds when it is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, solution: "Solution | None", owner: type) -> Array | None:
        if solution is None:
            return None
        values = solution.__dict__[self.name] = solution._dense_view(self.name)
        return values


def _built_when_asked() -> Any:
    return _DenseView()


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """An answer with its proof. Building one checks its form; `treeflow.check` judges it.

    The arrays hold numbers as those of an `Instance` do. The status "undecided" is a
    floating-point solver's admission that it cannot tell, and `message` says why.
    """

    status: Status
    objective: Number | None = None
    flow: Array | None = _built_when_asked()  # noqa: RUF009
    price: Array | None = _built_when_asked()  # noqa: RUF009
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

    @classmethod
    def from_pairs(
        cls,
        instance: Instance,
        status: Status,
        objective: Number | None = None,
        flow: Any = None,
        price: Any = None,
        total_price: Any = None,
        conflict: Sequence[Bound] | None = None,
        ray: Ray | None = None,
        exact: bool = False,
        message: str = "",
    ) -> "Solution":
        """A solution whose `flow` and `price` are flat, in the order of `instance.pairs`."""
        self = cls(status, objective, flow, price, total_price, conflict, ray, exact, message)
        state, shape = self.__dict__, instance._cells.cost.shape
        for field in ("flow", "price"):
            if (values := state[field]) is None:
                continue
            if values.shape not in (shape, (count := instance._cells.cost.size,)):
                raise InvalidSolution(
                    f"{field} has the shape {values.shape}, not ({count},): "
                    "one number for each listed pair"
                )
            state[field] = values.reshape(shape)
        if instance.sparse:
            flat = PairAnswers(*instance.pairs[:2], state.pop("flow"), state.pop("price"))
            state.update(_instance=instance, pairs=flat)
        return self

    @cached_property
    def pairs(self) -> PairAnswers:
        """The flat view. Where the arrays were given as (n, q), it has every pair, node by node."""
        n, q = (0, 1) if self.flow is None else self.flow.shape
        node, product = map(frozen, np.divmod(np.arange(n * q), q))
        flow, price = (None if x is None else x.reshape(-1) for x in (self.flow, self.price))
        return PairAnswers(node, product, flow, price)

    @property
    def has_flow(self) -> bool:
        """Whether it holds a flow. Asking this builds no (n, q) array."""
        return self._stored("flow") is not None

    @property
    def _listing(self) -> Listing | None:
        """The pairs that its arrays are flat over, if they are."""
        instance: Instance | None = self.__dict__.get("_instance")
        return None if instance is None else instance._listing

    def _stored(self, field: str) -> Any:
        """A field as it is stored, which builds no dense view."""
        return getattr(self.pairs if self._listing and field in ("flow", "price") else self, field)

    def _with(self, **changes: Any) -> "Solution":
        """Like `dataclasses.replace`, but a flat solution stays flat, and takes flat arrays."""
        given = {field.name: self._stored(field.name) for field in fields(self)} | changes
        if self._listing is None:
            return Solution(**given)
        return Solution.from_pairs(self.__dict__["_instance"], **given)

    def _dense_view(self, field: str) -> Array | None:
        listing, values = self._listing, self._stored(field)
        if listing is None or values is None:
            return None
        instance = self.__dict__["_instance"]
        exact = self.exact or instance.exact
        if field == "flow":
            return listing.spread_flow(values, exact)
        if self.total_price is None or self.total_price.shape != (instance.n,):
            return listing.spread(values)
        return listing.spread_price(values, self.total_price, instance._cells.cost, exact)

    def __repr__(self) -> str:
        shown = ", ".join(f"{field.name}={self._stored(field.name)!r}" for field in fields(self))
        return f"Solution({shown})" if self._listing is None else f"Solution.from_pairs({shown})"


def _is_stored(values: object) -> bool:
    """A read-only array of a stored dtype needs no second copy."""
    if not isinstance(values, np.ndarray) or values.flags.writeable:
        return False
    return values.dtype in (np.int64, np.float64, object)


def _bound(node: int, product: int | None, side: Side) -> Bound:
    if side not in SIDES:
        raise InvalidSolution(f"a bound's side is {quoted(side)}; it must be 'lower' or 'upper'")
    return Bound(operator.index(node), None if product is None else operator.index(product), side)
