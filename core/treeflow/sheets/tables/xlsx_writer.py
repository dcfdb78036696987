"""Tables as the sheets of an XLSX file, with frozen headings, filters and fitting digits.

The XML is written here, a column at a time: XlsxWriter and openpyxl take several times as long
for a plant's sheets as reading, solving and checking it take together.
"""

import io
import math
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from html import escape
from itertools import islice, product
from typing import Any, NamedTuple

from treeflow.base.limits import MAX_SHEET_ROWS
from treeflow.errors import InvalidInput, quoted
from treeflow.numbers.stored import exact_number, spell
from treeflow.numbers.units import SHORT_DIGITS
from treeflow.sheets.tables.names import name_to_cell
from treeflow.sheets.workbooks.sheet import column_letters

_LONGEST_TEXT = 32_767  # in a cell
_FORMULA = ("=", "+", "-", "@", "#")
_WIDEST = 70  # characters; longer text wraps
_LINE_HEIGHT, _TALLEST = 15, 400  # in points
_MOST_PLACES = 4

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"

_FIXED = ["#,##0" + "." * bool(places) + "0" * places for places in range(_MOST_PLACES + 1)]
_GENERAL, _PERCENT = "General", "0%"
_FORMAT_IDS = {_GENERAL: 0, _PERCENT: 9} | {code: 164 + at for at, code in enumerate(_FIXED)}
_ALIGNMENTS = {
    "left": 'horizontal="left" vertical="top" indent="1"',
    "right": 'horizontal="right" vertical="top" indent="2"',  # clear of the filter's button
    "wrapped": 'horizontal="left" vertical="top" indent="1" wrapText="1"',
}
_ROLES = {
    "cell": 'fontId="0" fillId="0"',
    "heading": 'fontId="1" fillId="2"',
    "quoted": 'fontId="0" fillId="0" quotePrefix="1"',  # text that editing must not make a formula
}
_STYLES = list(product(_ROLES, _ALIGNMENTS, _FORMAT_IDS))
_STYLE_IDS = {style: index for index, style in enumerate(_STYLES)}


class Tab(NamedTuple):
    title: str
    header: Sequence[str]  # a heading that starts with % is over shares of 1
    rows: Sequence[Sequence[Any]]  # of text, numbers and None
    is_prose: bool = False  # facts to read, not rows to filter


def table_workbook(rows: Iterable[Sequence[object]], title: str) -> bytes:
    """One sheet that keeps every digit, even of a float. The first row is the header."""
    header, *body = islice(rows, MAX_SHEET_ROWS + 1)
    cells = [[exact_number(x) if type(x) is float else x for x in row] for row in body]
    return workbook_bytes([Tab(title, list(map(str, header)), cells)])


def workbook_bytes(sheets: Sequence[Tab], opens_at: int = 0) -> bytes:
    numbered = list(enumerate(sheets, 1))
    parts = {f"worksheets/sheet{number}.xml": "worksheet" for number, _ in numbered}
    parts["styles.xml"] = "styles"
    types = "".join(
        f'<Override PartName="/xl/{name}" ContentType="{_TYPE}.{kind}+xml"/>'
        for name, kind in {"workbook.xml": "sheet.main", **parts}.items()
    )
    tabs = "".join(f'<sheet name="{x.title}" sheetId="{n}" r:id="rId{n}"/>' for n, x in numbered)
    printed_headings = "".join(
        f'<definedName name="_xlnm.Print_Titles" localSheetId="{number - 1}">'
        f"'{sheet.title}'!$1:$1</definedName>"
        for number, sheet in numbered
    )
    filtered = "".join(  # LibreOffice shows no filter that lacks this name
        f'<definedName name="_xlnm._FilterDatabase" localSheetId="{number - 1}" hidden="1">'
        f"'{sheet.title}'!$A$1:${column_letters(len(sheet.header) - 1)}${len(sheet.rows) + 1}"
        "</definedName>"
        for number, sheet in numbered
        if not sheet.is_prose
    )
    files = {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="rels" '
        f'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _links({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}">'
        f'<bookViews><workbookView activeTab="{opens_at}"/></bookViews><sheets>{tabs}</sheets>'
        f"<definedNames>{filtered}{printed_headings}</definedNames></workbook>",
        "xl/_rels/workbook.xml.rels": _links(parts),
        "xl/styles.xml": _styles(),
    }
    contents: dict[str, Iterable[str]] = {name: [xml] for name, xml in files.items()}
    contents |= {f"xl/worksheets/sheet{number}.xml": _worksheet(x) for number, x in numbered}
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, pieces in contents.items():
            with io.TextIOWrapper(archive.open(name, "w"), "utf-8", newline="") as part:
                part.write('<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n')
                part.writelines(pieces)
    return out.getvalue()


