"""`python -m treeflow_fuzz.mutation`, from the project's root. See docs/search.md."""

import argparse
import os
import warnings
from functools import partial

os.environ["NUMBA_DISABLE_JIT"] = "1"  # before the kernels are imported

from treeflow import Instance
from treeflow_fuzz.mutation import score
from treeflow_fuzz.mutation.branches import unreached
from treeflow_fuzz.mutation.mutants import Mutant
from treeflow_fuzz.mutation.subjects import SUBJECTS, Subject
from treeflow_fuzz.mutation.tracing import Jump, traced
from treeflow_fuzz.mutation.trial import Bench
from treeflow_spec.instances.corpus import add_to_corpus
from treeflow_spec.instances.selection import Mode, standard_checks
from treeflow_spec.instances.shrinking import shrink
from treeflow_spec.support import Support

_SECONDS_TO_SHRINK = 3


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m treeflow_fuzz.mutation")
    parser.add_argument("measure", choices=("mutants", "branches"))
    parser.add_argument("--solvers", nargs="+", choices=SUBJECTS, default=list(SUBJECTS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2], help="of the gate")
    parser.add_argument("--gate-cells", type=int, default=10**6, help="skip its larger instances")
    parser.add_argument("--sample", type=int, default=10**6, help="mutants of each solver")
    parser.add_argument("--skip", type=int, default=0, help="mutants before the sample")
    parser.add_argument("--campaign", type=int, default=100_000, help="its number of instances")
    parser.add_argument("--campaign-cells", type=int, default=400, help="the most of any of them")
    parser.add_argument("--learn", action="store_true", help="add to the corpus what --quick lacks")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # mutants overflow
    (_mutants if arguments.measure == "mutants" else _branches)(arguments)


def _mutants(arguments: argparse.Namespace) -> None:
    sizes = arguments.campaign, arguments.campaign_cells, arguments.gate_cells
    pools = score.Pools.of(arguments.seeds, *sizes)
    for name in arguments.solvers:
        bench, fates = Bench(subject := SUBJECTS[name]()), []
        part = slice(arguments.skip, arguments.skip + arguments.sample)
        mutants, in_all = score.sample_of(subject, part)
        for mutant in mutants:
            fates.append(fate := score.fate_of(mutant, bench, pools))
            if fate.missed_by or not fate.witness:
                gates = ", ".join(f"{mode} {seed}" for mode, seed in fate.missed_by)
                print(f"missed by {gates}:" if gates else "no witness:", mutant, flush=True)
            if arguments.learn and fate.witness and fate.missed_by and not fate.in_corpus:
                kills = partial(_kills, bench, mutant)
                add_to_corpus(witness := shrink(fate.witness, kills, _SECONDS_TO_SHRINK))
                pools.corpus.append(witness)
        print(f"{name}, of {in_all}:", "\n".join(score.summary(fates, pools)), flush=True)


def _kills(bench: Bench, mutant: Mutant, instance: Instance) -> bool:
    return instance.exact and bench.witness(mutant, [instance]) is not None


def _branches(arguments: argparse.Namespace) -> None:
    def sent(seed: int, mode: Mode) -> list[Instance]:
        instances = (check.instance for check in standard_checks(seed, mode, Support()))
        return [each for each in instances if each.n * each.q <= arguments.gate_cells]

    default = sent(arguments.seeds[0], "default")
    for name in arguments.solvers:
        if arguments.learn:
            _learn(SUBJECTS[name](), default, [sent(seed, "quick") for seed in arguments.seeds])
        else:
            print(f"{name}:", *unreached(SUBJECTS[name](), default), sep="\n  ")


def _learn(subject: Subject, instances: list[Instance], quick_runs: list[list[Instance]]) -> None:
    """Keep, shrunk, each instance that takes a way which some quick run does not."""
    files = {function.__code__.co_filename for function in subject.functions}

    def jumps(instance: Instance) -> set[Jump]:
        return traced(partial(subject.solve, instance), files)[1]

    def takes(wanted: set[Jump], instance: Instance) -> bool:
        return wanted <= jumps(instance)

    known = set.intersection(*(set[Jump]().union(*map(jumps, run)) for run in quick_runs))
    for instance in sorted(instances, key=lambda each: each.n * each.q):
        if new := jumps(instance) - known:
            add_to_corpus(kept := shrink(instance, partial(takes, new), _SECONDS_TO_SHRINK))
            known |= jumps(kept)


if __name__ == "__main__":
    main()
