"""The checker: the only code that a user of any solver has to trust.

It imports the two schemas and nothing of any solver, not even their conversion of numbers or
their walk of the tree. Its time is linear in the nodes and the listed pairs.

Why the proofs prove. Call an open pair of a leaf and a product a *chain*. A closed pair carries
nothing, so every flow is a sum of chain flows, and a proof need not speak of anything else.

- Optimal: along each chain, costs and prices have the same sum. So any flow's cost equals its
  sum of price × flow, and each such term is best on the bound where the given flow sits.
- Infeasible: each chain counts at least as often in the listed upper bounds as in the lower
  ones, so any flow gives sum of lower ≤ sum of upper. The conflict says otherwise.
- Unbounded: adding to the ray's chain breaks no bound and improves the objective.

The verdict is that of integer arithmetic. An answer that has a tolerance is first tried in doubles,
with the tolerance cut by a bound on all their rounding errors. What passes that would pass in
integers, and anything else is decided in integers.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from decimal import MAX_PREC, Context, Decimal
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from treeflow.problem.instance import Instance
from treeflow.problem.solution import Solution

Array: TypeAlias = NDArray[Any]
TOLERANCE = 10**9  # an inexact answer may be off by one part in this many
NOISE = 10**14  # its conflict or ray must not rest on so small a part of its long numbers
_UNROUNDED = Context(prec=MAX_PREC)
_ROUNDING = 2.0**-52  # twice the most by which a double misses its spelling, or one operation errs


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
    mine, its = instance._listing, solution._listing
    flat = mine is not None and (not solution.has_flow or bool(its and mine.lists_the_same(its)))
    chains = (_ListedChains if flat else _Chains)(instance)
    if not solution.exact and not instance.exact and solution.status != "infeasible":
        with suppress(FloatingPointError, _NotANumber), np.errstate(all="raise"):
            if next(_CheckInDoubles(chains, solution).faults(), None) is None:
                return Verdict()
    try:
        return Verdict(tuple(_Check(chains, solution).faults()))
    except _NotANumber:
        return Verdict((Fault("shape", "the solution holds a value that is not a finite number"),))


class _Chains:
    """Sums along the tree, over (n, q) arrays."""

    def __init__(self, instance: Instance) -> None:
        self.instance, parent = instance, instance.parent
        self.is_leaf = np.bincount(parent + 1, minlength=instance.n + 1)[1:] == 0
        self.leaves = np.flatnonzero(self.is_leaf & (parent >= 0))
        inner = np.flatnonzero(~self.is_leaf)
        above, depth = dict(zip(inner.tolist(), parent[inner].tolist(), strict=True)), {-1: 0}
        for node in above:
            climb = []
            while node not in depth:
                climb.append(node)
                node = above[node]
            for node in reversed(climb):
                depth[node] = depth[above[node]] + 1
        # (node, parent) for the inner nodes below the root, each after its parent.
        self.inner_arcs = [(node, above[node]) for node in list(depth)[2:]]
        self.height = max(depth.values())
        self.arrange()

    def arrange(self) -> None:
        instance = self.instance
        self.shape: tuple[int, ...] = instance.n, instance.q
        self.above = (instance.parent[:, None] * instance.q + np.arange(instance.q)).ravel()
        self.is_inner = ~self.is_leaf[:, None]
        self.is_chain = ~self.is_inner
        if instance.sparse:
            self.is_chain = np.zeros(self.shape, bool)
            self.is_chain[instance.pairs[:2]] = self.is_leaf[instance.pairs.node]

    def field(self, owner: Instance | Solution, name: str) -> Any:
        return getattr(owner, name)

    def cell(self, node: int, product: int) -> Any:
        """A pair's index in the arrays, or None if they leave it out."""
        return node, product

    def pair(self, cell: tuple[int, ...]) -> tuple[int, ...]:
        return cell

    def totals(self, flow: Array) -> Array:
        return np.asarray(flow.sum(axis=1))

    def path_sums(self, own: Array, total: Array) -> Array:
        """For each pair, the sum of the pairs' and the nodes' values on its path from the root."""
        return self.down(own + total[:, None])

    def down(self, sums: Array) -> Array:
        """Add to each node's row those of its ancestors, in place."""
        rows = sums[:, 0] if sums.shape[1:] == (1,) else sums  # scalars are quicker than short rows
        for node, above in self.inner_arcs:
            rows[node] += rows[above]
        sums[self.leaves] += sums[self.instance.parent[self.leaves]]
        return sums