def _links(kinds: dict[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for number, (target, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{links}</Relationships>'


def _styles() -> str:
    formats = "".join(f'<numFmt numFmtId="{_FORMAT_IDS[x]}" formatCode="{x}"/>' for x in _FIXED)
    font = '<sz val="11"/><name val="Calibri"/>'
    styles = "".join(
        f'<xf numFmtId="{_FORMAT_IDS[code]}" {_ROLES[role]} '
        'borderId="0" xfId="0" applyNumberFormat="1" applyFont="1" applyFill="1" '
        f'applyAlignment="1"><alignment {_ALIGNMENTS[alignment]}/></xf>'
        for role, alignment, code in _STYLES
    )
    return (
        f'<styleSheet xmlns="{_MAIN}"><numFmts>{formats}</numFmts>'
        f"<fonts><font>{font}</font><font><b/>{font}</font></fonts>"
        '<fills><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill>'
        '<fill><patternFill patternType="solid"><fgColor rgb="FFDDE4EE"/></patternFill></fill>'
        "</fills><borders><border/></borders><cellStyleXfs>"
        '<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
        f'<cellXfs>{styles}</cellXfs><cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/>'
        "</cellStyles></styleSheet>"
    )


def _worksheet(sheet: Tab) -> Iterator[str]:
    if (height := len(sheet.rows) + 1) > MAX_SHEET_ROWS:
        raise InvalidInput(f"a sheet holds at most {MAX_SHEET_ROWS:,} rows; write CSV or JSON")
    numbers, lines, widths, columns = list(map(str, range(1, height + 1))), [1] * height, "", []
    for index, heading in enumerate(sheet.header):
        letter, values = column_letters(index), [row[index] for row in sheet.rows]
        cells, width = _column(heading, values, sheet.is_prose)
        if width > _WIDEST:  # not every program fits a row to its wrapped text
            width, lines = _WIDEST, list(map(max, lines, map(_lines, [heading, *values])))
        widths += f'<col min="{index + 1}" max="{index + 1}" width="{width}" customWidth="1"/>'
        columns.append(_placed(letter, numbers, cells))
    span = f"A1:{letter}{height}"
    yield (
        f'<worksheet xmlns="{_MAIN}"><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
        f'<dimension ref="{span}"/><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        f"</sheetView></sheetViews><cols>{widths}</cols><sheetData>"
    )
    heights = {n: f' ht="{min(n * _LINE_HEIGHT, _TALLEST)}" customHeight="1"' for n in set(lines)}
    for number, count, row in zip(numbers, lines, zip(*columns, strict=True), strict=True):
        yield f'<row r="{number}"{heights[count] * (count > 1)}>{"".join(row)}</row>'
    filters = "" if sheet.is_prose else f'<autoFilter ref="{span}"/>'
    yield f'</sheetData>{filters}<pageSetup fitToHeight="0"/></worksheet>'


def _placed(letter: str, numbers: list[str], cells: list[str]) -> Iterator[str]:
    for number, cell in zip(numbers, cells, strict=True):
        yield cell and f'<c r="{letter}{number}"{cell}</c>'


def _column(heading: str, values: list[Any], is_prose: bool) -> tuple[list[str], int]:
    """The XML of each cell after its place, and the width that they need."""
    stored = {value: _storable(value) for value in set(values) - {None}}
    numbers = [value for value in stored.values() if not isinstance(value, str)]
    code = _PERCENT if heading.startswith("%") else _number_format(numbers)
    width = 3 + max([len(heading) + 4, *(_width(value, code) for value in stored.values())])
    is_text = is_prose or (stored and not numbers)
    alignment = "wrapped" if width > _WIDEST else "left" if is_text else "right"

    def xml(cell: str | int | float, role: str = "cell") -> str:
        if isinstance(cell, str):
            style = _STYLE_IDS["quoted" if cell.startswith(_FORMULA) else role, alignment, _GENERAL]
            return f' s="{style}" t="inlineStr"><is><t>{escape(cell, quote=False)}</t></is>'
        style = _STYLE_IDS[role, alignment, _number_format([cell]) if is_prose else code]
        return f' s="{style}"><v>{cell!r}</v>'

    cells = {value: xml(cell) for value, cell in stored.items()} | {None: ""}
    return [xml(heading, "heading"), *map(cells.__getitem__, values)], width


def _storable(value: Any) -> str | int | float:
    """A spreadsheet keeps 15 digits of a number, so a longer exact one is stored as text."""
    if isinstance(value, str):
        if len(text := name_to_cell(value, guard_formulas=False)) > _LONGEST_TEXT:
            cause = "is too long for a cell; write CSV or JSON"
            raise InvalidInput(f"the name {quoted(value)} {cause}")
        return text
    if type(value) is float and math.isfinite(value):
        return value
    if type(value) is Decimal and len(text := str(value)) <= SHORT_DIGITS and "E" not in text:
        return float(text)
    number = exact_number(value, max_digits=10**6)
    if isinstance(number, Decimal) and number.adjusted() > -300:
        return float(number) if len(number.as_tuple().digits) <= SHORT_DIGITS else spell(number)
    return number if isinstance(number, int) and abs(number) < 10**SHORT_DIGITS else spell(number)


def _number_format(numbers: list[int | float]) -> str:
    """The fewest places that show them all, or else two places or four digits of a middling one."""
    sizes = sorted(abs(number) for number in numbers if number)
    if sizes and sizes[-1] >= 10**SHORT_DIGITS:
        return _GENERAL
    for places, code in enumerate(_FIXED):
        if all(math.isclose(round(size, places), size) for size in sizes):
            return code
    places = max(3 - math.floor(math.log10(sizes[len(sizes) // 2])), 2)
    return _FIXED[places] if places <= _MOST_PLACES else _GENERAL


def _width(value: str | int | float, code: str) -> int:
    if isinstance(value, str):
        return len(value) + len(value) // 8  # capitals are wider than digits
    return len(f"{value:,.0f}") + len(code.partition(".")[2]) + (13 if code == _GENERAL else 3)


def _lines(value: object) -> int:
    return 1 + _width(value, _GENERAL) // _WIDEST if isinstance(value, str) else 1
