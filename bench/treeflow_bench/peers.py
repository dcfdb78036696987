"""The solvers that a benchmark can time. Of an outside solver's formulations, the best counts.

Ours are timed from arrays to a solution with its proof. An outside solver is timed on its solve
call alone, given a ready circulation or table of costs.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import treeflow
from treeflow import Instance, Solution
from treeflow.numbers.stored import Array
from treeflow.problem.instance import has_squares, is_linear
from treeflow.solving import find_solver, takes_penalties
from treeflow_bench.formulations import PeerNetwork, QuadraticProgram, Transport, Unsupported

UNSUITED = "it is made for another kind of problem"

# The timed call. It gives a way to read the flow, which is not timed.
_Call: TypeAlias = Callable[[], Callable[[], Array]]


class Outsider(NamedTuple):
    module: str
    variants: Sequence[str]
    prepare: Callable[[Any, str], _Call]
    form: Callable[..., Any] = PeerNetwork
    suits: Callable[[Instance], bool] = lambda it: not (it.step or has_squares(it))


class Entry(NamedTuple):
    """`prepare` is not timed; it gives the call that is. `solution` reads that call's result."""

    prepare: Callable[[], Callable[[], Any]]
    solution: Callable[[Any], Solution]


def entry(peer: str, variant: str, instance: Instance) -> Entry:
    if peer not in OUTSIDERS:
        return Entry(
            lambda: lambda: treeflow.solve(instance.replace(nodes=None), peer),
            lambda solution: solution,
        )
    outsider, path_costs = OUTSIDERS[peer], variant.endswith("path costs")
    if not outsider.suits(instance):
        raise Unsupported(UNSUITED)
    form = outsider.form(instance, *[path_costs] * (outsider.form is PeerNetwork))
    return Entry(lambda: outsider.prepare(form, variant), lambda read: form.solution(read()))


def suits(peer: str, instance: Instance) -> bool:
    if peer in OUTSIDERS:
        return OUTSIDERS[peer].suits(instance)
    return is_linear(instance) or takes_penalties(find_solver(peer))


def _lemon(network: PeerNetwork, variant: str) -> _Call:
    from pylmcf import pylmcf_cpp

    method = pylmcf_cpp.lmcf if variant.startswith("simplex") else pylmcf_cpp.lmcf_cost_scaling
    return lambda: method(network.supply, *network.arcs).view


def _ortools(network: PeerNetwork, _: str) -> _Call:
    from ortools.graph.python import min_cost_flow

    solver = min_cost_flow.SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(*network.arcs)
    solver.set_nodes_supplies(np.arange(len(network.supply)), network.supply)

    def solve() -> Callable[[], Any]:
        if (status := solver.solve()) != solver.OPTIMAL:
            raise Unsupported(f"it answers {status.name}")
        return lambda: solver.flows(arcs)

    return solve


def _highs(network: PeerNetwork, _: str) -> _Call:
    import highspy
    from scipy import sparse

    tail, head, width, cost = network.arcs
    count, supply = len(tail), network.supply.astype(float)
    ends = np.concatenate((tail, head)), np.tile(np.arange(count), 2)
    matrix = sparse.csc_array((np.repeat([1.0, -1.0], count), ends), shape=(len(supply), count))
    solver = highspy.Highs()
    solver.silent()
    solver.addRows(len(supply), supply, supply, 0, [], [], [])
    solver.addCols(
        count,
        cost,
        np.zeros(count),
        width,
        matrix.nnz,
        matrix.indptr[:-1],
        matrix.indices,
        matrix.data,
    )

    def solve() -> Callable[[], Any]:
        solver.run()
        return lambda: np.array(solver.getSolution().col_value)

    return solve


def _pot(problem: Transport, _: str) -> _Call:
    import ot

    return lambda: ot.emd(problem.demand, problem.supply, problem.cost, numItermax=10**9).view


def _scipy(problem: Transport, _: str) -> _Call:
    from scipy.optimize import linear_sum_assignment

    def solve() -> Callable[[], Array]:
        _, columns = linear_sum_assignment(problem.cost)
        return lambda: np.eye(len(columns))[columns]

    return solve


def _clarabel(program: QuadraticProgram, _: str) -> _Call:
    import clarabel
    from scipy import sparse

    unit, is_limited = sparse.eye_array(len(program.cost), format="csr"), program.upper < np.inf
    rows = sparse.vstack((program.balance, -unit, unit[is_limited]), format="csc")
    limits = np.concatenate((program.supply, -program.lower, program.upper[is_limited]))
    equations, settings = len(program.supply), clarabel.DefaultSettings()
    cones = [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(limits) - equations)]
    settings.verbose, settings.max_threads = False, 1
    given = program.squares, program.cost, rows, limits, cones, settings

    def solve() -> Callable[[], Array]:
        if str((result := clarabel.DefaultSolver(*given).solve()).status) != "Solved":
            raise Unsupported(f"it answers {result.status}")
        return lambda: np.array(result.x)

    return solve


def _piqp(program: QuadraticProgram, _: str) -> _Call:
    import piqp

    def solve() -> Callable[[], Array]:
        solver = piqp.SparseSolver()
        given = program.squares, program.cost, program.balance, program.supply
        solver.setup(*given, x_l=program.lower, x_u=program.upper)
        if (status := solver.solve()) != piqp.PIQP_SOLVED:
            raise Unsupported(f"it answers {status.name}")
        return lambda: np.array(solver.result.x)

    return solve


_FORMS = ("arc costs", "path costs")
_LEMON_VARIANTS = [f"{method}, {form}" for method in ("simplex", "scaling") for form in _FORMS]
OUTSIDERS = {
    "lemon": Outsider("pylmcf", _LEMON_VARIANTS, _lemon),
    "pot": Outsider("ot", [""], _pot, Transport, Transport.suits),
    "scipy": Outsider("scipy", [""], _scipy, Transport, Transport.is_assignment),
    "ortools": Outsider("ortools", _FORMS, _ortools),
    "highs": Outsider("highspy", _FORMS, _highs),
    "clarabel": Outsider("clarabel", [""], _clarabel, QuadraticProgram, has_squares),
    "piqp": Outsider("piqp", [""], _piqp, QuadraticProgram, has_squares),
}
PEERS = (*OUTSIDERS, "reference", "cvxpy", "paper")
