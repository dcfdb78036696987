"""OpenDocument spreadsheets."""

import re
from bisect import bisect_right
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from treeflow.base.limits import MAX_TABLE_COLUMNS
from treeflow.sheets.workbooks.archive import Archive
from treeflow.sheets.workbooks.sheet import (
    Contents,
    Formula,
    Merge,
    Percent,
    Sheet,
    error_cell,
    padded,
    stored_number,
)

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style")
)
_MARGIN = "{urn:oasis:names:tc:opendocument:xmlns:xsl-fo-compatible:1.0}margin-left"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
_CELL_BYTES = 16  # what a repeated cell counts for against the limit on unpacking
_LONGEST_GAP = 1000  # of spaces, which are stored as a count


def ods_contents(archive: Archive) -> Contents:
    reader = _ContentReader(archive)
    for part in filter(archive.__contains__, ("styles.xml", "content.xml")):  # named styles first
        for event, element in archive.events(part, "start", "end"):
            (reader.start if event == "start" else reader.end)(element)
    return Contents(reader.visible, reader.sheets.__getitem__)


class _ContentReader:
    def __init__(self, archive: Archive) -> None:
        self.sheets: dict[str, Sheet] = {}
        self.visible: dict[str, bool] = {}
        self._archive = archive
        self._indents: dict[str | None, float] = {}  # by the name of a style
        self._hiding_styles: set[str | None] = set()
        self._is_struck: dict[str | None, bool] = {}
        self._begin_sheet()

    def _begin_sheet(self) -> None:
        self._sheet, self._row, self._group_depth = Sheet(), 1, 0
        self._column_ends: list[int] = [0]  # of each run of like columns
        self._column_styles: list[str | None] = []

    def start(self, element: Element) -> None:
        if element.tag == f"{_TABLE}table":
            self._begin_sheet()
            name = element.get(f"{_TABLE}name", "")
            self.sheets[name] = self._sheet
            self.visible[name] = element.get(f"{_TABLE}style-name") not in self._hiding_styles
        elif element.tag == f"{_TABLE}table-row-group":
            self._group_depth += 1

    def end(self, element: Element) -> None:
        if element.tag == f"{_TABLE}table-row":
            self._read_row(element)
            element.clear()
        elif element.tag == f"{_TABLE}table-row-group":
            self._group_depth -= 1
        elif element.tag == f"{_TABLE}table-column":
            first = self._column_ends[-1]
            self._column_ends.append(last := first + _count(element, "columns-repeated"))
            self._column_styles.append(element.get(f"{_TABLE}default-cell-style-name"))
            if _is_hidden(element):
                self._sheet.hidden_columns.update(range(first, min(last, MAX_TABLE_COLUMNS)))
        elif element.tag == f"{_STYLE}style":
            name, parent = element.get(f"{_STYLE}name"), element.get(f"{_STYLE}parent-style-name")
            self._indents[name] = self._indents.get(parent, 0)
            self._is_struck[name] = self._is_struck.get(parent, False)
            for part in element:
                if line := part.get(f"{_STYLE}text-line-through-style"):
                    self._is_struck[name] = line != "none"
                if margin := re.match(r"\d*\.?\d+", part.get(_MARGIN, "")):
                    self._indents[name] = float(margin[0])
                if part.get(f"{_TABLE}display") == "false":
                    self._hiding_styles.add(name)

    def _read_row(self, row: Element) -> None:
        numbers = range(self._row, self._row + _count(row, "rows-repeated"))
        self._row, column = numbers.stop, 0
        for cell in row:
            columns = range(column, column + _count(cell, "columns-repeated"))
            column = columns.stop
            if cell.tag == f"{_TABLE}table-cell":  # else a merged cell covers it
                self._read_cell(cell, numbers, columns[: MAX_TABLE_COLUMNS + 1])
        if numbers.start in self._sheet.rows:
            self._sheet.hidden_rows.update(numbers if _is_hidden(row) else ())
            if self._group_depth:
                self._sheet.group_depths |= dict.fromkeys(numbers, self._group_depth)

    def _read_cell(self, cell: Element, numbers: range, columns: range) -> None:
        sheet, formula = self._sheet, cell.get(f"{_TABLE}formula")
        value = _value(cell)
        for note in cell.iterfind(f"{_OFFICE}annotation"):
            sheet.comments[numbers[0], columns[0]] = " ".join(map(_text, note.iter(f"{_TEXT}p")))
        if formula is None and value in (None, ""):
            return
        self._archive.count_unpacked((len(numbers) * len(columns) - 1) * _CELL_BYTES)
        height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        run = bisect_right(self._column_ends, columns.start) - 1
        inherited = self._column_styles[run] if run < len(self._column_styles) else None
        style = cell.get(f"{_TABLE}style-name", inherited)
        for number in numbers:
            for column in columns:
                sheet.put(number, column, value)
                if formula is not None:
                    sheet.formulas[number, column] = Formula(_in_a1_notation(formula), value)
                if self._is_struck.get(style):
                    sheet.struck.add((number, column))
                if indent := self._indents.get(style):
                    sheet.indents[number, column] = indent
                if height * width > 1:
                    bottom, right = number + height - 1, column + width - 1
                    sheet.merges.append(Merge(number, column, bottom, right))


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility") in ("collapse", "filter")


def _value(cell: Element) -> object:
    kind = cell.get(f"{_OFFICE}value-type")
    text = "\n".join(_text(part) for part in cell if part.tag == f"{_TEXT}p")
    is_result = f"{_TABLE}formula" in cell.attrib
    if "error" in (kind, cell.get(_CALC_TYPE)) or (is_result and _ERROR.fullmatch(text)):
        return error_cell(text)
    match kind:
        case "float" | "currency" | "percentage":
            number = stored_number(cell.attrib[f"{_OFFICE}value"])
            if kind == "percentage" and isinstance(number, int | float):
                return Percent(number)
            is_padded = re.fullmatch(r"0\d+", text) and int(text) == number
            return padded(int(text), len(text)) if is_padded else number
        case "date":
            return datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
        case "time":
            hours, minutes, seconds = re.findall(r"[\d.]+", cell.attrib[f"{_OFFICE}time-value"])
            return timedelta(hours=int(hours), minutes=int(minutes), seconds=float(seconds))
        case "boolean":
            return cell.get(f"{_OFFICE}boolean-value") == "true"
    return cell.get(f"{_OFFICE}string-value") or (text if kind or len(cell) else None)


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), _LONGEST_GAP)
    start = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag, element.text or "")
    return start + "".join(_text(part) + (part.tail or "") for part in element)


def _in_a1_notation(formula: str) -> str:
    """From of:=SUM([$Plan.B2:.B5];1) to SUM(Plan!B2:B5,1)."""
    text = formula.partition("=")[2].replace(";", ",").replace("[.", "").replace(":.", ":")
    return re.sub(r"\[\$?('[^']*'|[^.\[\]]+)\.", r"\1!", text).replace("]", "")
