"""An instance as a DIMACS minimum-cost flow problem, and a program's answer to that as a solution.

The pairs' lower bounds stay on their arcs and the totals' become supplies, so that a program meets
both. No two arcs are parallel, since an `f` line could not tell them apart.
"""

from decimal import Decimal, InvalidOperation

import numpy as np

from treeflow import Instance, Solution
from treeflow.errors import quoted
from treeflow.problem.solution import amended
from treeflow.reductions.circulation import ends
from treeflow.reductions.whole import Whole
from treeflow_spec.running.program import NoAnswer

_LONGEST_NUMBER = 1000  # digits


class Dimacs:
    def __init__(self, instance: Instance) -> None:
        self.whole = whole = Whole(instance)
        tails, heads = (each + 1 for each in ends(whole.arcs))
        vertices = int(max(tails.max(), heads.max()))
        self.supply = dict.fromkeys(range(1, vertices + 1), 0)
        self.own: list[tuple[int, int]] = []  # for each of the instance's arcs, its ends
        self.arcs: dict[tuple[int, int], tuple[int, int, int]] = {}
        columns = (x.tolist() for x in (tails, heads, whole.lower, whole.upper, whole.cost))
        for arc, (tail, head, low, high, cost) in enumerate(zip(*columns, strict=True)):
            if low > high or (tail, head) in self.arcs:  # then it is two arcs in a row
                self.supply[middle := len(self.supply) + 1] = 0
                self.arcs[middle, head] = 0, high, 0
                head, high = middle, max(low, high)
            if arc >= whole.arcs.pairs:
                self.supply[tail] -= low
                self.supply[head] += low
                low, high = 0, high - low
            self.arcs[tail, head] = low, high, cost
            self.own.append((tail, head))

    @property
    def question(self) -> str:
        return "\n".join(
            [
                f"p min {len(self.supply)} {len(self.arcs)}",
                *(f"n {vertex} {amount}" for vertex, amount in self.supply.items() if amount),
                *("a {} {} {} {} {}".format(*key, *arc) for key, arc in self.arcs.items()),
            ]
        )

    def solution(self, reply: str) -> Solution:
        """Lines other than `s` and `f` are passed over, and an arc with no `f` line is empty."""
        lines = [line.split() for line in reply.splitlines()]
        values = [words[1:] for words in lines if words[:1] == ["s"]]
        if len(values) != 1 or len(values[0]) != 1:
            raise NoAnswer("unreadable", "it must give one line, s COST or s infeasible")
        if values[0][0].lower() == "infeasible":
            return Solution("infeasible")
        flow, left = dict[tuple[int, ...], int](), self.supply.copy()
        for words in (words for words in lines if words[:1] == ["f"]):
            *arc, amount = map(_whole, words[1:] or [""])
            if tuple(arc) not in self.arcs or tuple(arc) in flow:
                raise NoAnswer("unreadable", f"{quoted(' '.join(words))} names no further arc")
            flow[tuple(arc)] = amount
            left[arc[0]] -= amount
            left[arc[1]] += amount
        # The judge sees only the pairs. Where flows balance, those fix the totals.
        if vertex := next((vertex for vertex, amount in left.items() if amount), None):
            raise NoAnswer("wrong", f"node {vertex} is off balance by {left[vertex]}", "BALANCE")
        solution = self.whole.optimum(np.array([flow.get(arc, 0) for arc in self.own], object))
        return amended(solution, objective=self.whole.scale.objective(_whole(values[0][0])))


def _whole(word: str) -> int:
    try:
        number = Decimal(word)
        if number.adjusted() < _LONGEST_NUMBER and number == int(number):
            return int(number)
    except (InvalidOperation, ValueError, OverflowError):
        pass
    raise NoAnswer("unreadable", f"{quoted(word)} is not a whole number")
