"""The columns that no field took: which can be skipped, and which flags would use the rest."""

import math
import operator
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice, pairwise, permutations

from treeflow.errors import quoted
from treeflow.sheets.tables.account import Flag
from treeflow.sheets.tables.faults import CANNOT, MOST_HEADINGS, TEMPLATE, Faults, some, spelled
from treeflow.sheets.tables.grid import Columns, Grid, ReadOptions, filled_down, is_blank, listed
from treeflow.sheets.tables.grouping import is_one_per_group
from treeflow.sheets.tables.header import Header, Title
from treeflow.sheets.tables.names import margin_of
from treeflow.sheets.tables.number_text import DATE, looks_like_number, means_none
from treeflow.sheets.tables.parts import filled
from treeflow.sheets.tables.tree_guess import Cells, level_columns, linked_columns, nested_depths
from treeflow.sheets.tables.vocabulary import (
    EVERYDAY,
    MONEY,
    bound_named,
    hinted_field,
    may_be_paid,
    misspelt_field,
    parsed,
    words_of,
)
from treeflow.sheets.workbooks.formulas import areas

_SAMPLE = 200  # cells, by which a column is told to hold numbers
_UNKNOWN = {"n a", "na", "tbd", "н д", ""}  # words that stand among numbers as well as in text
_NOUGHTS = {None, "", "0", 0}  # from which anything follows
_NUMBERING = re.compile(r"\d{1,2}(\.[1-9]\d?){2}\.?")


def holds_numbers(cells: Iterable[object]) -> bool:
    telling = (cell for cell in cells if not is_blank(cell) and not means_none(cell))
    sample = list(islice((c for c in telling if words_of(str(c)) not in _UNKNOWN), _SAMPLE))
    count = sum(looks_like_number(cell) and not DATE.fullmatch(str(cell)) for cell in sample)
    return 2 * count >= len(sample) > 0


