"""A plant's tables in its owner's layout."""

import itertools
import random
import shlex
import warnings
from pathlib import Path

import openpyxl
import pytest

import treeflow
from treeflow import InvalidInstance
from treeflow.models import income_plan, profit_plan, transportation
from treeflow.sheets.plant.files import find_tables
from treeflow.sheets.tables.account import Account
from treeflow.sheets.tables.grid import ReadOptions
from treeflow.sheets.tables.ledger import Ledger

KEYS = ("department", "section", "order")
HEADINGS = {
    "department": ["department", "Shop", "Dept.", "Цех", "Наименование цеха"],
    "section": ["section", "Work centre", "Section name", "Участок"],
    "order": ["order", "Order no.", "Job", "Заказ", "№ заказа"],
    "min": ["min", "Minimum", "Min. hours", "Не менее, ч"],
    "max": ["max", "Capacity", "Max hours", "Макс. объём, ч"],
    "cost": ["cost", "Cost per unit", "Себестоимость"],
    "income": ["income", "Price", "Revenue per unit", "Доход на ед."],
    "profit": ["profit", "Unit margin", "Прибыль"],
}
SHEETS = {
    "departments": ["departments", "Shops", "1. Цеха", "Sheet7"],
    "sections": ["Sections", "Участки"],
    "orders": ["ORDERS", "Заказы (май)", "Sheet8"],
    "work": ["work", "Работы"],
}


def random_plant(rng, model):
    def bounds():
        return {"min": rng.choice([None, None, 10]), "max": rng.randrange(20, 200, 10)}

    shops = [f"Shop {letter}" for letter in "ABC"[: rng.randint(1, 3)]]
    places = [
        {"department": shop, "section": name}
        for shop in shops
        for name in ("Lathes", "Mills")[: rng.randint(1, 2)]
    ]
    orders = [rng.choice(["Pumps", "101", "Type 1"]), "Valves", "Tanks"]
    work = [
        place | {"order": order} | bounds()
        for place in places
        for order in sorted(rng.sample(orders, rng.randint(1, 3)), key=orders.index)
    ]
    tables = {
        "departments": [{"department": shop} | bounds() for shop in shops],
        "sections": [place | bounds() for place in places],
        "orders": [
            {"order": order, "income": rng.randint(9, 99) / 2} | bounds() for order in orders
        ],
        "work": work,
    }
    for row in tables["sections" if model == "1.2" else "work"]:
        row["cost" if model == "1.2" else "profit"] = rng.randint(1, 20)
    return {title: rows for title, rows in tables.items() if model == "1.2" or title != "orders"}


def dressed(rows, rng):
    """The rows of a sheet, with some of the habits of people who keep tables."""
    fields = list(rows[0])
    keys, numbers = [f for f in fields if f in KEYS], [f for f in fields if f not in KEYS]
    first_only, banners, subtotals, dashes = (rng.random() < 0.4 for _ in range(4))
    word = rng.choice(["Total", "Итого:", "Subtotal", "ВСЕГО"])

    def sum_row(names, group):
        sums = [sum(row[f] or 0 for row in group) if f in ("min", "max") else None for f in numbers]
        return [*names, *[None] * (len(keys) - len(names)), *sums]

    body, above = [], []
    for names, group in itertools.groupby(rows, lambda row: [row[key] for key in keys[:-1]]):
        group = list(group)
        if banners and names:
            body.append(above := names)
        for row in group:
            shown = [
                None if first_only and names[: depth + 1] == above[: depth + 1] else name
                for depth, name in enumerate(names)
            ]
            cells = ["-" if row[f] is None and dashes else row[f] for f in numbers]
            body.append([*shown, row[keys[-1]], *cells])
            above = names
        if subtotals and names:
            labels = (
                [*names, word],
                [None] * len(names) + [word],
                [*names[:-1], f"{names[-1]} Total"],
            )
            body.append(sum_row(rng.choice(labels), group))
    body += [sum_row([word], rows)] * (rng.random() < 0.5)
    body += [[], ["Prepared by:", "Ann"], ["May"]] * (rng.random() < 0.5)
    top = [["Plan for May"], []] * (rng.random() < 0.5)
    margin = [None] * rng.randint(0, 1)
    return [margin + row for row in (*top, [rng.choice(HEADINGS[f]) for f in fields], *body)]


def save(sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save("plant.xlsx")
    return Path("plant.xlsx")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("model", "build"), [("1.1", profit_plan), ("1.2", income_plan)])
