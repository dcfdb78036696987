"""What a solution claims, as arrays that go by arc. Here only its form is judged."""

import math
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from treeflow.checker.verdict import Breach, Condition
from treeflow.numbers.stored import EXACT, Array, joined
from treeflow.problem.arcs import TOTAL, Arcs, Bound
from treeflow.problem.instance import Instance, arcs_of, dense_twin
from treeflow.problem.penalties import Penalties
from treeflow.problem.solution import Ray, Slopes, Solution, as_stored, goes_by

_MOST_DIGITS = 10**4  # of an objective; no plan costs more, and a longer one would take long


class Malformed(Exception):
    """Its arguments are those of a `Breach`."""


class Claim(NamedTuple):
    """A part is None if the status does not call for it, or if it is `missing`."""

    arcs: Arcs
    sign: int  # 1 for a minimum and -1 for a maximum
    offset: Decimal
    is_open: Array  # for each arc, whether it is a chain that is not closed
    flow: Array | None = None  # of the pairs alone
    objective: Decimal | None = None
    price: Array | None = None
    slope: Array | None = None  # beside the prices, where there are penalties
    ray: int | None = None
    conflict: tuple[Array, Array] | None = None  # the arcs of its lower bounds, and of its upper
    missing: tuple[Breach, ...] = ()  # these keep no other part from being judged
    penalties: Penalties | None = None
    step: int | Decimal | None = None

    def where(
        self,
        failing: Array,
        condition: Condition,
        *facts: Array,
        at: Array | None = None,
        places: int = 0,
    ) -> Iterator[Breach]:
        """The breach of a condition, if it fails anywhere. The arrays go by arc, or by the arcs
        `at`. Facts count units of 10 ** -places."""
        if len(found := np.flatnonzero(failing)):
            first = tuple(decimal(fact[found[0]]).scaleb(-places, EXACT) for fact in facts)
            arcs = found if at is None else at[found]
            yield Breach(condition, first, self.arcs.node[arcs], self.arcs.product[arcs])


def decimal(value: object) -> Decimal:
    """A number means its spelling."""
    return Decimal(value) if isinstance(value, int | Decimal) else Decimal(str(value))


def claim_of(instance: Instance, solution: Solution) -> Claim:
    arcs, status = arcs_of(instance), solution.status
    sign = 1 if instance.sense == "min" else -1
    claim = Claim(arcs, sign, Decimal(instance.offset), arcs.is_chain)
    claim = claim._replace(penalties=instance.penalties, step=instance.step)
    if status == "infeasible":
        return claim._replace(conflict=_conflict(arcs, solution.conflict))
    if status not in ("optimal", "unbounded", "feasible"):
        raise Malformed(Condition.STATUS, (status,))
    if not solution.has_flow:
        raise Malformed(Condition.FLOW, (status,))
    field: Callable[[Solution, str], Any] = as_stored
    if not goes_by(solution, arcs):  # then it is judged on the (n, q) views of both
        twin, field = arcs_of(dense_twin(instance)), getattr
        is_open = twin.is_chain & (arcs.find(twin.node, twin.product) >= 0)
        claim = claim._replace(arcs=twin, is_open=is_open)
    flow, price = (_flat(field(solution, x), x, claim.arcs.shape) for x in ("flow", "price"))
    total_price = _flat(solution.total_price, "total_price", (arcs.n,))
    claim = claim._replace(flow=flow)
    if status == "unbounded":
        try:
            return claim._replace(ray=_ray(claim.arcs, solution.ray))
        except Malformed as error:
            return claim._replace(missing=(Breach(*error.args),))
    if solution.objective is not None:
        claim = claim._replace(objective=_objective(solution.objective))
    if status == "feasible":
        return claim
    missing = (Breach(Condition.HAS_OBJECTIVE),) * (claim.objective is None)
    if price is None or total_price is None:
        lack = Breach(Condition.PROOF, (status, "price and total_price"))
        return claim._replace(missing=(*missing, lack))
    if instance.penalties:
        if solution.slopes is None:
            return claim._replace(missing=(*missing, Breach(Condition.PROOF, (status, "slopes"))))
        claim = claim._replace(slope=_slope(claim.arcs, solution.slopes))
    return claim._replace(price=joined(price, total_price), missing=missing)


def _flat(values: Array | None, field: str, shape: tuple[int, ...]) -> Array | None:
    if values is None:
        return None
    if values.shape != shape:
        raise Malformed(Condition.SHAPE, (field, values.shape, shape))
    if values.dtype == object:
        is_finite = set(map(type, values.flat)) <= {int, Decimal}
    else:
        is_finite = values.dtype == np.int64 or bool(np.isfinite(values).all())
    if not is_finite:
        raise Malformed(Condition.FINITE)
    return values.reshape(-1)


def _slope(arcs: Arcs, slopes: Slopes) -> Array:
    """A place that is not named has a slope of 0."""
    node, product, values = slopes
    if ((node < 0) | (node >= arcs.n) | (product < TOTAL) | (product >= arcs.q)).any():
        raise Malformed(Condition.SLOPE_PLACE)
    at, slope = arcs.find(node, product), np.zeros(len(arcs), values.dtype)
    if (at < 0).any() or np.bincount(at).max(initial=0) > 1:
        raise Malformed(Condition.SLOPE_PLACE)
    slope[at] = _flat(values, "slopes", at.shape)
    return slope


def _objective(value: object) -> Decimal:
    if isinstance(value, int | float | Decimal | np.integer | np.floating):
        number = decimal(value)
        if number.is_finite() and abs(number.adjusted()) <= _MOST_DIGITS:
            return number
    raise Malformed(Condition.FINITE)


def _ray(arcs: Arcs, ray: Ray | None) -> int:
    if ray is None:
        raise Malformed(Condition.PROOF, ("unbounded", "a ray"))
    if not (0 <= ray.node < arcs.n and 0 <= ray.product < arcs.q and arcs.is_leaf[ray.node]):
        raise Malformed(Condition.RAY_PLACE)
    if (chain := int(arcs.find(*ray))) < 0:
        raise Malformed(Condition.RAY_OPEN, (), [ray.node], [ray.product])
    return chain


def _conflict(arcs: Arcs, bounds: Sequence[Bound] | None) -> tuple[Array, Array]:
    """An unlisted pair's lower bound is 0, and so is a closed pair's upper bound. The proof is no
    weaker without those, so they are left out."""
    if not bounds:
        raise Malformed(Condition.PROOF, ("infeasible", "a conflict"))
    for node, product, _ in bounds:
        if not (0 <= node < arcs.n and 0 <= (product or 0) < arcs.q):
            raise Malformed(Condition.CITED_PLACE, (node, product))
    cited, is_lower = arcs.of(bounds), np.array([bound.side == "lower" for bound in bounds])
    at_inner = ~arcs.is_leaf[[bound.node for bound in bounds]]
    is_absent = np.where(cited < 0, at_inner, arcs.upper[cited] == math.inf)
    for at in np.flatnonzero(is_absent & ~is_lower).tolist():
        raise Malformed(Condition.CITED_BOUND, (), *zip(bounds[at].cell))
    return cited[is_lower & (cited >= 0)], cited[~is_lower & (cited >= 0)]
