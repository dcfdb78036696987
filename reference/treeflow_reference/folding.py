"""Remark 2 of the paper: several products folded into one."""

from treeflow.problem.instance import Instance, dense_twin
from treeflow.reductions.whole import Whole
from treeflow_reference.amounts import in_own_units, total
from treeflow_reference.one_product import is_consistent, transform


def fold(instance: Instance) -> Instance:
    """The one-product instance of the totals: U = max(Σ u, l), W = min(Σ w, c) and e' = Σ e.

    If it is infeasible, so is the original; the converse fails. The paper prints c for l in U.
    The costs are summed as in the paper's example, and bound nothing.
    """
    whole = Whole(twin := dense_twin(instance))
    arcs, scale, totals = whole.arcs, whole.scale, slice(whole.arcs.pairs, None)
    u, w, e = (
        x[: arcs.pairs].reshape(arcs.shape).tolist() for x in (whole.lower, whole.limit, whole.cost)
    )
    lower = map(max, map(sum, u), whole.lower[totals].tolist())
    upper = map(min, map(total, w), whole.limit[totals].tolist())
    return twin.replace(
        lower=[in_own_units(amount, scale.flow_places) for amount in lower],
        upper=[in_own_units(amount, scale.flow_places) for amount in upper],
        total_lower=None,
        total_upper=None,
        cost=[in_own_units(scale.sign * sum(row), scale.cost_places) for row in e],
        products=["total"],
    )


def fold_is_consistent(instance: Instance) -> bool:
    """Remark 2's test, which every feasible instance passes."""
    return is_consistent(transform(Whole(fold(instance))))
