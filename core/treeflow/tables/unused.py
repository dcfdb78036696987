"""The columns that no field took: which can be skipped, and which flags would use the rest."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches

from treeflow.errors import quoted
from treeflow.tables.faults import MOST_HEADINGS, Faults, some, spelled
from treeflow.tables.grid import Columns, Grid, is_blank
from treeflow.tables.header import Header, Title, field_named
from treeflow.tables.number_text import looks_like_number, means_none
from treeflow.tables.vocabulary import is_counter, parsed
from treeflow.workbooks.sheet import Unreadable

_SAMPLE = 200  # cells, by which a column is told to hold numbers
_MISSPELT = 0.8  # a heading this like a field's name is taken for a slip of the pen


def holds_numbers(cells: Iterable[object]) -> bool:
    filled = [cell for cell in cells if not is_blank(cell)][:_SAMPLE]
    filled = [cell for cell in filled if not means_none(cell)]
    count = sum(isinstance(cell, Unreadable) or looks_like_number(cell) for cell in filled)
    return 2 * count >= len(filled) > 0


class UnusedColumns:
    def __init__(self, grid: Grid, rows: list[int], header: Header, columns: Columns) -> None:
        self._grid, self._rows, self._header, self._columns = grid, rows, header, columns
        self._free = [field for field in columns.fields if field not in header.position]
        if header.spread:
            spread = {field for fields in header.spread.values() for field in fields}
            self._free = [field for field in self._free if field not in {columns.across, *spread}]
        self._cells: dict[int, dict[int, object]] = defaultdict(dict)  # by column, then row
        others, width = {title.column for title in header.others}, len(header.titles)
        for row in rows:
            cells = grid.sheet.rows[row]
            if others or len(cells) > width:
                for column, cell in enumerate(cells):
                    if (column in others or column >= width) and not is_blank(cell):
                        self._cells[column][row] = cell

    def review(self, faults: Faults, note: Callable[[str], None], skip: Sequence[str]) -> None:
        """Text is skipped with a note. Numbers could be limits, so they are faults."""
        header, count = self._header, len(faults.found)
        titles = dict(enumerate(header.titles))
        filled = [titles.get(column, Title((), column)) for column in sorted(self._cells)]
        filled = [title for title in filled if not any(map(title.is_called, skip))]
        if self._columns.ignore_others:
            filled = []
        for column, field in header.rivals.items():
            self._refuse_rival(faults, titles[column], field)
        filled = [t for t in filled if t.column not in header.rivals and not self._counts_rows(t)]
        filled = [title for title in filled if not self._refuse_misspelt(faults, title)]
        numbers = [title for title in filled if holds_numbers(self._cells[title.column].values())]
        texts = [title for title in filled if title not in numbers]
        for title in self._refuse_missing_names(faults, texts, numbers):
            (texts if title in texts else numbers).remove(title)
        self._refuse_numbers(faults, [title for title in numbers if title.parts])
        if len(faults.found) > count:
            headings = some((str(title) for title in header.titles if title.parts), MOST_HEADINGS)
            faults.advice[faults.placed(f"the headings in row {header.number} are {headings}")] = (
                None
            )
        # In a text file, a cell with no heading has most likely slipped out of its column.
        strays = [t for t in (numbers + texts if self._grid.delimiter else numbers) if not t.parts]
        for title in strays:
            self._refuse_strays(faults, title)
        if (skipped := [str(title) for title in texts if title not in strays]) and not faults.found:
            note(f"skipped the column{'s' * (len(skipped) > 1)} of text {some(skipped)}")

    def _add(self, faults: Faults, title: Title, cause: str, flag: tuple[str, str] | None) -> None:
        number = self._header.number
        faults.add(number, f"row {number}, column {title.column + 1}: {cause}", flag)

    def _counts_rows(self, title: Title) -> bool:
        if title.parts:
            return is_counter(str(title)) and any(map(str.isalpha, f"{title}".replace("№", "n")))
        cells = self._cells[title.column].values()  # as pandas writes its index
        return not title.column and all(str(cell).removesuffix(".0").isdigit() for cell in cells)

    def _refuse_rival(self, faults: Faults, title: Title, field: str) -> None:
        first = self._header.titles[self._header.position.get(field, title.column)]
        cause = f"the column {quoted(field)} is there twice"
        if first.is_called(str(title)):
            self._add(faults, title, cause, ("--skip", f"column {title.column + 1}"))
        else:
            cause += f", as {quoted(str(first))} and {quoted(str(title))}"
            self._add(faults, title, cause, ("--skip", str(title)))
        self._offer_across(faults, field)

    def _offer_across(self, faults: Faults, field: str) -> None:
        across = self._columns.across
        if across in self._free and field in self._columns.numeric:
            faults.advice[f"if each {across} has a column of its own, pass --across {field}"] = None

    def _refuse_misspelt(self, faults: Faults, title: Title) -> bool:
        for field in get_close_matches(parsed(str(title)).words, self._free, 1, _MISSPELT):
            cause = f"unknown column {quoted(str(title))}; did you mean {quoted(field)}?"
            cause += f" If not, pass {spelled('--skip', str(title))}"
            self._add(faults, title, cause, ("--column", f"{field}={title}"))
            self._free.remove(field)
            return True
        return False

    def _refuse_missing(self, faults: Faults, field: str, flag: tuple[str, str] | None) -> None:
        number = self._header.number
        cause = f"the column {quoted(field)} is missing; name it with --column {field}=HEADING"
        if field == "node":
            cause += ", or if each level has a column, name those with --levels"
        if sum(bool(title.parts) for title in self._header.titles) == 1 and self._grid.delimiter:
            cause, flag = f"{cause} (for an unusual separator, pass --delimiter)", None
        faults.add(number, f"row {number}: {cause}", flag)

    def _refuse_missing_names(
        self, faults: Faults, texts: list[Title], numbers: list[Title]
    ) -> list[Title]:
        """The result is the columns that the suggested flags would use."""
        numeric = self._columns.numeric
        missing = [f for f in self._columns.required if f in self._free and f not in numeric]
        if missing == ["node"] and "parent" in self._free:
            return self._suggest_tree(faults, texts, numbers)
        candidates = texts + numbers
        for place, field in enumerate(missing):
            title = candidates[place] if place < len(candidates) else None
            self._refuse_missing(faults, field, title and ("--column", f"{field}={title}"))
        return candidates[: len(missing)]

    def _suggest_tree(
        self, faults: Faults, texts: list[Title], numbers: list[Title]
    ) -> list[Title]:
        names = {title: set(map(str, self._cells[title.column].values())) for title in texts}
        for parent in texts[:MOST_HEADINGS]:
            for node in texts[:MOST_HEADINGS]:
                if names[parent] < names[node]:
                    self._refuse_missing(faults, "node", ("--column", f"node={node}"))
                    faults.flags.append(("--column", f"parent={parent}"))
                    return [node, parent]
        levels = texts
        if all(len(self._cells[title.column]) == len(self._rows) for title in texts):
            levels = sorted(texts, key=lambda title: len(names[title]))
        if len(levels) == 1 and self._is_indented(levels[0].column):
            self._refuse_missing(faults, "node", ("--column", f"node={levels[0]}"))
        else:
            flag = "--levels", ",".join(map(str, levels))
            self._refuse_missing(faults, "node", flag if levels else None)
        return list(levels)

    def _is_indented(self, column: int) -> bool:
        sheet, cells = self._grid.sheet, self._cells[column]
        return bool(sheet.group_depths) or any(
            (row, column) in sheet.indents or str(cell)[0].isspace() for row, cell in cells.items()
        )

    def _refuse_numbers(self, faults: Faults, titles: list[Title]) -> None:
        columns = self._columns
        free = [field for field in self._free if field in columns.numeric and field != "offset"]
        wanted = [field for field in columns.required if field in free]
        likely = wanted or [field for field in ["cost"] if {field, "profit"} <= set(free)]
        is_matrix = len(titles) > 1 and columns.across in self._free and likely
        guesses = {} if is_matrix else dict(zip(titles, likely, strict=False))
        if is_matrix:
            faults.flags.append(("--across", likely[0]))
        for title in titles:
            named = (field_named(word, free) for word in parsed(str(title)).words.split())
            field = next(filter(None, named), guesses.get(title))
            use = (
                f"use it with {spelled('--column', f'{field or free[0]}={title}')} or "
                if free
                else ""
            )
            cause = f"unknown column {quoted(str(title))} of numbers; "
            cause += f"{use}skip it with {spelled('--skip', str(title))}"
            flag = ("--column", f"{field}={title}") if field else ("--skip", str(title))
            self._add(faults, title, cause, None if is_matrix else flag)
            free = [other for other in free if other != field]
        if titles:
            faults.advice[f"the fields of numbers are {', '.join(columns.numeric)}"] = None
        if len(titles) > 1:
            self._offer_across(faults, (likely or columns.numeric)[0])
        for field in wanted:
            self._refuse_missing(faults, field, None)

    def _refuse_strays(self, faults: Faults, title: Title) -> None:
        hint = f"head it, or pass {spelled('--skip', str(title))}"
        if self._grid.delimiter:
            hint = "is a separator or a decimal comma out of place?"
        for row, cell in self._cells[title.column].items():
            if looks_like_number(cell) or sum(map(bool, self._grid.sheet.rows[row])) > 1:
                faults.add(row, f"row {row}, {title}: {quoted(cell)} has no heading; {hint}")
