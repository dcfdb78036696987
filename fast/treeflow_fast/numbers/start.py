"""An earlier solution as a start for another instance."""

from treeflow.problem.naming import placed
from treeflow.problem.solution import Solution, as_stored, goes_by, sizes_of
from treeflow_fast.numbers.arrangement import Arrangement
from treeflow_fast.problem import Optimum


def arranged(start: Solution, tree: Arrangement) -> Optimum | None:
    """Its numbers for the instance's pairs, in the kernels' order. None if they do not fit."""
    arcs = tree.arcs
    flow, price, total_price = (as_stored(start, field) for field in Optimum._fields)
    if flow is None or price is None or total_price is None:
        return None
    if price.shape != flow.shape or total_price.shape != (arcs.n,):
        return None
    if sizes_of(start) != (arcs.n, arcs.q):
        return None
    if not goes_by(start, arcs):
        at = arcs.find(*start.pairs[:2])
        flow, price = (
            placed(x.reshape(-1), at, arcs.pairs).reshape(arcs.shape) for x in (flow, price)
        )
    flow, price = (tree.ordered(values, of_pairs=True) for values in (flow, price))
    return Optimum(flow, price, tree.ordered(total_price, of_pairs=False))
