"""One tree in the many ways that people lay it out."""

import random
import shlex
import warnings
from decimal import Decimal
from pathlib import Path

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import treeflow
from treeflow import Instance, InvalidInstance
from treeflow.models import transportation
from treeflow.sheets.tables import lookalikes as spelling

PLANT = Instance(
    [-1, 0, 1, 1, 0, 4],
    lower=[100, 0, 0, 0, 0, 0],
    upper=[100, 80, 50, 50, 80, 70],
    cost=[0, 1, 2, 3, 0, 6],
    nodes=["Plant", "Shop A", "Lathes", "Mills", "Shop B", "Welding"],
)
LINKED = """Node,Parent,Min,Max,Cost
Plant,,100,100,
Shop A,Plant,,80,1
Lathes,Shop A,,50,2
Mills,Shop A,,50,3
Shop B,Plant,,80,
Welding,Shop B,,70,6
"""
LEVELS = """Site,Shop,Section,Min,Max,Cost
Plant,,,100,100,
,Shop A,,,80,1
,,Lathes,,50,2
,,Mills,,50,3
,Shop B,,,80,
,,Welding,,70,6
"""
OUTLINE = """Name,Min,Max,Cost
Plant,100,100,
  Shop A,,80,1
    Lathes,,50,2
    Mills,,50,3
  Shop B,,80,
    Welding,,70,6
"""
BY_LEVEL = {"levels": "Site,Shop,Section"}
ROUTES = transportation([6, 9], [4, 6], [[1, 2], [3, 5]])


def read(text, **options):
    """The instance, and all that was noted."""
    Path("in.csv").write_text(text, "utf-8")
    with warnings.catch_warnings(record=True, action="always") as notes:
        instance = treeflow.read("in.csv", **options)
    return instance, "\n".join(str(note.message) for note in notes)


def objective(text, **options):
    return treeflow.solve(read(text, **options)[0]).objective


def headed(header):
    return header + LINKED[LINKED.index("\n") :]


def numbered(heading):
    numbers = [heading, "1.", "1.1", "1.1.1", "1.1.2", "1.2", "1.2.1"]
    return "\n".join(map(",".join, zip(numbers, map(str.strip, OUTLINE.splitlines()), strict=True)))