class _ListedChains(_Chains):
    """The same sums over flat arrays. A pair passes its flow to the nearest listed one above."""

    def arrange(self) -> None:
        parent, (self.node, self.product, *_) = self.instance.parent, self.instance.pairs
        self.shape, self.is_chain = self.node.shape, self.is_leaf[self.node]
        self.is_inner, self.above = ~self.is_chain, np.full(self.shape, -1)
        # Group 2i has the pairs of inner node i, and group 2i + 1 those of the leaves under it.
        group = np.where(self.is_chain, 2 * parent[self.node] + 1, 2 * self.node)
        order = np.argsort(group)
        starts = np.searchsorted(group[order], np.arange(2 * len(parent) + 1)).tolist()
        children: dict[int, list[int]] = {}
        for node, above in self.inner_arcs:
            children.setdefault(above, []).append(node)
        # Walk depth first, and keep each product's nearest pair. On the way back, restore it.
        nearest, self.steps = np.full(self.instance.q, -1), []
        stack: list[int | Array] = [int(np.argmin(parent))]
        while stack:
            if not isinstance(top := stack.pop(), int):
                nearest[self.product[top]] = self.above[top]
                continue
            first, middle, last = starts[2 * top : 2 * top + 3]
            if first < middle:
                own = order[first:middle]
                self.above[own], nearest[self.product[own]] = nearest[self.product[own]], own
                self.steps.append(own)
                stack.append(own)
            if middle < last:
                self.above[order[middle:last]] = nearest[self.product[order[middle:last]]]
            stack += children.get(top, ())
        self.steps.append(np.flatnonzero(self.is_chain))

    def field(self, owner: Instance | Solution, name: str) -> Any:
        return owner._stored(name)

    def cell(self, node: int, product: int) -> Any:
        assert self.instance._listing is not None
        pair = int(self.instance._listing.locate(node, product))
        return None if pair < 0 else pair

    def pair(self, cell: tuple[int, ...]) -> tuple[int, ...]:
        return self.node[cell], self.product[cell]

    def totals(self, flow: Array) -> Array:
        sums = np.zeros(self.instance.n, flow.dtype)
        np.add.at(sums, self.node[self.is_chain], flow[self.is_chain])
        np.add.at(sums, self.instance.parent[self.leaves], sums[self.leaves])
        for node, above in reversed(self.inner_arcs):
            sums[above] += sums[node]
        return sums

    def path_sums(self, own: Array, total: Array) -> Array:
        sums = np.append(own, 0)  # -1, above the highest pairs, lands on the spare cell
        for pairs in self.steps:
            sums[pairs] += sums[self.above[pairs]]
        return np.asarray(sums[:-1] + self.down(total.copy())[self.node])


