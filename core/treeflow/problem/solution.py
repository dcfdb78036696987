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
from treeflow.numbers.exactness import Exactness
from treeflow.numbers.stored import Array, BadNumber, Number, Unshared, exact_number, frozen, stored
from treeflow.problem.arcs import SIDES, Arcs, Bound, Side
from treeflow.problem.dense import spread, spread_flow, spread_price
from treeflow.problem.instance import Instance, arcs_of, exactness_of, given_names
from treeflow.problem.preview import Names, table_html

Status: TypeAlias = Literal[
    "optimal", "infeasible", "unbounded", "feasible", "time_limit", "undecided"
]
STATUSES: tuple[Status, ...] = get_args(Status)


class Ray(NamedTuple):
    """A leaf and a product whose flow can grow for ever, by position."""

    node: int
    product: int


class Slopes(NamedTuple):
    """Flat arrays with an entry for each penalised place. The product -1 is the node's total."""

    node: Array
    product: Array
    slope: Array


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
    slopes: Slopes | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.status, str) or self.status not in STATUSES:
            choices = ", ".join(STATUSES)
            raise InvalidSolution(f"status is {quoted(self.status)}; it must be one of {choices}")
        if isinstance(self.objective, Fraction):
            self.__dict__["objective"] = exact_number(self.objective, MAX_SOLUTION_DIGITS)
        for field in ("flow", "price", "total_price"):
            if isinstance(values := getattr(self, field), Unshared):
                self.__dict__[field] = frozen(values.array)
            elif values is not None:
                try:
                    self.__dict__[field] = stored(values, max_digits=MAX_SOLUTION_DIGITS)
                except BadNumber as error:
                    raise InvalidSolution(f"an entry of {field} {error.cause}") from None
        if self.slopes is not None:
            self.__dict__["slopes"] = _slopes(self.slopes)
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
        slopes: Slopes | None = None,
    ) -> "Solution":
        """A solution whose `flow` and `price` are flat, in the order of `instance.pairs`."""
        proof = price, total_price, conflict, ray
        self = cls(status, objective, flow, *proof, exact, message, slopes)
        state, arcs = self.__dict__, arcs_of(instance)
        for field in ("flow", "price"):
            if (values := state[field]) is None:
                continue
            if values.shape not in (arcs.shape, (arcs.pairs,)):
                raise InvalidSolution(
                    f"{field} has the shape {values.shape}, not ({arcs.pairs},): "
                    "one number for each listed pair"
                )
            state[field] = values.reshape(arcs.shape)
        if instance.sparse:
            flat = PairAnswers(*instance.pairs[:2], state.pop("flow"), state.pop("price"))
            state.update(_instance=instance, pairs=flat)
        return self

    @cached_property
    def pairs(self) -> PairAnswers:
        """The flat view. Where the arrays were given as (n, q), it has every pair, node by node."""
        n, q = (0, 1) if self.flow is None else self.flow.shape
        node, product = frozen(np.arange(n).repeat(q)), frozen(np.tile(np.arange(q), n))
        flow, price = (None if x is None else x.reshape(-1) for x in (self.flow, self.price))
        return PairAnswers(node, product, flow, price)

    @property
    def has_flow(self) -> bool:
        """Whether it holds a flow. Asking this builds no (n, q) array."""
        return as_stored(self, "flow") is not None

    def _dense_view(self, field: str) -> Array | None:
        instance, values = _listing_instance(self), as_stored(self, field)
        if instance is None or values is None:
            return None
        arcs, exact = arcs_of(instance), exactness_for(instance, self).literal
        if field == "flow":
            return spread_flow(arcs, values, exact)
        if self.total_price is None or self.total_price.shape != (instance.n,):
            return spread(arcs, values)
        return spread_price(arcs, values, self.total_price, self.slopes, exact)

    def __repr__(self) -> str:
        facts = [
            self.status,
            *[f"objective={str(self.objective)[:60]}"] * (self.objective is not None),
        ]
        facts += [f"conflict of {len(self.conflict):,} bounds"] if self.conflict else []
        facts += [str(self.ray)] if self.ray else []
        facts += [quoted(self.message)] if self.message else []
        return f"<Solution: {', '.join(facts)}, exact={self.exact}>"

    def _repr_html_(self) -> str:
        node, product, flow, _ = self.pairs
        if self.conflict:
            bounds = np.array([(*bound.cell, bound.side) for bound in self.conflict], object).T
            return table_html(self, names_of(self), bounds[0], bounds[1], side=bounds[2])
        if flow is None:
            return table_html(self, None, node[:0], node[:0])
        used = np.flatnonzero(flow)
        return table_html(self, names_of(self), node[used], product[used], flow=flow[used])


