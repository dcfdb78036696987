"""Reading and writing files, by extension."""

import os
from pathlib import Path

from treeflow.atomic import write_atomically
from treeflow.formats.json_instance import format_instance, parse_instance
from treeflow.formats.json_solution import format_solution, parse_solution
from treeflow.instance import Instance
from treeflow.solution import Solution


def read(path: str | os.PathLike[str]) -> Instance:
    return parse_instance(Path(path).read_text("utf-8-sig"))


def write(instance: Instance, path: str | os.PathLike[str]) -> None:
    write_atomically(path, format_instance(instance) + "\n")


def read_solution(instance: Instance, path: str | os.PathLike[str]) -> Solution:
    return parse_solution(instance, Path(path).read_text("utf-8-sig"))


def write_solution(instance: Instance, solution: Solution, path: str | os.PathLike[str]) -> None:
    write_atomically(path, format_solution(instance, solution) + "\n")
