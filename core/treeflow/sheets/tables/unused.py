"""The columns that no field took: which can be skipped, and which flags would use the rest."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice

from treeflow.errors import quoted
from treeflow.sheets.tables.faults import MOST_HEADINGS, Faults, Flag, some, spelled
from treeflow.sheets.tables.grid import Columns, Grid, is_blank
from treeflow.sheets.tables.header import Header, Title
from treeflow.sheets.tables.names import margin_of
from treeflow.sheets.tables.number_text import looks_like_number, means_none
from treeflow.sheets.tables.tree_guess import Cells, level_columns, linked_columns, nested_depths
from treeflow.sheets.tables.vocabulary import hinted_field, misspelt_field, words_of

_SAMPLE = 200  # cells, by which a column is told to hold numbers
_UNKNOWN = {"n a", "na", "tbd", "н д", ""}  # words that stand among numbers as well as in text
_DATE = re.compile(r"\d\d?\.\d\d\.\d\d(\d\d)?")
_NUMBERING = re.compile(r"\d{1,2}(\.[1-9]\d?){2}\.?")
_CLOSED = "--unlisted", "closed"


def holds_numbers(cells: Iterable[object]) -> bool:
    telling = (cell for cell in cells if not is_blank(cell) and not means_none(cell))
    sample = list(islice((c for c in telling if words_of(str(c)) not in _UNKNOWN), _SAMPLE))
    count = sum(looks_like_number(cell) and not _DATE.fullmatch(str(cell)) for cell in sample)
    return 2 * count >= len(sample) > 0


class UnusedColumns:
    """Text is skipped. Numbers could be limits, so they are faults, as a missing column is."""

    def __init__(
        self, grid: Grid, rows: list[int], header: Header, columns: Columns, faults: Faults
    ) -> None:
        self._grid, self._rows, self._header = grid, rows, header
        self._columns, self._faults = columns, faults
        taken = {*header.position, *(field for each in header.spread.values() for field in each)}
        taken |= {columns.across} if header.spread and columns.across else set()
        self._free = [field for field in columns.fields if field not in taken]
        self._texts: dict[Title, Cells] = {}
        self._numbers: dict[Title, Cells] = {}

    def review(self, skip: Sequence[str]) -> list[str]:
        """The result is the headings of the text that is skipped."""
        header, faults, count = self._header, self._faults, len(self._faults.found)
        for column, field in header.rivals.items():
            self._refuse_rival(header.titles[column], field)
        for title, cells in ({} if self._columns.ignore_others else self._unused_cells()).items():
            counts_rows = header.numbers_the_rows(title) or _is_index(title, cells)
            if not counts_rows and not any(map(title.is_called, skip)):
                (self._numbers if holds_numbers(cells.values()) else self._texts)[title] = cells
        self._refuse_misspelt()
        self._refuse_missing_tree()
        self._refuse_missing_names()
        self._refuse_numbers([title for title in self._numbers if title.parts])
        if len(faults.found) > count:
            headings = some((str(title) for title in header.titles if title.parts), MOST_HEADINGS)
            faults.advise(faults.placed(f"the headings in row {header.number} are {headings}"))
        # In a text file, a cell with no heading has most likely slipped out of its column.
        suspect = self._numbers | (self._texts if self._grid.delimiter else {})
        strays = {title: cells for title, cells in suspect.items() if not title.parts}
        for title, cells in strays.items():
            self._refuse_strays(title, cells)
        return [str(title) for title in self._texts if title not in strays]

    def _unused_cells(self) -> dict[Title, Cells]:
        titles = self._header.titles
        others = {title.column for title in self._header.others} - self._header.rivals.keys()
        found: dict[int, Cells] = defaultdict(dict)
        for row in self._rows:
            cells = self._grid.sheet.rows[row]
            for column, cell in enumerate(cells if others or len(cells) > len(titles) else ()):
                if (column in others or column >= len(titles)) and not is_blank(cell):
                    found[column][row] = cell
        return {
            titles[column] if column in others else Title((), column): found[column]
            for column in sorted(found)
        }

    def _refuse(self, title: Title | None, cause: str, *flags: Flag) -> None:
        number = self._header.number
        place = f"row {number}" + (f", column {title.column + 1}" if title else "")
        self._faults.add(number, f"{place}: {cause}", *flags)

    def _used_for(self, field: str, title: Title) -> Flag:
        """A flag to suggest. What follows is judged as if it had been given."""
        self._texts.pop(title, None)
        self._numbers.pop(title, None)
        self._free = [other for other in self._free if other != field]
        return "--column", f"{field}={title}"

    def _refuse_rival(self, title: Title, field: str) -> None:
        first = self._header.titles[self._header.position.get(field, title.column)]
        cause, skip = f"the column {quoted(field)} is there twice", f"column {title.column + 1}"
        if not first.is_called(str(title)):
            cause, skip = f"{cause}, as {quoted(str(first))} and {quoted(str(title))}", str(title)
        self._refuse(title, cause, ("--skip", skip))
        self._offer_across(field)

    def _offer_across(self, field: str) -> None:
        across = self._columns.across
        if across in self._free and field not in self._columns.name_fields:
            self._faults.advise(f"if each {across} has a column of its own, pass --across {field}")

    def _refuse_misspelt(self) -> None:
        for title in [*self._texts, *self._numbers][:MOST_HEADINGS]:
            is_numeric = title in self._numbers
            alike = [f for f in self._free if (f in self._columns.numeric) == is_numeric]
            if field := misspelt_field(str(title), alike):
                cause = f"unknown column {quoted(str(title))}; did you mean {quoted(field)}?"
                cause += f" If not, pass {spelled('--skip', str(title))}"
                self._refuse(title, cause, self._used_for(field, title))

    def _refuse_missing(self, field: str, *flags: Flag, other_way: str = "") -> None:
        cause = f"the column {quoted(field)} is missing; name it with --column {field}=HEADING"
        if sum(bool(title.parts) for title in self._header.titles) == 1 and self._grid.delimiter:
            other_way, flags = f"{other_way} (for an unusual separator, pass --delimiter)", ()
        self._refuse(None, cause + other_way, *flags)

    def _refuse_missing_tree(self) -> None:
        """Without parents, a table needs an outline or levels."""
        position, texts = self._header.position, dict(islice(self._texts.items(), MOST_HEADINGS))
        if "parent" not in self._free:
            return
        if "node" in position:
            node = self._header.titles[position["node"]]
            rows = ((row, self._grid.sheet.get(row, node.column)) for row in self._rows)
            texts[node] = {row: cell for row, cell in rows if not is_blank(cell)}
            named = set().union(*(texts.values() if "product" in self._free else [texts[node]]))
            if "depth" in position or self._is_indented(node, texts[node]) or len(named) < 2:
                return
        texts = {title: texts[title] for title in sorted(texts, key=lambda title: title.column)}
        outlines = [title for title, cells in texts.items() if self._is_indented(title, cells)]
        if linked := linked_columns(texts):
            flags = list(map(self._used_for, ("node", "parent"), linked))
        elif outlines:
            flags = [self._used_for("node", outlines[0])]
        elif "node" in position and (numbering := self._numbering()):
            flags = [self._used_for("depth", numbering)]
        else:
            flags = self._level_flags(texts)
        self._free = [field for field in self._free if field != "node"]
        other_way = ", or if each level has a column, name those with --levels"
        self._refuse_missing(
            "parent" if "node" in position else "node", *flags, other_way=other_way
        )

    def _numbering(self) -> Title | None:
        """The column that numbers the rows as 1, 1.1, 1.1.1 and so on."""
        for title, cells in self._unused_cells().items():
            if any(map(_NUMBERING.fullmatch, map(str, cells.values()))):
                return title
        return None

    def _level_flags(self, texts: dict[Title, Cells]) -> list[Flag]:
        """In a list of routes, one end is the product."""
        ends = [title for title in texts if hinted_field(str(title), ["product"])]
        flags = []
        if ends and len(texts) > 1 and "product" in self._free:
            flags = [self._used_for("product", ends[0]), _CLOSED]
            del texts[ends[0]]
        levels = level_columns(texts)
        for title in levels:
            self._used_for("node", title)
        return [("--levels", ",".join(map(str, levels))), *flags] if levels else []

    def _is_indented(self, title: Title, cells: Cells) -> bool:
        sheet = self._grid.sheet
        looks = {
            (sheet.indents.get((row, title.column)), len(margin_of(cell)))
            for row, cell in cells.items()
        }
        names = [str(cell).strip() for cell in cells.values()]
        return len(looks) > 1 or bool(sheet.group_depths) or any(nested_depths(names))

    def _refuse_missing_names(self) -> None:
        columns = self._columns
        for field in [f for f in columns.name_fields if f in self._free and f in columns.required]:
            candidates = [*self._texts, *(self._numbers if field != columns.across else ())]
            self._refuse_missing(field, *(self._used_for(field, t) for t in candidates[:1]))

    def _refuse_numbers(self, titles: list[Title]) -> None:
        columns = self._columns
        free = [field for field in self._free if field in columns.numeric and field != "offset"]
        guesses, across = self._guessed_fields(titles, free)
        if across:
            self._faults.flags.append(("--across", across))
            cells = [cell for title in titles for cell in self._numbers[title].values()]
            has_gaps = len(cells) < len(titles) * len(self._rows) or any(map(means_none, cells))
            if has_gaps and "unlisted" in columns.fields:
                self._faults.flags.append(_CLOSED)
        for title in titles:
            use = "--column", f"{guesses.get(title, 'FIELD')}={title}"
            skip = "--skip", str(title)
            cause = f"use it with {spelled(*use)} or skip it with {spelled(*skip)}"
            flags = [use] if title in guesses else [] if across else [skip]
            self._refuse(title, f"unknown column {quoted(str(title))} of numbers; {cause}", *flags)
        if titles:
            self._faults.advise(f"the fields of numbers are {', '.join(columns.numeric)}")
        if len(titles) > 1:
            self._offer_across(across or "FIELD")
        for field in columns.required:
            if field in free:
                self._refuse_missing(field)

    def _guessed_fields(
        self, titles: list[Title], free: list[str]
    ) -> tuple[dict[Title, str], str | None]:
        """A field for some of the columns, and perhaps one for all the others as a matrix."""
        guesses: dict[Title, str] = {}
        for title in titles:
            if field := hinted_field(str(title), free):
                guesses[title], free = field, [other for other in free if other != field]
        rest, required = [t for t in titles if t not in guesses], self._columns.required
        wanted = [field for field in required if field in free]
        wanted += ["cost"] * ({"cost", "profit"} <= set(free))
        wanted += ["max"] * ("max" in free and self._columns.across in required)
        if wanted and len(rest) > 1 and self._columns.across in self._free:
            return guesses, wanted[0]
        return guesses | dict(zip(rest, wanted, strict=False)), None

    @cached_property
    def _busy_rows(self) -> set[int]:
        """Those with more than one cell filled. Text on a row of its own is a remark."""
        return {row for row in self._rows if sum(map(bool, self._grid.sheet.rows[row])) > 1}

    def _refuse_strays(self, title: Title, cells: Cells) -> None:
        hint, flags = f"head it, or pass {spelled('--skip', str(title))}", [("--skip", str(title))]
        if self._grid.delimiter:
            hint, flags = "is a separator or a decimal comma out of place?", []
        for row, cell in cells.items():
            if looks_like_number(cell) or row in self._busy_rows:
                cause = f"{quoted(cell)} has no heading; {hint}"
                self._faults.add(row, f"row {row}, {title}: {cause}", *flags)


def _is_index(title: Title, cells: Cells) -> bool:
    """As pandas writes it: whole numbers in the first column, under no heading."""
    numbers = (str(cell).removesuffix(".0") for cell in cells.values())
    return not title.parts and not title.column and all(map(str.isdigit, numbers))
