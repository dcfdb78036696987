"""A failure's files: what to replay, and what the solver wrote."""

import os
from hashlib import sha256
from pathlib import Path

import treeflow
from treeflow import Instance
from treeflow.formats.atomic import write_atomically
from treeflow.formats.json_instance import format_instance
from treeflow_spec.judging.judge import Failure
from treeflow_spec.running.dimacs import Dimacs
from treeflow_spec.support import Support


def save(
    instance: Instance, failure: Failure, folder: Path, support: Support
) -> tuple[str, list[str]]:
    """The instance's path, and those to replay. Names sort in the order of sending."""
    folder.mkdir(parents=True, exist_ok=True)
    stem = f"{failure.clause.lower()}-{sha256(format_instance(instance).encode()).hexdigest()[:8]}"
    path, before = folder / f"{stem}.json", folder / f"{stem}-before"
    _write(instance, path)
    if support.send == "dimacs":
        write_atomically(path.with_suffix(".min"), Dimacs(instance).question + "\n")
    if failure.log:
        write_atomically(path.with_suffix(".log"), failure.log + "\n")
    if not failure.after:
        return os.fspath(path), [os.fspath(path)]
    before.mkdir(exist_ok=True)
    for old in before.glob("*.json"):
        old.unlink()
    for index, each in enumerate(failure.after, 1):
        _write(each, before / f"{index:06}.json")
    return os.fspath(path), [os.fspath(before), os.fspath(path)]


def _write(instance: Instance, path: Path) -> None:
    """In the format that it was sent in, since a fault may lie in reading just that."""
    treeflow.write(instance, path, format=2 if instance.sparse else 1)