def with_column(text, heading, cell):
    header, *rows = text.splitlines()
    return "\n".join([f"{header},{heading}", *(f"{row},{cell}" for row in rows)])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LINKED, {}),
        (headed('Узел,Родитель,Мин.,"Макс. объём, т",Затраты на ед. (руб.)'), {}),
        (headed("ID,Parent ID,Lower bound [h],Capacity (hours),Unit cost"), {}),
        (headed("name,reports_to,At least,Max hours per week,Cost/unit"), {}),
        (
            headed("A,B,C,D,E"),
            {
                "columns": dict(
                    zip(["node", "parent", "min", "upper", "cost"], "ABCDE", strict=True)
                )
            },
        ),
        (headed("Node,Parent,Limits,,Cost\n,,Min,Max,"), {}),
        (headed("Node,Parent,Min,Max,Cost\n,,hours,hours,$ per hour"), {}),
        (headed("Node,Parent,Min,Max,Cost\n,,-,-,$"), {}),
        (headed("Node,Parent,Min,Max,Cost\n1,2,3,4,5"), {}),
        (with_column(LINKED, "Owner", "Ann"), {}),
        (with_column(LINKED, "Due", "2027-01-02"), {}),
        (with_column(LINKED, "Due", "02.01.2027"), {}),
        (with_column(LINKED, "Built", 1987), {"skip": "Built"}),
        ("№ п/п," + LINKED.strip().replace("\n", "\n1,"), {}),
        (LINKED.replace("Plant,,", "Plant,-,").replace(",,80,1", ",–,80,$1.00"), {}),
        (LINKED.replace(",2\n", ",2 руб.\n").replace(",70,", ",=7*10,"), {}),
        (
            "Parent,Node,Min,Max,Cost\n,Plant,100,100,\nPlant,Shop A,,80,1\nShop A,Lathes,,50,2\n"
            ",Mills,,50,3\nPlant,Shop B,,80,\nShop B,Welding,,70,6",
            {},
        ),
        (LEVELS, BY_LEVEL),
        (LEVELS.replace(",,Mills", "Plant,Shop A,Mills"), {"levels": ["site", "shop", "section"]}),
        (LEVELS.replace("Plant,,,", "Plant,-,-,"), BY_LEVEL),
        (OUTLINE, {}),
        (OUTLINE.replace("  ", "\t"), {}),
        (OUTLINE.replace("  ", "- "), {}),
        (OUTLINE.replace("  ", ".."), {}),
        (numbered("WBS"), {}),
        (headed("NodeID,ParentID,MinKg,max_kg,Shipping cost EUR"), {}),
        ("Item,Limit\nnode,parent,lower,upper,cost" + headed(""), {}),
        (",,Limits\nnode,parent,lower,upper,cost" + headed(""), {}),
        (OUTLINE.replace("  ", "\u00a0"), {}),
        (
            "Level,"
            + OUTLINE.replace("\n    ", "\n3,").replace("\n  ", "\n2,").replace("\nP", "\n1,P"),
            {},
        ),
    ],
)
def test_a_layout_is_read_without_a_note(text, options):
    assert read(text, **options) == (PLANT, "")


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        (LINKED + "(6 rows)", {}, "row 8 as a footer"),
        (LINKED + "Σ,,100,430,12", {}, "row 8 ('Σ'): skipped"),
        (headed("Node,Parent,Min,Max (thousands),Cost"), {}, "'Max (thousands)', 'Min' differ"),
        (LINKED + "\nPrepared by:,Ann\nMay", {}, "rows 9, 10 as a footer"),
        (LEVELS + "Source: the planning office", BY_LEVEL, "row 8 as a footer"),
        (OUTLINE + "=====", {}, "row 8 as a footer"),
        (OUTLINE + "\nDraft", {}, "row 9 as a footer"),
        (LINKED + "Total,,100,430,12", {}, "row 8 ('Total'): skipped"),
        (LINKED + ",,100,430,12", {}, "row 8: skipped"),
        (
            LINKED.replace("Shop B,P", "Subtotal,Shop A,,100,5\nShop B,P"),
            {},
            "row 6 ('Subtotal'): sk",
        ),
        (
            LEVELS.replace(",Shop B", ",Shop A Total,,,100,2.5\n,Shop B"),
            BY_LEVEL,
            "row 6 ('Shop A T",
        ),
        (LEVELS + ",,Итого по цеху,,70,6\nВсего,,,100,430,12", BY_LEVEL, "rows 8, 9 ("),
        (OUTLINE.replace("  Shop B", "    Total,,100,5\n  Shop B"), {}, "row 6 ('Total'): skipped"),
        (headed("Node,Parent,Min (t),Max (kg),Cost"), {}, "'Min (t)', 'Max (kg)' differ"),
    ],
)
def test_what_is_not_data_is_skipped_with_a_note(text, options, note):
    instance, notes = read(text, **options)
    assert instance == PLANT and note in notes


@pytest.mark.parametrize(("text", "options"), [(LINKED, {}), (LEVELS, BY_LEVEL), (OUTLINE, {})])
@pytest.mark.parametrize("old", ["Plant", "Shop A", "Mills"])
@pytest.mark.parametrize("new", ["Total", "Total SA"])
def test_a_node_may_be_called_total(text, options, old, new):
    text = text.replace("Mills,,50", "Mills,,40").replace("Mills,Shop A,,50", "Mills,Shop A,,40")
    instance, notes = read(text.replace(old, new), **options)
    assert new in instance.nodes and instance.n == PLANT.n
    assert ("kept" in notes) == (old == "Mills" and new == "Total")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("extension", [".csv", ".xlsx"])
def test_a_written_table_is_taken_literally(extension):
    instance = Instance(
        [-1, 0, 0, 0],
        upper=[[9, 9, 18], [1, 1, 2], [2, 2, 4], [3, 3, 6]],
        nodes=["-", "Pump", "Pumps", "Total"],
        products=["-", "none", "Total"],
    )
    treeflow.write(instance, f"out{extension}")
    assert treeflow.read(f"out{extension}") == instance


@pytest.mark.parametrize(
    "names", [("1 r", "1.1 x", "1.1.1 y", "1.2 z"), ("r", "r/x", "r/x/y", "r/z")]
)
def test_numbered_names_and_paths_are_an_outline(names):
    assert read("\n".join(["name", *names]))[0].parent.tolist() == [-1, 0, 1, 0]
    with pytest.raises(InvalidInstance, match="'parent' is missing"):
        read("\n".join(["name", names[0], *names[2:]]))


