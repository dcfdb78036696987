"""The formats treeflow-solution/1 to /3. They go by names, so they need their instance."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from treeflow.base.collector import without_collector
from treeflow.base.limits import MAX_SOLUTION_DIGITS
from treeflow.errors import InvalidInput, InvalidSolution, quoted
from treeflow.formats.json_nodes import (
    NodeList,
    NodeRows,
    chosen_version,
    json_list,
    json_object,
    json_string,
)
from treeflow.formats.json_places import NamedPlaces, place_fields, place_list
from treeflow.formats.json_text import (
    parse_document,
    version_of,
)
from treeflow.numbers.stored import Array, BadNumber, Number, exact_number, spell
from treeflow.problem.arcs import Arcs, Bound, first_repeat
from treeflow.problem.dense import spread_flow
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.solution import Ray, Solution, as_stored, goes_by, with_names
from treeflow.problem.twins import on_pairs

FORMATS = {1: "treeflow-solution/1", 2: "treeflow-solution/2", 3: "treeflow-solution/3"}
_WITH_OBJECTIVE = ("optimal", "feasible")
_ARRAYS = ("flow", "price", "total_price")


def parse_solution(instance: Instance, text: str) -> Solution:
    """Read anyone's answer. Extra fields at the top level, such as a time, are passed over."""
    try:
        with without_collector():
            return _solution(instance, parse_document(text))
    except InvalidInput as error:
        raise InvalidSolution(str(error)) from None


def _solution(instance: Instance, document: dict[str, Any]) -> Solution:
    by_pairs = version_of(document, FORMATS) > 1
    if "status" not in document:
        raise InvalidInput("a solution needs a status")
    fields: dict[str, Any] = {"status": document["status"], "exact": document.get("exact", False)}
    if not isinstance(fields["exact"], bool):
        raise InvalidInput(f"exact is {quoted(fields['exact'])}; it must be true or false")
    # Solvers fill in anything, such as -Infinity, where there is no objective.
    has_plan = document["status"] == "time_limit" and document.get("nodes")
    if document.get("objective") is not None and (
        has_plan or document["status"] in _WITH_OBJECTIVE
    ):
        fields["objective"] = _objective(document["objective"])
    if document.get("nodes") not in (None, []):
        nodes = NodeList(document["nodes"], ("id", *_ARRAYS) + ("products",) * by_pairs)
        fields |= _arrays(instance, nodes, by_pairs, fields["exact"])
    if (conflict := document.get("conflict")) is not None:
        if not isinstance(conflict, list):
            raise InvalidInput("conflict must be a list of bounds")
        cells = NamedPlaces(instance)
        fields["conflict"] = [
            Bound(*cells.find(bound, f"conflict, bound {index + 1}: ", "side"), bound.get("side"))
            for index, bound in enumerate(conflict)
        ]
    if document.get("ray") is not None:
        node, product = NamedPlaces(instance).find(document["ray"], "ray: ")
        if product is None:
            raise InvalidInput("ray: it needs a product")
        fields["ray"] = Ray(node, product)
    if instance.penalties and (slopes := document.get("slopes")) is not None:
        columns = NamedPlaces(instance).columns(
            slopes, "slope", {"slope": None}, MAX_SOLUTION_DIGITS
        )
        fields["slopes"] = tuple(columns)
    if isinstance(document.get("message"), str):
        fields["message"] = document["message"]
    solution = Solution.from_pairs(instance, **fields) if by_pairs else Solution(**fields)
    return with_names(solution, instance)


def _objective(value: object) -> Number:
    try:
        number = exact_number(value, MAX_SOLUTION_DIGITS)
    except BadNumber as error:
        raise InvalidInput(f"objective {error.cause}") from None
    if isinstance(value, bool) or isinstance(number, float):
        raise InvalidInput(f"objective is {quoted(value)}, which is not a finite number")
    return number


def _arrays(instance: Instance, nodes: NodeList, by_pairs: bool, exact: bool) -> dict[str, Array]:
    order = _order(instance, nodes)
    given = {field for field in _ARRAYS if any(node.get(field) is not None for node in nodes.nodes)}
    if given - {"flow"}:  # where any price is given, a missing one is 0
        given |= {"price", "total_price"}
    if by_pairs:
        given.add("flow")  # of no pairs at all, if need be
        node, product = nodes.list_pairs(instance.products)
        node = np.argsort(np.arange(instance.n)[order])[node]
        place = _placer(instance, node, product, exact)
    arrays = {}
    for field in filter(given.__contains__, _ARRAYS):
        products = None if field == "total_price" else instance.products
        default = None if field == "flow" else 0
        values = nodes.numbers(field, products, default, null=None, max_digits=MAX_SOLUTION_DIGITS)
        arrays[field] = place(field, values) if by_pairs and products else values[order]
    return arrays


