"""`python -m treeflow_fuzz.mutation.of_checker [INSTANCES]`: is a changed checker noticed?

Each mutant judges the forger's claims, honest ones among them, and the same with a part damaged.
It dies on the first that it judges otherwise than the checker does. If it gets through, it faces
the checker's own tests. Survivors are listed. Run it from the project's root.
"""

import io
import sys
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import redirect_stdout
from random import Random
from typing import Any, NamedTuple

import numpy as np
import pytest

from treeflow import Instance, Solution, Verdict, check, checker
from treeflow.checker import claim, convex, exact, tolerant
from treeflow.problem import forest
from treeflow.problem.arcs import Arcs
from treeflow.problem.solution import amended
from treeflow_fuzz.forging.forger import claims
from treeflow_fuzz.mutation.mutants import Mutant, mutants_of
from treeflow_fuzz.mutation.source import rewritten, running_as
from treeflow_fuzz.mutation.subjects import functions_in
from treeflow_fuzz.mutation.trial import Hang, within_limits

_INSTANCES = 1000
_SECONDS = 2  # for one check; a mutant that takes longer hangs
_TESTS = (
    "spec_tests/tests/test_floating_point.py",
    "core/tests/test_theorem.py",
    "core/tests/test_checker.py",
)
_QUICK = "not one_changed_number and not equal_shares and not costs_nothing"
_READ_OF_ARCS = Arcs.carried, Arcs.along, Arcs.find, Arcs._nearest_listed


class Exhibit(NamedTuple):
    instance: Instance
    solution: Solution
    verdict: Verdict


def exhibits(count: int) -> Iterator[Exhibit]:
    for seed in map(str, range(count)):
        table, honest, forgeries = claims(seed, int(seed) % 3 == 1)
        instance, rng = table.instance, Random(seed)
        for solution in (honest, *forgeries, _damaged(instance, honest, rng)):
            yield Exhibit(instance, solution, check(instance, solution))


def _damaged(instance: Instance, solution: Solution, rng: Random) -> Solution:
    """As (n, q) arrays, or with a part missing, misshapen or out of range."""
    place = rng.randint(-1, instance.n), rng.randint(-1, instance.q)
    changes: list[dict[str, Any]] = [
        *({field: None} for field in ("objective", "flow", "price", "total_price", "ray")),
        *(
            {"status": x, "ray": place}
            for x in ("feasible", "unbounded", "infeasible", "time_limit")
        ),
        {"conflict": [*(solution.conflict or ()), (*place, rng.choice(("lower", "upper")))]},
        {"total_price": rng.choice(([0], [np.inf] * instance.n, [10**20] * instance.n))},
        {"objective": rng.choice((np.nan, "7"))},
        {"exact": True},
    ]
    fields = {x: getattr(solution, x) for x in ("objective", "flow", "price", "total_price")}
    dense = Solution(solution.status, **fields, conflict=solution.conflict, ray=solution.ray)
    return amended(rng.choice((solution, dense)), **rng.choice((*changes, {}, {})))


def fate_of(mutant: Mutant, tried: list[Exhibit]) -> str:
    """The exhibit that kills it moves to the front, since it will kill others."""
    code = rewritten(mutant.function, {mutant.original: mutant.changed}.get)
    for position, (instance, solution, verdict) in enumerate(tried):
        fresh = instance.replace() if "problem" in mutant.function.__module__ else instance
        try:
            with running_as({mutant.function: code}), within_limits(_SECONDS):
                found = check(fresh, solution)
            if found == verdict:
                continue
            fate = "words it otherwise" if bool(found) == bool(verdict) else "misjudges"
        except (Exception, Hang):
            fate = "crashes or hangs"
        tried.insert(0, tried.pop(position))
        return fate
    with running_as({mutant.function: code}), redirect_stdout(io.StringIO()):
        return "fails a test" if pytest.main(["-x", "-q", "-k", _QUICK, *_TESTS]) else "survives"


def main() -> None:
    warnings.simplefilter("ignore")  # mutants overflow
    tried = list(exhibits(int(sys.argv[1]) if sys.argv[1:] else _INSTANCES))
    functions: list[Any] = [
        *functions_in(checker, claim, convex, exact, tolerant, forest),
        *_READ_OF_ARCS,
    ]
    fates = Counter[str]()
    for mutant in (x for function in functions for x in mutants_of(function)):
        fates[fate := fate_of(mutant, tried)] += 1
        if fate == "survives":
            print(mutant, flush=True)
    print(f"{fates.total()} mutants on {len(tried):,} solutions: {dict(fates)}")


if __name__ == "__main__":
    main()
