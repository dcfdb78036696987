"""XLSX, in both its dialects: tags are matched without their namespace."""

import posixpath
import re
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple
from xml.etree.ElementTree import Element

from treeflow.base.limits import MAX_TABLE_COLUMNS
from treeflow.sheets.workbooks.archive import Archive
from treeflow.sheets.workbooks.sheet import (
    Contents,
    Formula,
    Merge,
    Sheet,
    column_index,
    error_cell,
    shown_as,
    stored_number,
)

_TRUE = ("1", "true")
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_CELL = re.compile(r"([A-Z]{1,3})(\d{1,7})")
_RANGE = re.compile(f"{_CELL.pattern}:{_CELL.pattern}")
# The formats that a file names by number alone, as far as they change a number's meaning.
_BUILT_IN_FORMATS = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 18), 22, *range(27, 37), *range(50, 59)), "d"),
    **dict.fromkeys((*range(18, 22), *range(45, 48)), "h"),
}
_column_index = lru_cache(maxsize=2**14)(column_index)


class _Style(NamedTuple):
    shown_as: Callable[[float], object] | None
    indent: int
    is_struck: bool


def xlsx_contents(archive: Archive) -> Contents:
    (path,) = (path for kind, path in _links(archive, "").values() if kind == "officeDocument")
    book, links = archive.root(path), _links(archive, path)
    parts = dict(links.values())
    from_1904 = any(tag.get("date1904") in _TRUE for tag in book.iterfind("{*}workbookPr"))
    reader = _SheetReader(
        archive,
        _shared_strings(archive, parts.get("sharedStrings")),
        _styles(archive.root(parts["styles"]), from_1904) if "styles" in parts else {},
    )
    paths, visible = {}, {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        kind, target = links[next(link for key, link in sheet.items() if key.endswith("}id"))]
        if kind == "worksheet":
            name = _unescaped(sheet.attrib["name"])
            paths[name], visible[name] = target, sheet.get("state", "visible") == "visible"
    stale = any(tag.get("fullCalcOnLoad") in _TRUE for tag in book.iterfind("{*}calcPr"))
    computed = "calcChain" in parts  # the order in which Excel went through the formulas
    return Contents(visible, lambda name: reader.sheet(paths[name]), stale, computed)


def _links_path(path: str) -> str:
    folder, name = posixpath.split(path)
    return posixpath.join(folder, "_rels", f"{name}.rels")


def _links(archive: Archive, path: str) -> dict[str, tuple[str, str]]:
    """The kind and path of each part that a part refers to."""
    folder, links = posixpath.dirname(path), {}
    for link in archive.root(_links_path(path)):
        target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
        kind = link.attrib["Type"].rpartition("/")[2]
        if target in archive or kind == "worksheet":
            links[link.attrib["Id"]] = kind, target
    return links


def _shared_strings(archive: Archive, path: str | None) -> list[str]:
    strings = []
    for _, element in archive.events(path, "end") if path else ():
        if element.tag.endswith("}si"):
            strings.append(_rich_text(element))
            element.clear()
    return strings


def _rich_text(element: Element) -> str:
    if len(element) == 1 and element[0].tag.endswith("}t"):
        return _unescaped(element[0].text or "")
    runs = [*element.iterfind("{*}t"), *element.iterfind("{*}r/{*}t")]  # not the phonetic ones
    return _unescaped("".join(run.text or "" for run in runs))


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


def _styles(root: Element, from_1904: bool) -> dict[str, _Style]:
    """The styles that matter, by the number that a cell gives."""
    formats = _BUILT_IN_FORMATS | {
        int(tag.attrib["numFmtId"]): tag.get("formatCode", "")
        for tag in root.iterfind("{*}numFmts/{*}numFmt")
    }
    meanings = {number: shown_as(code, from_1904) for number, code in formats.items()}
    struck = {
        str(index)
        for index, font in enumerate(root.iterfind("{*}fonts/{*}font"))
        if any(tag.get("val", "1") in _TRUE for tag in font.iterfind("{*}strike"))
    }
    styles = {}
    for index, tag in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        indent = sum(int(float(each.get("indent", 0))) for each in tag.iterfind("{*}alignment"))
        meaning = meanings.get(int(tag.get("numFmtId", 0)))
        if any(style := _Style(meaning, indent, tag.get("fontId") in struck)):
            styles[str(index)] = style
    return styles


class _SheetReader(NamedTuple):
    archive: Archive
    strings: list[str]
    styles: dict[str, _Style]

    def sheet(self, path: str) -> Sheet:
        sheet, number = Sheet(), 0
        originals: dict[str, tuple[str, int, int]] = {}
        for _, element in self.archive.events(path, "end"):
            tag = element.tag
            if not tag.endswith(("}row", "}col", "}mergeCell")):
                continue
            if tag.endswith("}row"):
                number = int(element.get("r", number + 1))
                self._read_row(element, number, sheet, originals)
            elif element.get("hidden") in _TRUE:
                last = min(int(element.attrib["max"]), MAX_TABLE_COLUMNS)
                sheet.hidden_columns.update(range(max(int(element.attrib["min"]) - 1, 0), last))
            elif match := _RANGE.fullmatch(element.get("ref", "")):
                left, right = column_index(match[1]), column_index(match[3])
                sheet.merges.append(Merge(int(match[2]), left, int(match[4]), right))
            element.clear()
        sheet.comments.update(self._comments(path))
        return sheet

    def _comments(self, path: str) -> Iterator[tuple[tuple[int, int], str]]:
        links = _links(self.archive, path) if _links_path(path) in self.archive else {}
        for part in (part for kind, part in links.values() if kind == "comments"):
            for comment in self.archive.root(part).iterfind("{*}commentList/{*}comment"):
                if match := _CELL.match(comment.get("ref", "")):
                    text = " ".join(map(_rich_text, comment.iterfind("{*}text")))
                    yield (int(match[2]), column_index(match[1])), text

    def _read_row(
        self, row: Element, number: int, sheet: Sheet, originals: dict[str, tuple[str, int, int]]
    ) -> None:
        if row.get("hidden") in _TRUE:
            sheet.hidden_rows.add(number)
        if depth := int(row.get("outlineLevel", 0)):
            sheet.group_depths[number] = depth
        column = -1
        for cell in row:
            place = cell.get("r")
            column = _column_index(place.rstrip("0123456789")[:4]) if place else column + 1
            value, formula = None, None
            for part in cell:
                if part.tag.endswith("}v") and part.text is not None:
                    value = self._value(cell.get("t", "n"), part.text)
                elif part.tag.endswith("}v") and cell.get("t") == "str":
                    value = ""  # the result of a formula such as =IF(..., "", ...)
                elif part.tag.endswith("}is"):
                    value = _rich_text(part)
                elif part.tag.endswith("}f"):
                    formula = part
            meaning, indent, is_struck = self.styles.get(cell.get("s", "0"), (None, 0, False))
            if meaning and type(value) in (int, float):
                value = meaning(value)  # type: ignore[arg-type]
            if indent and value is not None:
                sheet.indents[number, column] = indent
            if is_struck and value is not None:
                sheet.struck.add((number, column))
            if formula is not None:
                text, first_row, first_column = formula.text or "", number, column
                if shared := formula.get("si"):
                    text, first_row, first_column = originals.setdefault(
                        shared, (text, number, column)
                    )
                shift = number - first_row, column - first_column
                sheet.formulas[number, column] = Formula(text, value, shift, meaning)
            if formula is not None or value not in (None, ""):
                sheet.put(number, column, value)

    def _value(self, kind: str, text: str) -> object:
        match kind:
            case "n":
                return stored_number(text)
            case "s":
                return self.strings[int(text)]
            case "b":
                return text in _TRUE
            case "e":
                return error_cell(text)
            case "d" if "-" in text:
                return datetime.fromisoformat(text)
        return _unescaped(text)
