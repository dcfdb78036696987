import io
import zipfile
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import treeflow
from treeflow import Instance, InvalidInstance
from treeflow_spec.instances.generators import generate

pytestmark = pytest.mark.filterwarnings("ignore:the table has no column")
HEADER = "node,parent,product,lower,upper,cost\n"
CLEAN = HEADER + "root,,steel,0,,0\n007,root,steel,1200.5,,-2.25\n007,root,,0,20000,\n"
EXPECTED = Instance(
    [-1, 0],
    [0, 1200.5],
    total_upper=[None, 20000],
    cost=[0, -2.25],
    nodes=["root", "007"],
    products=["steel"],
)
ODD = [
    "=1+1",
    "'=x",
    "+7",
    "-",
    "@a",
    " a ",
    "a\nb",
    "\x1b[2J",
    "007",
    "#N/A",
    "\\u0041",
    "_x0041_",
    "_x005F_",
    'q"q',
    "A",
    "a",
    "node",
    "1,5",
    "цех",
]


def read(text, encoding="utf-8", **options):
    Path("in.csv").write_bytes(text.encode(encoding))
    return treeflow.read("in.csv", **options)


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
    return book


def read_book(book, **options):
    book.save("in.xlsx")
    return treeflow.read("in.xlsx", **options)


def test_the_papers_example(project, paper):
    assert treeflow.read(project / "examples/paper_two_products.csv") == paper.replace(name="")


@pytest.mark.parametrize("extension", [".csv", ".tsv", ".xlsx", ".json", "frame"])
def test_a_round_trip_loses_nothing(extension):
    families = ("mixed", "decimals", "wide-flows", "long-numbers", "big-m")
    instances = [generate(family, str(seed)).instance() for family in families for seed in range(8)]
    parent = [-1] + [0] * (len(ODD) - 1)
    instances.append(
        Instance(
            parent, nodes=ODD, products=ODD, sense="max", offset=Decimal("-1.125"), name="=title"
        )
    )
    instances.append(Instance([-1], cost=Decimal("1e-400"), upper=10**400, name="min"))
    for instance in instances:
        if extension == "frame":
            assert treeflow.from_frame(treeflow.to_frame(instance)) == instance
        else:
            treeflow.write(instance, f"out{extension}")
            assert treeflow.read(f"out{extension}") == instance


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("1200.5", "1\u00a0200.5").replace("20000", "20 000"),
        CLEAN.replace("1200.5", '"1,200.5"').replace("20000", '"20,000"'),
        CLEAN.replace(",", ";")
        .replace("1200.5", "1.200,5")
        .replace("2.25", "2,25")
        .replace("20000", "20.000"),
        CLEAN.replace("-2.25", "(2.25)").replace("20000", "2E+4"),
        CLEAN.replace("-2.25", "\u22122.25"),
        CLEAN.replace("-2.25", "2.25-").replace("20000", "２００００"),
        CLEAN.replace(HEADER, HEADER.upper()),
        "Plan for May, 2027\n\n" + CLEAN.replace("\n", "\n,,,,,\n\n"),
        CLEAN.replace("0,,0", "0,INF,0").replace("5,,", "5,∞,"),
        CLEAN.replace("007,root,,", "007,,,"),
        CLEAN.replace("\n", ",\n").replace("cost,", "cost,Notes")
        + HEADER.replace("\n", ",notes\n"),
        "".join(
            f"{index - 1 if index else ''},{line}\n" for index, line in enumerate(CLEAN.split())
        ),
    ],
)
def test_files_as_people_save_them(text):
    assert read(text) == EXPECTED


@pytest.mark.filterwarnings("ignore:not UTF-8")
@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "сталь"),
        ("utf-16", "сталь"),
        ("utf-16-be", "é"),
        ("cp1251", "Сталь"),
        ("cp1252", "Gußstahl"),
    ],
)
def test_encodings(encoding, name):
    assert read(CLEAN.replace("steel", name), encoding) == EXPECTED.replace(products=[name])


