"""Claims about growth, by counted operations. Each also runs a slower variant, which must fail."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import product
from random import Random
from unittest.mock import patch

from numpy.random import default_rng

from treeflow import Instance
from treeflow.reductions.whole import Whole
from treeflow_fast.compiling.engine import Engine
from treeflow_fast.many_products import tuning
from treeflow_fast.task import solve_with
from treeflow_reference import network, one_product, paper
from treeflow_reference.one_product import Remaining, System
from treeflow_reference.orlin import Transshipment
from treeflow_spec.claims.operations import Counting, count_lines
from treeflow_spec.claims.registry import checks, require
from treeflow_spec.instances.growing import GROWING, Growing
from treeflow_spec.instances.planting import planted, tree
from treeflow_spec.judging.fitting import fitted_exponent

Measure = Callable[[Instance], float]
# Exponents that a fit may show, with room for lower-order terms.
LINEAR, N_LOG_N, QUADRATIC, CUBIC = 1.1, 1.25, 2.1, 3.0
TENFOLD = 25  # the most by which ten times the variables may multiply the steps
_GROWN_FROM = 10_000  # variables: enough to show a cliff, and few enough for CI


def _instance(rng: Random, parent: list[int], q: int = 1, most: int = 50) -> Instance:
    draw = partial(rng.randint, 0, most)
    return planted(
        rng, parent, q, amount=draw, slack=draw, cost=lambda: draw() - most // 2, missing=0
    ).instance()


def _family(rng: Random, shape: str, sizes: Sequence[int], q: int = 1) -> list[Instance]:
    return [_instance(rng, tree(rng, n, shape), q) for n in sizes]


def exponent(measure: Measure, family: list[Instance]) -> float:
    return fitted_exponent([each.n * each.q for each in family], list(map(measure, family)))


def _require_growth(
    measure: Measure, family: list[Instance], most: float, least: float = 0.0
) -> None:
    found = exponent(measure, family)
    require(least <= found <= most, f"the exponent is {found:.2f}, outside {least} to {most}")


def _require_caught(slower: Measure, family: list[Instance], most: float) -> None:
    found = exponent(slower, family)
    require(found > most, f"a slower variant passes, with the exponent {found:.2f}")


def _lines(algorithm: Callable[[System], object]) -> Measure:
    return lambda instance: count_lines(partial(algorithm, one_product.transform(Whole(instance))))


def _again_for_each_node(algorithm: Callable[[System], object]) -> Measure:
    return _lines(lambda system: [algorithm(system) for _ in system.parent])


@checks("EQ-3.5-TIME")
def reduced_bounds_are_linear(rng: Random) -> None:
    for shape in ("path", "star", "random", "caterpillar"):
        _require_growth(_lines(one_product.reduce), _family(rng, shape, (250, 1000, 4000)), LINEAR)
    _require_caught(
        _again_for_each_node(one_product.reduce), _family(rng, "path", (25, 50, 100)), LINEAR
    )


@checks("COR-1-TIME")
def a_feasible_flow_is_linear(rng: Random) -> None:
    for shape in ("path", "star", "random", "caterpillar"):
        _require_growth(
            _lines(one_product.feasible_flow), _family(rng, shape, (250, 1000, 4000)), LINEAR
        )
        _require_growth(
            partial(_fast_lines, optimise=False), _family(rng, shape, (250, 1000)), LINEAR
        )
    slower = _again_for_each_node(one_product.feasible_flow)
    _require_caught(slower, _family(rng, "path", (25, 50, 100)), LINEAR)


def _greedy_reducing_the_whole_tree(system: System) -> None:
    """Redoes (3.5) on the whole tree at each level of each chain."""
    chain = Remaining.chain

    def slow_chain(remaining: Remaining, leaf: int) -> list[int]:
        return [node for node in chain(remaining, leaf) if one_product.reduce(system)]

    with patch.object(Remaining, "chain", slow_chain):
        one_product.chain_greedy(system)


@checks("REM-1-DEEP")
def the_greedy_is_quadratic_on_the_caterpillar(rng: Random) -> None:
    family = _family(rng, "caterpillar", (200, 400, 800))
    _require_growth(_lines(one_product.chain_greedy), family, QUADRATIC, least=1.8)
    _require_caught(
        _lines(_greedy_reducing_the_whole_tree),
        _family(rng, "caterpillar", (20, 40, 80)),
        QUADRATIC,
    )


@checks("REM-1-FLAT")
def the_greedy_is_linear_at_bounded_depth(rng: Random) -> None:
    _require_growth(
        _lines(one_product.chain_greedy), _family(rng, "plant", (250, 1000, 4000)), LINEAR
    )
    _require_caught(
        _lines(_greedy_reducing_the_whole_tree), _family(rng, "plant", (25, 50, 100)), LINEAR
    )


def _fast_lines(instance: Instance, optimise: bool = True) -> int:
    run = Engine(0)
    run.interpreted = True
    return count_lines(lambda: solve_with(instance, run, optimise))


@checks("FAST-TIME")
def fast_is_n_log_n(rng: Random) -> None:
    """Also where only the root is bounded, so that offers pile up along the caterpillar."""
    sizes = (400, 800, 1600, 3200)
    for shape in ("caterpillar", "star", "binary", "random", "broom"):
        _require_growth(_fast_lines, _family(rng, shape, sizes), N_LOG_N)
    piled = [_piling_caterpillar(rng, n) for n in sizes]
    _require_growth(_fast_lines, piled, N_LOG_N)
    with patch("treeflow_fast.one_product.merging.TALL_PER_BIT", 10**6):  # selection alone
        _require_caught(
            _fast_lines, [_piling_caterpillar(rng, n) for n in (200, 400, 800)], N_LOG_N
        )


def _piling_caterpillar(rng: Random, n: int) -> Instance:
    """Each level adds nine units and discards one, so nearly every offer reaches the root."""
    parent = tree(rng, n + 1, "caterpillar")
    upper = [9 if node % 2 or node == n else 4 * (n - node) for node in range(n + 1)]
    return Instance(
        parent, upper=upper, cost=[-rng.randint(1, 10**6) * (node % 2) for node in range(n + 1)]
    )


def _grows_steadily(family: Growing, seed: int) -> bool:
    most = math.inf
    for size in (_GROWN_FROM, 10 * _GROWN_FROM):
        run = Counting(size, most)
        if solve_with(family(default_rng(seed), size).instance(), run).status == "time_limit":
            return False
        most = TENFOLD * run.work
    return True


@checks("FAST-GROWTH")
def fast_has_no_cliff_for_several_products(rng: Random) -> None:
    seed = rng.getrandbits(32)
    for name, family in GROWING.items():
        require(_grows_steadily(family, seed), f"{name}: the steps grow over {TENFOLD} times")
    with patch.object(tuning, "HAND_OVER", math.inf):  # the simplex alone
        require(not _grows_steadily(GROWING["stock, q = 25"], seed), "a slower variant passes")


@checks("THM-REDUCE-SIZE")
def the_network_is_linear_in_nq(rng: Random) -> None:
    family = [_instance(rng, tree(rng, 10 * k, "plant"), 4 * k) for k in (1, 2, 4, 8)]
    _require_growth(lambda each: network(each).size + len(network(each).arcs), family, LINEAR)
    # A network with a copy of everything for each product.
    _require_caught(lambda each: len(network(each).arcs * each.q), family, LINEAR)


def _paper_lines(instance: Instance) -> int:
    return count_lines(partial(paper.solve, instance))


@checks("COR-3")
def the_circulation_is_within_cubic(rng: Random) -> None:
    family = [_instance(rng, tree(rng, 4 * k, "random"), k + 1) for k in (1, 2, 4, 6)]
    _require_growth(_paper_lines, family, CUBIC)
    augment = Transshipment.augment

    def after_all_triples(problem: Transshipment, start: int, delta: int) -> int:
        """The loops of Floyd and Warshall before each path."""
        for _ in product(range(len(problem.excess)), repeat=3):
            pass
        return augment(problem, start, delta)

    with patch.object(Transshipment, "augment", after_all_triples):
        _require_caught(_paper_lines, _family(rng, "path", (1, 2, 4), q=2), CUBIC)


@checks("COR-3-STRONG")
def longer_numbers_take_no_more_steps(rng: Random) -> None:
    def growth() -> float:
        """From numbers of 100 bits to numbers of 800."""
        lines = [
            sum(_paper_lines(_instance(rng, [-1, 0, 0, 1, 1], 2, 2**bits)) for _ in range(6))
            for bits in (100, 800)
        ]
        return lines[1] / lines[0]

    require((found := growth()) < 1.5, f"the steps grow {found:.1f} times")
    with patch.object(Transshipment, "pool_excess", lambda *_: None):  # plain capacity scaling
        require((found := growth()) > 1.5, f"a slower variant passes, growing {found:.1f} times")
