"""The frozen cases, each with its known answer."""

import json
from collections.abc import Iterator
from decimal import Decimal
from importlib.resources import files

from treeflow import Instance
from treeflow.formats.json_instance import parse_instance

_FOLDER = files("treeflow_spec.instances") / "cases"


def frozen_case(name: str) -> Instance:
    return parse_instance((_FOLDER / f"{name}.json").read_text("utf-8"))


def frozen_cases() -> Iterator[tuple[str, Instance, str, Decimal | None]]:
    """Each case's name, instance, status and objective."""
    for name, known in json.loads((_FOLDER / "index.json").read_text("utf-8")).items():
        objective = known["objective"] and Decimal(known["objective"])
        yield name, frozen_case(name), known["status"], objective