def test_an_ambiguous_file_names_the_flag_that_settles_it():
    Path("in.csv").write_bytes(CLEAN.replace("steel", "я").encode("cp1251"))
    with pytest.raises(InvalidInstance, match=r"line 2 .* encoding="):
        treeflow.read("in.csv")
    assert treeflow.read("in.csv", encoding="cp1251").products == ("я",)
    for number in ("1,234", "1.234"):
        with pytest.raises(InvalidInstance, match=r"row 2, column upper: .* decimal="):
            read(f"node;parent;upper\nr;;{number}")
    assert read("node;parent;upper\nr;;1,234", decimal=",").upper.item() == 1.234
    assert read("node;parent;upper\nr;;1,234", decimal=".").upper.item() == 1234
    with pytest.raises(InvalidInstance, match="delimiter="):
        read(CLEAN.replace(",", ":"))
    assert read(CLEAN.replace(",", ":"), delimiter=":") == EXPECTED
    two = workbook(*([["node", "parent"], [name]] for name in "ab"))
    with pytest.raises(InvalidInstance, match="sheet="):
        read_book(two)
    assert read_book(two, sheet="sheet1").nodes == ("b",)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("upper", "uper", "row 1, column 5: unknown column 'uper'; did you mean 'upper'"),
        ("upper", "lower", "twice"),
        ("1200.5", "12oo", "row 3, column lower: '12oo' is not a number"),
        ("1200.5", "12 00", "not a number"),
        ("1200.5", "-1", "row 3, column lower: '-1' is negative"),
        ("1200.5", "inf", "only an upper bound"),
        ("1200.5", "1e999999999", "row 3, column lower: .* more than 1000 digits"),
        ("1200.5", '"1200,5"', "decimal comma, but"),
        ("-2.25", "-2,25", "row 3, column 7: '25' has no heading"),
        ("-2.25", '"-2.25', "never closed"),
        ("20000,", "20000,3", "row 4, column cost: a total has no cost"),
        ("007,root,,", "007,root,steel,", "row 4, column node: .* in row 3 already"),
        ("007,root,steel", "007,Root,steel", "row 3, column parent: .* did you mean 'root'"),
        ("007,root,steel", "007,root,Steel", "only in case"),
        ("007,root,,", ",root,,", "row 4, column node: the cell is empty"),
        ("007,root,,", "Total,,,", "row 4, column parent: 'Total' is a second root"),
    ],
)
def test_errors_give_the_row_and_the_column(old, new, words):
    with pytest.raises(InvalidInstance, match=words):
        read(CLEAN.replace(old, new))


def test_a_missing_column_is_noted():
    with pytest.warns(UserWarning, match="no column 'cost'"):
        assert not read("node,parent,lower,upper\nr,,1,2").cost.any()


def test_a_workbook_as_people_make_it():
    book = workbook(
        [["about"]],
        [
            ["Plan"],
            [],
            HEADER.strip().title().split(","),
            ["root", None, "steel"],
            [7, "root", "steel", "1 200,5", "∞", -2.25],
            [None, None, None, None, 20000],
        ],
    )
    page = book.worksheets[1]
    page["A5"].number_format = "000"
    page.merge_cells("A5:A6")
    assert read_book(book) == EXPECTED


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("=VLOOKUP(1,A1:B2,2)", "no stored result"),
        ("#DIV/0!", "holds the error"),
        (True, "TRUE"),
        (pd.Timestamp("2027-01-02"), "not a number"),
    ],
)
def test_a_cell_with_no_number_is_never_taken_for_empty(cell, words):
    with pytest.raises(InvalidInstance, match=f"row 2, column upper: .*{words}"):
        read_book(workbook([["node", "parent", "upper"], ["r", None, cell]]))


@pytest.mark.parametrize("number", [b"1e999999999", b"1E-400"])
def test_a_number_beyond_doubles_is_neither_infinite_nor_zero(number):
    workbook([["node", "parent", "upper"], ["r", None, 777]]).save("clean.xlsx")
    with zipfile.ZipFile("clean.xlsx") as clean, zipfile.ZipFile("in.xlsx", "w") as edited:
        for name in clean.namelist():
            edited.writestr(name, clean.read(name).replace(b">777<", b">" + number + b"<"))
    with pytest.raises(InvalidInstance, match=r"row 2, column upper: .* beyond the range"):
        treeflow.read("in.xlsx")


def test_a_workbook_that_inflates_is_refused():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * 50_000_000)
    Path("in.xlsx").write_bytes(packed.getvalue())
    with pytest.raises(InvalidInstance, match="unpacks to 47 MiB"):
        treeflow.read("in.xlsx")


def test_names_never_become_formulas():
    instance = Instance([-1], nodes=["=1+1"], products=["@x"])
    treeflow.write_solution(instance, treeflow.solve(instance), "plan.xlsx")
    cell = openpyxl.load_workbook("plan.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    treeflow.write(instance, "out.csv")
    assert "'=1+1,,'@x" in Path("out.csv").read_text()


def test_data_frames(project, paper):
    assert treeflow.from_frame(
        pd.read_csv(project / "examples/paper_two_products.csv")
    ) == paper.replace(name="")
    numbered = pd.DataFrame(
        {"node": [1, 2], "parent": [None, 1], "cost": np.array([0.1, 0], np.float32)}
    )
    assert treeflow.from_frame(numbered) == Instance([-1, 0], cost=[0.1, 0], nodes=["1", "2"])
    solution = treeflow.solve(paper)
    plan = treeflow.to_frame(paper, solution)
    assert (plan.flow * plan.cost).sum() == plan.objective[0] == -19
    row = plan.query("node == 'p' and product == 'a'")[["binding", "price"]].values.tolist()
    assert row == [["upper", solution.price[paper.nodes.index("p"), 0]]]
