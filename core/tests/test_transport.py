"""One transport problem in the many ways that people lay it out."""

import csv
import random
import warnings
from pathlib import Path

import openpyxl
import pytest

import treeflow
from treeflow import ReadingWarning
from treeflow.models import transportation

TABLEAU = """From,Bath,Derby,Exeter,Supply
Leeds,8,6,10,50
York,9,12,,60
Hull,14,9,16,50
Demand,45,20,60,
"""
NAMES = [
    (["Leeds", "York", "Hull", "Stockton"], ["Bath", "Derby", "Exeter", "Ely", "Rye"]),
    (["Ann", "Max", "Total", "Min"], ["Lite", "Sum", "Plus", "Cap", "Pro"]),
    ([f"Supply {n}" for n in range(1, 5)], [f"Demand {n}" for n in range(1, 6)]),
    (["А1", "А2", "А3", "А4"], ["В1", "В2", "В3", "В4", "В5"]),
]
WORDS = [
    ("Supply", "Demand"),
    ("Capacity (t)", "Required (t)"),
    ("Запасы", "Потребности"),
    ("Can ship", "Demands"),
    ("Available", "Wanted"),
]


def random_problem(rng):
    sources, destinations = (names[: rng.randint(3, len(names))] for names in rng.choice(NAMES))
    demand = [rng.randrange(20, 60, 5) for _ in destinations]
    supply = [rng.randrange(100, 160) for _ in sources]
    cost = [[rng.randint(2, 19) for _ in destinations] for _ in sources]
    for _ in range(2):
        rng.choice(cost)[rng.randrange(len(destinations))] = None
    return sources, destinations, supply, demand, cost


def turned(rows):
    return [list(row) for row in zip(*rows, strict=True)]


def as_tables(rng, sources, destinations, supply, demand, cost):
    """One table, or three."""
    have, need = rng.choice(WORDS)
    mark, shape = rng.choice([None, "-", "x", "n/a"]), rng.choice(["matrix", "list"])
    apart = rng.random() < 0.4
    if shape == "list":
        rows = [["From", "To", "Cost", *[have, need] * (not apart)]] + [
            [source, destination, unit, *[has, needs] * (not apart)]
            for source, has, line in zip(sources, supply, cost, strict=True)
            for destination, needs, unit in zip(destinations, demand, line, strict=True)
            if unit is not None
        ]
    else:
        rows = [[None, *destinations]]
        rows += [[x, *(c or mark for c in line)] for x, line in zip(sources, cost, strict=True)]
        if not apart:
            at = rng.choice([1, len(rows), len(rows)])
            rows = turned([*rows[:at], [need, *demand], *rows[at:]])
            border = [have, *supply]
            border.insert(at, rng.choice([None, sum(supply)]))
            rows.insert(rng.choice([1, len(rows), len(rows)]), border)
        rows = turned(rows) if rng.random() < 0.5 else rows
    vectors = [
        [[owner, label], *rng.sample(list(zip(names, amounts, strict=True)), len(names))]
        for owner, label, names, amounts in (
            ("Site", have, sources, supply),
            ("Town", need, destinations, demand),
        )
    ]
    vectors = [turned(x) if rng.random() < 0.3 else x for x in vectors]
    return rng.sample([rows, *vectors], 3) if apart else [rows]


