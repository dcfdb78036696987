"""What the user calls things: nodes and products, or the words of a plant or of transport."""

import math
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from treeflow.errors import printable
from treeflow.numbers.stored import Array
from treeflow.problem.arcs import TOTAL, Bound
from treeflow.problem.forest import leaf_mask
from treeflow.problem.instance import Instance

if TYPE_CHECKING:
    from treeflow.models.planning import PlanningModel

_LONGEST = 60
_KINDS = ("plant", "department", "section", "work", "order")


def short_name(name: str) -> str:
    return printable(name if len(name) <= _LONGEST else name[: _LONGEST - 3] + "...")


class Names:
    """The words of a tree that was given node by node."""

    sides: ClassVar = {"lower": "lower bound", "upper": "upper bound"}
    kinds: tuple[str, ...] = ("root", "groups", "leaves", "totals")
    limit_verb, of_word = "pass", "of"
    node_word, product_word, flow_word = "node", "product", "flow"

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._is_leaf = leaf_mask(instance.parent)

    def node(self, node: int) -> str:
        return short_name(self.instance.nodes[node])

    def label(self, node: int) -> str:
        """Its name where it stands under its parent."""
        return self.instance.nodes[node]

    def product(self, product: int | None) -> str:
        """Nothing for a total, or where there is only one product."""
        is_named = product is not None and self.instance.q > 1
        return short_name(self.instance.products[product or 0]) if is_named else ""

    def of_place(self, node: int, product: int) -> str:
        """A pair or a total. The root's pair goes by its product alone."""
        what = self.product(None if product == TOTAL else product)
        if what and self.instance.parent[node] < 0:
            return what
        return self.node(node) + f" / {what}" * bool(what)

    def bound(self, bound: Bound) -> str:
        """Such as "upper bound of g for a"."""
        return f"{self.sides[bound.side]} of {self._place(bound)}"

    def plural(self, bound: Bound) -> str:
        """What to call many bounds of its kind; nothing, if a few of their names say more."""
        return ""

    def demands(self) -> list[int]:
        """The arcs whose bounds are set by customers, and not by the planner."""
        return []

    def levels(self) -> dict[str, tuple[Array, Array | int]]:
        """The nodes and products of each kind that may have fair shares."""
        return {}

    def aliases(self, node: int, product: int | None) -> list[str]:
        """The names and kinds by which a user may choose the bounds of this flow or total."""
        name, is_root = self.instance.nodes[node], self.instance.parent[node] < 0
        kind = "root" if is_root else "leaves" if self._is_leaf[node] else "groups"
        if product is None:
            return [name, kind, "totals"]
        return [name, kind, what := self.instance.products[product], f"{name} / {what}"]

    def _place(self, bound: Bound) -> str:
        node, product, side = bound
        if product is not None:
            return self.node(node) + f" for {self.product(product)}" * (self.instance.q > 1)
        has_twin = self.instance.q > 1 or 0 < self.instance.bound(node, 0, side) < math.inf
        return self.node(node) + " in total" * has_twin


class PlantNames(Names):
    """The words of the planning tables."""

    sides: ClassVar = {"lower": "min", "upper": "max"}
    kinds = ("plant", "departments", "sections", "work", "orders")
    limit_verb = "allow"
    node_word, product_word, flow_word = "department and section", "order", "volume"

    def __init__(self, model: "PlanningModel") -> None:
        super().__init__(model.instance)
        self.keys = model.keys
        # In model (1.1) a row of work is a node, and the one product has no name.
        self.has_orders = all(len(key) < 3 for key in self.keys)

    def node(self, node: int) -> str:
        return " / ".join(map(short_name, self.keys[node])) or "the plant"

    def label(self, node: int) -> str:
        return self.keys[node][-1] if self.keys[node] else "the plant"

    def product(self, product: int | None) -> str:
        is_named = product is not None and self.has_orders
        return short_name(self.instance.products[product or 0]) if is_named else ""

    def kind(self, node: int, product: int | None) -> str:
        if self.product(product):
            return "work" if self.keys[node] else "order"
        return _KINDS[len(self.keys[node])]

    def plural(self, bound: Bound) -> str:
        kind = self.kind(bound.node, bound.product)
        return "rows of work" if kind == "work" else f"{kind}s"

    def demands(self) -> list[int]:
        return np.flatnonzero((self.instance.pairs.node == 0) & self.has_orders).tolist()

    def levels(self) -> dict[str, tuple[Array, Array | int]]:
        depth, (node, product, *_) = np.array(list(map(len, self.keys))), self.instance.pairs
        found: dict[str, tuple[Array, Array | int]] = {
            self.kinds[at]: (np.flatnonzero(depth == at), TOTAL) for at in (1, 2, 3)
        }
        if self.has_orders:
            found |= {
                x: (node[y], product[y]) for x, y in (("work", node > 0), ("orders", node == 0))
            }
        return found

    def aliases(self, node: int, product: int | None) -> list[str]:
        kind, key = self.kind(node, product), self.keys[node]
        if product is not None and self.has_orders:
            key = (*key, self.instance.products[product])
        # A row of work goes by its whole name, so that an order's name means the order alone.
        own = key[-1:] if kind != "work" or not self.has_orders else ()
        return [kind, self.kinds[_KINDS.index(kind)], " / ".join(key), *own]

    def _place(self, bound: Bound) -> str:
        kind = self.kind(bound.node, bound.product)
        if kind == "plant":
            return self.node(bound.node)
        parts = [self.node(bound.node) * (kind != "order"), self.product(bound.product)]
        name = " / ".join(filter(None, parts))
        says_its_kind = name.rpartition(" / ")[2].casefold().startswith(f"{kind} ")
        return name if says_its_kind else f"{kind} {name}"


class TransportNames(Names):
    """The products are sources, and the leaves destinations."""

    sides: ClassVar = {"lower": "min", "upper": "max"}
    kinds = ("supplies", "demands", "routes")
    limit_verb, of_word = "allow", "from"
    node_word, product_word, flow_word = "destination", "source", "amount"

    def node(self, node: int) -> str:
        return super().node(node) if node else "the supply"

    def product(self, product: int | None) -> str:
        return "" if product is None else short_name(self.instance.products[product])

    def bound(self, bound: Bound) -> str:
        node, source, side = self.node(bound.node), self.product(bound.product), bound.side
        if not source:
            return "max " * (side == "upper") + f"demand of {node}"
        if not bound.node:
            return "min " * (side == "lower") + f"supply of {source}"
        return f"{self.sides[side]} of the route from {source} to {node}"

    def plural(self, bound: Bound) -> str:
        return "destinations" if bound.product is None else "routes" if bound.node else "sources"

    def demands(self) -> list[int]:
        first = len(self.instance.pairs.node)
        return list(range(first, first + self.instance.n))

    def levels(self) -> dict[str, tuple[Array, Array | int]]:
        demands = np.arange(1, self.instance.n), TOTAL
        supplies = np.zeros(self.instance.q, np.int64), np.arange(self.instance.q)
        return {
            "supplies": supplies,
            "sources": supplies,
            "demands": demands,
            "destinations": demands,
        }

    def aliases(self, node: int, product: int | None) -> list[str]:
        destination = self.instance.nodes[node]
        if product is None:
            return ["demands", "demand", destination] if node else []
        source = self.instance.products[product]
        return ["routes", f"{source} / {destination}"] if node else ["supplies", "supply", source]


def names_for(
    instance: Instance, model: "PlanningModel | None", is_transport: bool = False
) -> Names:
    return PlantNames(model) if model else (TransportNames if is_transport else Names)(instance)
