"""What tuned solvers rely on, as traits that are measured on a draft and its certificate."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.search.seeding import LEVELS, by_level
from treeflow_spec.instances.search.study import Study

WORDS = (31, 53, 63)  # the bits of the largest int32, whole double and int64
# Of over a hundred traits, those that a report counts.
HEADLINES = (
    *("optimal", "infeasible", "unbounded", "infeasible by one unit", "infeasible with a ray"),
    *("a conflict that propagation misses", "flows over 4 times any bound"),
    *("prices over 4 times any chain", "a shortest path of over 8 arcs", "over 16 ties"),
    *("near ties", "products that differ only in costs", "leaves that differ only in bounds"),
    *("bounds past 31 bits", "bounds past 53 bits", "bounds past 63 bits", "costs past 63 bits"),
    *("a flow passes a word that its terms fit", "decimals", "numbers of over 15 digits"),
    *("closed pairs", "a leaf with no pair", "a maximum", "a child before its parent"),
    *("over 256 nodes", "over 32 products"),
)


def traits_of(study: Study) -> list[str]:
    of_the_answer = {"optimal": _optimum, "infeasible": _conflict, "unbounded": _ray}[study.status]
    found = [study.status, *_shape(study), *_data(study), *_twins(study), *_numbers(study)]
    return list(dict.fromkeys([*found, *_binding(study), *of_the_answer(study)]))


def _over(text: str, value: int, steps: Iterable[int], unit: int = 1) -> list[str]:
    """The highest of the steps that the value passes, if any."""
    return [text.format(step) for step in steps if value > step * unit > 0][-1:]


def _shape(study: Study) -> Iterator[str]:
    draft, depth = study.draft, [0]
    for above in draft.parent[1:]:
        depth.append(depth[above] + 1)
    children = Counter(draft.parent[1:]).values()
    yield from _over("over {} nodes", draft.n, (16, 64, 256, 1024, 4096)) or ["few nodes"]
    yield from _over("over {} products", draft.q, (2, 8, 32, 128)) or [
        "one product" if draft.q == 1 else "two products"
    ]
    yield from _over("a depth over {}", max(depth), (3, 16, 64, 1024))
    yield from _over("over {} children", max(children, default=0), (8, 64, 1024))
    if max(depth) < 2:
        yield "a star" if draft.n > 1 else "a lone root"
    if 1 in children:
        yield "an only child"


def _data(study: Study) -> Iterator[str]:
    """Mostly what is absent, since that is what opens a short cut."""
    draft, levels = study.draft, by_level(study.draft)
    rows = list(zip(draft.lower, draft.upper, strict=True))
    chains = [cost for leaf in study.leaves for cost in study.chain_cost[leaf]]
    is_bounded = [any(low) or high.count(None) <= draft.q for low, high in rows]
    boxes = [draft.upper[leaf][:-1] for leaf in study.leaves]
    facts = {
        "no lower bound": not study.lowers,
        "no lower bound at a leaf": not any(any(draft.lower[leaf]) for leaf in study.leaves),
        "no upper total": all(high[-1] is None for _, high in rows),
        "no lower total": not any(low[-1] for low, _ in rows),
        "no bound at the root": not is_bounded[0],
        "no bound at an inner node": not any(is_bounded[i] for i in levels["an inner node"]),
        "an unlimited chain": study.unlimited,
        "every leaf pair limited": not any(None in row for row in boxes),
        "closed pairs": any(0 in row for row in boxes),
        "a leaf with no pair": any(row.count(0) == draft.q for row in boxes),
        "a fixed flow": any(x and x == y for row in rows for x, y in zip(*row, strict=True)),
        "supplies meet demands": draft.lower[0][:-1] == draft.upper[0][:-1]
        and all(draft.lower[leaf][-1] == draft.upper[leaf][-1] for leaf in study.leaves),
        "no bound over 1": study.largest_bound <= 1,
        "no chain pays": min(chains) >= 0,
        "every chain pays": max(chains) < 0,
        "all chains cost the same": len(set(chains)) == 1,
        "costs only at leaves": not any(any(draft.cost[i]) for i in set(draft.parent[1:])),
    }
    return (trait for trait, holds in facts.items() if holds)


def _twins(study: Study) -> Iterator[str]:
    draft = study.draft
    fields = draft.lower, draft.upper, draft.cost
    products = [list(zip(*rows, strict=True))[: draft.q] for rows in fields]
    siblings = [[(draft.parent[i], *rows[i]) for i in study.leaves] for rows in fields]
    for name, (lower, upper, cost) in (("products", products), ("leaves", siblings)):
        whole = len(set(zip(lower, upper, cost, strict=True)))
        if whole < len(cost):
            yield f"twin {name}"
        if len(set(zip(lower, upper, strict=True))) < whole:
            yield f"{name} that differ only in costs"
        if len(set(cost)) < whole:
            yield f"{name} that differ only in bounds"


def _bits(number: int) -> int:
    """How many of the words it is too large for."""
    return sum(abs(number) >> bits > 0 for bits in WORDS)


def _numbers(study: Study) -> Iterator[str]:
    bound, cost = study.largest_bound, study.largest_cost
    if max(bound, cost) < 2**15:
        yield "small numbers"
    for name, number in (("bounds", bound), ("costs", cost)):
        yield from _over(f"{name} past {{}} bits", number.bit_length(), WORDS)
    for name, result, given in (
        ("a flow", study.largest_flow, bound),
        ("a chain's cost", study.dearest_chain, cost),
        ("a price", study.largest_price, study.dearest_chain),
        ("the objective", study.objective, max(study.largest_flow, study.dearest_chain)),
    ):
        if _bits(result) > _bits(given):
            yield f"{name} passes a word that its terms fit"


def _binding(study: Study) -> Iterator[str]:
    draft, leaves = study.draft, set(study.leaves)
    for node, column, side in study.binding:
        level = LEVELS[0 if node == 0 else 2 if node in leaves else 1]
        yield f"{side} {'total' if column == draft.q else 'bound'} binds at {level}"


def _optimum(study: Study) -> Iterator[str]:
    outcome, flow = study.outcome, study.largest_flow
    yield from _over("flows over {} times any bound", flow, (1, 4, 16, 64), study.largest_bound)
    yield from _over("flows above all upper bounds together", flow, [1], sum(study.uppers))
    yield from _over(
        "an objective over {} times any bound times any cost",
        abs(study.objective),
        (4, 64),
        study.largest_bound * study.largest_cost,
    )
    yield from _over(
        "chains over {} times any cost", study.dearest_chain, (4, 32), study.largest_cost
    )
    yield from _over(
        "prices over {} times any chain", study.largest_price, (2, 4, 16, 64), study.dearest_chain
    )
    yield from _over("a shortest path of over {} arcs", outcome.longest_path, (4, 8, 32))
    yield from _over("over {} pivots a node", outcome.pivots, (4, 16), study.draft.n)
    yield from _over("over {} ties", study.ties, (1, 16))
    yield from _over("over {} pivots that move nothing", outcome.idle_pivots, (16, 128))
    costs = sorted({cost for leaf in study.leaves for cost in study.chain_cost[leaf]})
    used = [study.chain_cost[leaf][k] for leaf, k in study.used]
    facts = {
        "no flow at all": not flow,
        "near ties": any((high - low) << 24 < abs(high) for low, high in pairwise(costs)),
        "the cheapest chain is idle": used and min(used) > costs[0],
        "the dearest chain is used": used and max(used) == costs[-1] > 0,
        "an unlimited chain of no cost": any(
            not study.chain_cost[i][k] for i, k in study.unlimited
        ),
    }
    yield from (trait for trait, holds in facts.items() if holds)


def _ray(study: Study) -> Iterator[str]:
    gains = [-cost for i, k in study.unlimited if (cost := study.chain_cost[i][k]) < 0]
    if len(gains) == 1:
        yield "a single ray"
    if max(gains) == 1:
        yield "a ray that gains one unit"


def _conflict(study: Study) -> Iterator[str]:
    yield from _over("a conflict of over {} bounds", len(study.binding), (4, 16, 64))
    facts = {
        "crossed bounds": study.is_crossed,
        "infeasible by one unit": study.shortfall == 1,
        "infeasible with a ray": study.has_ray,
        "a conflict that propagation misses": propagation_passes(study.draft),
    }
    yield from (trait for trait, holds in facts.items() if holds)


def propagation_passes(draft: Draft) -> bool:
    """Whether no range is empty once bounds are carried up the tree and across each node."""
    plenty = 1 + sum(bound or 0 for row in draft.lower + draft.upper for bound in row)
    children, ranges = draft.children(), dict[int, tuple[list[int], list[int]]]()
    for node in reversed(draft.top_down()):
        low, high = draft.lower[node], [plenty if x is None else x for x in draft.upper[node]]
        if children[node]:
            lows, highs = zip(*(ranges[child] for child in children[node]), strict=True)
            low = list(map(max, low, map(sum, zip(*lows, strict=True))))
            high = list(map(min, high, map(sum, zip(*highs, strict=True))))
        least, most = sum(low[:-1]), sum(high[:-1])
        pairs = list(zip(low[:-1], high, strict=False))
        ranges[node] = (
            [max(x, low[-1] - most + y) for x, y in pairs] + [max(low[-1], least)],
            [min(y, high[-1] - least + x) for x, y in pairs] + [min(high[-1], most)],
        )
        if any(x > y for x, y in zip(*ranges[node], strict=True)):
            return False
    return True
