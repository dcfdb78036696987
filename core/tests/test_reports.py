"""What a planner is handed: the summary, the workbook and the page, and checking an edited plan."""

import csv
import html
import json
import random
import re
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import openpyxl
import pytest

import treeflow
from treeflow import Instance
from treeflow.diagnosis.residual import Residual
from treeflow.report import page


def write_plant(seed, sections=6, orders=5, each=2, needs=0):
    """Random tables that serve both models, in the folders 1.1 and 1.2; and each row's profits."""
    rng = random.Random(seed)
    places = [(f"D{section % 3}", f"S{section}") for section in range(sections)]
    cost = {place: Decimal(rng.randint(100, 3000)) / 100 for place in places}
    income = {f"O{order}": Decimal(rng.randint(200, 600)) / 10 for order in range(orders)}
    work = [(*place, order) for place in places for order in rng.sample(list(income), each)]
    profit = {key: income[key[2]] - cost[key[:2]] for key in work}

    def limits(most):
        return [rng.randint(0, needs) * (rng.random() < 0.4), rng.choice([*range(1, most), ""])]

    shops = [[f"D{shop}", *limits(15 * sections)] for shop in range(3)]
    rows = [[*key, rng.randint(0, needs) // 8, rng.randint(1, 60) / 2] for key in work]
    for model, tables in {
        "1.1": {
            "departments": ["department,min,max", shops],
            "sections": ["department,section,min,max", [[*x, *limits(40)] for x in places]],
            "work": [
                "department,section,order,min,max,profit",
                [[*x, profit[tuple(x[:3])]] for x in rows],
            ],
        },
        "1.2": {
            "departments": ["department,min,max", shops],
            "sections": [
                "department,section,cost,min,max",
                [[*x, cost[x], *limits(40)] for x in places],
            ],
            "orders": ["order,income,min,max", [[*x, *limits(50)] for x in income.items()]],
            "work": ["department,section,order,min,max", rows],
        },
    }.items():
        Path(model).mkdir(exist_ok=True)
        for title, (header, body) in tables.items():
            lines = [header, *(",".join(map(str, row)) for row in body)]
            Path(model, f"{title}.csv").write_text("\n".join(lines))
    return profit


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def objective(out):
    return Decimal(re.search(r"objective:\s+(\S+)", out)[1])


def edit(path, old, new):
    text = Path(path).read_text("utf-8")
    assert old in text
    Path(path).write_text(text.replace(old, new), "utf-8")


@pytest.fixture
def income(project):
    return project / "examples/income"


@pytest.mark.parametrize("model", ["1.1", "1.2"])
def test_whatever_plan_writes_adds_up_to_its_objective(cli, model):
    seen = Counter()
    for seed in range(16):
        profit = write_plant(seed, needs=seed % 2 * 30)
        code, out, _ = cli("plan", model, model, "--relax", "-oa.csv", "-oa.xlsx", "-oa.json")
        assert code == 0
        book, document = (
            sheets("a.xlsx"),
            json.loads(Path("a.json").read_text(), parse_float=Decimal),
        )
        tables = list(csv.reader(Path("a.csv").read_text().splitlines()))[1:], book["work"][1:]
        for rows in (*tables, [list(job.values()) for job in document["work"]]):
            assert sum(profit[tuple(key)] * Decimal(str(x)) for *key, x in rows) == objective(out)
        facts = dict(book["summary"])
        assert sum(Decimal(str(row[-1])) for row in book["work loads"][1:]) == objective(out)
        assert Decimal(str(facts["objective"])) == document["objective"] == objective(out)
        if model == "1.2":
            assert Decimal(str(facts["income"])) - Decimal(str(facts["cost"])) == objective(out)
        named = set(re.findall(r"(D\d) / (S\d) / (O\d)", out + str(book)))
        assert named and named <= set(profit)
        code, checked, _ = cli("check", model, "a.xlsx")
        broken = re.findall(r"(?m)^  (m.*?) +is ", checked)
        assert sorted(broken) == sorted(row[0] for row in book.get("relaxed bounds", [])[1:])
        assert (code, objective(checked)) == (bool(broken), objective(out))
        seen[bool(broken)] += 1
    assert min(seen[True], seen[False]) > 3


def test_the_workbook_speaks_the_planners_language(cli, income):
    cli("plan", "1.2", income, "-o", "plan.xlsx")
    book = sheets("plan.xlsx")
    assert list(book) == [
        "work",
        "summary",
        "loads",
        "work loads",
        "unfilled orders",
        "bottlenecks",
        "demands",
    ]
    assert book["work"][0] == ("department", "section", "order", "volume")
    assert book["loads"][2] == ("department", "Machining", None, 700, 300, 700, 0, 1, "max", 8)
    assert book["unfilled orders"][1:] == [
        ("Tanks", 200, 0, 200, 20, 4000),
        ("Valves", 380, 370, 10, 26, 260),
    ]
    assert ("max of order Gearboxes", 260, 10, 40, 300, 400) in book["demands"]
    sheet = openpyxl.load_workbook("plan.xlsx")["bottlenecks"]
    assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", "A1:F6")
    assert [cell.number_format for cell in sheet[2][1:3]] == ["#,##0", "#,##0.0"]


def test_a_workbook_keeps_every_digit_and_runs_no_name(cli):
    names = ["=1+1", "a<b>&\x07", " _x000D_"]
    instance = Instance([-1, 0, 0], [0, 10**30 + 1, 0.5], cost=1, nodes=names)
    treeflow.write(instance, "in.json")
    cli("solve", "in.json", "-o", "plan.xlsx")
    first = openpyxl.load_workbook("plan.xlsx").active
    assert (first.title, first["A2"].data_type, first["G4"].value) == ("plan", "s", str(10**30 + 1))
    assert cli("check", "in.json", "plan.xlsx")[1].startswith("status:     optimal")


@pytest.mark.parametrize("model", ["1.1", "1.2"])
def test_orders_crowd_out_no_capacity_and_each_load_has_its_gain(cli, model):
    write_plant(3, sections=30, orders=40, each=4)
    cli("plan", model, model, "-o", "plan.xlsx")
    book = sheets("plan.xlsx")
    ranked = {row[0]: row[2] for row in book["bottlenecks"][1:]}
    assert len(ranked) == 20 and not any(" of order " in bound for bound in ranked)
    assert all(" of order " in row[0] for row in book.get("demands", [])[1:])
    assert ("demands" in book) == (model == "1.2")
    loads = {
        f"max of {level} {' / '.join(filter(None, [department, section]))}": row[-1]
        for level, department, section, *row in book["loads"][1:]
        if row[-2] == "max"
    }
    assert loads.keys() & ranked.keys() and None not in loads.values()
    for bound, gain in loads.items():
        assert gain == ranked[bound] if bound in ranked else gain <= min(ranked.values())


def test_every_answer_says_how_the_file_was_read_and_repeats_its_warnings(cli):
    Path("in.csv").write_text("Budget,7\n\nShop,Line,Gain,Cap\nA,x,2,5\nA,y,3,\nB,z,1,4\nA,,,9")
    _, out, _ = cli("solve", "in.csv", "--levels", "Shop,Line", "-oa.xlsx", "-oa.html")
    page = html.unescape(Path("a.html").read_text("utf-8"))
    for text in out, page, "\n".join(str(value) for _, value in sheets("a.xlsx")["summary"]):
        assert "'Gain' is profit; 'Cap' is max" in text and "Shop (2): max on 1" in text
        assert "a number is unread, in B1" in text
    assert openpyxl.load_workbook("a.xlsx").active.title == "summary"


def test_bottlenecks_are_true_gains(cli):
    Path("in.csv").write_text(
        "node,parent,upper,cost,sense\nplant,,100,,max\nshop,plant,10,,\nline,shop,10,,\n"
        "job,line,10,5,\nother,plant,20,1,\n"
    )
    alone, together = cli("solve", "in.csv")[1].split("\n\n")[-3:-1]
    assert alone.splitlines()[1:] == ["  +1  upper bound of other  now 20  for 70 units"]
    assert re.findall(r"\+\d|of \w+", together) == ["+5", "of shop", "of line", "of job"]


def test_a_large_plant_is_reported_over_its_listed_pairs(cli, monkeypatch):
    steps, work = [], len(write_plant(1, sections=200, orders=500, each=5))
    monkeypatch.setattr(Residual, "spend", lambda _, count: steps.append(count))
    monkeypatch.setattr("treeflow.problem.dense.refuse_dense_view", None)  # no dense view
    code, out, _ = cli("plan", "1.2", "1.2", "-oa.xlsx", "-oa.html", "-oa.json", "--format", 2)
    plan, _, rest = out.partition("Demands")
    assert len(plan.splitlines()) < 60 and len(rest.splitlines()) < 25
    assert code == 0 and len(sheets("a.xlsx")["bottlenecks"]) == 21
    with_loads, steps[:] = sum(steps), []
    cli("plan", "1.2", "1.2")  # which ranks the bottlenecks, but seeks no load's gain
    assert sum(steps) < 50 * work and with_loads - sum(steps) < 25 * work
    assert Path("a.json").stat().st_size < 200 * work


def test_the_page_names_products_and_its_links_lead_somewhere(cli, monkeypatch):
    write_plant(2, sections=60, orders=40)
    monkeypatch.setattr(page, "_MOST_NODES", 25)
    cli("plan", "1.2", "1.2", "-o", "plan.html")
    html = Path("plan.html").read_text("utf-8")
    links, rows = (set(re.findall(rf'{start}(n\d+)"', html)) for start in ('href="#', 'id="'))
    assert len(links) > 5 and links <= rows and 25 < len(rows) < 64
    assert re.search(r">O\d+: <b>[\d.]+</b> of", html) and "Unfilled orders" in html


def test_independent_conflicts_are_shown_up_to_a_number(cli):
    treeflow.write(Instance([-1, 0, 0, 0], lower=[0, 2, 3, 4], upper=[None, 1, 1, 1]), "in.json")
    code, out, errors = cli("solve", "in.json", "-o", "plan.xlsx")
    assert (code, sorted(re.findall(r"short by (\d)", out)), errors) == (3, ["1", "2", "3"], "")
    assert [row[0] for row in sheets("plan.xlsx")["conflicts"][1:]] == [1, 1, 2, 2, 3, 3]
    assert ("shortfall", "6 in all") in sheets("plan.xlsx")["summary"]
    _, out, errors = cli("solve", "in.json", "--conflicts", 2)
    assert out.splitlines()[1].split() == ["shortfall:", "6", "in", "all"]
    assert out.count("short by") == 2 and "there may be more" in errors


@pytest.mark.parametrize(
    ("third", "hinted"), [(33.3333333333333, True), (33.33, True), (33.31, False), (33.3, False)]
)
def test_a_shortfall_within_rounding_names_the_way_out(cli, third, hinted):
    treeflow.write(Instance([-1, 0, 0, 0], [100, 0, 0, 0], [None, *[third] * 3]), "in.json")
    assert ("such as =100/3" in cli("solve", "in.json")[1]) == hinted


@pytest.mark.parametrize(
    ("choices", "moved"),
    [
        (["min"], "min of department Assembly"),
        (["departments:min"], "min of department Assembly"),
        (["assembly"], "min of department Assembly"),
        (["Tanks", "Assembly/Welding/Tanks:max"], "max of work Assembly / Welding / Tanks"),
        (["* / Fitting / G*"], "max of work Assembly / Fitting / Gearboxes"),
        (["orders", "sections"], None),
    ],
)
def test_only_movable_bounds_move(cli, income, choices, moved):
    Path("plant").mkdir()
    for path in income.iterdir():
        Path("plant", path.name).write_text(path.read_text().replace("200,450", "600,"))
    code, out, _ = cli("plan", "1.2", "plant", *(f"--movable={choice}" for choice in choices))
    if moved:
        assert code == 0 and moved in re.findall(r"(?m)^  (m.*?) +from", out)
    else:
        assert code == 3 and "No change of the --movable bounds" in out


def test_an_unknown_movable_is_refused(cli, income):
    code, _, errors = cli("plan", "1.2", income, "--movable", "Pump")
    assert code == 2 and "did you mean 'Pumps'" in errors


@pytest.mark.parametrize(
    ("new", "code", "said"),
    [
        ("Machining,Lathes,Valves,220", 0, ["no plan is better"]),
        ("Machining,Lathes,Valves,", 0, ["objective:  13470", "is 1760 (11.6%) from the optimum"]),
        ("Machining,Lathes,Valves,301", 1, ["breaks 3 limits", "order Valves", "over by 81"]),
        ("Machining,Lathes,Valves,-1", 1, ["breaks 1 limit", "Lathes / Valves", "short by 1"]),
        ("Machining,Lathes,Tanks,5", 1, ["row 3, 'Machining / Lathes / Tanks' has 5, but"]),
        ("Machining,Lathes,Pumps,5", 2, ["row 3, column order: it repeats row 2"]),
        ("Machining,Lathes,Valves,many", 2, ["plan.csv: row 3, column volume"]),
    ],
)
def test_an_edited_plan_is_held_against_its_tables(cli, income, new, code, said):
    cli("plan", "1.2", income, "-o", "plan.csv")
    edit("plan.csv", "Machining,Lathes,Valves,220", new)
    result, out, errors = cli("check", income, "plan.csv")
    assert result == code and [text for text in said if text not in out + errors] == []


def test_an_edited_plan_may_name_a_section_once(cli, income):
    cli("plan", "1.2", income, "-o", "plan.csv")
    edit("plan.csv", "Machining,Lathes,Valves,220", ",,Valves,220")
    assert "no plan is better" in cli("check", income, "plan.csv")[1]


def test_with_no_plan_the_workbook_opens_at_its_summary(cli, income):
    cli("plan", "1.2", income, "--limit", "order:min=999", "-o", "plan.xlsx")
    assert openpyxl.load_workbook("plan.xlsx").active.title == "summary"


def test_in_an_edited_table_of_solve_the_leaves_count(cli):
    Path("in.csv").write_text("node,parent,lower,upper,cost\ns,,5,5,0\nx,s,0,,2\ny,s,0,3,1\n")
    cli("solve", "in.csv", "-o", "plan.csv")
    edit("plan.csv", "x,s,0,0,,2,2,", "x,s,0,0,,2,=8/3,")
    code, out, errors = cli("check", "in.csv", "plan.csv")
    assert code == 1 and "upper bound of s  is 5  planned 5.66666667" in out and "row 2" in errors
    edit("plan.csv", "y,s,0,0,3,1,3,", "y,s,0,0,3,1,=7/3,")
    code, out, _ = cli("check", "in.csv", "plan.csv")
    assert code == 0 and float(objective(out)) == pytest.approx(Fraction(23, 3))


def test_every_output_of_random_instances_is_whole_and_checks(cli, random_pairs):
    statuses = Counter()
    for seed in range(40):
        treeflow.write(random_pairs(seed), "in.json")
        code, out, _ = cli("solve", "in.json", "-oa.xlsx", "-oa.csv", "-oa.html")
        statuses[code] += 1
        for path in ("a.xlsx", "a.csv") if code == 0 else ():
            _, checked, errors = cli("check", "in.json", path)
            assert "no plan is better" in checked and not errors
        assert dict(sheets("a.xlsx")["summary"])["status"] == out.split()[1]
    assert set(statuses) == {0, 3, 4}
