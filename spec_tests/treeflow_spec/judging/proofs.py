"""The truth about an instance: a solution whose proof has passed the checker."""

import atexit
import subprocess
import time
from collections.abc import Iterator

import treeflow
from treeflow import Instance, Solution
from treeflow.problem.instance import has_squares, is_linear
from treeflow_spec.running.process import Process, python_words

LARGE = 5000  # pairs; no time limit would stop `paper` while it builds a larger network
_PATIENCE = 1.0  # seconds of `paper`, in all or on one instance, that make the kernels worth having


class NoProof(AssertionError):
    """A fault of treeflow's own solvers."""


class _Kernels:
    """`paper` stands in for the kernels while another process compiles them, or finds them cached.

    So a fresh machine starts checking at once.
    """

    def __init__(self) -> None:
        self.are_ready = False
        self.seconds_without = 0.0
        self.compiler: Process | None = None

    def stand_in(self, instance: Instance, exact: bool | None) -> Solution | None:
        """None if the kernels should answer."""
        is_compiled = self.compiler is not None and self.compiler.poll() is not None
        is_plain = instance.n * instance.q <= LARGE and is_linear(instance)
        if not (self.are_ready or is_compiled) and is_plain:
            started = time.monotonic()
            solution = treeflow.solve(instance, "paper", exact, _PATIENCE)
            self.seconds_without += time.monotonic() - started
            if self.seconds_without > _PATIENCE and not self.compiler:
                words = python_words(_compile)
                self.compiler = Process(words, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
                atexit.register(self.compiler.close)
            if solution.status != "time_limit":
                return solution
        if self.compiler and not self.are_ready:
            self.compiler.wait()
            self.compiler.close()
            atexit.unregister(self.compiler.close)
        self.are_ready = True
        return None


_kernels = _Kernels()


def _compile() -> None:
    import treeflow_fast

    treeflow_fast.warm_up()


def certificate(
    instance: Instance, trust_kernels: bool = True, exact: bool | None = None
) -> Solution:
    """A checked solution. Where the kernels are themselves on trial, they must not take part."""
    solvers = ["fast"] * trust_kernels + ["paper"]
    if not is_linear(instance):  # only the kernels always decide
        solvers = ["reference"] * (not trust_kernels) + ["fast"]
    for solver in solvers:
        early = _kernels.stand_in(instance, exact) if solver == "fast" else None
        if treeflow.check(
            instance, solution := early or treeflow.solve(instance, solver, exact), exact
        ):
            return solution
    raise NoProof("no built-in solver gave a proof that holds")


def other_truths(instance: Instance, trust_kernels: bool) -> Iterator[Solution]:
    """An instance with long numbers may have several: from the literal one to the one that takes
    the whole tolerance, where rounding decides the status."""
    readings = (False,) if has_squares(instance) else (True, False)
    return (certificate(instance, trust_kernels, exact) for exact in readings)
