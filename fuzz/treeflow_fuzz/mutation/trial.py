"""Trying mutants on instances, cheaply.

The unchanged solver answers each instance once. A mutant runs only on instances that reach it, and
is judged with its proofs withheld.
"""

import signal
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, NoReturn

import numpy as np

from treeflow import Instance, Solution, check
from treeflow.base.collector import without_collector
from treeflow.problem.solution import amended
from treeflow_fuzz.mutation import board
from treeflow_fuzz.mutation.mutants import Mutant
from treeflow_fuzz.mutation.rig import Rig
from treeflow_fuzz.mutation.subjects import Solve
from treeflow_spec.judging.judge import judge

_OWED = ("shape", "bound", "balance", "objective")  # the checker's conditions that need no proof
# A mutant hangs if it takes so many times the original's seconds or turns, and so many more.
_HANG_TIMES, _HANG_SECONDS, _HANG_TURNS = 20, 0.1, 10**6


class Case(NamedTuple):
    """An instance, and what the unchanged solver did with it."""

    instance: Instance
    solve: Solve
    answer: Solution
    branches: int
    seconds: float
    turns: int  # of loops


def cases_of(rig: Rig, instances: Iterable[Instance]) -> list[Case]:
    cases = []
    with rig.marking():
        for instance in list(instances):  # to make them may take a solver too
            solve = rig.subject.prepare(instance)
            rig.branches.collect()
            started, board.cells[board.FUEL] = time.process_time(), board.PLENTY
            answer = solve()
            work = time.process_time() - started, board.PLENTY - board.cells[board.FUEL]
            cases.append(Case(instance, solve, answer, rig.branches.collect(), *work))
    return cases


def first_failure(
    rig: Rig, mutants: Sequence[Mutant], cases: Sequence[Case], patience: int = 1
) -> int | None:
    """The position of the first case that the solver fails with all these changes at once."""
    branches, changes = rig.holding(mutants), rig.with_changes(mutants)
    for position, case in enumerate(cases):
        if case.branches & branches:
            try:
                seconds = patience * (_HANG_SECONDS + _HANG_TIMES * case.seconds)
                turns = patience * (_HANG_TURNS + _HANG_TIMES * case.turns)
                with changes(), within_limits(seconds, turns):
                    answer = case.solve()
            except (Exception, Hang):
                return position
            if _is_wrong(answer, case):
                return position
    return None


def _is_wrong(answer: Solution, case: Case) -> bool:
    right, instance = case.answer, case.instance
    if answer.status == right.status:
        if right.status != "optimal":
            return False
        flow, right_flow = np.asarray(answer.pairs.flow), np.asarray(right.pairs.flow)
        if answer.objective == right.objective and np.array_equal(flow, right_flow):
            return False
    bare = amended(answer, price=None, total_price=None, conflict=None, ray=None)
    if not instance.exact:  # it has more than one right answer
        return judge(instance, bare).failure is not None
    if (answer.status, answer.objective) != (right.status, right.objective):
        return True
    return any(condition in _OWED for condition, _ in check(instance, bare).faults)


class Hang(BaseException):
    """No `except Exception` of the mutant's may swallow it."""


def _stop(*_: object) -> NoReturn:
    raise Hang


@contextmanager
def within_limits(seconds: float, turns: int = board.PLENTY) -> Iterator[None]:
    """The time is this process's own, so that a busy machine kills no mutant."""
    board.cells[board.FUEL] = turns
    signal.signal(signal.SIGVTALRM, _stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        with without_collector():  # nor may a collection among all the cases
            yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        board.cells[board.FUEL] = board.PLENTY
