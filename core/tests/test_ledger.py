"""Every number in a file is accounted for, and each guess is told."""

import random
import warnings
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

import treeflow
from treeflow import InvalidInstance, ReadingWarning

PLANT = """Shop,Section,Profit,Max
Machining,Lathes,12,400
Machining,Mills,14,350
Assembly,Welding,6,250
Assembly,Fitting,9,300
"""
CAPS = "Shop,Max\nMachining,600\nAssembly,450\n"
FREE, CAPPED = 13_900, 350 * 14 + 250 * 12 + 300 * 9 + 150 * 6


def read(*texts, levels="Shop,Section", **options):
    paths = [Path(f"{number}.csv") for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text, "utf-8")
    return treeflow.read(paths, levels=levels, **options)


def objective(*texts, **options):
    with warnings.catch_warnings(action="ignore"):
        return treeflow.solve(read(*texts, strict=True, **options)).objective


def with_column(heading, *cells, text=PLANT):
    return "\n".join(map("{},{}".format, text.splitlines(), [heading, *cells]))


def saved(**sheets):
    book = openpyxl.Workbook()
    for name, text in sheets.items():
        page = book.create_sheet(name)
        for line in text.splitlines():
            page.append([int(x) if x.isdigit() else x or None for x in line.split(",")])
    book.save("in.xlsx")
    return "in.xlsx"


