"""Workbooks as programs and people leave them."""

import datetime
import random
import re
import warnings
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
from openpyxl.styles import Alignment

import treeflow
from treeflow import InvalidInstance
from treeflow.sheets.workbooks.formulas import NotComputable, compute

DATA = Path(__file__).parent / "data"
HEADER = ["node", "parent", "min", "max", "cost"]


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def read(book="in.xlsx", **options):
    """The instance, and all that was noted."""
    if isinstance(book, openpyxl.Workbook):
        book.save(book := "in.xlsx")
    with warnings.catch_warnings(record=True, action="always") as notes:
        instance = treeflow.read(book, **options)
    return instance, "\n".join(str(note.message) for note in notes)


def edit(source, part, change, target="edited.xlsx"):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if part in name else old.read(name))
    return target


def with_formula(formula, stored=0):
    with xlsxwriter.Workbook("in.xlsx") as book:
        page, rates = book.add_worksheet(), book.add_worksheet("Our rates")
        page.write_row(0, 0, HEADER)
        page.write_row(1, 0, ["r", None, 2, None, "=C2*3"])
        page.write_formula(1, 3, formula, None, stored)
        rates.write_column(0, 0, ["rate", 1.5, "=A2+1"])
    return "in.xlsx"


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("=0.1*3", 0.3),
        ("=-2^2+2^3^2", 68),
        ("=(C2+E2)*50%", 4),
        ("=SUM('Our rates'!A1:A9, $C$2)", 6),
        ("=ROUND(AVERAGE(2, 3), 0)*MAX(1, MIN(C2, 5))", 6),
        ("=Z99", 0),
        ("=ROUND(1.15^2,3)", 1.323),
        ("=IF(C2>=2,5,6)+IF(C2<>2,10,20)", 25),
    ],
)
def test_a_formula_that_was_never_computed_is(formula, value):
    assert read(with_formula(formula))[0].upper.item() == value
    # LibreOffice keeps the zeros, and drops the sign that they are placeholders.
    kept = edit("in.xlsx", "workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""))
    assert read(kept)[0].upper.item() == value


@pytest.mark.parametrize("stored", [0, ""])
@pytest.mark.parametrize("formula", ["=CHOOSE(C2,6,5)", "=D2+1", "=1/0", "=A2*2", "=[1]Other!A1"])
def test_one_that_cannot_be_is_refused(formula, stored):
    with pytest.raises(
        InvalidInstance, match=r"row 2, column max: its formula .* no stored result"
    ):
        read(with_formula(formula, stored))


def test_one_placeholder_discredits_the_other_zeros():
    with_formula("=CHOOSE(C2,6,5)")
    kept = edit("in.xlsx", "workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""))
    with pytest.raises(InvalidInstance, match="no stored result"):
        read(kept)


def test_a_zero_is_doubted_beside_other_results_unless_excel_saved_it():
    with_formula("=CHOOSE(C2,6,5)")
    edit(
        "in.xlsx", "workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""), "kept.xlsx"
    )
    edit("kept.xlsx", "sheet1", lambda xml: xml.replace(b"C2*3</f><v>0", b"C2*3</f><v>6"))
    assert "row 2: a formula's stored result may" in read("edited.xlsx")[1]
    link = b'<Relationship Id="c" Type="x/calcChain" Target="styles.xml"/></Relationships>'
    edit("edited.xlsx", "book.xml.rels", lambda x: x.replace(b"</Relationships>", link), "in.xlsx")
    assert read(skip="Our rates")[1] == ""


def test_a_subtotal_formula_and_a_banner_are_no_data():
    rows = [
        ["r", None, 2],
        ["The north"],
        ["x", "r", 1, 5],
        ["North", "r", None, "=SUBTOTAL(9,D4)"],
    ]
    book = book_of(HEADER, *rows)
    book.active.merge_cells("A3:E3")
    instance, notes = read(book)
    assert list(instance.nodes) == ["r", "x"]
    assert "row 3, merged across" in notes and "row 5 ('North'): skipped as a total" in notes


def test_a_stored_result_counts_but_is_doubted_if_the_file_asks_for_computing():
    instance, said = read(with_formula("=CHOOSE(C2,6,5)", 5))
    assert instance.upper.item() == 5 and "row 2: a formula's stored result may" in said
    assert read(with_formula("=IF(C2>1,5,6)", 60))[0].upper.item() == 5


def test_a_long_chain_of_formulas_is_computed():
    rows = [[f"x{row}", "r", None, f"=D{row + 1}+1", 1] for row in range(3, 1503)]
    instance, _ = read(book_of(HEADER, ["r"], *rows, ["last", "r", None, 0, 1]))
    assert instance.upper[1, 0] == 1500


def test_a_whole_less_its_thirds_is_nothing():
    thirds = [[name, "r", None, "=D2/3", 1] for name in "abc"]
    rest = ["rest", "r", None, "=D2-SUM(D3:D5)", 1]
    assert read(book_of(HEADER, ["r", None, None, 200_000], *thirds, rest))[0].upper[4, 0] == 0


def test_a_format_belongs_to_a_result_too_and_changes_no_value():
    rows = ["a", "r", 8, 0.3, 1], ["b", "r", "=SUM(C3:C3)", "=1-D3", 1]
    book = book_of(["node", "parent", "min", "Max (%)", "cost"], ["r"], *rows)
    for cell, code in ("C3", "00"), ("D3", "0%"), ("D4", "0%"):
        book.active[cell].number_format = code
    instance, _ = read(book)
    assert (instance.lower[2, 0], instance.upper[2, 0]) == (8, 0.7)


def test_a_workbook_that_is_computed_by_hand_holds_true_results():
    with_formula("=CHOOSE(C2,6,5)", 5)
    manual = b'calcMode="manual"'
    edit("in.xlsx", "workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', manual))
    assert read("edited.xlsx", skip="Our rates")[1] == ""


def test_an_xls_formula_with_no_result_is_computed():
    """As xlwt writes it."""
    assert treeflow.solve(read(DATA / "office/uncomputed.xls")[0]).objective == 50


def test_an_indent_may_come_from_a_named_style():
    assert read(DATA / "office/named_style.ods")[0].parent.tolist() == [-1, 0, 1, 1]


def test_a_formula_that_was_filled_down():
    book_of(HEADER, ["r", None, 1, "=C2*$E$2", 2], ["x", "r", 3, "=0"]).save("in.xlsx")

    def share(xml):
        xml = xml.replace(b"<f>C2", b'<f t="shared" ref="D2:D3" si="0">C2')
        return xml.replace(b"<f>0</f>", b'<f t="shared" si="0"/>')

    assert read(edit("in.xlsx", "sheet1", share))[0].upper.tolist() == [[2], [6]]


@pytest.mark.parametrize(
    "text", ["9^9^9^9", "(" * 5000, "1+", "1 2", "ROUND(1,1e9)", "A1", "1e999"]
)
def test_no_formula_runs_away(text):
    with pytest.raises(NotComputable):
        compute(text)


@pytest.mark.parametrize(("whole", "parts"), [(100, 3), (1000, 27), (1, 7)])
def test_a_rounded_result_is_not_exact(whole, parts):
    rows = [[f"x{part}", "r", 0, f"=ROUNDED({whole}/{parts})", 1] for part in range(parts)]
    book_of(HEADER, ["r", None, whole], *rows).save("in.xlsx")
    result = b"</f><v>%.15g</v>" % (whole / parts)
    stored = edit("in.xlsx", "sheet1", lambda xml: re.sub(rb"</f><v\s*(/>|></v>)", result, xml))
    solution = treeflow.solve(read(stored)[0])
    assert (solution.objective, solution.exact) == (pytest.approx(whole), False)


def test_a_typed_number_is_exact_and_a_typed_fraction_is_not():
    for cell, status in ("33.3333333333333", "infeasible"), ("=100/3", "optimal"):
        rows = "".join(f"{name},r,,{cell},1\n" for name in "abc")
        Path("in.csv").write_text(f"node,parent,min,max,cost\nr,,100,,\n{rows}")
        assert treeflow.solve(treeflow.read("in.csv")).status == status


@pytest.mark.parametrize("extension", ["xlsx", "ods", "xls"])
def test_each_format_shows_the_same(extension):
    """LibreOffice saved one workbook in these formats."""
    path = DATA / f"office/fund.{extension}"
    instance, notes = read(path, sheet="Fund")
    assert instance.nodes == ("Fund", "Tech", "007", "2027-01-02", "Oil", "X", "Y")
    assert instance.parent.tolist() == [-1, 0, 1, 1, 0, 4, 4]
    assert instance.lower.ravel().tolist() == [1, 0, 0, 0, 0, 0, 0.1]
    assert instance.upper.ravel().tolist() == pytest.approx([1, 0.6, 0.3, 0.3, 0.6, 1 / 3, 0.1])
    for words in (
        "rows 6, 7: a merged limit is given to each row in full",
        "row 11: a merged number is given to each column",
        "hidden rows are used like the others: row 10",
        "hidden columns are used like the others: 'B'",
        "row 8 ('Total'): skipped",
        "row 13 as a footer",
    ):
        assert words in notes
    assert read(path, sheet="Folded")[0].parent.tolist() == [-1, 0, 1, 0]
    with pytest.raises(InvalidInstance, match="row 2, column max: it holds the error #DIV/0!"):
        read(path, sheet="Broken")


def test_a_sum_formula_marks_a_sum_row_even_if_it_is_partial():
    rows = [["r"], *([name, "r", 0, 5, 1] for name in "abc"), ["Total", "r", None, "=SUM(D4:D5)"]]
    assert read(book_of(HEADER, *rows))[0].nodes == ("r", "a", "b", "c")


def test_a_merged_name_is_not_a_name_twice():
    book = book_of(["Shop", "Section", "Max", "Cost"], [101, None, 5], [None, "Lathes", 3, -1])
    book.active.merge_cells("A2:B2")
    assert read(book, levels="Shop,Section")[0].nodes == ("101", "Lathes")


def test_percentages_agree_however_they_are_typed():
    book = book_of(["node", "parent", "Min", "Max (%)", "cost"], ["r", None, 0.1, 30])
    assert read(book)[0].upper.item() == 30
    book.active["C2"].number_format = "0%"
    assert read(book)[0].upper.item() == 0.3


def test_a_sheet_with_the_fields_own_names_goes_before_one_with_everyday_words():
    book = book_of(["Name", "Cost"], ["steel", 3])
    page = book.create_sheet("Tree")
    page.append(HEADER), page.append(["r"])
    instance, notes = read(book)
    assert instance.nodes == ("r",) and "sheet 'Sheet': a number is unread, in B2" in notes


def test_a_length_of_time_is_no_number():
    with pytest.raises(InvalidInstance, match="a date or a time"):
        read(book_of(HEADER, ["r", None, None, datetime.timedelta(hours=30)]))


def test_indents_and_spaces_add_up():
    book = book_of(["node", "cost"], ["r"], ["a"], ["    b", 1], ["c", 1])
    for cell in "A3", "A4", "A5":
        book.active[cell].alignment = Alignment(indent=2)
    assert read(book)[0].parent.tolist() == [-1, 0, 1, 0]


def test_hostile_workbooks_are_refused():
    book_of(HEADER, ["r"]).save("in.xlsx")
    far = b'<row r="3"><c r="XFD3"><v>1</v></c></row></sheetData>'
    deep = b'<row r="99999999"><c><v>1</v></c></row></sheetData>'
    for change, words in (
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "declares entities"),
        (lambda xml: xml.replace(b"</sheetData>", far), "limit of 256 columns"),
        (lambda xml: xml.replace(b"</sheetData>", deep), "more than 1,048,576 rows"),
        (lambda xml: xml[:-50], "not a readable workbook"),
    ):
        with pytest.raises(InvalidInstance, match=words):
            read(edit("in.xlsx", "sheet1", change))
    many = b'<table:table-row table:number-rows-repeated="1000000"'
    bomb = edit(
        DATA / "office/fund.ods",
        "content",
        lambda xml: xml.replace(b"<table:table-row ", many + b" ", 3),
        "in.ods",
    )
    with pytest.raises(InvalidInstance, match="unpacks to"):
        read(bomb)


@pytest.mark.parametrize("extension", ["xlsx", "ods", "xls"])
def test_a_damaged_workbook_is_read_or_refused(extension):
    source, rng, refused = DATA / f"office/fund.{extension}", random.Random(1), 0

    def damaged(data):
        places = [match.start() for match in re.finditer(rb"[0-9A-F\x01-\x09]", data)]
        data = bytearray(data)
        for place in rng.sample(places, 3):
            data[place] = rng.choice(b"0123456789-ZA\xff")
        return bytes(data)

    for _ in range(25):
        if extension == "xls":
            Path("in.xls").write_bytes(damaged(source.read_bytes()))
        else:
            edit(
                source, {"ods": "content", "xlsx": "sheet1"}[extension], damaged, f"in.{extension}"
            )
        try:
            assert read(f"in.{extension}", sheet="Fund")[0].n > 1
        except InvalidInstance:
            refused += 1
    assert refused < 25


@pytest.mark.parametrize("extension", ["xlsx", "ods", "xls"])
def test_zeros_that_libreoffice_kept_are_computed(extension):
    instance, said = read(DATA / f"office/zero.{extension}")
    assert instance.upper.item() == 5 and not said


def test_sectors_in_a_circle_are_refused():
    data = bytearray((DATA / "office/zero.xls").read_bytes())
    table = 512 + 512 * int.from_bytes(data[60:64], "little")  # of the short sectors
    data[table + 4 : table + 8] = bytes(4)
    Path("in.xls").write_bytes(data)
    with pytest.raises(InvalidInstance, match="in a circle"):
        read("in.xls")
