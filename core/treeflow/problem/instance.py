"""The one instance schema that every solver reads."""

import math
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np

from treeflow.base.limits import MAX_PRODUCTS
from treeflow.errors import InvalidInstance, quoted
from treeflow.numbers.stored import (
    Array,
    BadNumber,
    Number,
    copied_together,
    exact_number,
    frozen,
    greatest,
    least,
    same_numbers,
    spell,
    stored,
)
from treeflow.numbers.units import all_short, is_short
from treeflow.problem import tree
from treeflow.problem.arguments import (
    ARRAY_FIELDS,
    DEFAULTS,
    PAIR_FIELDS,
    lined_up,
    read_names,
    read_offset,
    read_parents,
    read_positions,
)
from treeflow.problem.labels import is_labelled
from treeflow.problem.listing import Listing

__all__ = ["ARRAY_FIELDS", "DEFAULTS", "PAIR_FIELDS", "Cells", "Instance", "Pairs"]


class Pairs(NamedTuple):
    """Flat arrays with an entry for each listed pair."""

    node: Array
    product: Array
    lower: Array
    upper: Array
    cost: Array


class Cells(NamedTuple):
    """The pairs' numbers as they are stored: (n, q) arrays, or flat ones if `sparse`."""

    lower: Array
    upper: Array
    cost: Array


