"""Moves that change a few numbers where the certificate shows that they matter."""

from random import Random

from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.search.seeding import KINDS, Kind, cells_of, draw_costs
from treeflow_spec.instances.search.study import SIDES, Place, Study
from treeflow_spec.instances.search.traits import propagation_passes

_DRAWS = 12  # of a cell, until one will do
_ATTEMPTS = 4  # each costs a solve


def _any_cell(rng: Random, draft: Draft, kind: Kind | None = None) -> tuple[int, int]:
    """Each kind of bound is as likely as any other, and so are a kind's last cell and the rest."""
    cells = cells_of(kind or rng.choice(KINDS), draft) or [(0, draft.q)]
    return cells[-1] if rng.random() < 0.25 else rng.choice(cells)


def cut_off(rng: Random, study: Study, draft: Draft, kind: Kind | None = None) -> None:
    """One new bound forbids the present flow, if it can without crossing another."""
    kind = kind or rng.choice(KINDS)
    for _ in range(_DRAWS):
        node, column = _any_cell(rng, draft, kind)
        carried, lower, upper = study.flow[node][column], draft.lower[node], draft.upper[node]
        if kind.side == "upper" and carried > lower[column]:
            upper[column] = rng.choice((carried - 1, rng.randrange(lower[column], carried)))
            return
        if kind.side == "lower" and carried != upper[column]:
            most = 2 * carried + 3 if upper[column] is None else max(upper[column], carried + 1)
            lower[column] = rng.choice((carried + 1, rng.randint(carried + 1, most)))
            return


def close_chains(rng: Random, study: Study, draft: Draft) -> None:
    """Some leaves are left with a few products, which may be too few for them."""
    leaves = rng.sample(study.leaves, rng.randint(1, len(study.leaves)))
    kept = rng.sample(range(draft.q), max(min(len(leaves) - rng.randint(0, 1), draft.q - 1), 0))
    for leaf in leaves:
        for k in set(range(draft.q)).difference(kept):
            draft.lower[leaf][k] = draft.upper[leaf][k] = 0


def press(rng: Random, study: Study, draft: Draft) -> None:
    """One bound moves to the last value that the others allow, or one unit past it."""
    beyond = rng.randint(0, 1)
    if study.shortfall:
        node, column, side = rng.choice(study.binding)
        rows, sign = (draft.upper, 1) if side == "upper" else (draft.lower, -1)
        rows[node][column] = max(rows[node][column] + sign * (study.shortfall - beyond), 0)
        return
    _press(draft, Place(*_any_cell(rng, draft), rng.choice(SIDES)), beyond)


def overfill(rng: Random, study: Study, draft: Draft) -> None:
    """The root needs one unit more than the tree can carry, or has one less than it must."""
    draft.lower[0][-1], draft.upper[0][-1] = 0, None
    from_above = draft.unlimited_chains() or (study.lowers and rng.random() < 0.5)
    _press(draft, Place(0, draft.q, "upper" if from_above else "lower"), beyond=1)


def hide_a_conflict(rng: Random, study: Study, draft: Draft) -> None:
    """Press the bounds that bind, in turn, for a conflict that no sum of bounds gives away."""
    attempts = min(len(study.binding), _ATTEMPTS) if draft.q > 1 else 0  # one product hides none
    for place in rng.sample(study.binding, attempts):
        row = getattr(draft, place.side)[place.node]
        before = row[place.column]
        _press(draft, place, beyond=1)
        if row[place.column] != before and propagation_passes(draft):
            return
        row[place.column] = before


def _press(draft: Draft, place: Place, beyond: int) -> None:
    node, column, side = place
    probe, sign = draft.scaled(costs=0), 1 if side == "upper" else -1
    probe.cost[node] = [sign * (column in (k, draft.q)) for k in range(draft.q)]
    furthest = Study(probe)
    extreme = furthest.flow[node][column] - sign * beyond
    if furthest.status == "optimal" and extreme >= 0:
        getattr(draft, side)[node][column] = extreme


def nearly_redundant(rng: Random, study: Study, draft: Draft) -> None:
    """One bound is the sum of those within it, or one unit tighter."""
    (node, column), tighter = _any_cell(rng, draft), rng.choice((0, 1, 1))
    rows, sign = rng.choice(((draft.upper, -1), (draft.lower, 1)))
    within = [rows[child][column] for child in draft.children()[node]]
    if column == draft.q and (not within or rng.random() < 0.5):
        within = rows[node][:-1]
    if within:
        rows[node][column] = max(sum(bound or 0 for bound in within) + sign * tighter, 0)