def _placer(
    instance: Instance, node: Array, product: Array, exact: bool
) -> Callable[[str, Array], Array]:
    """What takes a field from the pairs that a solution lists to those of its instance."""
    arcs = arcs_of(instance)
    at = arcs.find(node, product)
    faults = [(pair, "is listed twice") for pair in first_repeat(node, product, arcs.q) or ()]
    faults += [(pair, "is not a pair of the instance") for pair in np.flatnonzero(at < 0)[:1]]
    for pair, cause in faults:
        names = quoted(instance.nodes[node[pair]]), quoted(instance.products[product[pair]])
        raise InvalidInput("node {}, product {} {}".format(*names, cause))

    def place(field: str, values: Array) -> Array:
        if field == "flow" and not instance.sparse:  # as its sparse twin's solution gives it
            listed = Arcs(arcs.parent, arcs.q, (node, product), {})
            return spread_flow(listed, values, exact or instance.exact)
        placed = np.zeros(arcs.pairs, values.dtype)
        placed[at] = values
        return placed

    return place


def _order(instance: Instance, nodes: NodeList) -> Array | slice:
    """Where each node of the instance stands in the solution's list."""
    if tuple(nodes.ids) == instance.nodes:
        return slice(None)
    known = set(instance.nodes)
    position: dict[str, int] = {}
    for index, name in enumerate(nodes.ids):
        if name not in known:
            raise InvalidInput(f"{nodes.place(index)} is not in the instance")
        if position.setdefault(name, index) != index:
            raise InvalidInput(f"{nodes.place(index)} is listed twice")
    for name in instance.nodes:
        if name not in position:
            raise InvalidInput(f"node {quoted(name)} of the instance is missing")
    return np.array([position[name] for name in instance.nodes])


def format_solution(
    instance: Instance,
    solution: Solution,
    one_line: bool = False,
    extra: Iterable[tuple[str, str]] = (),
    format: int | None = None,
) -> str:
    """The solution as JSON, a node to a line or all on one, with every digit.

    `extra` adds fields, each with its value as JSON.
    """
    version = chosen_version(instance, format)
    if version > 1:
        solution = on_pairs(instance, solution)
        if instance.sparse and solution.has_flow and not goes_by(solution, arcs_of(instance)):
            raise InvalidSolution(
                "the flow does not fit the instance's pairs; write it in format 1"
            )
    has_plan = solution.status == "time_limit" and solution.has_flow
    has_objective = solution.objective is not None and (
        has_plan or solution.status in _WITH_OBJECTIVE
    )
    fields = [
        ("format", json_string(FORMATS[version])),
        ("status", json_string(solution.status)),
        ("objective", spell(solution.objective) if has_objective else "null"),
        ("exact", "true" if solution.exact else "false"),
    ]
    fields += extra
    if solution.message:
        fields.append(("message", json_string(solution.message)))
    if solution.ray is not None:
        fields.append(("ray", json_object(place_fields(instance, *solution.ray))))
    if solution.conflict is not None:
        bounds = (json_object(bound_fields(instance, bound)) for bound in solution.conflict)
        fields.append(("conflict", json_list(bounds, one_line)))
    if solution.has_flow:
        rows, is_flat = NodeRows(instance, version), version > 1 and instance.sparse
        for field in _ARRAYS:
            values = as_stored(solution, field) if is_flat else getattr(solution, field)
            if values is not None:
                (rows.add_totals if field == "total_price" else rows.add_pairs)(field, values)
        fields.append(("nodes", rows.text(one_line)))
    if solution.slopes and version == 3:
        node, product, slope = solution.slopes
        fields.append(("slopes", place_list(instance, node, product, {"slope": slope}, one_line)))
    return json_object(fields)


def bound_fields(instance: Instance, bound: Bound) -> list[tuple[str, str]]:
    return [*place_fields(instance, bound.node, bound.product), ("side", json_string(bound.side))]
