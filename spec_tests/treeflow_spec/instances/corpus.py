"""Small instances that have proved their worth: each exposes a bug that few others do."""

from collections.abc import Iterator
from pathlib import Path

from treeflow import Instance
from treeflow.formats.json_instance import format_instance, parse_instance

_FILE = Path(__file__).with_name("corpus.jsonl")


def corpus_instances() -> Iterator[Instance]:
    """The shortest first."""
    return map(parse_instance, sorted(_FILE.read_text("utf-8").splitlines(), key=len))


def add_to_corpus(instance: Instance) -> None:
    with _FILE.open("a", encoding="utf-8") as file:
        print(format_instance(instance, one_line=True), file=file)
