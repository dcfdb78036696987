"""Instances whose names a careless reader merges, or a careless writer garbles."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from treeflow import Instance
from treeflow_spec.instances.draft import Draft

_GROUPS = (
    ("7", "007", "7.0", "+7"),
    ("a", "A", "a ", " a"),
    ("\u00e9", "e\u0301", "e"),  # composed, decomposed and bare
    ("null", "None", "true", "Infinity", "NaN"),
    ("__proto__", "constructor", "length"),
    ("id", "parent", "flow", "total"),
    ("x\\", 'x"', "x\\n", "x\n", "x\\u0041"),
    ("a\tb", "a\vb", "a\u2028b", "a b"),
    ("bay[1]", "bay{1}", "bay: 1, 2", "]}", "100%s"),
    ("\U0001f34e", "\U0001f34f", "厂"),  # two past 16 bits
    ("shop " * 60 + "1", "shop " * 60 + "2"),
    # Node and product joined into one key: 1 with 11 is not 11 with 1.
    *(("1", f"1{joint}1") for joint in ("", ":", "_", ",", "-", "/", ".", "|", " ")),
)
# Lines of several read buffers, which end inside a character.
_LONG_LINES = tuple(f"{'厂' * 100}{index}" for index in range(150))


def look_alike_instances() -> Iterator[Instance]:
    for names in _GROUPS:
        for draft in _drafts(names, names):
            yield draft.instance()
            yield replace(draft, products=[]).instance()  # an answer is not the last one again
    for draft in _drafts(_LONG_LINES, ["厂"]):
        yield draft.instance()


def _drafts(nodes: Sequence[str], products: Sequence[str]) -> Iterator[Draft]:
    """One of each status, since flows, conflicts and rays each write names in their own way."""
    count, q = len(nodes), len(products)

    def blank(parent: list[int], *more_nodes: str) -> Draft:
        draft = Draft.blank(parent, q)
        return replace(draft, nodes=["n0", *nodes, *more_nodes], products=list(products))

    star = [-1, *[0] * count]
    # Each name is a parent, and passes its own amounts.
    optimal = blank([*star, *range(1, count + 1)], *(f"under {name}" for name in nodes))
    for node in range(1, count + 1):
        optimal.upper[node][:q] = range(node, node + q)
        optimal.cost[count + node] = [-1] * q
    yield optimal

    # The conflict needs every name with every product.
    infeasible = blank(star)
    for leaf in infeasible.leaves():
        infeasible.lower[leaf][:q] = [1] * q
    infeasible.upper[0][q] = count * q - 1
    yield infeasible

    unbounded = blank(star)
    unbounded.cost[-1][-1] = -1
    yield unbounded
