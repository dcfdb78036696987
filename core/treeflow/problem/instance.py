"""The one instance schema that every solver reads."""

import math
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal, NamedTuple, NoReturn, Protocol

import numpy as np

from treeflow.base.limits import MAX_PRODUCTS
from treeflow.errors import InvalidInput, InvalidInstance, quoted
from treeflow.numbers.exactness import Exactness, all_short, is_short, short_places
from treeflow.numbers.stored import (
    Array,
    BadNumber,
    Number,
    copied_together,
    exact_number,
    frozen,
    greatest,
    joined,
    least,
    same_numbers,
    spell,
    stored,
)
from treeflow.numbers.units import in_steps
from treeflow.problem import tree
from treeflow.problem.arcs import SIDES, TOTAL, Arcs, first_repeat
from treeflow.problem.arguments import (
    ARRAY_FIELDS,
    DEFAULTS,
    PAIR_FIELDS,
    lined_up,
    position_of,
    read_names,
    read_offset,
    read_parents,
    read_positions,
    read_step,
)
from treeflow.problem.dense import spread
from treeflow.problem.labels import is_labelled
from treeflow.problem.penalties import NO_PENALTIES, Penalties, have_exact_answers
from treeflow.problem.preview import Names, table_html
from treeflow.problem.shares import has_rounded_shares


class Pairs(NamedTuple):
    """Flat arrays with an entry for each listed pair."""

    node: Array
    product: Array
    lower: Array
    upper: Array
    cost: Array


class ByProducts(NamedTuple):
    """What validation found out, which spares the fast solver some passes over the arrays."""

    parents_first: bool
    sizes: dict[str, int]  # the greatest absolute value in each int64 field