def saved(rng, tables):
    """As files, as sheets, or as blocks below or beside one another."""
    way = rng.choice(["files", "sheets", "below", "beside"])
    if way == "below":
        tables = [[row for table in tables for row in [*table, []]]]
    elif way == "beside":
        lines = range(max(map(len, tables)))
        cells = [
            [[*(x[at] if at < len(x) else [None] * len(x[0])), None] for x in tables]
            for at in lines
        ]
        tables = [[[cell for piece in line for cell in piece] for line in cells]]
    tables = [[["Plan for May 2027"], []] * (rng.random() < 0.3) + table for table in tables]
    if way == "sheets":
        book = openpyxl.Workbook()
        for table in tables:
            page = book.create_sheet()
            for row in table:
                page.append(row)
        book.save("in.xlsx")
        return ["in.xlsx"]
    for number, table in enumerate(tables):
        with open(f"{number}.csv", "w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(table)
    return [f"{number}.csv" for number in range(len(tables))]


def test_a_dressed_up_problem_is_the_same_problem(seeds=range(40)):
    for seed in seeds:
        rng = random.Random(seed)
        sources, destinations, *numbers = problem = random_problem(rng)
        with warnings.catch_warnings(action="error"):
            instance = treeflow.read(saved(rng, as_tables(rng, *problem)))
        assert (set(instance.products), set(instance.nodes[1:])) == ({*sources}, {*destinations})
        best = treeflow.solve(transportation(*numbers)).objective
        assert treeflow.solve(instance).objective == best, seed


def read(*texts, **options):
    paths = [Path(f"{number}.csv") for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text, "utf-8")
    return treeflow.read(paths, **options)


def objective(*texts, **options):
    return treeflow.solve(read(*texts, strict=True, **options)).objective


COSTS = "From,Bath,Derby,Exeter\nLeeds,8,6,10\nYork,9,12,\nHull,14,9,16\n"
BEST = 45 * 9 + 20 * 9 + 50 * 10 + 10 * 16
SOLVER_SHEET = f"""Costs
{COSTS}
Shipments
From,Bath,Derby,Exeter,,Capacity
Leeds,0,0,0,<=,50
York,0,0,0,<=,60
Hull,0,0,0,<=,50
Demand,45,20,60
"""


@pytest.mark.parametrize(
    "text",
    [
        TABLEAU,
        "Author,Ann\nQuarter,Q3\n" + TABLEAU,
        TABLEAU.replace("Supply\n", "Supply\n,$/t,$/t,$/t,t\n"),
        TABLEAU.replace("Supply", "Total").replace("Demand,45,20,60,", "Total,45,20,60,160"),
        TABLEAU.replace("Bath,Derby,Exeter", "1,2,3").replace("Leeds", "1").replace("York", "2"),
        TABLEAU.replace("Demand,45,20,60,", "\nMin demand,45,20,60,\nMax demand,70,70,70,"),
        ",,45,20,60,35\n,,Bath,Derby,Exeter,Dummy\n50,Leeds,8,6,10,0\n60,York,9,12,,0\n"
        "50,Hull,14,9,16,0",
        COSTS + "\nSupply\nLeeds,50\nYork,60\nHull,50\n\nDemand\nBath,45\nDerby,20\nExeter,60",
        COSTS + "\nSite,Supply,Demand\nLEEDS,50,0\nYork,60,0\nHull,50,0\nBath,0,45\nDerby,0,20\n"
        "Exeter,0,60\nTotal,,125",
        SOLVER_SHEET,
        TABLEAU + "\nTotal supply,160\nTotal demand,125",
        TABLEAU.replace("12,,", "12,not served,"),
        "Delivered price\n" + TABLEAU,
    ],
)
def test_a_layout_is_read_without_a_warning(text):
    assert objective(text) == BEST


def with_column(heading, *cells):
    return "\n".join(map("{},{}".format, TABLEAU.splitlines(), [heading, *cells, ""]))


def test_other_numbers_of_the_ends_and_the_routes():
    assert objective(with_column("Production cost", 1, 1, 1)) == BEST + 125
    assert objective(TABLEAU, "Route capacity\n" + COSTS.replace("8,6,10", "9,9,40")) is None
    assert (
        objective(TABLEAU, limits={"route:max": 40}) == BEST + 5 * 8 + 5 * 6 - 5 * 9 + 10 * 6 - 45
    )
    assert objective(TABLEAU, "From,To,Max\nYork,Bath,40") == BEST + 5 * 14 - 5 * 9
    assert objective(TABLEAU.replace("Demand", "Demand (max)"), across="profit") == 1540
    assert objective("Profit per unit\n" + TABLEAU) == 50 * 16 + 10 * 10 + 20 * 12 + 40 * 9 + 5 * 8


def sheet(name):
    return list(openpyxl.load_workbook("plan.xlsx")[name].values)


def test_the_answer_is_in_the_same_words_and_can_be_edited(cli):
    Path("in.csv").write_text(TABLEAU)
    _, out, _ = cli("solve", "in.csv", "-o", "plan.csv", "-o", "plan.xlsx", "-o", "plan.html")
    assert "Leeds Exeter 50 10 500" in " ".join(out.split()) and "node" not in out
    assert sum(row[-1] for row in sheet("shipments")[1:]) == BEST
    assert ("York", 45, None, 60, 15) in sheet("sources")
    assert "one more unit costs" in Path("plan.html").read_text("utf-8")
    assert "no plan is better" in cli("check", "in.csv", "plan.xlsx")[1]
    plan = Path("plan.csv").read_text()
    assert plan.startswith("from,to,amount\nLeeds,Bath,0\n")
    Path("plan.csv").write_text(plan.replace("Leeds,Bath,0", "Leeds,Bath,2"))
    code, out, _ = cli("check", "--model", "transport", "in.csv", "plan.csv")
    assert code == 1 and "supply of Leeds is 50 planned 52" in " ".join(out.split())


def test_a_shortage_is_told_and_relaxed_in_the_same_words(cli):
    Path("in.csv").write_text(TABLEAU.replace("45,20", "90,20"))
    code, out, _ = cli("solve", "in.csv")
    assert code == 3 and "shortfall:  10 in all" in out and "60 from York" in out
    code, out, _ = cli("solve", "in.csv", "--movable", "supplies")
    assert code == 0 and "supply of Leeds  from 50  to 60" in out


@pytest.mark.parametrize("title", ["Cost", "Profit"])
def test_one_more_unit_of_demand_is_what_solving_again_gives(cli, title):
    def write(extra):
        rows = [[title, *destinations, "Supply"]]
        rows += [[x, *line, has] for x, line, has in zip(sources, cost, supply, strict=True)]
        rows += [["Demand", *(x + (at == extra) for at, x in enumerate(demand))]]
        with open("in.csv", "w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
        with warnings.catch_warnings(action="ignore"):
            return treeflow.solve(treeflow.read("in.csv")).objective

    for seed in range(6):
        sources, destinations, supply, demand, cost = random_problem(random.Random(seed))
        if seed % 2:  # then no supply is to spare
            cost = [[unit or 20 for unit in line] for line in cost]
            supply = [20] * (len(sources) - 1)
            supply.append(sum(demand) - sum(supply))
        else:
            supply = [amount - 30 for amount in supply]
        best = write(None)
        assert cli("solve", "in.csv", "-o", "plan.xlsx")[0] == 0
        for at, (*_, change) in enumerate(sheet("destinations")[1:]):
            more = write(at)
            assert change == ("no supply can reach it" if more is None else more - best)


def test_an_assignment_has_its_amounts_in_flags(cli):
    Path("in.csv").write_text("Worker,Cut,Drill,Max\nAnn,8,2,7\nBob,6,4,3\nMin,5,8,9")
    code, _, errors = cli("plan", "transport", "in.csv", "--strict")
    assert code == 2 and "for an assignment, pass --limit" in errors
    flags = "--limit", "from:max=1", "--limit", "to:min=1", "--strict"
    assert "objective:  10 " in cli("plan", "transport", "in.csv", *flags)[1]
    Path("in.csv").write_text("Customer,Van,Bike\nAnn,8,2\nBob,6,4\nCy,5,8")  # the rows are "from"
    assert "objective:  7 " in cli("plan", "transport", "in.csv", *flags)[1]
    Path("in.csv").write_text(
        "Units made\nWorker,Job 1,Job 2,Age\nAnn,8,2,30\nBob,6,4,41\nCy,5,8,9"
    )
    errors = cli("plan", "transport", "in.csv", *flags)[2]
    assert "but 'Units made' may mean otherwise" in errors and "'Age' is read as one more" in errors
    Path("in.csv").write_text("Pupil,Art,Chess\nAnn,1,2\nBob,1,4\nCy,5,8\nCapacity,2,5")
    flags = "--limit", "from:max=1", "--limit", "from:min=1", "--strict"
    assert "objective:  8 " in cli("plan", "transport", "in.csv", *flags)[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (with_column("Fixed cost", 5, 6, 7), r"3 numbers are unread, in F2:F4 \('Fixed cost'\)"),
        (with_column("Open", "yes", "no", "yes"), "'Open' sorts the rows"),
        (TABLEAU + "\nAt most 20 on any route", "a number is unread, in A7"),
        (TABLEAU + "\n" + TABLEAU.replace("45", "55"), "14 numbers are unread, in B8"),
        (TABLEAU.replace("Supply", "ai").replace("Demand", "bj"), "are taken to meet at E5"),
        (TABLEAU.replace("Demand", "Capacity"), "the supply, being the greater"),
        (TABLEAU.replace(",,60", ",,"), "is empty for 'York', which is read as no limit"),
        (TABLEAU.replace("Supply", "Supply (t)").replace("Demand", "Demand (kg)"), "not converted"),
        (TABLEAU.replace("Demand", "Max demand"), "nothing flows"),
        ("Savings\n" + TABLEAU, "read as a cost, but 'Savings'"),
        ("Price per tonne\n" + TABLEAU, "a price is read as paid"),
        (TABLEAU.replace("Supply", "Supply (must all go)"), "the most that may flow"),
        (TABLEAU.replace("Supply", "Daily supply").replace("Dem", "Weekly dem"), "not converted"),
        (with_column("Operating cost", 5000, 6000, 7000), "far above the routes'"),
        (TABLEAU + "\nLeeds,Bath\nHull,Derby", "A7 .* may state a rule"),
        (TABLEAU + "\n" + COSTS.replace("8,6,10", "Y,N,Y").split("York")[0], "may state a rule"),
        (TABLEAU.replace("Hull,14,9,16,50", "Derby,1,,1,0").replace("20", "0"), "no depots"),
        (
            "From,To,Cost,Supply,Demand\nLeeds,x,1,5,4\nLeds,y,1,5,4\nHull,x,2,9,4\nHull,y,2,9,4",
            "look like a misspelling",
        ),
    ],
)
def test_what_could_change_the_answer_is_a_warning(text, words):
    with pytest.warns(ReadingWarning, match=words):
        read(text)


@pytest.mark.parametrize("jobs", ["Audit,Stock count,Tax", "Audit,Tax,Order entry"])
def test_a_name_that_is_taken_for_a_border_is_told(jobs):
    text = f"Hours,{jobs}\nAnn,1,2,3\nBob,4,6,5\nCy,9,7,8"
    with pytest.warns(ReadingWarning) as told:
        read(text, limits={"from:max": 1, "to:min": 1})
    assert any("is read as a limit, not as a name" in str(x.message) for x in told)


@pytest.mark.parametrize(("cost", "options"), [("2,5", {}), ("2", {"decimal": ","})])
def test_totals_are_compared_with_the_decimal_mark_that_is_read(cost, options):
    text = f"Fracht;Kiel;Bonn;Kann\nUlm;{cost};4;1.500\nJena;3;1;1.200\nBedarf;900;800;"
    with pytest.warns(ReadingWarning):
        instance = read(text, **options)
    assert treeflow.solve(instance).objective == 900 * float(cost.replace(",", ".")) + 800


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TABLEAU.replace("12,,", "12,0,"), "a route that costs 0"),
        (
            "Margin\n"
            + TABLEAU.replace("9,12", "-9,12").replace("8,6", "-8,6").replace("14", "-1"),
            "unmet",
        ),
    ],
)
def test_some_warnings_depend_on_the_plan(cli, text, words):
    Path("in.csv").write_text(text)
    code, _, errors = cli("plan", "transport", "in.csv", "--strict", "-o", "plan.csv")
    assert code == 2 and words in errors and not Path("plan.csv").exists()


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ([TABLEAU.replace("12", "1z")], "cell C3: '1z' is not a number"),
        ([TABLEAU.replace("45", "-45")], "cell B5: '-45' is negative"),
        ([TABLEAU.replace("Derby", "bath")], "'bath' is there twice"),
        ([COSTS], "no supplies or demands were found"),
        ([COSTS, "Site,Supply\nLeds,50\nYork,60\nHull,50"], "has no number for 'Leeds'"),
        (["From,To,Cost,Demand\na,x,1,5\nb,x,2,6\na,y,3,7"], "'Demand' differs between one name's"),
        (["From,To,Cost,Demand\na,x,1,5\na,x,2,5\nb,y,3,7"], "row 3: this route is in row 2"),
        (
            ["From,To,Cost\na,x,tbc\na,y,2\nb,x,3\nb,y,4", "To,Demand\nx,1\ny,2"],
            "C2: 'tbc' is not a",
        ),
        (["Name,Max,Cost\na,1,2\nb,3,4"], "no table of routes was found"),
    ],
)
def test_what_cannot_be_read_is_refused(cli, texts, words):
    for number, text in enumerate(texts):
        Path(f"{number}.csv").write_text(text)
    code, _, errors = cli("plan", "transport", ".")
    assert code == 2 and words in errors
