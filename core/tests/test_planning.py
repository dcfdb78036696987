import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from treeflow import solve
from treeflow.models import income_plan

TABLES = ("departments", "sections", "orders", "work")


@pytest.fixture
def income(project):
    return Path(shutil.copytree(project / "examples/income", "income"))


def test_a_folder_a_workbook_and_frames_give_one_plan(cli, income):
    frames = {name: pd.read_csv(income / f"{name}.csv") for name in TABLES}
    with pd.ExcelWriter("plant.xlsx") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name.title(), index=False)
    one, other = (
        re.sub(r"(?m)^.*: rows ", "", cli("plan", *words)[1])
        for words in (("1.2", income), ("income", "plant.xlsx", "-o", "work.xlsx"))
    )
    assert one == other and "15230" in one
    model = income_plan(**frames)
    work = [list(job) for job in model.work(solve(model.instance))]
    assert pd.read_excel("work.xlsx").values.tolist() == work
    assert [
        list(job.values()) for job in json.loads(cli("plan", "1.2", income, "--json")[1])["work"]
    ] == work


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        (
            "work",
            "Lathes,Pumps",
            "Lathe,Pumps",
            "work.csv: row 2, column section: 'Machining / Lathe' is not among the sections",
        ),
        ("work", "Tanks", "Boats", "row 7, column order: 'Boats' is not among the orders"),
        ("work", "Lathes,Valves", "Lathes,Pumps", "listed twice"),
        ("orders", "420,35", "420,", "orders.csv: row 2, column income: the cell is empty"),
        ("sections", "cost", "price", "unknown column 'price'"),
    ],
)
def test_errors_name_the_table_and_the_cell(cli, income, table, old, new, words):
    path = income / f"{table}.csv"
    path.write_text(path.read_text().replace(old, new))
    code, _, errors = cli("plan", "1.2", income)
    assert code == 2 and words in errors


def test_an_impossible_plan_is_told_in_the_planners_names(cli, income):
    (income / "departments.csv").write_text("department,min,max\nMachining,0,700\nAssembly,600,\n")
    code, out, _ = cli("plan", "1.2", income)
    assert code == 3 and "Assembly needs at least 600" in out and "short by 50" in out
    code, out, _ = cli("plan", "1.2", income, "--relax")
    assert code == 0 and "The least change is 50 in all" in out
    assert cli("plan", "1.2", income, "-o", income / "work.csv")[0] == 2
