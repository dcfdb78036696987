"""An answer as one self-contained HTML page: the findings, then the tree with its loads."""

import math
from collections import defaultdict
from collections.abc import Container
from decimal import Decimal
from html import escape
from importlib.resources import files
from itertools import pairwise
from string import Template

import numpy as np

from treeflow.errors import printable
from treeflow.report import findings, loading, shipments
from treeflow.report.amounts import share
from treeflow.report.choice import choice_findings
from treeflow.report.findings import Finding
from treeflow.report.outline import Line, outline
from treeflow.report.plan import Load, Plan
from treeflow.report.words import headline, limits_text, ray_words

# What a browser still shows at once.
_MOST_NODES = 5000
_MOST_PRODUCTS = 30_000  # under all the nodes together
_MOST_LISTED = 200  # rows of a finding, or products of a node
# More than these start folded.
_OPEN_NODES = 80
_OPEN_ROWS = 20
_OPEN_ALARM_ROWS = 50  # of a conflict or of relaxed bounds, which must not be missed
_OPEN_PRODUCTS = 6
_MOST_PLACES = 4  # to which a column is padded with zeros


def plan_page(plan: Plan) -> str:
    found = [findings.relaxed_bounds(plan), *findings.conflicts(plan)]
    alarms = len(list(filter(None, found)))
    facts = list(headline(plan))
    if plan.is_usable:
        facts += [(label, plan.show(value)) for label, value in loading.totals(plan)]
        found += choice_findings(plan)
        if plan.is_transport:
            found += [shipments.shipments(plan), shipments.destinations(plan)]
            found += [shipments.sources(plan)]
        found += [findings.bottlenecks(plan), findings.demands(plan)]
        found += [findings.joint_bottlenecks(plan)]
        found += [loading.unfilled_orders(plan)] if plan.model else []
    tables = list(filter(None, found))
    wanted = [node for table in tables for node in table.nodes[:_MOST_LISTED]]
    wanted += [plan.solution.ray.node] if plan.verdict and plan.solution.ray else []
    has_tree = (plan.verdict or plan.is_usable) and not plan.is_transport
    lines = outline(plan.instance.parent, _MOST_NODES, wanted) if has_tree else []
    drawn = {line.node for line in lines}
    alerts = [ray_words(plan), *plan.notes, *(f"Warning: {x}" for x in plan.account.warnings)]
    how = "".join(f"<li>{_text(line)}" for line in (*plan.account.how, *plan.account.notes))
    template = Template(files("treeflow.report").joinpath("page.html").read_text("utf-8"))
    return template.substitute(
        title=_text(plan.instance.name or "treeflow plan"),
        facts="".join(f"<div><dt>{label}<dd>{_text(text)}</div>" for label, text in facts),
        notes="".join(f'<p class="alarm">{_text(x)}' for x in alerts if x),
        findings="\n".join(
            _finding(plan, table, drawn, is_alarm=index < alarms)
            for index, table in enumerate(tables)
        ),
        tree=_TreeView(plan, lines).html() if lines else "",
        reading=how and f"<section><h2>How the file was read</h2><ul>{how}</ul></section>",
    )


def _text(text: str) -> str:
    return escape(printable(text))


def _finding(plan: Plan, table: Finding, drawn: Container[int], is_alarm: bool) -> str:
    listed = table.rows[:_MOST_LISTED]
    columns = [_column(plan, *column) for column in zip(table.header, *listed, strict=True)]
    for row, node in enumerate(table.nodes[:_MOST_LISTED], 1):
        if node in drawn:
            columns[0][row] = f'<td><a href="#n{node}">{_text(listed[row - 1][0])}</a>'
    rows = ["<tr>" + "".join(cells) for cells in zip(*columns, strict=True)] * bool(listed)
    html = f'<div class="list"><table>{"".join(rows)}</table></div>' * bool(rows)
    if len(listed) < len(table.rows):
        html += f"<p class=soft>The first {len(listed)}; the workbook has them all."
    if len(listed) > (_OPEN_ALARM_ROWS if is_alarm else _OPEN_ROWS):
        html = f"<details><summary>{len(table.rows):,} rows</summary>{html}</details>"
    about = f'<p class="{"alarm" if is_alarm else "soft"}">{_text(table.about)}</p>'
    return f"<section><h2>{table.title.capitalize()}</h2>{about}{html}</section>"


