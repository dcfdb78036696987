"""Which instances each mode of the gate sends, and in what order."""

from collections.abc import Iterator
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias

from treeflow import Instance
from treeflow_spec.instances.brute_force import brute_force, tiny_instances
from treeflow_spec.instances.corners import corner_instances
from treeflow_spec.instances.frozen import frozen_cases
from treeflow_spec.instances.generators import FAMILIES, LARGE_FAMILIES, generate
from treeflow_spec.instances.look_alikes import look_alike_instances
from treeflow_spec.instances.outsize import outsize_instances
from treeflow_spec.support import Support

Mode: TypeAlias = Literal["quick", "default", "thorough"]

_RELATED = 300  # instances that get each metamorphic relation
_QUICK = 10  # a quick run takes one in this many
_QUICK_STRIDE = 13  # shares no factor with a sweep's numbers of choices, so it meets them all
_HEAD_START = 0.02  # the share of the small families that runs before any large instance


class Check(NamedTuple):
    name: str
    instance: Instance
    known: tuple[str, object] | None = None  # its status and optimum, from another source
    with_relations: bool = False


def standard_checks(seed: int, mode: Mode, support: Support) -> Iterator[Check]:
    """The families take turns, and large instances come a little later, so a bug shows early."""
    step, stride = (_QUICK, _QUICK_STRIDE) if mode == "quick" else (1, 1)
    for name, instance, status, objective in frozen_cases():
        yield Check(f"frozen/{name}", instance, (status, objective))
    turns = sorted(
        (index / count + _HEAD_START * (family in LARGE_FAMILIES), family, index)
        for family, (_, count) in FAMILIES.items()
        for index in range(count // step)
    )

    def generated(family: str, index: int) -> Check:
        instance = generate(family, f"{seed}/{index}").instance()
        related = family == "mixed" and index < _RELATED // step
        return Check(f"{family}/{index}", instance, None, related)

    yield from (generated(family, index) for turn, family, index in turns if turn < _HEAD_START)
    for index, instance in islice(enumerate(look_alike_instances()), 0, None, stride):
        yield Check(f"names/{index}", instance)
    for index, (instance, answer) in islice(enumerate(corner_instances()), 0, None, stride):
        yield Check(f"corners/{index}", instance, answer)
    yield from (generated(family, index) for turn, family, index in turns if turn >= _HEAD_START)
    for index, instance in islice(enumerate(tiny_instances()), 0, None, stride):
        yield Check(f"exhaustive/{index}", instance, brute_force(instance))
    for index, (instance, answer) in enumerate(() if mode == "quick" else outsize_instances()):
        yield Check(f"outsize/{index}", instance, answer)