class UnusedColumns:
    """Text is skipped. Numbers could be limits, so they are faults, as a missing column is."""

    def __init__(
        self,
        grid: Grid,
        rows: list[int],
        header: Header,
        columns: Columns,
        options: ReadOptions,
        faults: Faults,
    ) -> None:
        self._grid, self._rows, self._header = grid, rows, header
        self._columns, self._options, self._faults = columns, options, faults
        taken = {*header.position, *(field for each in header.spread.values() for field in each)}
        taken |= {columns.across} if header.spread and columns.across else set()
        self._free = [field for field in columns.fields if field not in taken and ":" not in field]
        self._texts: dict[Title, Cells] = {}
        self._numbers: dict[Title, Cells] = {}
        self._awaits_tree = False  # which decides what a column of numbers belongs to

    def review(self) -> list[str]:
        """The result is the headings of the text that is skipped."""
        header, faults, count = self._header, self._faults, len(self._faults.found)
        for column, field in header.rivals.items():
            self._refuse_rival(header.titles[column], field)
        self._sort_columns()
        self._refuse_misspelt()
        flags = len(faults.account.flags)
        self._refuse_missing_tree()
        self._awaits_tree = len(faults.account.flags) > flags
        self._refuse_missing_names()
        self._refuse_numbers([title for title in self._numbers if title.parts])
        if len(faults.found) > count:
            headings = some((str(title) for title in header.titles if title.parts), MOST_HEADINGS)
            faults.advise(faults.placed(f"the headings in row {header.number} are {headings}"))
            faults.advise(TEMPLATE)
        for title, cells in (self._numbers | self._texts).items():
            if not title.parts and self._grid.delimiter:
                self._refuse_strays(title, cells)
        return [str(title) for title in self._texts if title.parts]

    def _sort_columns(self) -> None:
        """Into those that are accounted for, texts, and numbers."""
        skip = listed(self._options.skip)
        excused = [
            title.column
            for title in self._header.titles
            if any(map(title.is_called, skip)) or str(title).startswith("#")
        ]
        for title, cells in ({} if self._columns.ignore_others else self._unused_cells()).items():
            if any(map(title.is_called, skip)) or self._header.numbers_the_rows(title):
                excused.append(title.column)
            elif not title.parts and not title.column and _are_whole(cells):  # as pandas writes
                excused += [title.column] * _is_count(map(self._grid.rough, cells.values()))
            elif not holds_numbers(cells.values()):
                self._texts[title] = cells
            elif source := self._derivation(cells):
                excused.append(title.column)
                self._faults.account.note(self._faults.placed(f"{quoted(str(title))} is {source}"))
            elif title.column not in self._formula_inputs:
                self._numbers[title] = cells
        self._grid.excuse(self._rows, excused)
        # A heading is a name, even if it is a number. Over nothing, it is no heading.
        rows = (self._grid.sheet.rows[row] for row in self._rows[:_SAMPLE])
        self._grid.excuse(self._header.rows, {column for cells in rows for column in filled(cells)})

    def _derivation(self, cells: Cells) -> str:
        """How a column follows from two that are used, as an order's value does, if it does."""
        position, get, rough = self._header.position, self._grid.sheet.get, self._grid.rough
        used = [position[field] for field in self._columns.numeric if field in position]
        for one, other in permutations(used, 2):
            rows = [row for row in cells if {get(row, one), get(row, other)}.isdisjoint(_NOUGHTS)]
            if len(rows) < max(2, len(cells) - 1):  # one may be a total
                continue
            for word, combine in ("times", operator.mul), ("less", operator.sub):
                results = (combine(rough(get(row, one)), rough(get(row, other))) for row in rows)
                if all(map(math.isclose, results, (rough(cells[row]) for row in rows))):
                    first, second = (quoted(str(self._header.titles[x])) for x in (one, other))
                    return f"only {first} {word} {second}, and is not needed"
        return ""

    @cached_property
    def _formula_inputs(self) -> set[int]:
        """The columns that used ones are computed from. The ledger checks each of their cells."""
        used, inputs = set(self._header.position.values()), set[int]()
        for (_, column), formula in islice(self._grid.sheet.formulas.items(), _SAMPLE):
            for area in areas(formula.text, formula.shift) if column in used else ():
                inputs.update(() if area.sheet else area.columns)
        return inputs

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
        flags = []
        if field == "cost":  # such as of materials and of labour
            cause += "; those that --column names add up"
            parts = {parsed(str(x)).words.removeprefix("unit ") for x in (first, title)}
            if len(parts - {"cost"}) > 1:
                flags = [("--column", f"cost={x}") for x in (first, title)]
        way = f"choose with --column, or pass {spelled('--skip', skip)}"
        self._refuse(title, f"{cause}; {way}", *flags)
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
        elif outlines or ("depth" in position and len(texts) == 1):
            flags = [self._used_for("node", [*outlines, *texts][0])]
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
        """In a list of routes that is no plain transport problem, one end is the product."""
        ends = [title for title in texts if hinted_field(str(title), ["product"])]
        flags = []
        if ends and len(texts) > 1 and "product" in self._free:
            flags = [self._used_for("product", ends[0]), ("--unlisted", "closed")]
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
            titles = list(self._texts) if len(self._texts) == 1 else []
            self._refuse_missing(field, *(self._used_for(field, title) for title in titles))

    def _refuse_numbers(self, titles: list[Title]) -> None:
        """No flag that skips one is ever suggested: it may be the column that matters."""
        columns = self._columns
        for title in titles:
            use, skip = spelled("--column", f"FIELD={title}"), spelled("--skip", str(title))
            cause = f"use it with {use} or skip it with {skip}"
            flags = islice(self._uses(title), not self._awaits_tree)
            self._refuse(title, f"unknown column {quoted(str(title))} of numbers; {cause}", *flags)
        if titles:
            fields = ", ".join(field for field in columns.numeric if ":" not in field)
            of_level = ", or LEVEL:FIELD for a whole level" * ("product" in columns.fields)
            self._faults.advise(f"the fields of numbers are {fields}{of_level}")
            self._faults.advise(CANNOT)
        if len(titles) > 1:
            self._offer_across("FIELD")
        for field in columns.required:
            if field in self._free and field in columns.numeric:
                self._refuse_missing(field)

    def _uses(self, title: Title) -> Iterator[Flag]:
        """The flags that its heading and its numbers both point to."""
        position, cells = self._header.position, self._numbers[title]
        earns = not {"profit", "income"}.issubset(self._free)
        groups: list[object] = [None] * len(self._rows)
        levels = [key for key in self._columns.required if key.startswith("level ")]
        for key in filter(position.__contains__, [*levels, "product"]):
            names = filled_down(self._grid.sheet.get(row, position[key]) for row in self._rows)
            groups = names if key == "product" else list(zip(groups, names, strict=True))
            owner = str(self._header.titles[position[key]])
            is_named = words_of(owner) in words_of(str(title))
            is_shared = is_one_per_group(groups, map(cells.get, self._rows))
            side = bound_named(str(title), owner, earns) or hinted_field(str(title), [*EVERYDAY])
            if side and (is_named or is_shared):
                yield "--column", f"{owner}:{EVERYDAY[side]}={title}"
        if any(words_of(str(text)) in words_of(str(title)) for text in self._texts if text.parts):
            return  # it belongs to a grouping that is no level, as "Country cap" does
        # Beside a cost, a yield may be net, gross or in tonnes.
        is_priced = any(field in position for field in MONEY)
        free = [
            x for x in self._free if x in self._columns.numeric and not (is_priced and x in MONEY)
        ]
        if field := hinted_field(str(title), free):
            yield self._used_for(field, title)
        if (
            "cost" in self._free
            and not earns
            and may_be_paid(str(title), self._options.limits or ())
        ):
            yield self._used_for("cost", title)
        side = bound_named(str(title), "", earns)
        if side in self._free and re.search("demand|requir|need", words_of(str(title))):
            yield "--column", f"{EVERYDAY[side]}={title}"

    @cached_property
    def _busy_rows(self) -> set[int]:
        """Those with more than one cell filled. Text on a row of its own is a remark."""
        return {row for row in self._rows if sum(map(bool, self._grid.sheet.rows[row])) > 1}

    def _refuse_strays(self, title: Title, cells: Cells) -> None:
        """In a text file, a cell with no heading has most likely slipped out of its column."""
        for row, cell in cells.items():
            if looks_like_number(cell) or row in self._busy_rows:
                cause = "has no heading; is a separator or a decimal comma out of place?"
                self._faults.add(row, f"row {row}, {title}: {quoted(cell)} {cause}")


def _are_whole(cells: Cells) -> bool:
    return all(str(cell).removesuffix(".0").isdigit() for cell in cells.values())


def _is_count(numbers: Iterable[float]) -> bool:
    return all(after == before + 1 for before, after in pairwise(numbers))
