"""What a table leaves to its defaults, to be told if the answer rests on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from treeflow.errors import quoted
from treeflow.numbers.stored import Array
from treeflow.problem.instance import Instance
from treeflow.problem.solution import Solution
from treeflow.sheets.tables.faults import some

_MOST_PAIRS = 5
_CHOICE = "pass --unlisted closed if a missing row means no flow, or --unlisted open if it is meant"


class LeftToDefaults(NamedTuple):
    instance: Instance
    unlisted: Array | None = None  # marks the pairs of leaves that are open for want of a row
    bare_groups: Sequence[int] = ()  # leaves that the table shows as groups

    def cautions(self, solution: Solution | None) -> list[str]:
        """Without a solution, those that some answer could call for."""
        instance, unlisted, groups = self.instance, self.unlisted, list(self.bare_groups)
        if solution is not None and (unlisted is not None or groups):
            if not solution.has_flow:
                return []
            pairs = solution.pairs
            used = np.asarray(pairs.flow != 0)
            if solution.ray:
                used |= (pairs.node == solution.ray.node) & (pairs.product == solution.ray.product)
            groups = np.intersect1d(groups, pairs.node[used]).astype(int).tolist()
            unlisted = None if unlisted is None else unlisted & used.reshape(unlisted.shape)
        lines = []
        if unlisted is not None and (count := int(unlisted.sum())):
            cells = (
                divmod(cell, instance.q) for cell in np.flatnonzero(unlisted)[:_MOST_PAIRS].tolist()
            )
            named = ", ".join(
                f"{quoted(instance.nodes[node])} for {quoted(instance.products[product])}"
                for node, product in cells
            )
            named += f" and {count - _MOST_PAIRS:,} more" * (count > _MOST_PAIRS)
            start = "there is no row of" if solution is None else "the plan uses, with no row,"
            lines.append(f"{start} {named}. Such a pair is free and unlimited; {_CHOICE}")
        if groups:
            names = some(instance.nodes[node] for node in groups)
            lines.append(
                f"a group with nothing under it {'can take' if solution is None else 'takes'} flow "
                f"itself: {names}. If it should take none, give it a max of 0"
            )
        return lines
