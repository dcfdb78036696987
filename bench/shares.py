"""Time `treeflow.fair` against a linear solve of the same instance: one product, 100,000 users.

python bench/shares.py [SEED]
"""

import sys
import timeit
from functools import partial
from statistics import median

import numpy as np

import treeflow
from treeflow_spec.instances.convex import bandwidth

USERS, REPEATS = 100_000, 9


def main(seed: str = "1219") -> None:
    rng = np.random.default_rng(int(seed))
    links = bandwidth(rng, USERS).replace(penalties=None)
    priced = links.replace(cost=-rng.integers(1, 4, links.n))
    plans = rng.choice([1, 2, 6, 20], links.n)
    print(f"{'weights':20}{'solve, ms':>10}{'fair, ms':>10}{'ratio':>7}")
    for name, instance, weights in (
        ("equal", links, None),
        ("by plan", links, plans),
        ("by plan, with costs", priced, plans),
        ("from 1 to 1,000", links, 1000 ** rng.random(links.n)),
    ):
        calls = partial(treeflow.solve, instance), partial(treeflow.fair, instance, weights=weights)
        assert all(treeflow.check(instance, call()) for call in calls)
        linear, fair = (1e3 * median(timeit.repeat(x, number=1, repeat=REPEATS)) for x in calls)
        print(f"{name:20}{linear:10.1f}{fair:10.1f}{fair / linear:7.1f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
