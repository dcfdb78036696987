"""Tables as the sheets of an XLSX file, with frozen headings, filters and fitting digits.

The XML is written here, a column at a time: XlsxWriter and openpyxl take several times as long
for a plant's sheets as reading, solving and checking it take together.
"""

import io
import math
import zipfile
from collections.abc import Sequence
from decimal import Decimal
from html import escape
from typing import Any, NamedTuple

from treeflow.errors import InvalidInput, quoted
from treeflow.limits import MAX_SHEET_ROWS
from treeflow.numbers.stored import spell
from treeflow.numbers.units import SHORT_DIGITS
from treeflow.report.amounts import exact
from treeflow.tables.names import name_to_cell

_LONGEST_TEXT = 32_767  # in a cell
_WIDEST = 70  # characters; longer text wraps
_MOST_PLACES = 4

_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"

_NUMBER_FORMATS = [
    "#,##0" + "." * bool(places) + "0" * places for places in range(_MOST_PLACES + 1)
]
_HEADING = 'fontId="1" fillId="2"><alignment horizontal="{}"/>'
_STYLES = {
    "plain": ">",
    "heading": _HEADING.format("left"),
    "right heading": _HEADING.format('right" indent="2'),  # clear of the filter's button
    "prose": '><alignment horizontal="left" vertical="top" wrapText="1"/>',
    "right": '><alignment horizontal="right"/>',
    "percent": 'numFmtId="9">',
    **{code: f'numFmtId="{164 + index}">' for index, code in enumerate(_NUMBER_FORMATS)},
}
_STYLE = {name: index for index, name in enumerate(_STYLES)}


class Sheet(NamedTuple):
    title: str
    header: Sequence[str]  # a heading that starts with % is over shares of 1
    rows: Sequence[Sequence[Any]]  # of text, numbers and None
    is_prose: bool = False  # facts to read, not rows to filter


def workbook_bytes(sheets: Sequence[Sheet]) -> bytes:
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
    files = {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="rels" '
        f'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _links({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{tabs}</sheets>"
        f"<definedNames>{printed_headings}</definedNames></workbook>",
        "xl/_rels/workbook.xml.rels": _links(parts),
        "xl/styles.xml": _styles(),
        **{f"xl/worksheets/sheet{number}.xml": _worksheet(sheet) for number, sheet in numbered},
    }
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, xml in files.items():  # undated, so that one plan always gives the same bytes
            text = f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n{xml}'
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, compresslevel=1)
    return out.getvalue()


def _links(kinds: dict[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{target}"/>'
        for number, (target, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{links}</Relationships>'


def _styles() -> str:
    formats = "".join(
        f'<numFmt numFmtId="{164 + index}" formatCode="{code}"/>'
        for index, code in enumerate(_NUMBER_FORMATS)
    )
    font = '<sz val="11"/><name val="Calibri"/>'
    applied = 'xfId="0" applyNumberFormat="1" applyFont="1" applyFill="1" applyAlignment="1"'
    styles = "".join(f"<xf {applied} {style}</xf>" for style in _STYLES.values())
    return (
        f'<styleSheet xmlns="{_MAIN}"><numFmts>{formats}</numFmts>'
        f"<fonts><font>{font}</font><font><b/>{font}</font></fonts>"
        '<fills><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill>'
        '<fill><patternFill patternType="solid"><fgColor rgb="FFDDE4EE"/></patternFill></fill>'
        "</fills><borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs>"
        f'<cellXfs>{styles}</cellXfs><cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/>'
        "</cellStyles></styleSheet>"
    )


def _worksheet(sheet: Sheet) -> str:
    if (height := len(sheet.rows) + 1) > MAX_SHEET_ROWS:
        raise InvalidInput(f"a sheet holds at most {MAX_SHEET_ROWS:,} rows; write CSV or JSON")
    numbers, widths, columns = list(map(str, range(1, height + 1))), "", []
    for index, (heading, *values) in enumerate(zip(sheet.header, *sheet.rows, strict=True)):
        letter = chr(ord("A") + index)
        cells, width = _column(heading, values, sheet.is_prose)
        widths += f'<col min="{index + 1}" max="{index + 1}" width="{width}" customWidth="1"/>'
        placed = zip(numbers, cells, strict=True)
        columns.append([cell and f'<c r="{letter}{row}"{cell}</c>' for row, cell in placed])
    rows = "".join(
        f'<row r="{number}">{"".join(cells)}</row>'
        for number, cells in zip(numbers, zip(*columns, strict=True), strict=True)
    )
    span = f"A1:{letter}{height}"
    filters = "" if sheet.is_prose else f'<autoFilter ref="{span}"/>'
    return (
        f'<worksheet xmlns="{_MAIN}"><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>'
        f'<dimension ref="{span}"/><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        f"</sheetView></sheetViews><cols>{widths}</cols><sheetData>{rows}</sheetData>{filters}"
        '<pageSetup fitToHeight="0"/></worksheet>'
    )


def _column(heading: str, values: list[Any], is_prose: bool) -> tuple[list[str], int]:
    """The XML of each cell after its place, and the width that they need."""
    stored = {value: _storable(value) for value in set(values) - {None}}
    numbers = [value for value in stored.values() if not isinstance(value, str)]
    style = "percent" if heading.startswith("%") else _number_format(numbers)
    longest = max((_width(value, style) for value in stored.values()), default=0)
    text_style = "right" if numbers else "plain"
    if is_prose or longest > _WIDEST:
        style = text_style = "prose"
    cells = {
        value: _text_cell(cell, text_style)
        if isinstance(cell, str)
        else f' s="{_STYLE[style]}"><v>{cell!r}</v>'
        for value, cell in stored.items()
    } | {None: ""}
    first = _text_cell(heading, "right heading" if text_style == "right" else "heading")
    return [first, *map(cells.__getitem__, values)], min(
        max(longest, len(heading) + 3), _WIDEST
    ) + 2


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
    number = exact(value)
    if isinstance(number, Decimal) and number.adjusted() > -300:
        return float(number) if len(number.as_tuple().digits) <= SHORT_DIGITS else spell(number)
    return number if isinstance(number, int) and abs(number) < 10**SHORT_DIGITS else spell(number)


def _number_format(numbers: list[int | float]) -> str:
    """The fewest places that show them all, or else two places or four digits of a middling one."""
    sizes = sorted(abs(number) for number in numbers if number)
    if sizes and (sizes[0] < 10**-_MOST_PLACES or sizes[-1] >= 10**SHORT_DIGITS):
        return "plain"
    for places, code in enumerate(_NUMBER_FORMATS):
        if all(math.isclose(round(size, places), size) for size in sizes):
            return code
    places = max(3 - math.floor(math.log10(sizes[len(sizes) // 2])), 2)
    return _NUMBER_FORMATS[places] if places <= _MOST_PLACES else "plain"


def _width(value: str | int | float, style: str) -> int:
    if isinstance(value, str):
        return len(value) + len(value) // 8  # capitals and bold letters are wider than digits
    return len(f"{value:,.0f}") + len(style.partition(".")[2]) + (11 if style == "plain" else 1)


def _text_cell(text: str, style: str) -> str:
    return f' s="{_STYLE[style]}" t="inlineStr"><is><t>{escape(text, quote=False)}</t></is>'