@pytest.mark.parametrize("word", ["Total", "(all)"])
def test_a_total_that_is_no_sum_bounds_its_group(word):
    text = f"Area,Town,Min,Max,Cost\n{word},,7,7,\nN,x,,5,1\nN,y,,5,2\nN,{word},,6,\nS,z,,5,9"
    instance, notes = read(text, levels="Area,Town")
    assert instance.n == 6 and treeflow.solve(instance).objective == 5 + 2 + 9
    assert "rows 2, 5: read as the bounds of the whole group" in notes


@pytest.mark.parametrize(
    ("text", "nodes", "products"),
    [
        ("parent,node,upper\nr,x,1\n,r,2", ("x", "r"), ("0",)),
        ("node,parent,upper\nr,,\ng,r,\nJPM,g,2\nALL,g,2", ("r", "g", "JPM", "ALL"), ("0",)),
        ("node,parent,product\nr,,Acme\nx,r,Acme.", ("r", "x"), ("Acme", "Acme.")),
        ("node,parent,product,upper\nr,,a,1\nr,,none,2", ("r",), ("a", "none")),
    ],
)
def test_no_guess_changes_a_plain_table(text, nodes, products):
    instance, _ = read(text)
    assert (tuple(instance.nodes), tuple(instance.products)) == (nodes, products)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("node,parent,max,cost\nr,,9,\nx,r,2,1\ny,r,3,5\nBoth,r,5,6", "row 5: the total of the"),
        ("node,parent,Item,max\nr,,depot,9\nx,r,truck,2", "pass skip='Item'"),
    ],
)
def test_what_may_not_be_meant_is_kept_with_a_note(text, note):
    instance, notes = read(text)
    assert instance.n == text.count("\n") and note in notes


def test_a_series_and_an_arrow_batch_are_tables():
    limits = pd.Series({"x": 2, "y": 3}, name="max").rename_axis("Town")
    batch = pa.record_batch({"Town": ["x", "y"], "max": [2, 3]})
    with warnings.catch_warnings(action="ignore"):
        for table in limits, batch:
            assert treeflow.from_frame(table, levels="Town").upper[1:, 0].tolist() == [2, 3]


def test_a_very_long_name_comes_back():
    instance = Instance([-1], nodes=["n" * 200_000])
    treeflow.write(instance, "out.csv")
    assert treeflow.read("out.csv") == instance


def test_an_outline_may_close_its_groups_or_have_no_root():
    header, *rows = OUTLINE.splitlines()
    assert objective("\n".join([header, *rows[::-1]])) == 390
    assert objective("\n".join([header, *rows[1:]]), limits={"root:min": 100}) == 390


def test_levels_need_no_rows_for_groups_and_share_names():
    text = "Region,Sector,Max,Cost\nUS,Tech,3,-8\nEU,Tech,3,-7\nUS,Banks,3,-5"
    instance, _ = read(text, levels="Region,Sector")
    assert instance.nodes == ("all", "US", "US / Tech", "EU", "EU / Tech", "Banks")
    assert instance.parent.tolist() == [-1, 0, 1, 0, 3, 1]


FUND = "Sector,Stock,Max (%),Yield\nTech,,50,\n" + "Tech,A,,8%\n,B,10,7%\n,C,,6%\nOil,D,,5%\n,E,,4%"


def test_a_limit_for_a_whole_level():
    options = {"levels": "Sector,Stock", "columns": {"profit": "Yield"}}
    limits = {"Stock": "30%", "root:max": 1, "root:min": "100%"}
    assert objective(FUND, limits=limits, **options) == Decimal("0.060")  # 30, 10, 10, 30 and 20%
    with pytest.raises(InvalidInstance, match="'Stok' is not a level; the levels are 'Sector'"):
        read(FUND, limits={"Stok": 1}, **options)


def test_an_assignment_from_a_list_of_scores():
    text = "Paper,Reviewer,Score\np,Ann,9\np,Bob,8\np,Cy,1\nq,Ann,7\nq,Cy,2"
    limits = {"Paper:min": 2, "Paper:max": 2, "Reviewer": 2, "pair": 1}
    columns = {"product": "Reviewer", "profit": "Score"}
    assert objective(text, levels="Paper", columns=columns, limits=limits, unlisted="closed") == 26