def test_a_number_anywhere_in_a_workbook_changes_the_instance_or_is_told():
    rng, options = random.Random(0), {"levels": "Shop,Section", "strict": True}
    book = openpyxl.load_workbook(saved(Plan="May\n\n" + PLANT + "Total,,,1300", Caps=CAPS))
    clean = treeflow.read("in.xlsx", **options)
    places = [
        (page, row, column) for page in book for row in range(1, 11) for column in range(1, 8)
    ]
    for page, row, column in rng.sample(places, 60):
        cell = page.cell(row, column)
        old, cell.value = cell.value, 77
        book.save("in.xlsx")
        cell.value = old
        try:
            with warnings.catch_warnings(action="ignore"):
                assert treeflow.read("in.xlsx", **options) != clean, cell
        except InvalidInstance:
            pass


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Plan for week 12 of 2027\nSaved,2027-03-01\n\n" + PLANT + "\nPrepared by: Ann", {}),
        (PLANT + "Total,,,1300", {}),
        (PLANT.replace("350\n", "350\nSubtotal,,,750\n") + "Subtotal,,,550\nTotal,,41,1300", {}),
        (with_column("Value", 4800, 4900, 1500, 2700), {}),
        (with_column("Owner", "Ann", "Bob", "Cy", "Di"), {}),
        (with_column("Built", 1987, 1990, 2001, 2004), {"skip": "Built"}),
        (with_column("Notes", "", "new in May", "", ""), {}),
        (with_column("Code", "AB 1234", "AB 1235", "C 900", "C 901"), {}),
        (PLANT + "\nA blank max means that it is not limited.\nSource: the shop survey", {}),
        (with_column("# scrap", 3, 1, 4, 1), {}),
        ('Hours,"5000"\n\n' + PLANT, {"limits": {"root:max": 5000}}),
        ("Year,2027\nWeek,12\n\n" + PLANT, {"skip": "B1:B2"}),
    ],
)
def test_a_number_that_is_accounted_for_gets_no_warning(text, options):
    assert objective(text, **options) == FREE


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Hours,1000\n\n" + PLANT, r"a number is unread, in B1 \('Hours'\)"),
        (PLANT + "\nNo shop may work more than 90 hours.", "a number is unread, in A7"),
        (with_column("Notes", "", "max 20 in May", "", ""), "a number is unread, in E3"),
        (PLANT + "\n" + CAPS.replace("Assembly", "Asembly"), "a number is unread, in B9"),
        (PLANT + "\nSection,Max\nLathes,1\nMills,2", "2 numbers are unread, in B8:B9"),
        (
            with_column("State", "open", "shut", "open", "open"),
            "sorts the rows into 'open', 'shut'",
        ),
        (PLANT.replace("400", "-"), "a dash is read as no limit"),
        (PLANT.replace(",14,", ",,"), "row 3: with no price"),
        (PLANT.replace("Max", "Max (% of shop)"), "cannot express a share of what a group gets"),
        (PLANT.replace("Max", "Min order"), "cannot express .* minimum lots"),
        (PLANT.replace("Profit,Max", "Profit per kg,Max (t)"), "differ, and are not converted"),
        (PLANT.replace("400", "40%"), "mix percentages with amounts"),
        ("Shop;Section;Profit;Max\nA;a;1,5;40%\nA;b;2,5;1.000", "mix percentages with amounts"),
        (PLANT.replace("400", "350").replace("250", "300"), "pass columns={'Shop:max': 'Max'}"),
        (PLANT + "Assembly,Total,20,550", "skipped as a total"),
        (PLANT + "Average,,10.25,325", "not the sum of other rows, and so kept"),
        (PLANT + ",Spare,1,5", "row 6: an empty level repeats the row above"),
        (PLANT + "\nBudget,all,1000", "row 7 stands apart"),
        (PLANT.replace("Profit", "Cost"), "nothing flows"),
        (with_column("Cost", 1, 2, 3, 4), "'Profit' is read as net already"),
        ("We have 95 hours this week\n\n" + PLANT, "a number is unread, in A1"),
        (PLANT + "\nWork comes in pairs", "A7 .* may state a rule"),
        ("May\nBlank = no limit. Paint is shut\n\n" + PLANT, "A2 .* may state a rule"),
        ("May\nLathes and Mills have one crew\n\n" + PLANT, "A2 .* may state a rule"),
        ("Goal: minimise\n\n" + PLANT, "A1 .* may state a rule"),
        (with_column("Notes", "", "discontinued", "", ""), "E3 .* may state a rule"),
        (with_column("Terms", "a", "b", "10% off", "d"), "E4 .* may state a rule"),
        (with_column("Kind", "min", "max", "min", "max"), "'Kind' sorts the rows"),
        (PLANT.replace("Mills", "Mills (closed)"), "a name sets no limit"),
        (PLANT.replace("Assembly", "Assembly (max 450)"), "a name sets no limit"),
        (PLANT.replace("Max", "Max (shared)"), "as if it had no brackets"),
        (PLANT.replace("Max", "Max (must fill)").replace("Max", "Limit"), "for the least, head"),
        (PLANT.replace("Profit", "Profit (%)"), "5 is read as 5, not 0.05"),
        (PLANT.replace("Profit,Max", "Cost,Max ($)"), "a limit in a second unit"),
        (PLANT + "Budget,,,1000", "nothing stands under 'Budget'"),
        (PLANT + "Machining,,13,", "the total or the average"),
        (PLANT.replace("350", "").replace("300", "").replace("250", "400"), "for each Shop"),
        (PLANT + "\nShop,Max\nMachining,0.6\nAssembly,0.5", "look like shares"),
        (PLANT + "Assemblyline,Gluing,3,5\n\n" + CAPS, "no number for 'Assemblyline'"),
        (
            with_column("Crew", *"abab").replace("250", "400").replace("300", "350"),
            "one number for each Crew",
        ),
        (with_column("Cost", 1, "", 3, 4).replace("Profit", "Income"), "row 3: the income or"),
        (with_column("Cost", -1, -2, -3, -4).replace("Profit", "Income"), "each cost is negative"),
    ],
)
def test_what_could_change_the_answer_is_a_warning_or_strictly_an_error(text, words):
    with pytest.warns(ReadingWarning, match=words):
        read(text)
    with pytest.raises(InvalidInstance, match=words):
        read(text, strict=True)


