"""The separate tables on one sheet, below one another or side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby, pairwise

from treeflow.sheets.tables.grid import HEADER_ROWS, Grid, is_blank
from treeflow.sheets.tables.number_text import holds_quantity, is_text

Cells = dict[int, object]  # of one row or column, by position, without the empty ones

_TITLE_ROWS = 4  # a table's header is among its first so many rows


def parts(grid: Grid, eagerly: bool = False) -> list[Grid]:
    """Each keeps its cells' addresses. Empty rows alone do not end a table: a new header does.

    `eagerly` is for tables that have one column of names and no groups. Then a line of text begins
    a table too, and so do any names beyond an empty column.
    """
    found = []
    sections = _sections(grid, eagerly)
    for rows in sections:
        spans = _spans(grid, rows, eagerly)
        if len(spans) > 1:
            found += [part for span in spans for part in parts(_cut(grid, rows, span), eagerly)]
        else:
            found.append(grid if len(sections) == 1 else _cut(grid, rows, slice(0, None)))
    return found or [grid]


def filled(cells: Sequence[object]) -> Cells:
    return {column: cell for column, cell in enumerate(cells) if not is_blank(cell)}


def _sections(grid: Grid, eagerly: bool) -> list[list[int]]:
    sections: list[list[int]] = []
    header: Cells = {}
    lines = 0  # of text, which end the last section and may be the title of the next
    for _, run in groupby(enumerate(grid.sheet.rows), lambda entry: entry[1] - entry[0]):
        rows = [row for _, row in run]
        top = [filled(grid.sheet.rows[row]) for row in rows[: _TITLE_ROWS + 1]]
        # The first row under a header may hold units, or lack its number.
        pairs = chain(pairwise(top), zip(top, top[2:], strict=False))
        own = next((upper for upper, lower in pairs if _heads(upper, lower)), None)
        is_line = len(top[0]) == 1 and all(map(is_text, top[0].values()))
        is_new = own is not None and (eagerly or own != header)
        if not sections or is_new or (eagerly and is_line and len(rows) > 1):
            title = [sections[-1].pop() for _ in range(lines)][::-1]
            sections.append(title)
            header = own or {}
        sections[-1] += rows
        lines = len(rows) == 1 and is_line
    return list(filter(None, sections))


def _heads(upper: Cells, lower: Cells) -> bool:
    """Whether a row of texts stands over one of numbers."""
    texts = {column for column, cell in upper.items() if is_text(cell)}
    numbers = {column for column, cell in lower.items() if not is_text(cell)} - (
        upper.keys() - texts
    )
    has_numbers = any(holds_quantity(lower[column]) for column in numbers & texts)
    return len(upper) > 1 and has_numbers and 2 * len(texts) > len(upper) and numbers <= texts


def _spans(grid: Grid, rows: list[int], eagerly: bool) -> list[slice]:
    """An empty column parts two tables, unless the right one only goes on with the left."""
    top = {row: filled(grid.sheet.rows[row]) for row in rows[:HEADER_ROWS]}
    columns = sorted({column for cells in top.values() for column in cells})
    edges = [right for left, right in pairwise(columns) if right > left + 1]
    starts = [0]
    for edge, stop in pairwise([*edges, columns[-1] + 1] if edges else ()):
        left, right = dict(_within(top, starts[-1], edge)), dict(_within(top, edge, stop))
        if not _goes_on(left, right, edge, eagerly):
            starts.append(edge)
    return [slice(start, stop) for start, stop in pairwise([*starts, None])]


def _within(rows: dict[int, Cells], start: int, stop: int) -> Iterator[tuple[int, Cells]]:
    for row, cells in rows.items():
        if inside := {column: cell for column, cell in cells.items() if start <= column < stop}:
            yield row, inside


def _goes_on(left: dict[int, Cells], right: dict[int, Cells], edge: int, eagerly: bool) -> bool:
    """More columns of the same rows have headings, and no names of their own."""
    first, *body = right.values()
    if not all(map(is_text, first.values())) and len(first) > 1:
        return False
    names = [cells[edge] for cells in body if is_text(cells.get(edge))]
    has_numbers = any(holds_quantity(cell) for cells in body for cell in cells.values())
    if not names or not has_numbers:
        return right.keys() <= left.keys() or len(first) > 1
    known = {cell for cells in left.values() for cell in cells.values() if is_text(cell)}
    return (
        not eagerly and right.keys() == left.keys() and known.isdisjoint([first.get(edge), *names])
    )


def _cut(grid: Grid, rows: list[int], span: slice) -> Grid:
    sheet, margin = grid.sheet, [None] * span.start
    cut = {row: sheet.rows[row][span] for row in rows}
    kept = {row: margin + cells for row, cells in cut.items() if not all(map(is_blank, cells))}
    merges = [
        merge
        for merge in sheet.merges
        if merge.top in kept and span.start <= merge.left < (span.stop or merge.left + 1)
    ]
    return replace(grid, sheet=replace(sheet, rows=kept, merges=merges))