class Instance:
    """A rooted tree of n nodes that carries q products. Immutable, and valid once built.

    `lower`, `upper` and `cost` have the shape (n, q); `parent`, `total_lower` and `total_upper`
    have the shape (n,). One number stands for a whole array, and with one product a flat list
    stands for a column. `None` or `inf` is no limit. `from_pairs` builds one with closed pairs.
    `penalties` make the costs convex. With a `step`, every flow is a multiple of it.

    The arrays read back as int64 where that holds them, else as float64 (each element meaning
    its shortest spelling), else as `int` and `Decimal` objects. No limit reads back as `inf`.
    """

    parent: Array
    total_lower: Array
    total_upper: Array
    sense: Literal["min", "max"]
    offset: int | Decimal
    name: str
    penalties: Penalties | None = None
    step: int | Decimal | None = None
    _arcs: Arcs
    _nodes: tuple[str, ...] | None
    _products: tuple[str, ...] | None
    _listed: tuple[Array, Array] | None = None  # None where every pair is listed
    _format = 1  # see `format_of`
    _by_products: ByProducts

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
        penalties: Penalties | None = None,
        step: Any = None,
    ) -> None:
        given = [parent, lower, upper, total_lower, total_upper, cost]
        if any(map(is_labelled, given)):
            fields = dict(zip(("parent", *ARRAY_FIELDS), given, strict=True))
            given, nodes, products = lined_up(fields, nodes, products)
        parent, *given = copied_together(*given)
        self._set_tree(parent, sense, offset, nodes, products, name)
        arrays = list(map(self._store, ARRAY_FIELDS, given))
        widths = [array.shape[1] for array in arrays if array.ndim == 2]
        q = len(self._products) if self._products is not None else [*widths, 1][0]
        self._set_arcs(_checked_width(q), arrays)
        self._set_convex(penalties, step)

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
        penalties: Penalties | None = None,
        step: Any = None,
    ) -> "Instance":
        """An instance in which a leaf carries only the products that are listed for it.

        `node`, `product`, `lower`, `upper` and `cost` are flat, with an entry for each pair, and
        the first two go by position. An inner node's unlisted pair has the defaults, and is
        added to the end of the list if it bears a penalty.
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
        q = _checked_width(int(product.max(initial=0)) + 1 if count is None else count)
        self.__dict__.update(_listed=(node, product), _format=2)
        if repeat := first_repeat(node, product, q):
            place = self._place(node[repeat[0]], product[repeat[0]])
            raise InvalidInstance(f"{place} is listed twice, as pairs {repeat[0]} and {repeat[1]}")
        self._set_arcs(q, list(map(self._store, ARRAY_FIELDS, given)))
        self._set_convex(penalties, step)
        return self

    @property
    def n(self) -> int:
        """The number of nodes."""
        return len(self.parent)

    @property
    def q(self) -> int:
        """The number of products."""
        return self._arcs.q

    @property
    def sparse(self) -> bool:
        """Whether it was built from a list of pairs, so that a leaf's unlisted pair is closed."""
        return self._listed is not None

    @cached_property
    def pairs(self) -> Pairs:
        """The listed pairs in the order given. A dense instance lists them all, node by node."""
        arcs = self._arcs
        places = self._listed or (arcs.node[: arcs.pairs], arcs.product[: arcs.pairs])
        return Pairs(*places, *(frozen(arcs.fields[field].reshape(-1)) for field in PAIR_FIELDS))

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

    @property
    def exact(self) -> bool:
        """Whether answers are exact: every number is an integer or has at most 15 significant
        digits, no bounds are the rounded shares of a total, and no penalty has a square. With a
        step they always are."""
        return self._exactness.literal

    @cached_property
    def _exactness(self) -> Exactness:
        if self.step:
            return Exactness(True, True, True)
        fields, places = self._arcs.fields, 0
        for field in ("total_upper", "total_lower", "upper", "lower"):  # the fewest first
            if (own := short_places(fields[field])) is None:
                break
            places = max(places, own)
        bounds = own is not None and not has_rounded_shares(self._arcs, places)
        penalties = not self.penalties or have_exact_answers(self.penalties)
        return Exactness(bounds, all_short(fields["cost"]), is_short(self.offset), penalties)

    @cached_property
    def _penalised(self) -> Array:
        given = self.penalties or NO_PENALTIES
        return frozen(self._arcs.find(given.node, given.product))

    def bound(self, node: int | str, product: int | str | None, side: str) -> Number:
        """One bound, as an `int`, a `Decimal` or `inf`. With no product, the bound on the total.

        The node and the product go by position or by name.
        """
        node, product = positioned(self, node, product)
        arcs, node = self._arcs, range(self.n)[node]
        if product is None:
            return exact_number(arcs.fields[f"total_{side}"][node])
        if (pair := arcs.find(node, range(self.q)[product])) >= 0:
            return exact_number(arcs.fields[side].flat[int(pair)])
        return 0 if arcs.is_leaf[node] else DEFAULTS[side]

    def replace(self, **changes: Any) -> "Instance":
        """A new instance with some of the constructor's arguments changed.

        A sparse instance takes flat arrays, as `from_pairs` does, or (n, q) ones. With those a
        closed pair stays closed, unless it gets a bound above 0.
        """
        if changes and changes.keys() <= {"penalties", "step"}:  # the arrays need no copy
            other = _bare(self)
            other._set_convex(**{"penalties": self.penalties, "step": self.step} | changes)
            return other
        if not self.sparse:
            return Instance(**self._arguments() | changes)
        given = [field for field in PAIR_FIELDS if field in changes]
        flat = {field: changes.pop(field) for field in given if not self._is_whole(changes[field])}
        if len(flat) == len(given):
            return _from_arguments(self._arguments() | changes | flat, self._format)
        whole = dense_twin(self.replace(**flat)).replace(**changes)
        if whole.q != self.q or not np.array_equal(whole.parent, self.parent):
            return whole
        listed = whole._differs_from_unlisted(costs_count=False).reshape(self.n, self.q)
        listed[self._listed] = False
        added = np.nonzero(listed)
        node, product = map(np.append, self.pairs[:2], added)
        pairs = Pairs(node, product, *(getattr(whole, x)[node, product] for x in PAIR_FIELDS))
        return _from_arguments(whole._arguments() | pairs._asdict(), self._format)

    def _is_whole(self, values: Any) -> bool:
        """Whether a sparse instance's new field speaks of all pairs, or of the listed ones."""
        if not hasattr(values, "__len__") or getattr(values, "shape", None) == ():
            return self._format == 1
        if len(values) and hasattr(next(iter(values)), "__len__"):
            return True
        is_column = self.q == 1 and len(values) == self.n != self._arcs.pairs
        return is_column or len(getattr(values, "shape", ())) == 2

    def _dense_view(self, field: str) -> Array:
        return spread(self._arcs, self._arcs.fields[field], at_inner=DEFAULTS[field])

    def _arguments(self) -> dict[str, Any]:
        arguments = {field: getattr(self, field) for field in ("parent", *_PLAIN)}
        arguments |= {**self._arcs.fields, "nodes": self._nodes, "products": self._products}
        if self.sparse:
            arguments |= self.pairs._asdict() | {"products": self._products or range(self.q)}
        return arguments

    def _place(self, node: int, product: int | None = None) -> str:
        place = f"node {quoted(self._nodes[node]) if self._nodes else node}"
        if product is None or product == TOTAL:
            return place
        names = self._products or ()
        return f"{place}, product {quoted(names[product]) if product < len(names) else product}"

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
        )
        self._check_tree()

    def _set_arcs(self, q: int, arrays: list[Array]) -> None:
        fields = {}
        for field, array in zip(ARRAY_FIELDS, arrays, strict=True):
            fields[field] = self._shaped(field, array, q)
            self._check_range(field, array)
        shown = {x: fields[x] for x in fields if not (self._listed and x in PAIR_FIELDS)}
        self.__dict__.update(shown, _arcs=Arcs(self.parent, q, self._listed, fields))

    def _set_convex(self, penalties: Penalties | None, step: Any) -> None:
        if penalties is not None and not isinstance(penalties, Penalties):
            raise InvalidInstance(f"penalties is {quoted(penalties)}, not a treeflow.Penalties")
        if penalties:
            self._make_room_for(penalties)
            self.__dict__["penalties"] = penalties
        if step := read_step(step):
            self._check_multiples(step)
            self.__dict__["step"] = step

    def _make_room_for(self, penalties: Penalties) -> None:
        """See that each place exists, and list the inner pairs among them."""
        arcs, node, product = self._arcs, penalties.node, penalties.product
        for kind, positions, count in ("node", node, self.n), ("product", product, self.q):
            if greatest(positions) >= count:
                cause = f"the {kind}s are numbered from 0 to {count - 1:,}"
                penalties.refuse(int(np.argmax(positions >= count)), cause)
        if not self._listed or not (is_unlisted := arcs.find(node, product) < 0).any():
            return
        for at in np.flatnonzero(is_unlisted & arcs.is_leaf[node])[:1].tolist():
            penalties.refuse(at, "the pair is closed", self._place(node[at], product[at]))
        added = np.divmod(np.unique((node * self.q + product)[is_unlisted]), self.q)
        self.__dict__["_listed"] = tuple(map(frozen, map(np.append, self._listed, added)))
        fields = dict(arcs.fields)
        for field in PAIR_FIELDS:
            defaults = _DEFAULT_ARRAYS[field].repeat(len(added[0]))
            fields[field] = frozen(joined(fields[field], defaults))
        self._set_arcs(self.q, list(fields.values()))

    def _check_multiples(self, step: int | Decimal) -> None:
        arcs = self._arcs
        for side, bounds in zip(SIDES, (arcs.lower, arcs.upper), strict=True):
            _, is_multiple = in_steps(np.where(bounds == math.inf, 0, bounds), step)
            for arc in np.flatnonzero(~is_multiple)[:1]:
                field = side if arc < arcs.pairs else f"total_{side}"
                cause = f"is {spell(bounds[arc])[:60]}, which is no multiple of the step {step}"
                place = self._place(arcs.node[arc], arcs.product[arc])
                raise InvalidInstance(f"{place}: {field} {cause}")

    def _check_tree(self) -> None:
        parent = self.parent
        if self._nodes is not None and len(self._nodes) != self.n:
            raise InvalidInstance(f"nodes has {len(self._nodes)} names for {self.n} nodes")
        self.__dict__["_by_products"] = ByProducts(tree.is_parents_first(parent), {})
        if self._by_products.parents_first:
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
        listed = self._listed if field in PAIR_FIELDS else None
        if listed and shape == listed[0].shape:
            place = self._place(listed[0][position], listed[1][position])
        elif listed or not shape or shape[0] != self.n:
            raise InvalidInstance(f"{field} {cause}")
        else:
            place = self._place(*divmod(position, shape[1])) if shape[1:] else self._place(position)
        raise InvalidInstance(f"{place}: {field} {cause}")

    def _shaped(self, field: str, array: Array, q: int) -> Array:
        shape: tuple[int, ...]
        if field not in PAIR_FIELDS:
            shape, layout = (self.n,), "node"
        elif self._listed:
            shape, layout = self._listed[0].shape, "listed pair"
        else:
            shape, layout = (self.n, q), "node and product"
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
            self._by_products.sizes[field] = size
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
        is_leaf = self._arcs.is_leaf[node]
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
        plain = (*_PLAIN, "nodes", "products")
        if not all(getattr(self, field) == getattr(other, field) for field in plain):
            return False
        by_pairs = self.sparse or other.sparse
        mine, theirs = (
            [x.parent, x.total_lower, x.total_upper, *(x._essence() if by_pairs else x.pairs[2:])]
            for x in (self, other)
        )
        return all(map(same_numbers, mine, theirs))

    def __hash__(self) -> int:
        return hash((self.parent.tobytes(), self.q, self.sense, self.offset))

    def __repr__(self) -> str:
        name = f" {quoted(self.name)}" if self.name else ""
        pairs = f", pairs={self._arcs.pairs}" * self.sparse
        convex = f", penalties={len(self.penalties)}" if self.penalties else ""
        convex += f", step={self.step}" if self.step else ""
        return f"<Instance{name}: n={self.n}, q={self.q}{pairs}{convex}, sense={self.sense}>"

    def _repr_html_(self) -> str:
        return instance_html(self, self)