class _Check:
    """The conditions, in integers."""

    def __init__(self, chains: _Chains, solution: Solution) -> None:
        self.chains, self.instance, self.solution = chains, chains.instance, solution
        self.tolerant = not solution.exact and not self.instance.exact
        self.sign = 1 if self.instance.sense == "min" else -1

    def faults(self) -> Iterator[Fault]:
        solution = self.solution
        if solution.status == "infeasible":
            yield from self.conflict_faults()
        elif solution.status not in ("optimal", "unbounded", "feasible"):
            yield Fault("status", f"the status {solution.status} carries no proof")
        elif not solution.has_flow:
            yield Fault("shape", f"the status {solution.status} needs a flow")
        elif misshapen := list(self.shape_faults()):
            yield from misshapen
        else:
            yield from self.flow_faults()
            if solution.status == "unbounded":
                yield from self.ray_faults()
            elif solution.status == "optimal" or solution.objective is not None:
                yield from self.objective_faults()
            if solution.status == "optimal":
                yield from self.price_faults()

    def shape_faults(self) -> Iterator[Fault]:
        cells, nodes = self.chains.shape, (self.instance.n,)
        for field, shape in (("flow", cells), ("price", cells), ("total_price", nodes)):
            values = self.chains.field(self.solution, field)
            if values is not None and values.shape != shape:
                yield Fault("shape", f"{field} has the shape {values.shape}, not {shape}")

    def flow_faults(self) -> Iterator[Fault]:
        """Every bound and every balance holds. Lower bounds are ≥ 0, so flows are too."""
        chains, given = self.chains, self.chains.field(self.solution, "flow")
        fields = "lower", "total_lower", "upper", "total_upper"
        bounds = [chains.field(self.instance, field) for field in fields]
        limited = [bound != math.inf for bound in bounds[2:]]
        finite = [np.where(x, bound, 0) for x, bound in zip(limited, bounds[2:], strict=True)]
        self.flow_places, (self.flow, *limits) = self.in_units(given, *bounds[:2], *finite)
        amounts, self.tight = (self.flow, chains.totals(self.flow)), []
        for index, (limit, exists) in enumerate(zip(limits, [True, True, *limited], strict=True)):
            amount, slack = amounts[index % 2], self.slack(limit)
            side, excess = ("lower", limit - amount) if index < 2 else ("upper", amount - limit)
            self.tight.append(exists & (abs(excess) <= slack))
            for at, place in self.first(exists & (excess > slack), of_totals=index % 2 == 1):
                flow, bound = (_text(x[at], self.flow_places) for x in (amount, limit))
                yield Fault("bound", f"{place}: the flow {flow} breaks the {side} bound {bound}")
        passed = np.zeros((len(self.flow) + 1, *chains.shape[1:]), self.flow.dtype)
        np.add.at(passed.ravel(), chains.above, self.flow.ravel())  # the top lands on the spare row
        leak = abs(self.flow - passed[:-1]) > self.slack(self.flow)
        for at, place in self.first(leak & chains.is_inner):
            enters, leaves = (_text(x[at], self.flow_places) for x in (self.flow, passed))
            yield Fault("balance", f"{place}: {enters} enters, but its children take {leaves}")

    def objective_faults(self) -> Iterator[Fault]:
        if self.solution.objective is None:
            yield Fault("objective", "an optimal solution needs an objective")
            return
        used, offset = self.flow != 0, self.instance.offset
        value, size = self.value_of(self.chains.field(self.instance, "cost")[used], self.flow[used])
        actual, claimed = _UNROUNDED.add(value, offset), _decimal(self.solution.objective)
        slack = self.tolerant * (size + abs(Fraction(offset))) / TOLERANCE
        if abs(Fraction(claimed) - Fraction(actual)) > slack:
            yield Fault("objective", f"the objective is {claimed:f}, but the flow gives {actual:f}")

    def price_faults(self) -> Iterator[Fault]:
        chains = self.chains
        given = chains.field(self.solution, "price"), self.solution.total_price
        if given[0] is None or given[1] is None:
            yield Fault("proof", "an optimal solution needs price and total_price as its proof")
            return
        places, (cost, price, total_price) = self.in_units(
            chains.field(self.instance, "cost"), given[0], given[1]
        )
        rest, slack = chains.path_sums(cost - price, -total_price), 0
        if self.tolerant:  # prices widen the tolerance only as far as the instance's own costs do
            costs = chains.path_sums(abs(cost), 0 * total_price)
            prices = chains.path_sums(abs(price), abs(total_price))
            slack = self.slack(costs + np.minimum(prices, costs.max(initial=0)), prices)
        for at, place in self.first((abs(rest) > slack) & chains.is_chain):
            yield Fault(
                "price-path",
                f"{place}: cost - price - total_price sums to {_text(rest[at], places)} "
                "on the path to the root, not to 0",
            )
        for index, tight in enumerate(self.tight):
            values = total_price if index % 2 else price
            side, sign = ("lower", self.sign) if index < 2 else ("upper", -self.sign)
            presses = values > 0 if sign > 0 else values < 0
            for at, place in self.first(presses & ~tight, of_totals=index % 2 == 1):
                value = _text(values[at], places)
                yield Fault("price-slack", f"{place}: the price {value} needs a tight {side} bound")

    def conflict_faults(self) -> Iterator[Fault]:
        instance, chains = self.instance, self.chains
        if not self.solution.conflict:
            yield Fault("proof", "an infeasible solution needs a conflict as its proof")
            return
        cover, total_cover = np.zeros(chains.shape, np.int64), np.zeros(instance.n, np.int64)
        sums, noise = {"lower": Decimal(0), "upper": Decimal(0)}, Fraction(0)
        for node, product, side in self.solution.conflict:
            if not (0 <= node < instance.n and 0 <= (product or 0) < instance.q):
                yield Fault("conflict", f"the instance has no node {node} with product {product}")
                return
            if product is None:
                value = getattr(instance, f"total_{side}")[node]
                total_cover[node] += 1 if side == "lower" else -1
            elif (cell := chains.cell(node, product)) is not None:
                value = chains.field(instance, side)[cell]
                cover[cell] += 1 if side == "lower" else -1
            else:  # a bound of 0 on an unlisted pair adds nothing to the proof
                value = 0 if side == "lower" or chains.is_leaf[node] else math.inf
            if value == math.inf:
                place = self.place(node, product)
                yield Fault("conflict", f"{place}: the listed upper bound does not exist")
                return
            sums[side] = _UNROUNDED.add(sums[side], _decimal(value))
            noise += self.noise(value)
        for _, place in self.first((chains.path_sums(cover, total_cover) > 0) & chains.is_chain):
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
        instance, chains = self.instance, self.chains
        if self.solution.ray is None:
            yield Fault("proof", "an unbounded solution needs a ray as its proof")
            return
        node, product = self.solution.ray
        if not (0 <= node < instance.n and 0 <= product < instance.q and chains.is_leaf[node]):
            yield Fault("ray", "the ray must name a leaf and a product")
            return
        if chains.cell(node, product) is None:
            yield Fault("ray", f"{self.place(node, product)}: the ray's pair is closed")
            return
        upper, cost = (chains.field(instance, field) for field in ("upper", "cost"))
        stops, costs = [], []
        while node >= 0:
            cell = chains.cell(node, product)
            costs.append(0 if cell is None else cost[cell])
            is_limited = cell is not None and upper[cell] != math.inf
            if is_limited or instance.total_upper[node] != math.inf:
                stops.append(node)
            node = instance.parent[node]
        if stops:
            yield Fault("ray", f"{self.place(min(stops), product)}: an upper bound stops the ray")
        unit = _UNROUNDED.normalize(reduce(_UNROUNDED.add, map(_decimal, costs)))
        if -self.sign * Fraction(unit) <= sum(map(self.noise, costs)):
            yield Fault("ray", f"a unit along the ray adds {unit:f}, which is no improvement")

    def in_units(self, *arrays: Array) -> tuple[int, list[Array]]:
        """The arrays as counts of one unit, 10 ** -places, in a dtype where no sum wraps."""
        spelled = list(map(_spelled, arrays))
        places = max(own for own, _ in spelled)
        largest = max((_largest(units) or 1) * 10 ** (places - own) for own, units in spelled)
        dtype = np.int64 if largest * sum(array.size for array in arrays) < 2**61 else object
        typed = [(places - own, units.astype(dtype, copy=False)) for own, units in spelled]
        return places, [units * 10**zeros if zeros else units for zeros, units in typed]

    def value_of(self, cost: Array, flow: Array) -> tuple[Decimal, Fraction]:
        """The sum of cost × flow, and the size of its terms, to which the tolerance applies."""
        places, (cost,) = self.in_units(cost)
        if _largest(cost) * _largest(flow) * flow.size >= 2**63:
            cost, flow = cost.astype(object), flow.astype(object)
        terms, places = cost * flow, places + self.flow_places
        return Decimal(_text(terms.sum(), places)), Fraction(int(abs(terms).sum()), 10**places)

    def slack(self, size: Array, cancelled: Array | None = None) -> Any:
        """How far a sum of this size may be off. `cancelled` is the size of its other terms."""
        return abs(size) // TOLERANCE if self.tolerant else 0

    def noise(self, value: object) -> Fraction | int:
        if not self.tolerant or (number := Fraction(_decimal(value))).denominator == 1:
            return 0
        is_long = len(_decimal(value).normalize(_UNROUNDED).as_tuple().digits) > 15
        return abs(number) / NOISE if is_long else 0

    def place(self, node: int, product: int | None = None) -> str:
        what = "total" if product is None else f"product {self.instance.products[product]!r}"
        return f"node {self.instance.nodes[node]!r}, {what}"

    def first(self, failing: Array, of_totals: bool = False) -> Iterator[tuple[Any, str]]:
        """The index and the description of the first failing cell, if there is one."""
        if count := np.count_nonzero(failing):
            at = tuple(map(int, np.unravel_index(np.argmax(failing), failing.shape)))
            place = self.place(*(at if of_totals else self.chains.pair(at)))
            yield at, place + (f" (and {count - 1} more)" if count > 1 else "")


