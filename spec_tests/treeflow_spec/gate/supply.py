"""Makes the standard checks in another process, so that the search runs while the solver does."""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import closing
from itertools import chain

from treeflow_spec.instances.selection import Check, Mode, standard_checks
from treeflow_spec.running.process import Process, python_words
from treeflow_spec.support import Support

_AHEAD = 2**19  # bytes of checks that wait in the pipe; the search makes them in bursts


def supplied_checks(seed: int, mode: Mode, hurried: bool, support: Support) -> Iterator[Check]:
    pipe = subprocess.PIPE
    process = Process(python_words(_make), stdin=pipe, stdout=pipe, pipesize=_AHEAD)
    assert process.stdin and process.stdout
    with process.stdout as source, closing(process):
        with process.stdin as order:
            pickle.dump((seed, mode, support, hurried), order)
        while check := pickle.load(source):  # a maker that dies raises EOFError here
            yield check


def _make() -> None:
    for check in chain(standard_checks(*pickle.load(sys.stdin.buffer)), [None]):
        pickle.dump(check, sys.stdout.buffer)
        sys.stdout.buffer.flush()
