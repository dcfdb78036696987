"""The share of the mutants that count which each mode of the gate kills."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from random import Random
from typing import NamedTuple

from treeflow import Instance
from treeflow_fuzz.mutation.mutants import Mutant, mutants_of
from treeflow_fuzz.mutation.subjects import Subject
from treeflow_fuzz.mutation.trial import Bench
from treeflow_spec.instances.corpus import corpus_instances
from treeflow_spec.instances.generators import SMALL_FAMILIES, generate
from treeflow_spec.instances.selection import Mode, endless_search, standard_checks
from treeflow_spec.support import Support

_MODES: tuple[Mode, ...] = ("quick", "default")
_CHEAP = 24  # cells; instances up to this size are tried first
_FROM_FAMILIES = 5  # one in so many of the campaign's instances does not come from the search


class Pools(NamedTuple):
    """What mutants are tried on. The gates are without the corpus, which learnt from some."""

    campaign: list[Instance]
    corpus: list[Instance]
    gates: dict[tuple[Mode, int], list[Instance]]

    @classmethod
    def of(cls, seeds: Sequence[int], length: int, campaign_cells: int, gate_cells: int) -> "Pools":
        gates = {
            (mode, seed): _pool(
                (
                    x.instance
                    for x in standard_checks(seed, mode, Support())
                    if "corpus/" not in x.name
                ),
                gate_cells,
            )
            for mode in _MODES
            for seed in seeds
        }
        campaign = (x for x in _campaign() if x.exact and x.n * x.q <= campaign_cells)
        return cls(_pool(islice(campaign, length), campaign_cells), list(corpus_instances()), gates)


def _campaign() -> Iterator[Instance]:
    families = list(SMALL_FAMILIES)
    for index, instance in enumerate(endless_search("mutants", Support())):
        yield instance
        if index % _FROM_FAMILIES == 0:
            yield generate(Random(index).choice(families), f"mutants/{index}").instance()


def _pool(instances: Iterable[Instance], cells: int) -> list[Instance]:
    """Inexact instances have more than one right answer, and are left out."""
    kept = [each for each in instances if each.exact and each.n * each.q <= cells]
    return sorted(kept, key=lambda each: max(each.n * each.q, _CHEAP))


class Fate(NamedTuple):
    mutant: Mutant
    witness: Instance | None  # from the campaign; without one the mutant does not count
    missed_by: list[tuple[Mode, int]]
    in_corpus: bool  # whether the corpus kills it


def sample_of(subject: Subject, part: slice) -> tuple[list[Mutant], int]:
    """A part of the mutants in a fixed random order, and how many there are in all."""
    mutants = [mutant for function in subject.functions for mutant in mutants_of(function)]
    Random(0).shuffle(mutants)
    return mutants[part], len(mutants)


def fate_of(mutant: Mutant, bench: Bench, pools: Pools) -> Fate:
    if (witness := bench.witness(mutant, pools.campaign)) is None:
        return Fate(mutant, None, [], False)
    missed_by = [gate for gate, pool in pools.gates.items() if not bench.witness(mutant, pool)]
    return Fate(mutant, witness, missed_by, bool(bench.witness(mutant, pools.corpus)))


def summary(fates: Sequence[Fate], pools: Pools) -> Iterator[str]:
    counted = [fate for fate in fates if fate.witness]
    yield f"{len(counted)} of {len(fates)} mutants count"
    alone = Counter(gate for fate in counted for gate in fate.missed_by)
    helped = Counter(gate for fate in counted for gate in fate.missed_by if not fate.in_corpus)
    for gate in pools.gates if counted else ():
        without, with_it = (1 - misses[gate] / len(counted) for misses in (alone, helped))
        yield f"  {gate[0]}, seed {gate[1]}: {without:.1%} alone, {with_it:.1%} with the corpus"
