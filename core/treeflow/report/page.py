"""A solution as one self-contained HTML page: the tree, with loads against bounds."""

import math
from decimal import Decimal
from html import escape
from importlib.resources import files
from string import Template

from treeflow.checker import check
from treeflow.errors import printable
from treeflow.instance import Instance
from treeflow.numbers.stored import Number
from treeflow.report.plan import Load, Plan
from treeflow.report.summary import headline, limits_text, node_load
from treeflow.report.words import bound_words, conflict_words, ray_words
from treeflow.solution import Bound, Solution

# What a browser still shows at once.
_MOST_NODES = 5000
_MOST_CELLS = 60_000
_MOST_LISTED = 200
_OPEN_UP_TO = 80  # nodes; a larger tree starts folded


def plan_page(instance: Instance, solution: Solution, changes: str = "") -> str:
    """`changes` tells which bounds were relaxed to get this instance."""
    plan, verdict = Plan(instance, solution), check(instance, solution)
    facts = [*headline(plan, verdict), ("size", f"{instance.n:,} nodes × {instance.q:,} products")]
    story = ""
    if verdict and solution.status in ("infeasible", "unbounded"):
        story = conflict_words(plan) if solution.conflict else ray_words(plan)
    template = Template(files("treeflow.report").joinpath("page.html").read_text("utf-8"))
    return template.substitute(
        title=_text(instance.name or "treeflow plan"),
        status=solution.status,
        facts="".join(
            f"<div><dt>{label}</dt><dd>{_text(text)}</dd></div>" for label, text in facts
        ),
        story=f'<p class="story">{_text(story)}</p>' if story else "",
        changes=f'<pre class="story">{escape(changes)}</pre>' if changes else "",
        bounds=_bound_list(plan) if verdict else "",
        tree=_Tree(plan).html() if verdict else "",
    )


def _text(text: str) -> str:
    return escape(printable(text))


def _bound_list(plan: Plan) -> str:
    instance, conflict = plan.instance, plan.solution.conflict or ()
    listed: list[tuple[Bound, Number | None]] = [(bound, None) for bound in conflict[:_MOST_LISTED]]
    title, count = "Bounds in conflict", len(conflict)
    if not conflict:
        found, count = plan.bottlenecks(10)
        title, listed = "Bottlenecks, by shadow price", list(found)
    rows = "".join(
        f'<tr><td><a href="#n{bound.node}">{_text(bound_words(instance, bound))}</a>'
        f"<td>{plan.show(instance.bound(*bound))}<td>{'' if price is None else plan.show(price)}"
        for bound, price in listed
    )
    more = f" ({len(listed):,} of {count:,})" * (count > len(listed))
    header = f"<tr><th>bound<th>value<th>{'' if conflict else 'objective, per unit more'}"
    table = f'<table class="list">{header}{rows}</table>'
    return (
        f"<details{' open' * (len(listed) <= 12)}><summary>{title}{more}</summary>{table}</details>"
        * bool(rows)
    )