_PLAIN = ("sense", "offset", "name", "penalties", "step")
_DEFAULT_ARRAYS = {field: stored(value) for field, value in DEFAULTS.items()}


def _rebuild(arguments: dict[str, Any]) -> Instance:
    return Instance(**arguments)


def _from_arguments(arguments: dict[str, Any], version: int) -> Instance:
    return in_format(Instance.from_pairs(**arguments), version)


def _checked_width(products: int) -> int:
    if not products:
        raise InvalidInstance("there are no products; an instance needs at least one")
    if products > MAX_PRODUCTS:
        raise InvalidInstance(f"{products:,} products is above the limit of {MAX_PRODUCTS:,}")
    return products


# What the other packages need of an instance. These are no members, since each member is public.


def arcs_of(instance: Instance) -> Arcs:
    return instance._arcs


class Modelled(Protocol):
    """Such as a `PlanningModel`."""

    @property
    def instance(self) -> Instance: ...


def instance_of(given: Instance | Modelled) -> Instance:
    """A planning model stands for its instance."""
    if not isinstance(instance := getattr(given, "instance", given), Instance):
        raise TypeError(f"expected a treeflow.Instance, not {type(given).__name__}")
    return instance


def positioned(
    instance: Instance, node: int | str, product: int | str | None
) -> tuple[int, int | None]:
    if isinstance(product, str):
        product = position_of(product, instance.products, "product")
    return position_of(node, instance.nodes, "node") if isinstance(node, str) else node, product