def test_income_less_cost_is_maximised():
    instance, notes = read("node,parent,max,income,cost\nr,,3,10.1,\nx,r,,0.3,0.1")
    assert treeflow.solve(instance).objective == Decimal("30.9") and not notes


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (
            "To,Min,N,S,Total\nx,4,1,3,4\ny,6,2,5,7\nSupply,,6,9,15",
            {"levels": "To", "across": "cost"},
        ),
        ("From,x,y,Supply\nN,1,2,6\nS,3,5,9\nDemand,4,6,", {"levels": "From", "across": "cost"}),
        ("node,parent,min,N max,N cost,S max,S cost\nr,,,6,,9,\nx,r,4,,1,,3\ny,r,6,,2,,5", {}),
        (
            "node,parent,min,max (N),max (S),cost (N),cost (S)\n"
            "r,,,6,9,,\nx,r,4,,,1,3\ny,r,6,,,2,5",
            {},
        ),
        (
            "node,parent,N,,S,,Total,\n,,max,cost,max,cost,min,max\n"
            "r,,6,,9,,,\nx,r,,1,,3,4,4\ny,r,,2,,5,6,6",
            {},
        ),
        (",,,Max,,Cost,\nnode,parent,min,N,S,N,S\nr,,,6,9,,\nx,r,4,,,1,3\ny,r,6,,,2,5", {}),
        (
            "node,parent,product,min,max,cost\nr,,N,,6,\n,,S,,9,\nx,r,N,,,1\n,,S,,,3\n,,Total,4,,\n"
            "y,r,N,,,2\n,,S,,,5\n,,Total,6,,",
            {},
        ),
    ],
)
def test_products_across_the_top_or_under_their_node(text, options):
    instance, _ = read(text, **options)
    assert (instance.n, instance.q) == (3, 2)
    assert treeflow.solve(instance).objective == treeflow.solve(ROUTES).objective


@pytest.mark.parametrize(
    ("text", "best"),
    [
        (LEVELS, 390),
        (headed("Unit,Boss,Min,Max,Cost"), 390),
        (headed("Node,Boss,Min,Max,Cost"), 390),
        (headed("Node,Parnet,Min,Maxx,Cost"), 390),
        (OUTLINE.replace("Name", "Что"), 390),
        ("Name,Sector,Max,Yield\na,Tech,1,1\nb,Tech,2,2\nc,Oil,1,3", 8),
        ("node,parent,Fuel,max,cost\nr,,gas,1,\nr,,oil,1,\nx,r,gas,,-1\nx,r,oil,,-2", -3),
        ("Sector,Sector cap,Stock,Profit\nTech,3,a,1\nTech,3,b,2\nOil,4,c,3", 18),
        ("Item,Required,Supplier,Cost\nnut,3,a,1\nnut,3,b,2\nbolt,4,a,3\nbolt,4,b,2", 11),
        (LEVELS.replace("Site,Shop,Section", "Level 1,Level 2,Level 3"), 390),
        (LEVELS.replace("Site,Shop,Section", "Name,,"), 390),
        (numbered("№"), 390),
        (headed("Node,Parent,Load (min),Load (max),Cost"), 390),
        ("Origin,Destination,Min,Max,Cost\nn,x,,,1\ns,x,,,3\ns,y,,,5\n,x,4,,\n,y,6,,", 34),
    ],
)
def test_a_refusal_gives_a_command_that_works(cli, text, best):
    Path("my plan.csv").write_text(text, "utf-8")
    code, _, errors = cli("solve", "my plan.csv")
    assert code == 2
    _, *words = shlex.split(errors.rpartition("\ntry: ")[2])
    assert f"objective:  {best} " in cli(*words, "--strict")[1]


