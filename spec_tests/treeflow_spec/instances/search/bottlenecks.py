"""Drafts in which a few scattered leaves depend on a few products, which only just suffice, or not.

No subtree, product or sum of all gives that away. Only a flow does.
"""

from collections.abc import Sequence
from itertools import product
from random import Random

from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.planting import tree
from treeflow_spec.instances.search.seeding import draw_costs
from treeflow_spec.instances.search.twins import side_by_side


def with_a_bottleneck(rng: Random, n: int, q: int) -> Draft:
    """It takes several products, so `n` × `q` is only its size."""
    cells, q = n * q, rng.randint(4, 5)
    draft = Draft.blank(tree(rng, groups := rng.randint(1, 3)), q)
    for _ in range(max(cells // q - groups, 4)):
        draft.add_node(rng.randrange(groups))
    few_leaves, other_leaves = _split(rng, draft.leaves())
    few_products, other_products = _split(rng, range(q))
    most = rng.choice((1, 3, 20))
    flow = draft.summed_up({x: rng.randint(1, most) for x in product(few_leaves, few_products)})
    leaves = [(leaf, q) for leaf in few_leaves], [(leaf, q) for leaf in other_leaves]
    products = [(0, k) for k in few_products], [(0, k) for k in other_products]
    # Either the leaves need what the products supply, or the products need the leaves' room.
    if rng.random() < 0.5:
        (needy, others), (scarce, _), closed = leaves, products, product(few_leaves, other_products)
    else:
        (needy, others), (scarce, _), closed = products, leaves, product(other_leaves, few_products)
    for node, column in needy:
        draft.lower[node][column] = flow[node][column]
    for node, column in scarce:
        draft.upper[node][column] = flow[node][column]
    for node, column in others:  # or a presolve would drop them, and see the rest in one sum
        draft.lower[node][column] = rng.randint(1, most)
    for leaf, k in closed:
        draft.upper[leaf][k] = 0
    draw_costs(rng, draft)
    node, column = rng.choice(needy)
    draft.lower[node][column] += rng.random() < 0.6
    return _beside_a_ray(rng, draft) if rng.random() < 0.4 else draft


def _split(rng: Random, items: Sequence[int]) -> tuple[list[int], list[int]]:
    """In two, with at least two on each side."""
    shuffled, cut = rng.sample(items, len(items)), rng.randint(2, len(items) - 2)
    return shuffled[:cut], shuffled[cut:]


def _beside_a_ray(rng: Random, draft: Draft) -> Draft:
    """In a branch of its own, so that it frees no bound of a conflict."""
    ray = Draft.blank([-1], draft.q)
    ray.cost[0][rng.randrange(draft.q)] = -1
    return side_by_side(*rng.sample((draft, ray), 2))