def _column(plan: Plan, heading: str, *values: object) -> list[str]:
    """Its cells, with the same few places for every number."""
    shown = {x: plan.show(x) for x in values if x is not None and not isinstance(x, str)}
    places = max((len(text.partition(".")[2]) for text in shown.values()), default=0)
    form = f",.{places}f" if places <= _MOST_PLACES else ",f"
    texts = [format(Decimal(shown[x]), form) if x in shown else _text(str(x or "")) for x in values]
    kind = " class=number" * bool(shown)
    return [f"<th{kind}>{heading}", *(f"<td{kind}>{text}" for text in texts)]


class _TreeView:
    def __init__(self, plan: Plan, lines: list[Line]) -> None:
        self.plan, self.lines = plan, lines
        self.nodes = np.array([line.node for line in lines])
        bounds = [bound for solution in plan.conflicts for bound in solution.conflict or ()]
        bounds += [change.bound for change in plan.relaxation.changes] if plan.relaxation else []
        self.marked = {bound.node for bound in bounds}
        self.marked |= {plan.solution.ray.node} if plan.solution.ray else set()
        self.conflicting = defaultdict(list)
        for bound in bounds if plan.conflicts else ():
            self.conflicting[bound.node].append(bound)

    def html(self) -> str:
        plan, names = self.plan, self.plan.names
        unfolded, rows = self.unfolded(), []
        details = self.products() if plan.has_flow else self.conflicts()
        loads = plan.node_loads(self.nodes)
        after = [*self.lines, Line(-1, 0, 0)]
        for ((node, depth, left_out), below), load in zip(pairwise(after), loads, strict=True):
            is_open = "true" if node in unfolded else "false"
            toggle = f'<button aria-expanded="{is_open}" aria-label="fold"></button>'
            name = _text(names.label(node)) + f" <small>+{left_out:,} below</small>" * bool(
                left_out
            )
            rows.append(
                f'<tr id="n{node}" data-depth="{depth}"{" class=marked" * (node in self.marked)}>'
                f'<th style="--depth:{min(depth, 12)}">{toggle * (below.depth > depth)}{name}'
                f"{self.load_cells(load)}<td class=limits>{limits_text(plan, load)}"
                f"{self.gain(node)}"
                f"<td class=details>{_folded(*details.get(node, ([], 0)))}"
            )
        lower, upper = names.sides.values()
        if plan.has_flow:
            keys = {
                "within": "within limits",
                "lower": f"at its {lower}",
                "upper": f"at its {upper}",
            }
            keys |= {"marked": "relaxed"} if self.marked and plan.relaxation else {}
            header = f"<th class=number>{names.flow_word}<th>load<th>limits"
            header += f"<th>{f'{names.product_word}s' * bool(details)}"
        else:
            keys = {"lower": lower, "upper": upper}
            header = "<th><th><th>limits<th>in conflict"
        legend = " ".join(f"<span><i class={kind}></i>{text}</span>" for kind, text in keys.items())
        part = (
            f"<p class=soft>{len(rows):,} of {plan.instance.n:,} nodes; the workbook has them all."
        )
        return (
            f"<section><h2>{'Plan' if plan.has_flow else 'Limits'}</h2>"
            f"{part * (len(rows) < plan.instance.n)}"
            '<nav><input id="find" type="search" placeholder="Find a name" aria-label="Find">'
            '<button id="unfold">Unfold all</button><button id="fold">Fold all</button>'
            f'<span class="legend">{legend}</span></nav>'
            f'<table id="tree"><thead><tr><th>{names.node_word}{header}<tbody>\n'
            + "\n".join(rows)
            + "</table></section>"
        )

    def gain(self, node: int) -> str:
        gain = self.plan.load_gains.get(node)
        return f" <b>gains {self.plan.show(gain)} a unit</b>" if gain else ""

    def unfolded(self) -> Container[int]:
        """All of a small tree; of a large one, the way to a few marked nodes."""
        if len(self.lines) <= _OPEN_NODES:
            return range(self.plan.instance.n)
        nodes = {self.lines[0].node}
        for node in self.marked if len(self.marked) <= _OPEN_ROWS else ():
            while (node := int(self.plan.instance.parent[node])) >= 0 and node not in nodes:
                nodes.add(node)
        return nodes

    def load_cells(self, load: Load) -> str:
        if not self.plan.has_flow:
            return "<td class=number><td class=load>"
        flow_cell, is_open = f"<td class=number>{self.plan.show(load.flow)}", load.upper == math.inf
        if is_open and not load.lower:
            return f"{flow_cell}<td class=load>"
        full, scale = (max(load.flow, load.lower), 80) if is_open else (load.upper, 100)
        flow, lower = (min(share(part, full), 1) * scale for part in (load.flow, load.lower))
        tick = f'<b style="left:{lower:.1f}%"></b>' * bool(load.lower)
        bar = f'<i style="width:{flow:.1f}%"></i>{tick}'
        classes = f"bar {_state(load)}{' open' * is_open}"
        return f'{flow_cell}<td class=load><div class="{classes}">{bar}</div>'

    def products(self) -> dict[int, tuple[list[str], int]]:
        """For each node, tags for its greatest flows, and how many flows it has."""
        plan, loads = self.plan, self.plan.loads
        if not plan.names.product(0):
            return {}
        used = (loads.flow != 0) & (loads.arcs.product >= 0) & np.isin(loads.arcs.node, self.nodes)
        arcs = np.flatnonzero(used)
        arcs = arcs[np.argsort(-loads.flow[arcs], kind="stable")]
        arcs = arcs[np.argsort(loads.arcs.node[arcs], kind="stable")]
        nodes, first, counts = np.unique(
            loads.arcs.node[arcs], return_index=True, return_counts=True
        )
        each = max(
            most for most in range(_MOST_LISTED + 1) if counts.clip(0, most).sum() <= _MOST_PRODUCTS
        )
        arcs = arcs[np.arange(len(arcs)) - first.repeat(counts) < each]
        found = {
            node: (list[str](), count)
            for node, count in zip(nodes.tolist(), counts.tolist(), strict=True)
        }
        products = loads.arcs.product[arcs].tolist()
        names = {product: _text(plan.names.product(product)) for product in set(products)}
        rows = zip(loads.arcs.node[arcs].tolist(), products, plan.arc_loads(arcs), strict=True)
        for node, product, load in rows:
            limit = "" if load.upper == math.inf else f" of {plan.show(load.upper)}"
            figures = f"<b>{plan.show(load.flow)}</b>{limit}"
            found[node][0].append(
                f'<span class="tag {_state(load)}">{names[product]}: {figures}</span>'
            )
        return found

    def conflicts(self) -> dict[int, tuple[list[str], int]]:
        """For each node, tags for its bounds in conflict, and how many there are."""
        plan, found = self.plan, {}
        for node in self.conflicting.keys() & self.nodes.tolist():
            tags = []
            for bound in self.conflicting[node][:_MOST_LISTED]:
                limit = "needs" if bound.side == "lower" else "at most"
                value, product = plan.instance.bound(*bound), plan.names.product(bound.product)
                text = f"{limit} <b>{plan.show(value)}</b>" + f" of {_text(product)}" * bool(
                    product
                )
                tags.append(f'<span class="tag {bound.side}">{text}</span>')
            found[node] = tags, len(self.conflicting[node])
        return found


def _state(load: Load) -> str:
    return "upper" if load.at_upper else "lower" if load.at_lower else ""


def _folded(tags: list[str], count: int) -> str:
    """A node's first tags, and the rest of the `count` behind a click."""
    shown, rest = tags[:_OPEN_PRODUCTS], tags[_OPEN_PRODUCTS:]
    if count > len(tags):
        rest.append(f"<small>and {count - len(tags):,} more in the workbook</small>")
    more = f"<details><summary>{count - len(shown):,} more</summary>{' '.join(rest)}</details>"
    return " ".join(shown) + more * bool(rest)