class Instance:
    """A rooted tree of n nodes that carries q products. Immutable, and valid once built.

    `lower`, `upper` and `cost` have the shape (n, q); `parent`, `total_lower` and `total_upper`
    have the shape (n,). One number stands for a whole array, and with one product a flat list
    stands for a column. `None` or `inf` is no limit. `from_pairs` builds one with closed pairs.

    The arrays read back as int64 where that holds them, else as float64 (each element meaning
    its shortest spelling), else as `int` and `Decimal` objects. No limit reads back as `inf`.
    """

    parent: Array
    total_lower: Array
    total_upper: Array
    sense: Literal["min", "max"]
    offset: int | Decimal
    name: str
    _q: int
    _cells: Cells
    _nodes: tuple[str, ...] | None
    _products: tuple[str, ...] | None
    _listing: Listing | None = None  # None where every pair is listed
    # The version of JSON that it is written in unless another is asked for. With 1, a sparse
    # instance also stands in for its dense twin in `replace`: its maker may know nothing of pairs.
    _format = 1
    # By-products of validation, which spare the fast solver some passes over the arrays.
    _parents_first: bool
    _size: dict[str, int]  # the greatest absolute value in each int64 field

    def __init__(
        self,
        parent: Any,
        lower: Any = None,
        upper: Any = None,
        total_lower: Any = None,
        total_upper: Any = None,
        cost: Any = None,
        *,
        sense: str = "min",
        offset: Any = 0,
        nodes: Iterable[Any] | None = None,
        products: Iterable[Any] | None = None,
        name: str = "",
    ) -> None:
        given = [parent, lower, upper, total_lower, total_upper, cost]
        if any(map(is_labelled, given)):
            fields = dict(zip(("parent", *ARRAY_FIELDS), given, strict=True))
            given, nodes, products = lined_up(fields, nodes, products)
        parent, *given = copied_together(*given)
        self._set_tree(parent, sense, offset, nodes, products, name)
        arrays = list(map(self._store, ARRAY_FIELDS, given))
        widths = [array.shape[1] for array in arrays if array.ndim == 2]
        self._set_width(len(self._products) if self._products is not None else [*widths, 1][0])
        self._set_arrays(arrays)
        self.__dict__.update(zip(PAIR_FIELDS, self._cells, strict=True))

    @classmethod
    def from_pairs(
        cls,
        parent: Any,
        node: Any,
        product: Any,
        lower: Any = None,
        upper: Any = None,
        cost: Any = None,
        *,
        total_lower: Any = None,
        total_upper: Any = None,
        sense: str = "min",
        offset: Any = 0,
        nodes: Iterable[Any] | None = None,
        products: Iterable[Any] | None = None,
        name: str = "",
    ) -> "Instance":
        """An instance in which a leaf carries only the products that are listed for it.

        `node`, `product`, `lower`, `upper` and `cost` are flat, with an entry for each pair, and
        the first two go by position. An inner node's unlisted pair has the defaults.
        """
        self = object.__new__(cls)
        given = [parent, node, product, lower, upper, total_lower, total_upper, cost]
        if any(map(is_labelled, given)):
            fields = dict(zip(("parent", "node", "product", *ARRAY_FIELDS), given, strict=True))
            given, nodes, products = lined_up(fields, nodes, products)
        parent, node, product, *given = copied_together(*given)
        count = None
        if isinstance(products, range) and products == range(len(products)):
            count, products = len(products), None  # the default names, which are made when asked
        self._set_tree(parent, sense, offset, nodes, products, name)
        if self._products is not None:
            count = len(self._products)
        node = read_positions(node, "node", self.n)
        product = read_positions(product, "product", count or MAX_PRODUCTS)
        if len(node) != len(product):
            raise InvalidInstance(f"node has {len(node)} entries, but product has {len(product)}")
        self._set_width(int(product.max(initial=0)) + 1 if count is None else count)
        listing = Listing(self.parent, self.q, node, product)
        self.__dict__.update(_listing=listing, _format=2)
        if repeat := listing.repeat():
            place = self._place(node[repeat[0]], product[repeat[0]])
            raise InvalidInstance(f"{place} is listed twice, as pairs {repeat[0]} and {repeat[1]}")
        self._set_arrays(list(map(self._store, ARRAY_FIELDS, given)))
        return self

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.parent)

    @property
    def q(self) -> int:
        """The number of products."""
        return self._q

    @property
    def sparse(self) -> bool:
        """Whether it was built from a list of pairs, so that a leaf's unlisted pair is closed."""
        return self._listing is not None

    @cached_property
    def pairs(self) -> Pairs:
        """The listed pairs in the order given. A dense instance lists them all, node by node."""
        listing = self._listing or Listing.of_all(self.parent, self.q)
        return Pairs(listing.node, listing.product, *(frozen(x.reshape(-1)) for x in self._cells))

    # A dense instance sets these three when it is built.
    @cached_property
    def lower(self) -> Array:
        return self._dense_view("lower")

    @cached_property
    def upper(self) -> Array:
        """It is 0 where a pair is closed."""
        return self._dense_view("upper")

    @cached_property
    def cost(self) -> Array:
        return self._dense_view("cost")

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """The nodes' names; their numbers, if none were given."""
        return self._nodes or tuple(map(str, range(self.n)))

    @cached_property
    def products(self) -> tuple[str, ...]:
        """The products' names; their numbers, if none were given."""
        return self._products or tuple(map(str, range(self.q)))

    @cached_property
    def exact(self) -> bool:
        """Whether every number is an integer or has at most 15 significant digits."""
        arrays = *self._cells[::-1], self.total_lower, self.total_upper
        return all(map(all_short, arrays)) and is_short(self.offset)

    def bound(self, node: int, product: int | None, side: str) -> Number:
        """One bound, as an `int`, a `Decimal` or `inf`. With no product, the bound on the total."""
        if product is None:
            return exact_number(getattr(self, f"total_{side}")[node])
        if self._listing is None:
            return exact_number(getattr(self, side)[node, product])
        node, product = range(self.n)[node], range(self.q)[product]
        if (pair := self._listing.locate(node, product)) >= 0:
            return exact_number(self._stored(side)[pair])
        return 0 if self._listing.is_leaf[node] else DEFAULTS[side]

    def replace(self, **changes: Any) -> "Instance":
        """A new instance with some of the constructor's arguments changed.

        A sparse instance takes flat arrays, as `from_pairs` does, or (n, q) ones. With those a
        closed pair stays closed, unless it gets a bound above 0.
        """
        if self._listing is None:
            return Instance(**self._arguments() | changes)
        given = [field for field in PAIR_FIELDS if field in changes]
        flat = {field: changes.pop(field) for field in given if not self._is_whole(changes[field])}
        if len(flat) == len(given):
            return _from_arguments(self._arguments() | changes | flat, self._format)
        whole = self.replace(**flat)._dense_twin().replace(**changes)
        if whole.q != self.q or not np.array_equal(whole.parent, self.parent):
            return whole
        listed = whole._differs_from_unlisted(costs_count=False).reshape(self.n, self.q)
        listed[self._listing.node, self._listing.product] = False
        added = np.nonzero(listed)
        node, product = map(np.append, self.pairs[:2], added)
        pairs = Pairs(node, product, *(values[node, product] for values in whole._cells))
        return _from_arguments(whole._arguments() | pairs._asdict(), self._format)

    def _is_whole(self, values: Any) -> bool:
        """Whether a sparse instance's new field speaks of all pairs, or of the listed ones."""
        if not hasattr(values, "__len__") or getattr(values, "shape", None) == ():
            return self._format == 1
        if len(values) and hasattr(next(iter(values)), "__len__"):
            return True
        is_column = self.q == 1 and len(values) == self.n != len(self._cells.cost)
        return is_column or len(getattr(values, "shape", ())) == 2

    def _stored(self, field: str) -> Array:
        """One of `ARRAY_FIELDS` as it is stored, which builds no dense view."""
        values: Array = getattr(self._cells if field in PAIR_FIELDS else self, field)
        return values

    def _dense_view(self, field: str) -> Array:
        assert self._listing is not None
        return self._listing.spread(self._stored(field), at_inner=DEFAULTS[field])

    def _dense_twin(self) -> "Instance":
        """The same problem with every pair listed: a closed one has an upper bound of 0."""
        if self._listing is None:
            return self
        arguments = self._arguments() | {field: getattr(self, field) for field in PAIR_FIELDS}
        del arguments["node"], arguments["product"]
        return Instance(**arguments | {"products": self._products})

    def _in_format(self, version: int) -> "Instance":
        """The same instance, which is written in this version of JSON unless asked otherwise."""
        other = object.__new__(Instance)
        other.__dict__.update(self.__dict__, _format=version)
        return other

    def _arguments(self) -> dict[str, Any]:
        arguments = {field: getattr(self, field) for field in ("parent", "sense", "offset", "name")}
        arguments |= {field: self._stored(field) for field in ARRAY_FIELDS}
        arguments |= {"nodes": self._nodes, "products": self._products}
        if self._listing is not None:
            arguments |= self.pairs._asdict() | {"products": self._products or range(self.q)}
        return arguments

    def _place(self, node: int, product: int | None = None) -> str:
        place = f"node {quoted(self._nodes[node]) if self._nodes else node}"
        if product is None:
            return place
        named = self._products and product < len(self._products)
        return f"{place}, product {quoted(self.products[product]) if named else product}"

    def _set_tree(
        self, parent: Any, sense: str, offset: Any, nodes: Any, products: Any, name: str
    ) -> None:
        if not isinstance(sense, str) or sense not in ("min", "max"):
            raise InvalidInstance(f"sense is {quoted(sense)}; it must be 'min' or 'max'")
        if not isinstance(name, str):
            raise InvalidInstance(f"name is {quoted(name)}; it must be text")
        self.__dict__.update(
            sense=sense,
            offset=read_offset(offset),
            name=name,
            parent=read_parents(parent),
            _nodes=read_names(nodes, "node"),
            _products=read_names(products, "product"),
            _size={},
        )
        self._check_tree()

    def _set_width(self, products: int) -> None:
        if not products:
            raise InvalidInstance("there are no products; an instance needs at least one")
        if products > MAX_PRODUCTS:
            raise InvalidInstance(f"{products:,} products is above the limit of {MAX_PRODUCTS:,}")
        self.__dict__["_q"] = products

    def _set_arrays(self, arrays: list[Array]) -> None:
        shaped = []
        for field, array in zip(ARRAY_FIELDS, arrays, strict=True):
            shaped.append(self._shaped(field, array))
            self._check_range(field, array)
        lower, upper, total_lower, total_upper, cost = shaped
        cells = Cells(lower, upper, cost)
        self.__dict__.update(_cells=cells, total_lower=total_lower, total_upper=total_upper)

    def _check_tree(self) -> None:
        parent = self.parent
        if self._nodes is not None and len(self._nodes) != self.n:
            raise InvalidInstance(f"nodes has {len(self._nodes)} names for {self.n} nodes")
        ordered = self.__dict__["_parents_first"] = tree.is_parents_first(parent)
        if ordered:
            return
        for node in np.flatnonzero((parent < -1) | (parent >= self.n))[:1]:
            raise InvalidInstance(f"{self._place(node)}: its parent {parent[node]} is not a node")
        roots = np.flatnonzero(parent == -1)
        if len(roots) > 1:
            first, second = self._place(roots[0]), self._place(roots[1])
            raise InvalidInstance(f"{second} is a second root: neither it nor {first} has a parent")
        for node in np.flatnonzero(tree.depths(parent) < 0)[:1].tolist():
            seen = set()
            while node not in seen:
                seen.add(node)
                node = int(parent[node])
            cause = "the parents form a cycle" + ("" if len(roots) else ", and there is no root")
            raise InvalidInstance(f"{self._place(node)} is its own ancestor: {cause}")

    def _store(self, field: str, values: Any) -> Array:
        if values is None:
            return _DEFAULT_ARRAYS[field]
        try:
            return stored(values, null=None if field == "cost" else DEFAULTS[field])
        except BadNumber as error:
            if error.position is None:
                raise InvalidInstance(f"{field} {error.cause}") from None
            self._refuse(field, np.asarray(values, object).shape, error.position, error.cause)

    def _refuse(self, field: str, shape: tuple[int, ...], position: int, cause: str) -> NoReturn:
        listing = self._listing if field in PAIR_FIELDS else None
        if listing and shape == listing.node.shape:
            place = self._place(listing.node[position], listing.product[position])
        elif listing or not shape or shape[0] != self.n:
            raise InvalidInstance(f"{field} {cause}")
        else:
            place = self._place(*divmod(position, shape[1])) if shape[1:] else self._place(position)
        raise InvalidInstance(f"{place}: {field} {cause}")

    def _shaped(self, field: str, array: Array) -> Array:
        shape: tuple[int, ...]
        if field not in PAIR_FIELDS:
            shape, layout = (self.n,), "node"
        elif self._listing is not None:
            shape, layout = self._listing.node.shape, "listed pair"
        else:
            shape, layout = (self.n, self.q), "node and product"
        if not array.ndim:
            return np.ndarray(shape, array.dtype, array, strides=(0,) * len(shape))
        if array.shape == shape or (shape[1:] == (1,) and array.shape == shape[:1]):
            return array.reshape(shape)  # a view of a read-only array cannot be made writable
        raise InvalidInstance(
            f"{field} has the shape {array.shape}, not {shape}: one number for each {layout}"
        )

    def _check_range(self, field: str, array: Array) -> None:
        if array.dtype == np.int64:
            # Read as unsigned, a negative bound is vast: one pass finds both.
            signed = field == "cost"
            size = int(greatest(array if signed else array.view(np.uint64)))
            size = max(size, -int(least(array))) if signed else size
            self._size[field] = size
            if signed or size < 2**63:
                return
        lowest = least(array)
        if field != "cost" and lowest < 0:
            position = int(np.argmax(array < 0))
            cause = f"is {spell(array.flat[position])[:60]}, but a bound cannot be negative"
            self._refuse(field, array.shape, position, cause)
        if not field.endswith("upper") and (lowest == -math.inf or greatest(array) == math.inf):
            infinite = np.asarray((array == math.inf) | (array == -math.inf))
            way_out = "leave its pair out" if self.sparse else "set its upper bound to 0"
            hint = f"; to forbid a product, {way_out}" * (field == "cost")
            self._refuse(field, array.shape, int(infinite.argmax()), f"is infinite{hint}")

    def _differs_from_unlisted(self, costs_count: bool = True) -> Array:
        """For each listed pair, whether leaving it out would change the dense view.

        Without `costs_count`, the cost of a leaf's pair that can carry nothing is passed over.
        """
        node, _, lower, upper, cost = self.pairs
        is_leaf = tree.leaf_mask(self.parent)[node]
        priced = (cost != 0) & (costs_count | ~is_leaf)
        return np.asarray((lower != 0) | priced | np.where(is_leaf, upper != 0, upper != math.inf))

    def _essence(self) -> list[Array]:
        """Arrays that are the same for two instances exactly if their dense views are."""
        kept = np.flatnonzero(self._differs_from_unlisted())
        kept = kept[np.lexsort((self.pairs.product[kept], self.pairs.node[kept]))]
        return [values[kept] for values in self.pairs]

    def __setattr__(self, field: str, value: object) -> NoReturn:
        raise AttributeError("an Instance is immutable; use replace()")

    def __delattr__(self, field: str) -> NoReturn:
        raise AttributeError("an Instance is immutable; use replace()")

    def __reduce__(self) -> tuple[Any, ...]:
        if self.sparse:
            return _from_arguments, (self._arguments(), self._format)
        return _rebuild, (self._arguments(),)

    def __eq__(self, other: object) -> bool:
        """An instance equals its dense twin."""
        if not isinstance(other, Instance):
            return NotImplemented
        plain = ("sense", "offset", "name", "nodes", "products")
        if not all(getattr(self, field) == getattr(other, field) for field in plain):
            return False
        by_pairs = self.sparse or other.sparse
        mine, theirs = (
            [x.parent, x.total_lower, x.total_upper, *(x._essence() if by_pairs else x._cells)]
            for x in (self, other)
        )
        return all(map(same_numbers, mine, theirs))

    def __hash__(self) -> int:
        return hash((self.parent.tobytes(), self.q, self.sense, self.offset))

    def __repr__(self) -> str:
        name = f" {quoted(self.name)}" if self.name else ""
        pairs = f", pairs={len(self._cells.cost)}" * self.sparse
        return f"<Instance{name}: n={self.n}, q={self.q}{pairs}, sense={self.sense}>"


_DEFAULT_ARRAYS = {field: stored(value) for field, value in DEFAULTS.items()}


def _rebuild(arguments: dict[str, Any]) -> Instance:
    return Instance(**arguments)


def _from_arguments(arguments: dict[str, Any], version: int) -> Instance:
    return Instance.from_pairs(**arguments)._in_format(version)