class _Tree:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.instance = plan, plan.instance
        self.conflict = set(plan.solution.conflict or ())
        self.outline = plan.outline(_MOST_NODES)
        self.with_products = 1 < self.instance.q <= _MOST_CELLS // len(self.outline)

    def html(self) -> str:
        instance, ray = self.instance, self.plan.solution.ray
        marked = {bound.node for bound in self.conflict} | ({ray.node} if ray else set())
        unfolded = {int(instance.parent.argmin())}
        for node in marked if len(marked) <= _OPEN_UP_TO else ():
            while (node := int(instance.parent[node])) >= 0 and node not in unfolded:
                unfolded.add(node)
        rows = []
        for index, (node, depth, left_out) in enumerate(self.outline):
            has_rows = index + 1 < len(self.outline) and self.outline[index + 1][1] > depth
            is_open = len(self.outline) <= _OPEN_UP_TO or node in unfolded
            toggle = f'<button aria-expanded="{str(is_open).lower()}" aria-label="fold"></button>'
            name = _text(instance.nodes[node]) + f" <small>+{left_out:,} below</small>" * bool(
                left_out
            )
            strip = self.product_strip(node) if self.with_products else ""
            rows.append(
                f'<tr id="n{node}" data-depth="{depth}"{" class=marked" * (node in marked)}>'
                f'<th style="padding-left:{min(depth, 16) + 1.4}em">{toggle * has_rows}{name}'
                f"{self.total_cells(node)}<td>{strip}"
            )
        loaded = self.plan.solution.flow is not None
        header = (
            "<th>total<th>load against bounds<th>bounds on the total"
            if loaded
            else "<th><th>in conflict<th>bounds on the total"
        )
        notes = [f"The top {len(rows):,} of {instance.n:,} nodes."] * (len(rows) < instance.n)
        notes += ["Too many products to draw; the XLSX or CSV plan has them."] * (
            instance.q > 1 and not self.with_products
        )
        return (
            f'<p>{" ".join(notes)}</p><table id="tree"><thead><tr><th>node{header}'
            f"<th>{'products (click for figures)' * self.with_products}<tbody>\n"
            + "\n".join(rows)
            + "</table>"
        )

    def load(self, node: int, product: int | None) -> Load:
        if self.plan.solution.flow is not None:
            return node_load(self.plan, node) if product is None else self.plan.load(node, product)
        products = [product, 0] if self.instance.q == 1 else [product]
        lower = max(self.instance.bound(node, each, "lower") for each in products)
        upper = min(self.instance.bound(node, each, "upper") for each in products)
        bounds = (Bound(node, each, side) for side in ("lower", "upper") for each in products)
        return Load(0, lower, upper, None, tuple(b.side for b in bounds if b in self.conflict))

    def total_cells(self, node: int) -> str:
        load = self.load(node, None)
        limits = f"<td class=limits>{limits_text(self.plan, load) or 'none'}"
        if self.plan.solution.flow is None:
            return f"<td><td>{self.conflict_tags(node)}{limits}"
        full = max(load.flow, load.lower) if load.upper == math.inf else load.upper
        scale = 100 if load.upper != math.inf else 80
        tick = f'<b style="left:{_share(load.lower, full) * scale:.1f}%"></b>' * bool(load.lower)
        classes = " ".join(["bar", *load.binding[-1:], *["open"] * (load.upper == math.inf)])
        fill = f'<i style="width:{_share(load.flow, full) * scale:.1f}%"></i>'
        bar = f'<div class="{classes}">{fill}{tick}</div>'
        return f"<td class=number>{self.plan.show(load.flow)}<td>{bar}{limits}"

    def conflict_tags(self, node: int) -> str:
        instance, tags = self.instance, []
        for product in (None, *range(instance.q)) if self.conflict else ():
            for side in ("lower", "upper"):
                if (bound := Bound(node, product, side)) in self.conflict:
                    what = (
                        ""
                        if product is None or instance.q == 1
                        else f" of {instance.products[product]}"
                    )
                    verb = "needs" if side == "lower" else "passes at most"
                    text = f"{verb} {self.plan.show(instance.bound(*bound))}{what}"
                    tags.append(f'<span class="tag {side}">{_text(text)}</span>')
        return " ".join(tags[:3]) + f" <small>+{len(tags) - 3} more</small>" * (len(tags) > 3)

    def product_strip(self, node: int) -> str:
        cells = []
        for product, name in enumerate(self.instance.products):
            load = self.load(node, product)
            facts = [limits_text(self.plan, load) or "no bounds"]
            if self.plan.solution.flow is not None:
                facts = [
                    self.plan.show(load.flow),
                    *facts,
                    *[f"price {self.plan.show(load.price or 0)}"] * bool(load.price),
                ]
            shade = (
                ""
                if not load.flow
                else "s1"
                if load.upper == math.inf or _share(load.flow, load.upper) < 0.5
                else "s2"
            )
            unused = load.upper == 0 and not self.conflict
            kind = load.binding[-1] if load.binding and not unused else shade
            cells.append(f'<i class="{kind}" title="{_text(name[:60])}: {", ".join(facts)}"></i>')
        return f'<div class="strip" tabindex="0">{"".join(cells)}</div>'


def _share(part: Number, whole: Number) -> float:
    return min(float(Decimal(part) / Decimal(whole)), 1.0) if whole else 0.0
