"""Moves that add about `count` nodes or products, and keep what made the draft hard."""

from random import Random
from typing import TypeAlias

from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.search.seeding import around_a_flow
from treeflow_spec.instances.search.study import Study
from treeflow_spec.instances.search.twins import side_by_side

_Cells: TypeAlias = list[tuple[int, int]]


def _make_room(draft: Draft, cells: _Cells, amounts: list[int]) -> None:
    """Raise these cells' bounds, so that they bind as before when they carry so much more."""
    for (node, column), amount in zip(cells, amounts, strict=True):
        for rows in (draft.lower, draft.upper):
            if rows[node][column]:
                rows[node][column] += amount


def _tell_apart(rng: Random, draft: Draft, twin: _Cells, flow: list[int]) -> None:
    """Change one detail of a twin. `flow` is what its cells carry in the original."""
    costed = [(node, k) for node, k in twin if k < draft.q]
    way = rng.choice((0, 1, 1, 2, 3, 4, 5, 5))
    if way == 0:  # one cost, by little
        node, k = rng.choice(costed)
        draft.cost[node][k] += rng.choice((1, -1))
    elif way == 1:  # two entries change places, which sums and sorted keys do not see
        rows = rng.choice((draft.cost, draft.cost, draft.upper, draft.lower))
        i, k = rng.choice([(i, k) for i, k in costed if rows[i][k]] or costed)
        j, m = rng.choice([(j, m) for j, m in costed if rows[j][m] != rows[i][k]] or costed)
        rows[i][k], rows[j][m] = rows[j][m], rows[i][k]
    elif way == 2:  # the same bounds, at other costs
        reach = 1 + max(abs(draft.cost[node][k]) for node, k in costed)
        for node, k in costed:
            draft.cost[node][k] += rng.randint(-reach, reach) if draft.cost[node][k] else 0
    else:  # one bound cuts off the original's flow, or lets it go
        (node, column), carried = rng.choice(list(zip(twin, flow, strict=True)))
        lower, upper = draft.lower[node], draft.upper[node]
        if way == 3 and upper[column] is not None:
            upper[column] = rng.choice((None, upper[column] + 1))
        elif way == 4 and lower[column]:
            lower[column] -= 1
        elif carried > lower[column]:
            upper[column] = carried - 1
        else:
            lower[column] = carried + 1
            upper[column] = upper[column] and max(upper[column], carried + 1)


