"""The share of the mutants that count which each run of the gate kills."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from treeflow_fuzz.mutation.mutants import Mutant
from treeflow_fuzz.mutation.rig import Rig
from treeflow_fuzz.mutation.trial import Case, cases_of, first_failure
from treeflow_spec.instances.corpus import corpus_instances
from treeflow_spec.instances.selection import Mode, standard_checks
from treeflow_spec.support import Support

_MODES: tuple[Mode, ...] = ("quick", "default")
_PATIENCE = 30  # times the usual limits; a mutant that answers within those is only slow


class GateRun(NamedTuple):
    mode: Mode
    seed: int

    def __str__(self) -> str:
        return f"{self.mode} {self.seed}"


class Fate(NamedTuple):
    missed_by: list[GateRun]  # without the corpus
    in_corpus: bool  # whether the corpus makes up for that


class Gates:
    """Runs of the gate. The corpus is kept apart, since it has learnt from these very mutants."""

    def __init__(self, rig: Rig, seeds: Iterable[int]) -> None:
        self.rig, self.corpus = rig, cases_of(rig, corpus_instances())
        self.runs = {
            run: self._cases(run) for run in (GateRun(x, y) for y in seeds for x in _MODES)
        }

    def _cases(self, run: GateRun) -> list[Case]:
        """With the same limit on size as the campaign, which can only lower the score."""
        checks = standard_checks(run.seed, run.mode, Support())
        instances = (x.instance for x in checks if not x.name.startswith("corpus/"))
        most = self.rig.subject.most_cells
        return cases_of(self.rig, (x for x in instances if x.n * x.q <= most))

    def fate_of(self, mutant: Mutant, witness: Case) -> Fate | None:
        """None if it turns out not to count."""
        missed_by = [run for run, cases in self.runs.items() if not self._kill(mutant, cases)]
        if missed_by and first_failure(self.rig, [mutant], [witness], _PATIENCE) is None:
            return None
        return Fate(missed_by, bool(missed_by) and self._kill(mutant, self.corpus))

    def _kill(self, mutant: Mutant, cases: list[Case]) -> bool:
        """The killer moves to the front, since what kills one mutant often kills the next."""
        if (position := first_failure(self.rig, [mutant], cases)) is not None:
            cases.insert(0, cases.pop(position))
        return position is not None

    def summary(self, fates: Sequence[Fate]) -> Iterator[str]:
        alone = Counter(run for fate in fates for run in fate.missed_by)
        helped = Counter(run for fate in fates for run in fate.missed_by if not fate.in_corpus)
        for run in sorted(self.runs) if fates else ():
            without, whole = (
                f"{misses[run]} missed, {1 - misses[run] / len(fates):.1%} killed"
                for misses in (alone, helped)
            )
            yield f"{run}: {whole}; without the corpus {without}"