def test_a_refusal_lists_every_fault():
    text = with_column(LINKED, "Size", 5).replace("50,2", "5o,2").replace(",70", ",-70")
    with pytest.raises(InvalidInstance) as refusal:
        read(text.replace("Mills,Shop A", "Mills,Shop"))
    for words in (
        "4 faults",
        "use it with columns={'FIELD': 'Size'} or skip it with skip='Size'",
        "row 4, column Max: '5o' is not a number",
        "row 5, column Parent: 'Shop' is not a node",
        "row 7, column Max: '-70' is negative",
        "add N to both bounds",
        "the headings in row 1 are 'Node', 'Parent', 'Min', 'Max', 'Cost', 'Size'",
    ):
        assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (headed("Node,Parent,Min,Max,Total cost"), {}, "unknown column 'Total cost'"),
        (headed("Node,Parent,Min,Max per order,Cost"), {}, "unknown column 'Max per order'"),
        (headed("Node,Parent,Min,Labour cost,Fuel cost"), {}, "unknown column 'Fuel cost'"),
        (with_column(LINKED, "Reserve", "10 t"), {}, "unknown column 'Reserve' of numbers"),
        (
            LINKED.replace(",2\n", ",$2\n").replace(",3\n", ",3 €\n"),
            {},
            "in €, but another .* in \\$",
        ),
        (with_column(LINKED, "N", 10), {}, "unknown column 'N' of numbers"),
        (LINKED.replace(",70", ",1/3"), {}, "type =1/3"),
        (LINKED.replace(",70", ",n/a"), {}, "'n/a' is not a number"),
        (LINKED, {"columns": {"cost": "Yeld"}}, "columns: there is no column 'Yeld'"),
        (LINKED, {"columns": {"cots": "Cost"}}, "'cots' is not a field; did you mean 'cost'"),
        (LEVELS.replace(",,Mills", ",shop  A,Mills"), BY_LEVEL, "row 5, column Shop: .* in case"),
        (LEVELS, {"levels": "Site,Shops"}, "no column 'Shops'; did you mean 'Shop'"),
        (OUTLINE.replace("    Mills", "   Mills"), {}, "row 5, .* matches no row above"),
        (OUTLINE.replace("    Mills", "     Mills"), {}, "row 5, .* one step more"),
        ("node,parent,cost,N cost,S cost\nr,,1,2,3", {"across": "cost"}, "its own cost already"),
    ],
)
def test_what_could_be_misread_is_refused(text, options, words):
    with pytest.raises(InvalidInstance, match=words):
        read(text, **options)


SOME_ROUTES = (
    "node,parent,product,min,max,cost\nr,,N,,9,\nr,,S,,9,\nx,r,N,4,,3\nx,r,S,,,5\ny,r,S,,,{}"
)


def cautions(cli, text, *flags):
    Path("in.csv").write_text(text)
    with warnings.catch_warnings(record=True, action="always") as notes:
        errors = cli("solve", "in.csv", *flags)[2]
    return errors + "".join(str(note.message) for note in notes)


def test_a_missing_row_is_told_only_if_the_answer_rests_on_it(cli):
    assert not cautions(cli, SOME_ROUTES.format(7).replace("r,,N,,9", "r,,N,,4"))
    text = SOME_ROUTES.format("7\ny,r,,2,,")
    assert "'y' for 'N'" in cautions(cli, text)
    for choice, best in ("open", 12), ("closed", 26):
        assert not cautions(cli, text, "--unlisted", choice)
        assert objective(text, unlisted=choice) == best
    assert "no row of 'y' for 'N'" in read(text)[1]


def test_a_group_with_nothing_under_it_takes_no_flow_in_silence(cli):
    for text, flags in (LEVELS, ["--levels", "Site,Shop,Section"]), (LINKED, []), (OUTLINE, []):
        text = text[: text.index("Welding")].rstrip(", ")
        assert "takes flow itself: 'Shop B'" in cautions(cli, text, *flags)
        assert not cautions(cli, text.replace(",80,\n", ",0,\n").replace(",80,1", ",,1"), *flags)
    text = LEVELS.replace(",,Welding,,70,6\n", "").replace(",80,1", ",,1")
    assert objective(text, unlisted="closed", **BY_LEVEL) == 350


def test_limits_count_pairs():
    rows = "".join(f"to {i},r,from {(i + k) % 5000},-1\n" for i in range(5000) for k in (0, 1))
    text = "node,parent,product,cost\n" + rows
    instance, notes = read(text, unlisted="closed")
    assert (instance.n, instance.q, len(instance.pairs.node), notes) == (5001, 5000, 10_000, "")
    with pytest.raises(InvalidInstance, match=r"above the limit .* unlisted='closed'"):
        read(text)
    treeflow.write(instance, "out.csv")
    assert len(Path("out.csv").read_text().splitlines()) == 15_001


@pytest.mark.filterwarnings("error")
def test_a_sparse_instance_comes_back_from_a_table():
    for seed in range(60):
        rng = random.Random(seed)
        n, q = rng.randint(1, 6), rng.randint(1, 4)
        order = rng.sample(range(n), n)
        parent = [-1] * n
        for place in range(1, n):
            parent[order[place]] = order[rng.randrange(place)]
        pairs = [(i, k) for i in range(n) for k in range(q) if rng.random() < 0.4]
        rng.shuffle(pairs)
        node, product = np.array(pairs, int).reshape(-1, 2).T
        numbers = [[rng.randint(0, 3) for _ in pairs] for _ in range(3)]
        names = {"nodes": ["a", "A", "Total", "-", "none", "b"][:n], "products": list("zyxw"[:q])}
        instance = Instance.from_pairs(parent, node, product, *numbers, **names)
        treeflow.write(instance, "out.csv")
        for again in treeflow.read("out.csv"), treeflow.from_frame(treeflow.to_frame(instance)):
            assert again == instance and again.sparse


