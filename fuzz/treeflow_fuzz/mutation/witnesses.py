"""The long campaign, which decides what counts: a mutant does if some instance shows it wrong.

Half the mutants never fail, and each would take the whole campaign. So they are tried in groups,
and only a failure is traced to one of them. A change may hide another, so groups keep changing.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from random import Random

import treeflow
from treeflow import Instance
from treeflow_fuzz.mutation.mutants import Mutant
from treeflow_fuzz.mutation.rig import Rig
from treeflow_fuzz.mutation.trial import Case, cases_of, first_failure
from treeflow_spec.instances.draft import Draft
from treeflow_spec.instances.search.magnitudes import brim_factor
from treeflow_spec.instances.selection import standard_checks
from treeflow_spec.support import Support

_GROUP = 24  # mutants; larger groups often fail with no single culprit
_FEWEST_GROUPS = 4  # so that changes to one expression are not tried together
_FIRST_BATCH, _LARGEST_BATCH = 50, 1000  # instances between regroupings; most kills come early
_RESCALED_SHARE, _RESCALED_CELLS = 0.3, 600


def campaign(seed: int, most_cells: int) -> Iterator[Instance]:
    """A thorough run. Some instances come again with numbers that the gate may never have."""
    rng = Random(seed)
    for check in standard_checks(seed, "thorough", Support()):
        if (cells := check.instance.n * check.instance.q) <= most_cells:
            yield check.instance
            is_whole = cells <= _RESCALED_CELLS and Support(integers_only=True).covers(
                check.instance
            )
            if is_whole and rng.random() < _RESCALED_SHARE:
                yield _rescaled(rng, Draft.of(check.instance)).instance()


def _rescaled(rng: Random, draft: Draft) -> Draft:
    flows, costs = (
        brim_factor(rng, max(abs(number or 0) for row in rows for number in row), 2**64)
        for rows in (draft.lower + draft.upper, draft.cost)
    )
    return draft.scaled(*rng.choice(((flows, 1), (1, costs), (flows, costs))))


class Witnesses:
    """Those found so far. They are kept in a folder, so that campaigns add up."""

    def __init__(self, rig: Rig, mutants: Sequence[Mutant], folder: Path) -> None:
        self.rig, self.mutants, self.folder = rig, mutants, folder
        self.found: dict[Mutant, Case] = {}
        folder.mkdir(parents=True, exist_ok=True)
        for mutant in mutants:
            if self._file_of(mutant).exists():
                cases = cases_of(rig, [treeflow.read(self._file_of(mutant))])
                if first_failure(rig, [mutant], cases) is not None:  # the code may have changed
                    self.found[mutant] = cases[0]

    def _file_of(self, mutant: Mutant) -> Path:
        return self.folder / f"{mutant.key}.json"

    def seek(self, instances: Iterable[Instance]) -> Iterator[int]:
        """Yields how many instances have been tried, now and then."""
        rng, pending, tried = Random(0), iter(instances), 0
        while batch := list(islice(pending, min(_FIRST_BATCH + tried // 2, _LARGEST_BATCH))):
            cases = cases_of(self.rig, batch)
            for group in _grouped(rng, [x for x in self.mutants if x not in self.found]):
                self._try(group, cases)
            yield (tried := tried + len(batch))

    def _try(self, group: list[Mutant], batch: list[Case]) -> None:
        cases, accomplices = batch, []  # those fail only in this company
        while (position := first_failure(self.rig, group, cases)) is not None:
            case, cases = cases[position], cases[position:]
            suspect = group.pop(place := self._last_needed(group, case))
            if place and first_failure(self.rig, [suspect], [case]) is None:
                accomplices.append(suspect)
            else:
                self.found[suspect] = case
                treeflow.write(case.instance, self._file_of(suspect))
        if accomplices:
            self._try(accomplices, batch)

    def _last_needed(self, group: list[Mutant], case: Case) -> int:
        """The place in a failing group at which its beginning first fails too."""

        def fails_up_to(place: int) -> bool:
            return first_failure(self.rig, group[: place + 1], [case]) is not None

        return bisect_left(range(len(group) - 1), True, key=fails_up_to)


def _grouped(rng: Random, mutants: list[Mutant]) -> Iterator[list[Mutant]]:
    """A group keeps to one package, so that the same instances reach most of it."""
    packages = defaultdict[str, list[Mutant]](list)
    for mutant in mutants:
        packages[mutant.function.__module__.rpartition(".")[0]].append(mutant)
    for members in packages.values():
        count = max(-(-len(members) // _GROUP), _FEWEST_GROUPS)
        groups: list[list[Mutant]] = [[] for _ in range(count)]
        for start in range(0, len(members), count):  # neighbours go to different groups
            for group, mutant in zip(rng.sample(groups, count), members[start:], strict=False):
                group.append(mutant)
        yield from filter(None, groups)
