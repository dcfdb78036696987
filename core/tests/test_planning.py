import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import treeflow
from treeflow import Instance, InvalidInstance, check, relax, solve
from treeflow.models import income_plan, maximum_flow, transportation
from treeflow_spec.instances.draft import Draft, as_value
from treeflow_spec.instances.generators import generate

TABLES = ("departments", "sections", "orders", "work")


@pytest.fixture
def income(project):
    return Path(shutil.copytree(project / "examples/income", "income"))


def test_a_folder_a_workbook_and_frames_give_one_plan(cli, income):
    frames = {name: pd.read_csv(income / f"{name}.csv") for name in TABLES}
    with pd.ExcelWriter("plant.xlsx") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name.title(), index=False)
    assert cli("plan", "1.2", income) == cli("plan", "1.2", "plant.xlsx", "-o", "work.xlsx")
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


def test_transportation():
    instance = transportation(
        [5, 9], [4, 6], [[1, 2], [3, None]], sources=["p", "q"], destinations=["supply", "y"]
    )
    assert solve(instance).status == "infeasible"
    solution = solve(transportation([6, 9], [4, 6], [[1, 2], [3, np.inf]]))
    assert (solution.objective, solution.flow[1:].T.tolist()) == (24, [[0, 6], [4, 0]])
    with pytest.raises(InvalidInstance, match="sources by destinations"):
        transportation([1], [1, 1], [[1], [2]])


def test_maximum_flow(paper):
    assert solve(maximum_flow(paper)).objective == 25


@pytest.mark.parametrize(
    "family", ["knife-edge", "wide-flows", "decimals", "middling", "long-numbers"]
)
def test_a_relaxation_is_proved_least(family):
    relaxed = 0
    for seed in range(40):
        draft = generate(family, str(seed))
        draft.lower = [[3 * value + seed % 2 for value in row] for row in draft.lower]
        instance = draft.instance()
        result = relax(instance)
        assert result.solution.status in ("optimal", "unbounded")
        assert check(result.instance, result.solution)
        if result.changes:
            assert check(instance, result.proof)
            short = sum(
                as_value(instance.bound(*b)) * (1 if b.side == "lower" else -1)
                for b in result.proof.conflict
            )
            moved = sum(abs(as_value(new) - as_value(old)) for _, old, new in result.changes)
            assert (
                moved == short == result.violation
                if instance.exact
                else float(short) == pytest.approx(float(moved))
            )
            relaxed += 1
    assert relaxed > 20


def test_a_large_conflict_of_alike_bounds_takes_one_solve(monkeypatch):
    draft = Draft.blank([-1] + [0] * 300, 20)
    draft.lower[1:] = [[2] * 20 + [0] for _ in range(300)]
    draft.upper[0][-1] = 9999
    instance, calls = draft.instance(), []
    monkeypatch.setattr(
        "treeflow.diagnosis.conflicts.feasible",
        lambda *given: calls.append(1) or treeflow.feasible(*given),
    )
    assert len(treeflow.irreducible(instance, solve(instance)).conflict) == 5001
    assert len(calls) == 1


def test_running_out_of_time_is_said():
    instance = Instance([-1, 0, 0], lower=[0, 2, 2], upper=[3, 9, 9])
    reduced = treeflow.irreducible(instance, solve(instance), time_limit=0)
    assert check(instance, reduced) and "time ran out" in reduced.message
    assert relax(instance, time_limit=0).solution.status == "time_limit"
