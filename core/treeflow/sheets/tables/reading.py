"""An instance as it was read, with what must be said of it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from treeflow.problem.instance import Instance
from treeflow.problem.solution import Solution
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.terms import Preferences

# The warnings that an answer calls for; without an answer, those that some answer could call for.
Cautions = Callable[[Solution | None], Iterable[str]]


class Reading(NamedTuple):
    instance: Instance
    account: Account
    cautions: Cautions = lambda _: ()
    is_transport: bool = False
    preferences: Preferences = Preferences()

    def warned(self, strict: bool = False, worded: Callable[[str], str] = str) -> Instance:
        """The instance, for a caller who will not come back with its solution."""
        self.account.warnings += self.cautions(None)
        self.account.tell(strict, worded)
        return self.instance


def is_idle(instance: Instance) -> bool:
    """Whether nothing has to flow, and nothing gains by flowing."""
    pairs = instance.pairs
    gains = pairs.cost > 0 if instance.sense == "max" else pairs.cost < 0
    return not (
        instance.penalties
        or np.any(gains)
        or np.any(pairs.lower > 0)
        or np.any(instance.total_lower > 0)
    )


def odd_answer(instance: Instance, solution: Solution | None) -> list[str]:
    """Answers that nobody keeps a table for, and that a missed limit or price brings about."""
    if solution is not None and solution.status == "unbounded":
        return ["the plan has no end, so a limit is likely missing"]
    if solution is None or solution.status != "optimal":
        is_empty = solution is None and is_idle(instance)
    else:
        is_empty = not np.any(solution.pairs.flow)
    cause = "no min or demand calls for it, and no profit rewards it"
    return [f"nothing flows: {cause}"] * is_empty
