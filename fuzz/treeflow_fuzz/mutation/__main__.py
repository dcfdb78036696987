"""`python -m treeflow_fuzz.mutation`, from the project's root. See docs/search.md."""

import argparse
import os
import sys
import warnings
from collections.abc import Callable
from functools import partial, reduce
from itertools import chain, islice
from operator import or_
from pathlib import Path

os.environ["NUMBA_BOUNDSCHECK"] = "1"  # a mutant must not write outside its arrays

from treeflow import Instance
from treeflow_fuzz.mutation.mutants import Mutant
from treeflow_fuzz.mutation.rig import Rig
from treeflow_fuzz.mutation.score import Gates
from treeflow_fuzz.mutation.subjects import SUBJECTS
from treeflow_fuzz.mutation.trial import Case, cases_of, first_failure
from treeflow_fuzz.mutation.witnesses import Witnesses, campaign
from treeflow_spec.instances.corpus import add_to_corpus
from treeflow_spec.instances.selection import standard_checks
from treeflow_spec.instances.shrinking import shrink
from treeflow_spec.support import Support

_STORE = Path("build/witnesses")
_SECONDS_TO_SHRINK = 3
_CORPUS_CELLS = 900  # a larger witness calls for a change to the search


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m treeflow_fuzz.mutation")
    parser.add_argument("measure", choices=("mutants", "branches"))
    parser.add_argument("solver", choices=SUBJECTS)
    parser.add_argument("--seeds", nargs="*", type=int, default=[0, 1, 2], help="of the gate")
    parser.add_argument("--campaigns", nargs="*", type=int, default=[7001], help="their seeds")
    parser.add_argument("--length", type=int, help="end the campaigns after so many instances")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the modules' names")
    parser.add_argument("--learn", action="store_true", help="add to the corpus what runs lack")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # mutants overflow
    rig = Rig(SUBJECTS[arguments.solver]())
    if arguments.measure == "mutants":
        _mutants(arguments.solver, rig, arguments)
    elif not _branches(arguments.solver, rig, arguments):
        sys.exit(1)


def _mutants(name: str, rig: Rig, arguments: argparse.Namespace) -> None:
    mutants = [x for x in rig.mutants if any(y in x.function.__module__ for y in arguments.only)]
    witnesses = Witnesses(rig, mutants, _STORE / name)
    instances = chain(*(campaign(seed, rig.subject.most_cells) for seed in arguments.campaigns))
    for tried in witnesses.seek(islice(instances, arguments.length)):
        print(f"{name}: {len(witnesses.found)} witnesses after {tried} instances", file=sys.stderr)
    gates, fates = Gates(rig, arguments.seeds), []
    for mutant in mutants:
        if (witness := witnesses.found.get(mutant)) and (fate := gates.fate_of(mutant, witness)):
            fates.append(fate)
            if fate.missed_by and not fate.in_corpus:
                size = f"{witness.instance.n} × {witness.instance.q}"
                runs = ", ".join(map(str, fate.missed_by))
                print(f"{mutant}\n  wrong on {size}, missed by {runs}", flush=True)
                if arguments.learn:
                    gates.corpus += _learn(rig, witness, partial(_kills, rig, mutant))
    print(
        f"{name}: {len(fates)} of {len(mutants)} mutants count", *gates.summary(fates), sep="\n  "
    )


def _kills(rig: Rig, mutant: Mutant, case: Case) -> bool:
    return first_failure(rig, [mutant], [case]) is not None


def _branches(name: str, rig: Rig, arguments: argparse.Namespace) -> bool:
    """Whether the default gate takes every branch on every seed."""
    everywhere, support = -1, Support(penalties=name == "fast")
    for seed in arguments.seeds:
        cases = cases_of(rig, (x.instance for x in standard_checks(seed, "default", support)))
        everywhere &= reduce(or_, (case.branches for case in cases))
    missing, count = list(rig.branches.missing_from(everywhere)), len(rig.branches.names)
    print(f"{name}: {count - len(missing)} of {count} branches are taken", *missing, sep="\n  ")
    if arguments.learn and missing:
        instances = chain(*(campaign(seed, _CORPUS_CELLS) for seed in arguments.campaigns))
        for instance in islice(instances, arguments.length):
            (case,) = cases_of(rig, [instance])
            if new := case.branches & ~everywhere:
                kept = _learn(rig, case, partial(_takes, new))
                everywhere |= reduce(or_, (case.branches for case in kept), 0)
    return not missing


def _takes(branches: int, case: Case) -> bool:
    return case.branches & branches == branches


def _learn(rig: Rig, case: Case, is_useful: Callable[[Case], bool]) -> list[Case]:
    """Shrink the case and add it to the corpus, if it gets small enough. Returns what was added."""

    def stays_useful(instance: Instance) -> bool:
        return is_useful(*cases_of(rig, [instance]))

    instance = shrink(case.instance, stays_useful, _SECONDS_TO_SHRINK)
    if instance.n * instance.q > _CORPUS_CELLS:
        return []
    add_to_corpus(instance)
    print(f"  the corpus gains an instance of {instance.n} × {instance.q}", flush=True)
    return cases_of(rig, [instance])


if __name__ == "__main__":
    main()
