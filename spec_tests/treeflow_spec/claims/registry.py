"""Ties each check of a claim to its clause, and gives the checks their samples."""

from collections.abc import Callable, Iterator
from random import Random

from treeflow import Instance
from treeflow_spec.instances.generators import generate
from treeflow_spec.instances.planting import planted, tree

Check = Callable[[Random], None]
CHECKS: dict[Check, str] = {}


class ClaimFails(Exception):
    def __init__(self, message: str, instance: Instance | None = None) -> None:
        super().__init__(message)
        self.message, self.instance = message, instance


def checks(clause: str) -> Callable[[Check], Check]:
    def register(check: Check) -> Check:
        CHECKS[check] = clause
        return check

    return register


def require(holds: object, message: str, instance: Instance | None = None) -> None:
    if not holds:
        raise ClaimFails(message, instance)


def tiny(rng: Random, count: int, q: int, missing: float = 0.3) -> Iterator[Instance]:
    """Instances small enough for brute force, about a third of them infeasible."""
    for _ in range(count):
        parent = tree(rng, rng.randint(1, 6 if q == 1 else 4))
        draft = planted(
            rng,
            parent,
            q,
            amount=lambda: rng.randint(0, 1),
            slack=lambda: rng.randint(0, 2),
            missing=missing,
        )
        for leaf in draft.leaves():
            draft.upper[leaf][:-1] = [3 if x is None else x for x in draft.upper[leaf][:-1]]
        if rng.random() < 0.5:
            rng.choice(draft.lower)[rng.randint(0, q)] += 2
        yield draft.with_nodes(rng.sample(range(draft.n), draft.n)).instance()


def samples(rng: Random, count: int, *families: str) -> Iterator[Instance]:
    for _ in range(count):
        yield generate(rng.choice(families), str(rng.random())).instance()
