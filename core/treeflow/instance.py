"""The one instance schema that every solver reads."""

import math
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal, NoReturn

import numpy as np

from treeflow import tree
from treeflow.errors import InvalidInstance, quoted
from treeflow.numbers.stored import (
    Array,
    BadNumber,
    Number,
    copied_together,
    exact_number,
    same_numbers,
    spell,
    stored,
)
from treeflow.numbers.units import all_short, is_short

ARRAY_FIELDS = ("lower", "upper", "total_lower", "total_upper", "cost")
# What a missing field, or a None inside one, stands for.
DEFAULTS = {"lower": 0, "upper": math.inf, "total_lower": 0, "total_upper": math.inf, "cost": 0}


class Instance:
    """A rooted tree of n nodes that carries q products. Immutable, and valid once built.

    `lower`, `upper` and `cost` have the shape (n, q); `parent`, `total_lower` and `total_upper`
    have the shape (n,). One number stands for a whole array, and with one product a flat list
    stands for a column. `None` or `inf` is no limit.

    The arrays read back as int64 where that holds them, else as float64 (each element meaning
    its shortest spelling), else as `int` and `Decimal` objects. No limit reads back as `inf`.
    """

    parent: Array
    lower: Array
    upper: Array
    total_lower: Array
    total_upper: Array
    cost: Array
    sense: Literal["min", "max"]
    offset: int | Decimal
    name: str
    _nodes: tuple[str, ...] | None
    _products: tuple[str, ...] | None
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
        if not isinstance(sense, str) or sense not in ("min", "max"):
            raise InvalidInstance(f"sense is {quoted(sense)}; it must be 'min' or 'max'")
        if not isinstance(name, str):
            raise InvalidInstance(f"name is {quoted(name)}; it must be text")
        state = self.__dict__
        parent, *given = copied_together(parent, lower, upper, total_lower, total_upper, cost)
        state.update(
            sense=sense, offset=_offset(offset), name=name, parent=_parents(parent), _size={}
        )
        state.update(_nodes=_names(nodes, "node"), _products=_names(products, "product"))
        self._check_tree()
        arrays = dict(zip(ARRAY_FIELDS, map(self._store, ARRAY_FIELDS, given), strict=True))
        widths = [array.shape[1] for array in arrays.values() if array.ndim == 2]
        count = len(self._products) if self._products is not None else [*widths, 1][0]
        if not count:
            raise InvalidInstance("there are no products; an instance needs at least one")
        for field, array in arrays.items():
            state[field] = self._shaped(field, array, count)
            self._check_range(field, array)

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.parent)

    @property
    def q(self) -> int:
        """The number of products."""
        return int(self.cost.shape[1])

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
        arrays = (getattr(self, field) for field in ARRAY_FIELDS)
        return all(map(all_short, arrays)) and is_short(self.offset)

    def bound(self, node: int, product: int | None, side: str) -> Number:
        """One bound, as an `int`, a `Decimal` or `inf`. With no product, the bound on the total."""
        if product is None:
            return exact_number(getattr(self, f"total_{side}")[node])
        return exact_number(getattr(self, side)[node, product])

    def replace(self, **changes: Any) -> "Instance":
        """A new instance with some of the constructor's arguments changed."""
        return Instance(**self._arguments() | changes)

    def _arguments(self) -> dict[str, Any]:
        fields = ("parent", *ARRAY_FIELDS, "sense", "offset", "name")
        names = {"nodes": self._nodes, "products": self._products}
        return {field: getattr(self, field) for field in fields} | names

    def _place(self, node: int, product: int | None = None) -> str:
        place = f"node {quoted(self._nodes[node]) if self._nodes else node}"
        if product is None:
            return place
        named = self._products and product < len(self._products)
        return f"{place}, product {quoted(self.products[product]) if named else product}"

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
            values = DEFAULTS[field]
        try:
            return stored(values, null=None if field == "cost" else DEFAULTS[field])
        except BadNumber as error:
            if error.position is None:
                raise InvalidInstance(f"{field} {error.cause}") from None
            self._refuse(field, np.asarray(values, object).shape, error.position, error.cause)

    def _refuse(self, field: str, shape: tuple[int, ...], position: int, cause: str) -> NoReturn:
        if not shape or shape[0] != self.n:
            raise InvalidInstance(f"{field} {cause}")
        place = self._place(*divmod(position, shape[1])) if shape[1:] else self._place(position)
        raise InvalidInstance(f"{place}: {field} {cause}")

    def _shaped(self, field: str, array: Array, products: int) -> Array:
        shape = (self.n,) if field.startswith("total") else (self.n, products)
        if not array.ndim:
            return np.broadcast_to(array, shape)
        if array.shape == shape or (products == 1 and array.shape == (self.n,)):
            return array.reshape(shape)  # a view of a read-only array cannot be made writable
        layout = "one number for each node" + " and product" * (len(shape) - 1)
        raise InvalidInstance(f"{field} has the shape {array.shape}, not {shape}: {layout}")

    def _check_range(self, field: str, array: Array) -> None:
        if array.dtype == np.int64:
            # Read as unsigned, a negative bound is vast: one pass finds both.
            signed = field == "cost"
            size = (
                max(int(array.max()), -int(array.min()))
                if signed
                else int(array.view(np.uint64).max())
            )
            self._size[field] = size
            if signed or size < 2**63:
                return
        if field != "cost" and array.min() < 0:
            position = int(np.argmax(array < 0))
            cause = f"is {spell(array.flat[position])[:60]}, but a bound cannot be negative"
            self._refuse(field, array.shape, position, cause)
        if array.dtype != np.int64 and not field.endswith("upper"):
            infinite = np.asarray((array == math.inf) | (array == -math.inf))
            if infinite.any():
                hint = "; to forbid a product, set its upper bound to 0" * (field == "cost")
                self._refuse(field, array.shape, int(infinite.argmax()), f"is infinite{hint}")

    def __setattr__(self, field: str, value: object) -> NoReturn:
        raise AttributeError("an Instance is immutable; use replace()")

    def __delattr__(self, field: str) -> NoReturn:
        raise AttributeError("an Instance is immutable; use replace()")

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._arguments(),)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        plain = ("sense", "offset", "name", "nodes", "products")
        return all(getattr(self, field) == getattr(other, field) for field in plain) and all(
            same_numbers(getattr(self, field), getattr(other, field))
            for field in ("parent", *ARRAY_FIELDS)
        )

    def __hash__(self) -> int:
        return hash((self.parent.tobytes(), self.q, self.sense, self.offset))

    def __repr__(self) -> str:
        name = f" {quoted(self.name)}" if self.name else ""
        return f"<Instance{name}: n={self.n}, q={self.q}, sense={self.sense}>"