class _CheckInDoubles(_Check):
    """The same conditions, held more strictly by the most that doubles can err.

    A sum of k numbers errs by under k × `_ROUNDING` of the sum of their sizes, in any order. That
    holds unless something overflows or underflows, which raises.
    """

    def in_units(self, *arrays: Array) -> tuple[int, list[Array]]:
        if any(x.dtype == object or not math.isfinite(x.sum()) for x in arrays):
            raise _NotANumber
        return 0, [array.astype(np.float64, copy=False) for array in arrays]

    def value_of(self, cost: Array, flow: Array) -> tuple[Decimal, Fraction]:
        _, (cost,) = self.in_units(cost)
        _ = cost * _ROUNDING**2, flow * _ROUNDING**2  # underflows if either is too small to trust
        terms = np.append(cost * flow, np.zeros(-len(cost) % 1024)).reshape(-1, 1024)
        size, roundings = Fraction(abs(terms).sum(axis=1).sum()), 1024 + len(terms) + 8
        certain = size * (1 - Fraction(roundings * _ROUNDING) * (TOLERANCE + 1))
        return Decimal(terms.sum(axis=1).sum()), certain

    def slack(self, size: Array, cancelled: Array | None = None) -> Any:
        if cancelled is None:  # flows, which are not negative, so that no terms cancel
            terms = self.instance.n + self.instance.q
            if terms * _ROUNDING * TOLERANCE > 0.99:
                raise _NotANumber
            return abs(size) * (1 / TOLERANCE - (terms + 8) * _ROUNDING)
        error = (self.chains.height + 9) * _ROUNDING
        return size * (1 / TOLERANCE - error) - cancelled * error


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
    return max(int(units.max(initial=0)), -int(units.min(initial=0)))


def _spelled(values: Array) -> tuple[int, Array]:
    """Enough decimal places for the values, and the values as counts of the last place."""
    if values.dtype == np.int64:
        return 0, values
    if values.dtype == np.float64:
        # No two decimals of 15 digits round to one double, so one that gives it is its spelling.
        largest = float(abs(values).max(initial=0))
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
