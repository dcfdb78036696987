"""Every number in section 5 and the conclusion of the paper, recomputed."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from treeflow import Instance, Solution, check, solve
from treeflow.models import maximum_flow
from treeflow.numbers.stored import spell
from treeflow.problem.forest import leaf_mask
from treeflow_reference import fold, reduced_bounds
from treeflow_spec.instances.brute_force import feasible_flows
from treeflow_spec.instances.frozen import frozen_case
from treeflow_spec.instances.workloads import Workload

MATCH, MISMATCH = "reproduced", "MISMATCH"
_TIED, _NOT_REPRODUCIBLE, _SYNTHETIC = "another optimum", "not reproducible", "synthetic data"

# As the paper prints them, for the nodes s, i, j, l and p.
_TWO_PRODUCT_FLOW = {"a": (None, 3, 2, 1, 2), "b": (None, 8, 3, 6, 2)}
_FOLDED = {"U": (12, 9, 5, 6, 4), "W": (38, 17, 8, 10, 7), "e'": (None, -1, 2, -1, -2)}
_REDUCED = {"U^p": (15, 10, 5, 6, 4), "W^p": (25, 17, 8, 10, 7)}
_ONE_PRODUCT_FLOW = (22, 17, 5, 10, 7)


class PaperNumber(NamedTuple):
    place: str
    quantity: str
    printed: str
    computed: str
    verdict: str
    note: str = ""


def _row(place: str, quantity: str, printed: int, computed: object, note: str = "") -> PaperNumber:
    verdict = MATCH if printed == computed else MISMATCH
    return PaperNumber(place, quantity, str(printed), spell(computed), verdict, note)


def _proved(instance: Instance, solver: str) -> Solution:
    solution = solve(instance, solver)
    if not (verdict := check(instance, solution)):
        raise AssertionError(f"the proof of {solver} fails: {verdict}")
    return solution


def example_rows() -> Iterator[PaperNumber]:
    instance = frozen_case("paper_two_products")
    yield from _two_product_rows(instance)
    folded = fold(instance)
    solution = _proved(folded, "paper")
    assert solution.flow is not None
    lower, upper = reduced_bounds(folded)
    columns = {
        "U": folded.lower,
        "W": folded.upper,
        "e'": folded.cost,
        "U^p": lower,
        "W^p": upper,
        "y": solution.flow,
    }
    for symbol, printed in (_FOLDED | _REDUCED | {"y": _ONE_PRODUCT_FLOW}).items():
        for name, number, computed in zip(
            instance.nodes, printed, columns[symbol].flat, strict=True
        ):
            if number is not None:
                yield _row("5, q = 1", f"{symbol}({name})", number, computed)
    yield _row("5, q = 1", "optimum", -31, solution.objective)


def _two_product_rows(instance: Instance) -> Iterator[PaperNumber]:
    """The optimum is not unique, so the printed flow need only be one of the optima."""
    solution = _proved(instance, "paper")
    assert solution.flow is not None
    flows = feasible_flows(instance)
    optima = flows[(flows * instance.cost).sum(axis=(1, 2)) == solution.objective]
    printed = np.array([column[1:] for column in _TWO_PRODUCT_FLOW.values()]).T
    is_optimal = (optima[:, 1:] == printed).all(axis=(1, 2)).any()
    for product in range(instance.q):
        for node in range(1, instance.n):
            arc = f"x{product + 1}({instance.nodes[instance.parent[node]]},{instance.nodes[node]})"
            values = sorted(set(optima[:, node, product].tolist()))
            note = f"optima have {', '.join(map(str, values))}" * (len(values) > 1)
            row = _row(
                "5, q = 2", arc, int(printed[node - 1, product]), solution.flow[node, product], note
            )
            yield row._replace(verdict=_TIED) if row.verdict == MISMATCH and is_optimal else row
    note = f"{len(optima)} of {len(flows)} feasible integer flows"
    yield _row("5, q = 2", "optimum", -19, solution.objective, note)


def _plant() -> Instance:
    return maximum_flow(Workload("plant", "max-flow", 520, 30).instance(seed=0))


def plant_size_rows() -> Iterator[PaperNumber]:
    plant = _plant()
    shops = int(np.count_nonzero(~leaf_mask(plant.parent))) - 1
    yield PaperNumber(
        "conclusion", "nodes", "520", str(plant.n), _SYNTHETIC, "the plant's data is unpublished"
    )
    yield PaperNumber("conclusion", "products", "30", str(plant.q), _SYNTHETIC)
    yield _row("conclusion", "variables", 15570, (plant.n - 1) * plant.q, "519 arcs × 30")
    yield _row(
        "conclusion", "balance equations", 570, shops * plant.q, "so 19 inner nodes below the root"
    )
    every_bound = str(plant.n * plant.q + plant.n - 1)
    yield PaperNumber(
        "conclusion",
        "two-sided constraints",
        "6090",
        every_bound,
        _NOT_REPRODUCIBLE,
        "the text does not say which bounds exist",
    )


def timing_row() -> PaperNumber:
    plant, times = _plant(), []
    _proved(plant, "fast")
    for _ in range(5):
        started = time.perf_counter()
        solve(plant)
        times.append(time.perf_counter() - started)
    note = "the paper: a 1.2 GHz Pentium IV"
    return PaperNumber(
        "conclusion",
        "time for a maximum flow",
        "6 min",
        f"{min(times) * 1e3:.1f} ms",
        _SYNTHETIC,
        note,
    )