def _rebuild(arguments: dict[str, Any]) -> Instance:
    return Instance(**arguments)


def _offset(value: object) -> int | Decimal:
    try:
        offset = exact_number(value)
    except BadNumber as error:
        raise InvalidInstance(f"offset {error.cause}") from None
    if isinstance(offset, float):
        raise InvalidInstance("offset is infinite")
    return offset


def _parents(values: Any) -> Array:
    try:
        parent = stored(values, null=-1)
    except BadNumber as error:
        place = "" if error.position is None else f"[{error.position}]"
        raise InvalidInstance(f"parent{place} {error.cause}") from None
    if parent.ndim != 1 or not parent.size:
        raise InvalidInstance(
            "parent must be a flat list with one entry for each node, at least one"
        )
    if parent.dtype != np.int64:
        node = next(i for i, x in enumerate(parent.tolist()) if abs(x) > len(parent) or x % 1)
        raise InvalidInstance(f"node {node}: its parent {spell(parent[node])[:60]} is not a node")
    return parent[:]


def _names(given: Iterable[Any] | None, kind: str) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InvalidInstance(f"{kind}s is {quoted(given)}; it must be a list of names")
    names = tuple(given)
    if set(map(type, names)) != {str}:
        for name in names:
            if isinstance(name, bool) or not isinstance(name, str | int | np.integer):
                raise InvalidInstance(f"the {kind} name {quoted(name)} is not text")
        names = tuple(map(str, names))
    distinct = set(names)
    if "" in distinct:
        raise InvalidInstance(f"{kind} number {names.index('') + 1} has an empty name")
    if len(distinct) < len(names):
        for name in names:
            if name not in distinct:
                raise InvalidInstance(f"two {kind}s are named {quoted(name)}")
            distinct.remove(name)
    try:
        "".join(names).encode()
    except UnicodeEncodeError:
        name = next(name for name in names if name != name.encode(errors="replace").decode())
        raise InvalidInstance(f"the {kind} name {quoted(name)} is not valid Unicode") from None
    return names
