"""Users' files that the first release misread or refused, and the files that it wrote."""

import json
import re
import shutil
from pathlib import Path

import pytest

import treeflow

DATA = Path(__file__).parent / "data"
TRAPS = json.loads((DATA / "traps/index.json").read_text())
# These can be read in two ways, so a message must do. Every other file must give its objective.
AMBIGUOUS = {"solve unlisted_route.csv", "solve product_typo.csv", "solve levels.csv"}


@pytest.mark.parametrize("case", TRAPS, ids=lambda case: case["run"])
def test_a_trap(cli, recwarn, monkeypatch, case):
    monkeypatch.chdir(DATA / "traps")
    _, out, errors = cli(*case["run"].split())
    said = errors + "\n".join(str(note.message) for note in recwarn)
    assert not re.search(case.get("never_says", "Traceback"), out + said)
    if case["run"] in AMBIGUOUS:
        assert re.search(case["or_says"], said)
    else:
        assert float(re.search(r"objective:\s+(\S+)", out)[1]) == pytest.approx(case["objective"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "path", sorted(DATA.glob("released/*-solution.json")), ids=lambda p: p.name
)
def test_what_the_release_wrote_reads_the_same_and_without_a_note(path):
    name = path.name.removesuffix("-solution.json")
    instance = treeflow.read(path.with_name(f"{name}.json"))
    assert treeflow.check(instance, treeflow.read_solution(instance, path))
    for extension in (".csv", ".xlsx"):
        assert treeflow.read(path.with_name(name + extension)) == instance
    treeflow.write(instance, "again.csv")
    assert Path("again.csv").read_bytes() == path.with_name(f"{name}.csv").read_bytes()


def test_a_workbook_is_known_by_its_content():
    shutil.copy(DATA / "released/income.xlsx", "income.xls")
    assert treeflow.read("income.xls") == treeflow.read(DATA / "released/income.json")