@pytest.mark.parametrize("names", [("1 L", "1.5 L", "2 L"), ("Pipe", " Elbow", "Valve")])
def test_a_tree_from_a_slight_sign_is_told(names):
    text = "Name,Profit,Max\n" + "".join(f"{name},5,{n}\n" for n, name in enumerate(names, 1))
    with pytest.warns(ReadingWarning, match="for a flat list, pass levels='Name'"):
        read(text, levels=None)
    assert objective(text, levels="Name") == 30


@pytest.mark.parametrize(
    ("look", "words"),
    [
        ({"font": openpyxl.styles.Font(strike=True)}, "struck through are used .*: row 3"),
        ({"comment": openpyxl.comments.Comment("only 20 in May", "")}, "the comment on B3"),
    ],
)
def test_what_a_cell_shows_beside_its_value_is_told(look, words):
    book = openpyxl.load_workbook(saved(Plan=PLANT))
    setattr(book["Plan"]["B3"], *next(iter(look.items())))
    book.save("in.xlsx")
    with pytest.warns(ReadingWarning, match=words):
        treeflow.read("in.xlsx", levels="Shop,Section")


def test_shares_above_the_whole_are_told(cli):
    Path("in.csv").write_text("Fund,Profit,Max\na,2,60%\nb,1,70%")
    words = "solve", "in.csv", "--levels", "Fund", "--strict"
    assert "add up to 130%" in cli(*words)[2] and cli(*words, "--limit", "root:max=100%")[0] == 0


def test_the_cells_behind_a_formula_are_used():
    plan = with_column("Shifts", 10, 10, 10, 10).replace("400", "=E2*Rates!B1")
    with pytest.raises(InvalidInstance, match=r"3 numbers are unread, in E3:E5(?!.*Rates)"):
        treeflow.read(saved(Plan=plan, Rates="Hours,40"), levels="Shop,Section", strict=True)


def test_another_sheet_is_unread_until_it_is_set_aside():
    path, options = saved(Plan=PLANT, Old="Year,Output\n2026,5"), {"levels": "Shop,Section"}
    with pytest.warns(ReadingWarning, match="sheet 'Old': 2 numbers are unread, in A2:B2"):
        instance = treeflow.read(path, **options)
    for aside in {"skip": "Old"}, {"sheet": "Plan"}, {"skip": "Old!A2:B2"}:
        assert treeflow.read(path, strict=True, **options, **aside) == instance
    with pytest.warns(ReadingWarning, match="sheet= leaves it out"):
        treeflow.read(saved(Plan=PLANT, Caps=CAPS), sheet="Plan", **options)


@pytest.mark.parametrize(
    ("texts", "columns"),
    [
        ([with_column("Cap", 600, 600, 450, 450)], {"Shop:max": "Cap"}),
        ([with_column("Cap", 600, "", "", 450)], {"shop:upper": "Cap"}),
        ([PLANT, CAPS], {}),
        ([CAPS.replace("Max", "Shop limit").upper(), PLANT], {}),
        ([CAPS + "\n" + PLANT], {}),
        ([PLANT + "\nLimits\n,Machining,Assembly\nMax,600,450"], {}),
        ([PLANT + "\n" + CAPS + "Total,1050"], {}),
        ([with_column(",Shop,Hours", ",Assembly,450", ",Machining,600", "", "")], {"max": "Hours"}),
        ([PLANT.replace("350\n", "350\nMachining total,,,600\n") + "Assembly total,,,450"], {}),
        ([PLANT.replace("350\n", "350\nSubtotal,,,600\n") + "Subtotal,,,450"], {}),
    ],
)
def test_a_groups_limit_may_stand_in_many_places(texts, columns):
    assert objective(*texts, columns=columns) == CAPPED


def test_a_groups_total_is_no_sum_of_another_groups_rows():
    text = PLANT + "Machining total,,,550"
    assert objective(text) == FREE - 200 * 12