def exactness_for(instance: Instance, solution: Solution, exact: bool | None = None) -> Exactness:
    """What is taken literally in judging it. A solution can give up the tolerance, but only the
    caller can grant one."""
    return exactness_of(instance, (solution.exact or None) if exact is None else exact)


def goes_by(solution: Solution, arcs: Arcs) -> bool:
    """Whether its arrays are stored as those of these arcs are: for the same listed pairs, or as
    (n, q) arrays of any size."""
    instance = _listing_instance(solution)
    return not arcs.listed if instance is None else arcs.lists_the_same(arcs_of(instance))


def sizes_of(solution: Solution) -> tuple[int, ...]:
    """The shape of its flow's (n, q) view, which this does not build."""
    instance = _listing_instance(solution)
    if instance is None:
        return () if solution.flow is None else solution.flow.shape
    return instance.n, instance.q


def as_stored(solution: Solution, field: str) -> Any:
    """A field without building any view: `flow` and `price` are flat if the instance was sparse."""
    is_flat = field in ("flow", "price") and _listing_instance(solution) is not None
    return getattr(solution.pairs if is_flat else solution, field)


def amended(solution: Solution, **changes: Any) -> Solution:
    """Like `dataclasses.replace`, but a flat solution stays flat, and takes flat arrays."""
    given = {field.name: as_stored(solution, field.name) for field in fields(solution)}
    given |= {name: Unshared(x) for name, x in given.items() if isinstance(x, np.ndarray)} | changes
    instance = _listing_instance(solution)
    other = Solution(**given) if instance is None else Solution.from_pairs(instance, **given)
    other.__dict__["_names"] = names_of(solution)
    return other


def with_names(solution: Solution, instance: Instance) -> Solution:
    """The solution remembers its instance's names, so that it can be matched with another's."""
    solution.__dict__["_names"] = given_names(instance)
    return solution


def names_of(solution: Solution) -> Names | None:
    return solution.__dict__.get("_names")


def _listing_instance(solution: Solution) -> Instance | None:
    """The sparse instance over whose pairs its arrays are flat, if they are."""
    return solution.__dict__.get("_instance")


def _slopes(given: Sequence[Any]) -> Slopes:
    try:
        slopes = Slopes(*(stored(column, max_digits=MAX_SOLUTION_DIGITS) for column in given))
    except BadNumber as error:
        raise InvalidSolution(f"an entry of slopes {error.cause}") from None
    except TypeError:
        slopes = None
    if not slopes or {x.shape for x in slopes} != {(slopes.node.size,)}:
        raise InvalidSolution("slopes are three flat lists of one length: node, product and slope")
    if not slopes.node.dtype == slopes.product.dtype == np.int64:
        raise InvalidSolution("the nodes and products of slopes are positions")
    return slopes


def _bound(node: int, product: int | None, side: Side) -> Bound:
    if side not in SIDES:
        raise InvalidSolution(f"a bound's side is {quoted(side)}; it must be 'lower' or 'upper'")
    return Bound(operator.index(node), None if product is None else operator.index(product), side)
