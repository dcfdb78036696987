"""An instance as a linear program in doubles, with a variable for each node and product."""

import numpy as np
from scipy import sparse

from treeflow import Instance, Solution
from treeflow.numbers.stored import Array


class LinearForm:
    """The least `cost` · x, where `balance` x = 0, `rows` x ≤ `limits` and x lies within bounds."""

    def __init__(self, instance: Instance) -> None:
        self.instance, n, q = instance, instance.n, instance.q
        below = np.flatnonzero(instance.parent >= 0)
        children = sparse.csr_array((np.ones(n - 1), (instance.parent[below], below)), shape=(n, n))
        kept = (sparse.eye_array(n) - children).tocsr()[np.unique(instance.parent[below])]
        self.balance = sparse.kron(kept, sparse.eye_array(q))
        totals = sparse.csr_array(
            sparse.kron(sparse.eye_array(n), sparse.csr_array(np.ones((1, q))))
        )
        is_limited = instance.total_upper != np.inf
        self.rows = sparse.vstack((-totals, totals[is_limited]))
        self.limits = np.append(-instance.total_lower, instance.total_upper[is_limited]).astype(
            float
        )
        self.sign = 1 if instance.sense == "min" else -1
        self.cost = self.sign * instance.cost.ravel().astype(float)
        self.lower, self.upper = (x.ravel().astype(float) for x in (instance.lower, instance.upper))

    def optimum(self, least: float, x: Array) -> Solution:
        objective = self.sign * least + float(self.instance.offset)
        return Solution("optimal", objective, x.reshape(self.instance.n, -1))
