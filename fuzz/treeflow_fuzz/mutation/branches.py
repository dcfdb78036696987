"""The branches of a solver's functions that some instances do not take."""

from collections.abc import Iterable, Iterator
from linecache import getline
from pathlib import Path

from coverage import Coverage

from treeflow import Instance
from treeflow_fuzz.mutation.mutants import definition_of
from treeflow_fuzz.mutation.subjects import Subject


def unreached(subject: Subject, instances: Iterable[Instance]) -> Iterator[str]:
    """A line for each, and then their count."""
    files = sorted({function.__code__.co_filename for function in subject.functions})
    coverage = Coverage(data_file=None, config_file=False, branch=True, include=files)
    for instance in instances:
        with coverage.collect():
            subject.solve(instance)
    exits = taken = 0
    for function in subject.functions:
        file, definition = function.__code__.co_filename, definition_of(function)
        for line, (possible, reached) in coverage.branch_stats(file).items():
            if definition.lineno < line <= (definition.end_lineno or 0):
                exits, taken = exits + possible, taken + reached
                if reached < possible:
                    ways = f"{reached} of {possible} ways"
                    yield f"{Path(file).name}:{line}: {ways}: {getline(file, line).strip()}"
    yield f"{taken} of {exits} branches are taken"