@pytest.mark.parametrize(
    ("one", "other", "alike"),
    [
        ("Pumps", "Pump", True),
        ("Gearbox 12", "Gaerbox-12", True),
        ("Насосы", "Нaсосы", True),
        ("Café", "Cafe", True),
        ("Line 07", "line 7", True),
        ("Order 101", "Order 102", False),
        ("Shop A", "Shop B", False),
        ("Line II", "Line III", False),
        ("GOOG", "GOOGL", False),
        ("north", "south", False),
    ],
)
def test_lookalikes(one, other, alike):
    assert bool(list(spelling.lookalikes([one, other]))) == alike


def test_each_word_is_compared_once(monkeypatch):
    calls, spell = [], spelling._spelling
    monkeypatch.setattr(spelling, "_spelling", lambda *given: calls.append(1) or spell(*given))
    assert not list(spelling.lookalikes(f"Order {number}" for number in range(3000)))
    assert len(calls) == 3001


def test_a_group_whose_cost_adds_up_its_members_is_told():
    assert "cost of 'Shop A' is like the total" in read(OUTLINE.replace("80,1", "100,5"))[1]


def test_a_misspelt_group_is_told():
    text = "Shop,Section,Max,Cost\nMachining,,9,\nMachining,Lathes,,-1\nMachinng,Mills,5,-1"
    assert "'Machinng' and 'Machining'" in read(text, levels="Shop,Section")[1]


TABLE = {"node": ["s", "x"], "parent": [None, "s"], "upper": [5, None], "cost": [0.0, 0.1]}
FRAME = pd.DataFrame(TABLE)


@pytest.mark.parametrize(
    "frame",
    [
        TABLE,
        FRAME.to_dict("records"),
        FRAME.set_index("node"),
        FRAME.set_index("node", drop=False),
        FRAME.convert_dtypes(),
        FRAME.convert_dtypes(dtype_backend="pyarrow"),
        FRAME.astype({"node": "category", "cost": "float32"}),
        FRAME.convert_dtypes().astype(object).to_dict("records"),
        pl.DataFrame(TABLE),
        pl.DataFrame(TABLE).cast({"cost": pl.Float32}).lazy(),
        pl.DataFrame(TABLE).cast({"cost": pl.Decimal(5, 2)}),
        pa.table(TABLE),
        pa.record_batch(TABLE | {"cost": pa.array(TABLE["cost"], pa.float32())}),
        nw.from_native(FRAME),
        nw.from_native(pl.LazyFrame(TABLE)),
    ],
)
def test_frames_of_any_library(frame):
    assert treeflow.from_frame(frame) == Instance(
        [-1, 0], None, [5, None], cost=[0, 0.1], nodes=["s", "x"]
    )


@pytest.mark.filterwarnings("ignore:the products across")
def test_a_pivot_with_dates_for_names():
    days = pd.to_datetime(["2027-01-01", "2027-01-02"])
    long = pd.DataFrame({"shop": "A", "day": days, "max": [1, 2], "cost": [-1, -2]})
    for frame in long, pl.from_pandas(long):
        assert treeflow.from_frame(frame, levels="shop,day").nodes[1:] == (
            "2027-01-01",
            "2027-01-02",
        )
    instance = treeflow.from_frame(long.pivot(index="shop", columns="day"), levels="shop")
    assert instance.products == ("2027-01-01", "2027-01-02")
    assert treeflow.solve(instance).objective == -5


def test_rows_that_look_like_a_total_or_a_footer_can_be_kept(cli):
    rows = "node,parent,min,max,cost\nr,,9,9,\na,r,,2,2\nb,r,,3,3\nTotal,r,,5,5\n"
    Path("in.csv").write_text(rows)
    code, _, notes = cli("solve", "in.csv")
    assert code == 3 and "--keep-rows" in notes
    code, out, _ = cli("solve", "in.csv", "--keep-rows")
    assert code == 0 and "objective:  33" in out
    assert treeflow.read("in.csv", keep_rows=True).nodes[-1] == "Total"