def test_a_dressed_up_plant_is_the_same_plant(model, build):
    for seed in range(20):
        rng = random.Random(seed)
        tables = random_plant(rng, model)
        path = save(
            {rng.choice(SHEETS[title]): dressed(rows, rng) for title, rows in tables.items()}
        )
        found = find_tables(path, model, {}, Ledger(ReadOptions(), Account()))
        assert build(**found).instance == build(**tables).instance, seed


def small(**changes):
    tables = {
        "departments": "department,max\nA,\nIdle,",
        "sections": "department,section,cost\nA,s,1\nA,t,2\nA,idle,-5",
        "orders": "order,max,income\nx,10,5\ny,10,6\nunmade,10,9",
        "work": "department,section,order,max\nA,s,x,4\nA,s,y,3\nA,t,y,9",
    }
    Path("plant").mkdir(exist_ok=True)
    for title, text in (tables | changes).items():
        Path(f"plant/{title}.csv").write_text(text)
    return {title: f"plant/{title}.csv" for title in tables}


def planned(model):
    return [job.volume for job in model.work(treeflow.solve(model.instance))]


@pytest.mark.parametrize(
    "work",
    [
        "section,order,max\ns,x,4\ns,y,3\nt,y,9",
        "order,section,department,max\nx,s,A,4\ny,,,3\ny,t,,9",
        "order,department,section,max\nx,A,s,4\ny,A,s,3\n,,t,9",
        "order,s,t,All\nx,4,,4\ny,3,9,12\nAll,7,9,16",
        "department,section,x,y,unmade\nA,s,4,3,-\n,t,0,9,",
        "department,section,x,y,Total,Owner\nA,s,4,3,7,Ann\nA,t,,9,9,Bob\nTotal,,4,12,16,",
        "department,section,Orders,\n,,x,y\nA,s,4,3\nA,t,,9",
        "department,section,x (h),y (h)\nA,s,4,3\nA,t,,9",
        "department,section,Max,\n,,x,y\nA,s,4,3\nA,t,,9",
        "department,section,x min,x max,y min,y max\nA,s,0,4,,3\nA,t,,,,9",
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_other_shapes_of_the_work(work):
    plain = income_plan(**small())
    model = income_plan(**small(work=work))
    assert model.instance == plain.instance and model.cells == plain.cells


def test_an_order_may_be_called_like_a_field():
    orders = "order,max,Revenue,Price\nLimit,10,50,5\nCaps,10,60,6"
    tables = small(orders=orders, work="section,Limit,Caps\ns,4,3")
    assert treeflow.solve(income_plan(**tables, skip="Revenue").instance).objective == 31


@pytest.mark.filterwarnings("ignore")
def test_a_signature_under_every_table_is_a_footer():
    tables = small()
    plain = income_plan(**tables).instance
    for path in map(Path, tables.values()):
        path.write_text(path.read_text() + "\n\nHead of planning" + ",,Ann" * (path.stem == "work"))
    assert income_plan(**tables).instance == plain


def test_a_matrix_of_marks_says_who_can_do_what():
    assert planned(income_plan(**small(work="section,x,y\ns,x,\nt,no,Yes"))) == [10, 10]
    with pytest.warns(treeflow.ReadingWarning, match="each 1 is read as a max of one unit"):
        assert planned(income_plan(**small(work="section,x,y\ns,1,0\nt,0,1"))) == [1, 1]


def test_a_file_that_is_none_of_the_tables_is_accounted_for(cli):
    small()
    Path("plant/overtime.csv").write_text("section,hours\ns,40")
    code, _, errors = cli("plan", "income", "plant", "--strict")
    assert code == 2 and "overtime.csv: a number is unread, in B2" in errors
    assert cli("plan", "1.2", "plant", "--strict", "--skip", "overtime")[0] == 0


def test_a_plants_tables_may_be_blocks_of_one_sheet(cli):
    texts = [Path(path).read_text() for path in small().values()]
    save({"Plant": [line.split(",") for line in "\n\n".join(texts).splitlines()]})
    assert "objective:  59 " in cli("plan", "income", "plant.xlsx", "--strict")[1]


def test_marks_among_numbers_are_refused():
    with pytest.raises(InvalidInstance, match="row 2, column x: 'yes' is not a number"):
        income_plan(**small(work="section,x,y\ns,yes,3"))


def test_only_listed_work_has_a_pair():
    model = income_plan(**small())
    assert len(model.instance.pairs.node) == 3 + 3 and planned(model) == [4, 3, 7]


def test_a_frame_of_the_plan_has_each_departments_orders():
    instance = income_plan(**small()).instance
    frame = treeflow.to_frame(instance, treeflow.solve(instance))
    flows = frame[frame.node == "A"].fillna({"product": "all"})
    assert dict(zip(flows["product"], flows.flow, strict=True)) == {"x": 4, "y": 10, "all": 14}


def test_minimums_and_limits():
    work = "department,section,order,min,max\nA,s,x,,4\nA,s,y,,3\nA,t,y,9,9"
    assert planned(income_plan(**small(work=work))) == [4, 1, 9]
    assert planned(income_plan(**small(), limits={"section:max": 5})) == [2, 3, 5]
    tables = small(orders="order,min,max,income\nx,2,10,0\ny,,10,6")
    assert planned(income_plan(**tables)) == [2, 3, 7]


@pytest.mark.parametrize("idle", ["departments", "sections"])
def test_an_idle_part_takes_no_work_even_when_relaxed(idle):
    tables = {
        "departments": [{"department": "A"}, {"department": "Idle"}],
        "sections": [{"department": "A", "section": name} for name in ("s", "idle")],
        "work": [
            {"department": "A", "section": "s", "order": "x", "min": 1, "max": 2, "profit": -1}
        ],
    }
    tables[idle][1]["min"] = 5
    relaxed = treeflow.relax(profit_plan(**tables).instance)
    assert [(bound.side, new) for bound, _, new in relaxed.changes] == [("lower", 0)]
    assert relaxed.solution.flow[0, 0] == 1


@pytest.mark.filterwarnings("ignore")
def test_an_order_may_be_called_total():
    orders = "order,max,income\nx,10,5\ny,10,6\nTotal,20,9"
    work = "department,section,order,max\nA,s,x,4\nA,s,y,3\nA,s,Total,7"
    with warnings.catch_warnings(record=True, action="always") as notes:
        assert income_plan(**small(orders=orders, work=work)).instance.q == 2
    assert len(notes) == 2
    assert planned(income_plan(**small(orders=orders, work=work.replace("7", "8")))) == [4, 3, 8]


def test_the_faults_of_all_tables_come_at_once():
    tables = small(
        orders="order,max,income\nx,1o,5\ny,10,",
        work="department,section,order,max\nA,s,x,4\nA,S,y,3\nA,s,x,9\nA,t,,9",
    )
    with pytest.raises(InvalidInstance) as refusal:
        income_plan(**tables)
    assert [line.partition(": ")[2] for line in str(refusal.value).splitlines()[1:]] == [
        "row 2, column max: '1o' is not a number",
        "row 3, column income: the cell is empty",
        "row 3, column section: 'A / S' is not among the sections; did you mean 'A / s'?",
        "row 4, column order: 'A / s / x' is listed twice, first in row 2",
        "row 5, column order: the cell is empty",
    ]


def test_refusals_lead_to_a_command_that_works(cli):
    small(
        sections="Unit,section,cost\nA,s,1\nA,t,2",
        orders="order,max,Yield\nx,10,5\ny,10,6",
    )
    Path("plant/work.csv").rename("plant/routes.csv")
    code, _, errors = cli("plan", "income", "plant")
    assert code == 2
    _, *words = shlex.split(errors.rpartition("\ntry: ")[2])
    assert "objective:  59 " in cli(*words)[1]


def test_a_forgotten_name_or_a_misspelt_one_is_told():
    with pytest.warns(UserWarning, match="row 4, column section: an empty cell repeats"):
        income_plan(**small(work="department,section,order\nA,s,x\nA,s,y\nA,,unmade"))
    with pytest.warns(UserWarning, match="'unmaed' and 'unmade'"):
        orders = "order,max,income\nunmade,,9\nunmaed,5,9"
        income_plan(**small(orders=orders, work="department,section,order\nA,s,unmade"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("extension", [".csv", ".xlsx"])
def test_a_built_instance_comes_back_with_no_flag(extension):
    routes = transportation([6, 9], [4, 6], [[1, 2], [3, None]])
    profit = profit_plan(**random_plant(random.Random(0), "1.1")).instance
    for instance in income_plan(**small()).instance, profit, routes:
        treeflow.write(instance, f"out{extension}")
        assert treeflow.read(f"out{extension}") == instance
