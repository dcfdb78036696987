"""The first rows of an instance or a solution, as a notebook shows them."""

import math
from html import escape
from typing import TypeAlias

from treeflow.numbers.stored import Array, spell
from treeflow.problem.arcs import TOTAL

Names: TypeAlias = tuple[tuple[str, ...], tuple[str, ...]]  # of the nodes, and of the products

_MOST_ROWS, _LONGEST = 12, 60


def table_html(
    subject: object, names: Names | None, node: Array, product: Array, **columns: Array
) -> str:
    """Its `repr`, and a row for each place."""
    rows = [_row("th", ["node", "product", *columns])] * bool(len(node))
    for at, of, *cells in zip(
        *(x[:_MOST_ROWS].tolist() for x in (node, product, *columns.values())), strict=True
    ):
        what = "(total)" if of == TOTAL else names[1][of] if names else str(of)
        texts = (x if isinstance(x, str) else "" if x == math.inf else spell(x) for x in cells)
        rows.append(_row("td", [names[0][at] if names else str(at), what, *texts]))
    rest = f"<p>and {len(node) - _MOST_ROWS:,} more rows</p>" * (len(node) > _MOST_ROWS)
    return f"<p><code>{escape(repr(subject))}</code></p><table>{''.join(rows)}</table>{rest}"


def _row(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell[:_LONGEST])}</{tag}>' for cell in cells)}</tr>"