def release(rng: Random, study: Study, draft: Draft) -> None:
    """A bound that binds is gone, or a whole kind of bound."""
    if study.binding and rng.random() < 0.6:
        node, column, side = rng.choice(study.binding)
        cells = [(node, column)]
    else:
        kind = rng.choice(KINDS)
        cells, side = cells_of(kind, draft), kind.side
    for node, column in cells:
        getattr(draft, side)[node][column] = 0 if side == "lower" else None


def strip(rng: Random, study: Study, draft: Draft) -> None:
    """Only the bounds that the certificate cites remain, on one side or both."""
    cited = set(study.binding)
    for side in rng.choice((["lower"], ["upper"], ["lower", "upper"])):
        for node, row in enumerate(getattr(draft, side)):
            for column, bound in enumerate(row):
                if bound and (node, column, side) not in cited:
                    row[column] = 0 if side == "lower" else None


def clamp(rng: Random, study: Study, draft: Draft) -> None:
    """Bounds close in on the present flow, which makes the optimum degenerate."""
    share, sides = rng.choice((0.2, 0.5, 1)), rng.choice((1, 1, 2))
    for kind in rng.sample(KINDS, rng.randint(1, 3)):
        for node, column in cells_of(kind, draft):
            if rng.random() < share:
                for side in (kind.side,) if sides == 1 else SIDES:
                    getattr(draft, side)[node][column] = study.flow[node][column]


def tempt(rng: Random, study: Study, draft: Draft) -> None:
    """One chain comes to gain a single unit of cost, over however long a cycle it takes."""
    chains = [(rng.choice(study.leaves), rng.randrange(draft.q)) for _ in range(rng.choice((1, 6)))]
    leaf, k = max(chains, key=lambda chain: abs(study.gap(*chain)))
    if draft.upper[leaf][k] == 0:
        draft.upper[leaf][k] = rng.randint(1, 3)
    is_full = study.flow[leaf][k] == draft.upper[leaf][k]
    draft.cost[leaf][k] += (1 if is_full else -1) * rng.choice((1, 1, 1, -1)) - study.gap(leaf, k)


def tie(rng: Random, study: Study, draft: Draft) -> None:
    """Many chains come to tie with the optimum, or nearly."""
    share, spread = rng.choice((0.3, 0.8, 1)), rng.choice((0, 1, 1))
    unlimited = set(study.unlimited)
    for leaf in study.leaves:
        for k in range(draft.q):
            if draft.upper[leaf][k] != 0 and rng.random() < share:
                least = 0 if (leaf, k) in unlimited else -spread
                draft.cost[leaf][k] += rng.randint(least, spread) - study.gap(leaf, k)


def recost(rng: Random, study: Study, draft: Draft) -> None:
    """All costs are new, or 0, or one changes."""
    way = rng.random()
    if way < 0.5:
        draw_costs(rng, draft)
    elif way < 0.55:
        draft.cost = [[0] * draft.q for _ in draft.parent]
    else:
        node, column = _any_cell(rng, draft)
        reach = study.dearest_chain + 1
        draft.cost[node][min(column, draft.q - 1)] += rng.randint(-2 * reach, 2 * reach)


def open_a_ray(rng: Random, study: Study, draft: Draft) -> None:
    """A chain loses its limits, and gains a little."""
    _free_a_chain(rng, study, draft, gain=rng.choice((1, 1, 7)))


def nearly_a_ray(rng: Random, study: Study, draft: Draft) -> None:
    """A chain with no limit gains nothing, or one that gains has a single limit on its path."""
    k, path = _free_a_chain(rng, study, draft, gain := rng.randint(0, 1))
    if gain:
        draft.upper[rng.choice(path)][rng.choice((k, -1))] = study.largest_flow + rng.randint(1, 9)


def _free_a_chain(rng: Random, study: Study, draft: Draft, gain: int) -> tuple[int, list[int]]:
    k = rng.choice((draft.q - 1, rng.randrange(draft.q)))
    leaf = rng.choice((study.leaves[-1], rng.choice(study.leaves)))
    if study.shortfall and min(draft.n, draft.q) > 1:  # a new chain spares most conflicts
        k = draft.add_product(upper=0)
        leaf = draft.add_node(rng.choice((0, draft.parent[leaf])), upper=0)
    path = draft.path(leaf)
    for node in path:
        draft.upper[node][k] = draft.upper[node][-1] = None
    cost = sum(draft.cost[node][k] for node in path)
    draft.cost[rng.choice((leaf, rng.choice(path)))][k] -= cost + gain
    return k, path


def rehang(rng: Random, study: Study, draft: Draft) -> None:
    """One node gets another parent, and no number changes."""
    if draft.n > 2:
        node = rng.randrange(2, draft.n)
        draft.parent[node] = rng.randrange(node)
