import numpy as np
import pytest

from treeflow import Instance


@pytest.fixture(scope="session")
def random_pairs():
    """Makes a small sparse instance from a seed: shuffled, in integers, tenths or full doubles."""

    def make(seed, tight=0.12):
        rng = np.random.default_rng(seed)
        n, q = rng.integers(1, 12), rng.integers(1, 5)
        place = np.append(rng.permutation(n), -1)
        parent = np.empty(n, int)
        parent[place[:-1]] = place[[-1, *(rng.integers(i) for i in range(1, n))]]
        pairs = rng.permutation(np.argwhere(rng.random((n, q)) < rng.uniform(0.2, 0.9)))
        divisor = rng.choice([1, 1, 10, 7])

        def bounds(count):
            lower = rng.integers(0, 6, count) * (rng.random(count) < tight)
            upper = np.where(rng.random(count) < 0.6, rng.integers(0, 12, count), np.inf)
            return lower / divisor, upper / divisor

        total_lower, total_upper = bounds(n)
        return Instance.from_pairs(
            parent,
            *pairs.T,
            *bounds(len(pairs)),
            rng.integers(-9, 10, len(pairs)) / rng.choice([1, 10, 3]),
            total_lower=total_lower,
            total_upper=total_upper,
            sense=rng.choice(["min", "max"]).item(),
            products=range(q),
        )

    return make
