"""The checker: the only code that a user of any solver has to trust.

It imports the two schemas and nothing of any solver, not even their conversion of numbers or
their walk of the tree. All arithmetic is on integers, and the time is linear in nodes × products.

Why the proofs prove. Call a leaf and a product a *chain*: every flow is a sum of chain flows.

- Optimal: along each chain, costs and prices have the same sum. So any flow's cost equals its
  sum of price × flow, and each such term is best on the bound where the given flow sits.
- Infeasible: each chain counts at least as often in the listed upper bounds as in the lower
  ones, so any flow gives sum of lower ≤ sum of upper. The conflict says otherwise.
- Unbounded: adding to the ray's chain breaks no bound and improves the objective.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import MAX_PREC, Context, Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from treeflow.instance import Instance
from treeflow.solution import Solution

Array: TypeAlias = NDArray[Any]
TOLERANCE = 10**9  # an inexact answer may be off by one part in this many
NOISE = 10**14  # its conflict or ray must not rest on so small a part of its long numbers
_UNROUNDED = Context(prec=MAX_PREC)


class Fault(NamedTuple):
    """A condition that fails, and a sentence that says where."""

    condition: str
    message: str


@dataclass(frozen=True)
class Verdict:
    """True when the proof holds. Otherwise `reasons` says what fails, and where."""

    faults: tuple[Fault, ...] = ()

    @property
    def reasons(self) -> tuple[str, ...]:
        return tuple(fault.message for fault in self.faults)

    def __bool__(self) -> bool:
        return not self.faults

    def __str__(self) -> str:
        return "\n".join(self.reasons) or "the proof holds"


def check(instance: Instance, solution: Solution) -> Verdict:
    """Judge a solution by its proof.

    The check is exact, unless the instance has numbers of more than 15 digits and the solution
    does not claim to be exact: then each condition may be off by a relative 1e-9.
    """
    try:
        return Verdict(tuple(_Check(instance, solution).faults()))
    except _NotANumber:
        return Verdict((Fault("shape", "the solution holds a value that is not a finite number"),))


class _Check:
    def __init__(self, instance: Instance, solution: Solution) -> None:
        self.instance, self.solution = instance, solution
        self.tolerant = not solution.exact and not instance.exact
        self.sign = 1 if instance.sense == "min" else -1
        self.is_leaf = np.bincount(instance.parent + 1, minlength=instance.n + 1)[1:] == 0

    def faults(self) -> Iterator[Fault]:
        solution = self.solution
        if solution.status == "infeasible":
            yield from self.conflict_faults()
        elif solution.status not in ("optimal", "unbounded", "feasible"):
            yield Fault("status", f"the status {solution.status} carries no proof")
        elif solution.flow is None:
            yield Fault("shape", f"the status {solution.status} needs a flow")
        elif misshapen := list(self.shape_faults()):
            yield from misshapen
        else:
            yield from self.flow_faults(solution.flow)
            if solution.status == "unbounded":
                yield from self.ray_faults()
            elif solution.status == "optimal" or solution.objective is not None:
                yield from self.objective_faults()
            if solution.status == "optimal":
                yield from self.price_faults()

    def shape_faults(self) -> Iterator[Fault]:
        n, q = self.instance.n, self.instance.q
        for field, shape in (("flow", (n, q)), ("price", (n, q)), ("total_price", (n,))):
            values = getattr(self.solution, field)
            if values is not None and values.shape != shape:
                yield Fault("shape", f"{field} has the shape {values.shape}, not {shape}")

    def flow_faults(self, given: Array) -> Iterator[Fault]:
        """Every bound and every balance holds. Lower bounds are ≥ 0, so flows are too."""
        instance = self.instance
        bounds = instance.lower, instance.total_lower, instance.upper, instance.total_upper
        unlimited = [bound == math.inf for bound in bounds]
        finite = [np.where(free, 0, bound) for free, bound in zip(unlimited, bounds, strict=True)]
        self.flow_places, (self.flow, *limits) = _integers(*map(_spelled, (given, *finite)))
        self.tight = []
        for index, (limit, free) in enumerate(zip(limits, unlimited, strict=True)):
            amount = self.flow.sum(axis=1) if index % 2 else self.flow
            side, excess = ("lower", limit - amount) if index < 2 else ("upper", amount - limit)
            self.tight.append(~free & (abs(excess) <= self.slack(limit)))
            for at, place in self.first(~free & (excess > self.slack(limit))):
                flow, bound = (_text(x[at], self.flow_places) for x in (amount, limit))
                yield Fault("bound", f"{place}: the flow {flow} breaks the {side} bound {bound}")
        passed = np.zeros((instance.n + 1, instance.q), self.flow.dtype)
        np.add.at(passed, instance.parent, self.flow)  # the root's -1 lands on the spare row
        leak = abs(self.flow - passed[:-1]) > self.slack(self.flow)
        for at, place in self.first(leak & ~self.is_leaf[:, None]):
            enters, leaves = (_text(x[at], self.flow_places) for x in (self.flow, passed))
            yield Fault("balance", f"{place}: {enters} enters, but its children take {leaves}")

    def objective_faults(self) -> Iterator[Fault]:
        if self.solution.objective is None:
            yield Fault("objective", "an optimal solution needs an objective")
            return
        cost_places, (cost,) = _integers(self.cost)
        flow, places = self.flow, self.flow_places + cost_places
        if _largest(cost) * _largest(flow) * flow.size >= 2**63:
            cost, flow = cost[flow != 0].astype(object), flow[flow != 0].astype(object)
        terms, offset = cost * flow, self.instance.offset
        actual = _UNROUNDED.add(Decimal(_text(terms.sum(), places)), offset)
        claimed = _decimal(self.solution.objective)
        size = Fraction(int(abs(terms).sum()), 10**places) + abs(Fraction(offset))
        if abs(Fraction(claimed) - Fraction(actual)) > self.tolerant * size / TOLERANCE:
            yield Fault("objective", f"the objective is {claimed:f}, but the flow gives {actual:f}")

    def price_faults(self) -> Iterator[Fault]:
        given = self.solution.price, self.solution.total_price
        if given[0] is None or given[1] is None:
            yield Fault("proof", "an optimal solution needs price and total_price as its proof")
            return
        places, (cost, price, total_price) = _integers(
            self.cost, _spelled(given[0]), _spelled(given[1])
        )
        rest, slack = self.chain_sums(cost - price - total_price[:, None]), 0
        if self.tolerant:  # prices widen the tolerance only as far as the instance's own costs do
            costs = self.chain_sums(abs(cost))
            prices = self.chain_sums(abs(price) + abs(total_price)[:, None])
            slack = self.slack(costs + np.minimum(prices, costs.max()))
        for at, place in self.first((abs(rest) > slack) & self.is_leaf[:, None]):
            yield Fault(
                "price-path",
                f"{place}: cost - price - total_price sums to {_text(rest[at], places)} "
                "on the path to the root, not to 0",
            )
        for index, tight in enumerate(self.tight):
            values = total_price if index % 2 else price
            side, sign = ("lower", self.sign) if index < 2 else ("upper", -self.sign)
            for at, place in self.first((sign * values > 0) & ~tight):
                value = _text(values[at], places)
                yield Fault("price-slack", f"{place}: the price {value} needs a tight {side} bound")

    def conflict_faults(self) -> Iterator[Fault]:
        instance = self.instance
        if not self.solution.conflict:
            yield Fault("proof", "an infeasible solution needs a conflict as its proof")
            return
        cover = np.zeros((instance.n, instance.q + 1), np.int64)  # the last column is for totals
        sums, noise = {"lower": Decimal(0), "upper": Decimal(0)}, Fraction(0)
        for node, product, side in self.solution.conflict:
            if not (0 <= node < instance.n and 0 <= (product or 0) < instance.q):
                yield Fault("conflict", f"the instance has no node {node} with product {product}")
                return
            at = (node,) if product is None else (node, product)
            value = getattr(instance, f"total_{side}" if product is None else side)[at]
            if value == math.inf:
                yield Fault("conflict", f"{self.place(at)}: the listed upper bound does not exist")
                return
            sums[side] = _UNROUNDED.add(sums[side], _decimal(value))
            noise += self.noise(value)
            cover[node, -1 if product is None else product] += 1 if side == "lower" else -1
        uncovered = self.chain_sums(cover[:, :-1] + cover[:, -1:]) > 0
        for _, place in self.first(uncovered & self.is_leaf[:, None]):
            yield Fault(
                "conflict", f"{place} lies under more lower than upper bounds of the conflict"
            )
        need, room = (_UNROUNDED.normalize(sums[side]) for side in ("lower", "upper"))
        if Fraction(need) - Fraction(room) <= noise:
            yield Fault(
                "conflict",
                f"the conflict's lower bounds add up to {need:f}, "
                f"which does not exceed the {room:f} of its upper bounds",
            )

    def ray_faults(self) -> Iterator[Fault]:
        instance = self.instance
        if self.solution.ray is None:
            yield Fault("proof", "an unbounded solution needs a ray as its proof")
            return
        node, product = self.solution.ray
        if not (0 <= node < instance.n and 0 <= product < instance.q and self.is_leaf[node]):
            yield Fault("ray", "the ray must name a leaf and a product")
            return
        path = [node]
        while (above := instance.parent[path[-1]]) >= 0:
            path.append(above)
        limited = np.zeros((instance.n, instance.q), bool)
        limited[path, product] = instance.upper[path, product] != math.inf
        limited[path, product] |= instance.total_upper[path] != math.inf
        for _, place in self.first(limited):
            yield Fault("ray", f"{place}: an upper bound stops the ray")
        places, (cost,) = _integers(_spelled(instance.cost[path, product]))
        noise = sum(map(self.noise, instance.cost[path, product]))
        if Fraction(-self.sign * int(cost.sum()), 10**places) <= noise:
            unit = _text(cost.sum(), places)
            yield Fault("ray", f"a unit along the ray adds {unit}, which is no improvement")

    def slack(self, size: Array) -> Any:
        return abs(size) // TOLERANCE if self.tolerant else 0

    def noise(self, value: object) -> Fraction | int:
        if not self.tolerant or (number := Fraction(_decimal(value))).denominator == 1:
            return 0
        is_long = len(_decimal(value).normalize(_UNROUNDED).as_tuple().digits) > 15
        return abs(number) / NOISE if is_long else 0

    @cached_property
    def cost(self) -> tuple[int, Array]:
        return _spelled(self.instance.cost)

    @cached_property
    def inner_arcs(self) -> list[tuple[int, int]]:
        """(node, parent) for the inner nodes below the root, each after its parent."""
        parent, arcs = self.instance.parent.tolist(), []
        placed = [above < 0 for above in parent]
        for node in np.flatnonzero(~self.is_leaf).tolist():
            climb = []
            while not placed[node]:
                placed[node] = True
                climb.append((node, parent[node]))
                node = parent[node]
            arcs += reversed(climb)
        return arcs

    def chain_sums(self, values: Array) -> Array:
        """For each node and product, the sum of the values on the path from the root."""
        sums, parent = values.copy(), self.instance.parent
        rows = sums[:, 0] if self.instance.q == 1 else sums  # scalars are quicker than short rows
        for node, above in self.inner_arcs:
            rows[node] += rows[above]
        leaves = np.flatnonzero(self.is_leaf & (parent >= 0))
        sums[leaves] += sums[parent[leaves]]
        return sums

    def place(self, at: tuple[int, ...]) -> str:
        product = f"product {self.instance.products[at[1]]!r}" if at[1:] else "total"
        return f"node {self.instance.nodes[at[0]]!r}, {product}"

    def first(self, failing: Array) -> Iterator[tuple[tuple[int, ...], str]]:
        """The index and the description of the first failing cell, if there is one."""
        if count := np.count_nonzero(failing):
            at = tuple(map(int, np.unravel_index(np.argmax(failing), failing.shape)))
            yield at, self.place(at) + (f" (and {count - 1} more)" if count > 1 else "")


class _NotANumber(Exception):
    pass


def _decimal(value: object) -> Decimal:
    """A number means its spelling."""
    if not isinstance(value, int | float | Decimal | np.integer | np.floating):
        raise _NotANumber
    number = Decimal(value if isinstance(value, int) else str(value))
    if not number.is_finite() or abs(number.adjusted()) > 10**4:
        raise _NotANumber
    return number


def _text(units: Any, places: int) -> str:
    return format(Decimal(int(units)).scaleb(-places, _UNROUNDED).normalize(_UNROUNDED), "f")


def _largest(units: Array) -> int:
    return max(int(units.max()), -int(units.min()))


def _integers(*spelled: tuple[int, Array]) -> tuple[int, list[Array]]:
    """The arrays as counts of one unit, 10 ** -places, in a dtype where no sum of them wraps."""
    places = max(own for own, _ in spelled)
    largest = max((_largest(units) or 1) * 10 ** (places - own) for own, units in spelled)
    dtype = np.int64 if largest * sum(units.size for _, units in spelled) < 2**61 else object
    return places, [units.astype(dtype) * 10 ** (places - own) for own, units in spelled]


def _spelled(values: Array) -> tuple[int, Array]:
    """Enough decimal places for the values, and the values as counts of the last place."""
    if values.dtype == np.int64:
        return 0, values
    if values.dtype == np.float64:
        # No two decimals of 15 digits round to one double, so one that gives it is its spelling.
        largest = float(abs(values).max())
        for places in range(16):
            if not largest * 10.0**places < 1e15:
                break
            units = np.rint(values * 10.0**places)
            if (units / 10.0**places == values).all():
                return places, units.astype(np.int64)
        if not math.isfinite(largest):
            raise _NotANumber
        distinct, position = np.unique(values, return_inverse=True)
        fractions = abs(distinct[distinct % 1 != 0])
        places = 17 - math.floor(math.log10(fractions.min())) if fractions.size else 0
        counts = [int(Decimal(repr(x)).scaleb(places, _UNROUNDED)) for x in distinct.tolist()]
        return places, np.array(counts, object)[position].reshape(values.shape)
    numbers = [x if type(x) is int else _decimal(x) for x in values.flat]
    places = max([0, *(-int(x.as_tuple().exponent) for x in numbers if type(x) is Decimal)])
    scale = 10**places
    counts = [
        x * scale if isinstance(x, int) else int(x.scaleb(places, _UNROUNDED)) for x in numbers
    ]
    return places, np.array(counts, object).reshape(values.shape)