def test_a_levels_number_may_be_merged_but_must_agree():
    book = openpyxl.load_workbook(saved(Plan=with_column("Cap", 600, "", 450, "")))
    book["Plan"].merge_cells("E2:E3")
    book.save("in.xlsx")
    options = {"levels": "Shop,Section", "columns": {"Shop:max": "Cap"}, "strict": True}
    assert treeflow.solve(treeflow.read("in.xlsx", **options)).objective == CAPPED
    with pytest.raises(InvalidInstance, match=r"row 3, column Cap: .* row 2 gives it 600"):
        read(with_column("Cap", 600, 601, 450, 450), **options)


def test_a_products_numbers_join_it():
    quotes = "Supplier,Item,Cost,Max\nA,nut,1,5\nA,bolt,3,9\nB,nut,2,8"
    options = {"levels": "Supplier", "unlisted": "closed"}
    assert objective(quotes, "Item,Demand\nnut,7\nbolt,2", **options) == 15
    needs = with_column("Need", 7, 2, 7, text=quotes)
    assert objective(needs, columns={"product:min": "Need"}, **options) == 15
    sales = "Item,Selling price,Demand\nnut,2.5,7\nbolt,2,2"
    assert objective(quotes, sales, **options) == Decimal("8.5")


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Name,Price,Cost,Max\nChair,50,30,2\nDesk,20,25,3", {}),
        ("Name,Revenue,Cost,Profit,Max\nChair,50,30,20,2\nDesk,20,25,-5,3", {}),
        ("Name,Price,Cost,Max\nChair,50,30,2\nDesk,20,25,3", {"profit": "Price"}),
        ("Name,Margin,Freight,Max\nChair,50,30,2\nDesk,20,25,3", {"cost": "Freight"}),
        ("Name,Income,Wood,Pay,Max\nChair,50,20,10,2\nDesk,20,5,20,3", {"cost": ["Wood", "Pay"]}),
    ],
)
def test_a_cost_is_subtracted_just_once(text, columns):
    assert objective(text, levels="Name", columns=columns) == 40


def test_a_price_alone_may_be_paid_or_earned():
    with pytest.raises(InvalidInstance, match=r"columns={'cost': 'Price'} or columns={'income'"):
        read(PLANT.replace("Profit", "Price"))


@pytest.mark.parametrize(
    "text",
    [
        with_column("Hours per unit", 2, 4, 1, 3),  # only skipping it would do
        with_column("State", "open", "shut", "open", "open"),  # the reading would have a warning
        PLANT.replace("Profit", "Total profit"),  # which is not for one unit
        with_column("Yield", 5, 6, 7, 8).replace("Profit", "Cost"),  # it may be in tonnes
    ],
)
def test_no_command_is_advised_unless_it_is_safe(cli, text):
    Path("in.csv").write_text(text)
    code, _, errors = cli("solve", "in.csv")
    assert code == 2 and "try:" not in errors and "treeflow template" in errors
    assert ("cannot express hours per unit" in errors) == ("of numbers" in errors)


def test_warnings_and_notes_are_told_apart(cli):
    Path("in.csv").write_text("Hours,1000\n\n" + PLANT + "Total,,,1300")
    with warnings.catch_warnings(action="always"):
        code, _, errors = cli("solve", "in.csv", "--levels", "Shop,Section")
    assert code == 0 and "treeflow: note: row 8 ('Total')" in errors
    assert "treeflow: warning: a number is unread, in B1" in errors


def test_each_template_is_solved_as_it_says(cli):
    code, out, _ = cli("template")
    commands = [line.partition("run: treeflow ")[2].split() for line in out.splitlines()]
    assert code == 0 and len(commands) == 4
    for words in commands:
        assert "status:     optimal" in cli(*words, "--strict")[1]
    Path("tree.xlsx").write_text("filled in")
    assert cli("template", "tree")[0] == 2 and Path("tree.xlsx").read_text() == "filled in"