def twin_subtrees(rng: Random, study: Study, draft: Draft, count: int) -> None:
    """Copies of a subtree, the same but for a detail in one of them or in each."""
    if draft.n == 1:
        return shatter(rng, study, draft, count)
    top = rng.choice((rng.randrange(1, draft.n), draft.path(study.some_chain(rng)[0])[-2]))
    nodes, columns = draft.subtree(top), range(draft.q + 1)
    above = draft.parent[top if rng.random() < 0.8 else rng.randrange(1, draft.n)]
    copies, each_differs = max(count // len(nodes), 1), rng.random() < 0.3
    flow = [amount for node in nodes for amount in study.flow[node]]
    for turn in range(copies):
        twin = {draft.parent[top]: above}
        for node in nodes:
            twin[node] = draft.add_node(twin[draft.parent[node]], like=node)
        if each_differs or (turn == copies - 1 and rng.random() < 0.85):
            if len(nodes) > 2 and rng.random() < 0.15:  # the same rows in another shape
                draft.parent[twin[nodes[-1]]] = twin[rng.choice(nodes[:-1])]
            else:
                _tell_apart(rng, draft, [(twin[i], k) for i in nodes for k in columns], flow)
    # With less room than they could all use, the twins compete.
    served = rng.choice((copies, copies, rng.randint(0, copies)))
    for node in draft.path(above):
        amounts = [served * amount for amount in study.flow[top]]
        _make_room(draft, [(node, k) for k in columns], amounts)
    return None


def twin_products(rng: Random, study: Study, draft: Draft, count: int) -> None:
    """Copies of a product, the same but for a detail in one of them or in each."""
    original, nodes, each_differs = rng.randrange(draft.q), range(draft.n), rng.random() < 0.3
    flow = [row[original] for row in study.flow]
    for turn in range(count):
        twin = draft.add_product(like=original)
        if each_differs or (turn == count - 1 and rng.random() < 0.85):
            _tell_apart(rng, draft, [(node, twin) for node in nodes], flow)
    served = rng.choice((count, count, rng.randint(0, count)))
    _make_room(draft, [(node, -1) for node in nodes], [served * amount for amount in flow])


def idle_products(rng: Random, study: Study, draft: Draft, count: int) -> None:
    """Products that cannot flow, though they may look better than any other."""
    bait, by_root = rng.choice((0, -study.dearest_chain - 1)), rng.random() < 0.5
    for _ in range(count):
        k = draft.add_product(upper=None if by_root else 0)
        draft.upper[0][k] = 0 if by_root or draft.n == 1 else None
        for leaf in study.leaves:
            draft.cost[leaf][k] = bait


def stretch(rng: Random, study: Study, draft: Draft, count: int) -> None:
    """An arc becomes a path, perhaps with a leaf at each step. Its bounds land anywhere on it."""
    node = rng.choice(study.binding).node if study.binding else rng.randrange(draft.n)
    children, q = draft.children()[node], draft.q
    toll, has_teeth = rng.choice((0, 1, -1, study.largest_cost)), rng.random() < 0.4
    path = [node]
    for _ in range(max(count // (1 + has_teeth), 1)):
        if has_teeth:
            tooth = draft.add_node(path[-1], upper=rng.randint(0, 1))
            reach = study.dearest_chain
            draft.cost[tooth] = [rng.randint(-reach // 4, 2 * reach + 1) for _ in range(q)]
        path.append(draft.add_node(path[-1]))
        draft.cost[path[-1]] = [toll * rng.randint(0, 1) if has_teeth else toll] * q
    for child in children:
        draft.parent[child] = path[-1]
    if toll < 0 or rng.random() < 0.5:  # the tolls are paid back
        paid = sum(draft.cost[step][0] for step in path[1:])
        draft.cost[path[-1]] = [cost - paid for cost in draft.cost[path[-1]]]
    for rows, looser in ((draft.lower, -1), (draft.upper, 1)):
        for column, bound in enumerate(rows[node]):
            if bound is not None and (step := rng.choice((path[-1], rng.choice(path)))) != node:
                rows[step][column] = bound
                rows[node][column] = max(bound + looser * rng.randint(0, 2), 0)


def shatter(rng: Random, study: Study, draft: Draft, count: int) -> None:
    """A leaf becomes many like it, which together carry far more than any one bound."""
    leaf = study.some_chain(rng)[0]
    noise, carried = rng.choice((0, 1, count)), study.flow[leaf]
    for _ in range(count):
        piece = draft.add_node(leaf, like=leaf)
        draft.cost[piece] = [rng.randint(0, noise) for _ in range(draft.q)]
    served = rng.choice((count - 1, rng.randint(0, count - 1)))
    draft.lower[leaf], draft.upper[leaf] = [0] * (draft.q + 1), [None] * (draft.q + 1)
    lifts_limits = rng.random() < 0.5
    for node in draft.path(leaf)[1:]:
        _make_room(draft, [(node, k) for k in range(draft.q + 1)], [served * x for x in carried])
        if lifts_limits:
            draft.upper[node] = [None] * (draft.q + 1)


def decoys(rng: Random, study: Study, draft: Draft, count: int) -> None:
    """Leaves that look better than any other, and share a bound that lets little or nothing in."""
    if draft.n == 1:
        return shatter(rng, study, draft, count)
    gate = draft.add_node(draft.parent[rng.randrange(1, draft.n)])
    for column in rng.choice(([draft.q], range(draft.q))):
        draft.upper[gate][column] = rng.randint(0, 1)
    box = rng.choice((None, 1, study.largest_bound))
    for _ in range(count):
        bait = draft.add_node(gate, upper=box)
        draft.cost[bait] = [-2 * study.dearest_chain - rng.randint(1, 9) for _ in range(draft.q)]
    return None


def idle_leaves(rng: Random, study: Study, draft: Draft, count: int) -> None:
    """Leaves that are open but too dear."""
    inner, dear = sorted(set(draft.parent[1:])), 1 + study.dearest_chain + study.largest_price
    for _ in range(count):
        above = rng.choice(inner)
        leaf = draft.add_node(above)
        draft.cost[leaf] = [rng.randint(dear, 2 * dear) - cost for cost in study.chain_cost[above]]


def bury(rng: Random, study: Study, draft: Draft, count: int) -> None:
    """The draft becomes one branch of a new root, and another branch has its own business."""
    ballast, core = around_a_flow(rng, max(count, 1), draft.q), draft.copy()
    vars(draft).update(vars(side_by_side(*rng.sample((ballast, core), 2))))


MORE_NODES = [twin_subtrees, twin_subtrees, stretch, stretch, shatter, decoys, bury, bury]
MORE_PRODUCTS = [twin_products, twin_products, idle_products]