def given_names(instance: Instance) -> Names | None:
    """Of the nodes and the products, unless none were given."""
    return (instance.nodes, instance.products) if instance._nodes or instance._products else None


def instance_html(instance: Instance, subject: object) -> str:
    arcs, names = instance._arcs, given_names(instance)
    shown = np.flatnonzero((arcs.lower != 0) | (arcs.upper != math.inf) | (arcs.cost != 0))
    columns = {field: getattr(arcs, field)[shown] for field in PAIR_FIELDS}
    return table_html(subject, names, arcs.node[shown], arcs.product[shown], **columns)


def by_products_of(instance: Instance) -> ByProducts:
    return instance._by_products


def exactness_of(instance: Instance, exact: bool | None = None) -> Exactness:
    """What is taken literally: all or nothing if the caller says so, and else what is short.
    A step admits no tolerance."""
    return instance._exactness if exact is None or instance.step else Exactness(*[bool(exact)] * 4)


def penalised_arcs(instance: Instance) -> Array:
    """The arc of each penalty."""
    return instance._penalised


def is_linear(instance: Instance) -> bool:
    return instance.penalties is None and instance.step is None


def refuse_unless_linear(instance: Instance, what: str) -> None:
    if not is_linear(instance):
        part = "penalties" if instance.penalties else "a step"
        raise InvalidInput(f"{what} cannot hold {part}; JSON and MPS can")


def linear_part(instance: Instance) -> Instance:
    """With no penalties and no step. Its conflicts are the same."""
    if is_linear(instance):
        return instance
    other = _bare(instance)
    if not instance.step:
        other.__dict__["_exactness"] = instance._exactness._replace(penalties=True)
    return other


def _bare(instance: Instance) -> Instance:
    """A copy without penalties or a step, or anything that depends on them."""
    other = in_format(instance, instance._format)
    for field in ("penalties", "step", "_exactness", "_penalised", "pairs"):
        other.__dict__.pop(field, None)
    return other


def has_squares(instance: Instance) -> bool:
    """Whether it has no exact answer."""
    return bool(instance.penalties and not instance.step and instance.penalties.square.any())


def dense_twin(instance: Instance) -> Instance:
    """The same problem with every pair listed: a closed one has an upper bound of 0."""
    if not instance.sparse:
        return instance
    arguments = instance._arguments() | {field: getattr(instance, field) for field in PAIR_FIELDS}
    del arguments["node"], arguments["product"]
    return Instance(**arguments | {"products": instance._products})


def format_of(instance: Instance) -> int:
    """The version of JSON that it is written in, unless another is asked for.

    With 1, a sparse instance also stands in for its dense twin in `replace`: its maker may know
    nothing of pairs.
    """
    return instance._format


def in_format(instance: Instance, version: int) -> Instance:
    other = object.__new__(Instance)
    other.__dict__.update(instance.__dict__, _format=version)
    return other
