"""The conditions that a solution can breach, and the words for them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

from treeflow.numbers.stored import EXACT, Array
from treeflow.problem.instance import Instance


class Condition(Enum):
    """Its kind, which a `Fault` reports, and what is said when it fails."""

    STATUS = "status", "the status {} carries no proof"
    FLOW = "shape", "the status {} needs a flow"
    SHAPE = "shape", "{} has the shape {}, not {}"
    FINITE = "shape", "the solution holds a value that is not a finite number"
    PROOF = "proof", "an {} solution needs {} as its proof"
    LOWER = "bound", "the flow {} breaks the lower bound {}"
    UPPER = "bound", "the flow {} breaks the upper bound {}"
    BALANCE = "balance", "{} enters, but its children take {}"
    HAS_OBJECTIVE = "objective", "an optimal solution needs an objective"
    OBJECTIVE = "objective", "the objective is {}, but the flow gives {}"
    PATH = "price-path", "cost - price - total_price sums to {} on the path to the root, not to 0"
    ON_LOWER = "price-slack", "the price {} needs a tight lower bound"
    ON_UPPER = "price-slack", "the price {} needs a tight upper bound"
    GAP = "gap", "by these prices another plan may be better: the gap is {}, and {} is allowed"
    STEP = "step", "the flow {} is no multiple of the step {}"
    SLOPE_PLACE = "slope", "each slope needs a place of its own, among the pairs and totals"
    SLOPE = "slope", "the slope {} does not lie between those of the penalties at the flow {}"
    CITED_PLACE = "conflict", "the instance has no node {} with product {}"
    CITED_BOUND = "conflict", "the listed upper bound does not exist"
    COVER = "conflict", "it lies under more lower than upper bounds of the conflict"
    SHORTFALL = (
        "conflict",
        "the conflict's lower bounds add up to {}, which does not exceed its upper bounds' {}",
    )
    CLEAR_SHORTFALL = "conflict", "the conflict falls short by {}, which may be a mere rounding"
    RAY_PLACE = "ray", "the ray must name a leaf and a product"
    RAY_OPEN = "ray", "the ray's pair is closed"
    RAY_FREE = "ray", "an upper bound or a square stops the ray"
    GAIN = "ray", "a unit along the ray adds {}, which is no improvement"
    CLEAR_GAIN = "ray", "a unit along the ray gains {}, which may be a mere rounding"


class Breach(NamedTuple):
    """A condition that fails, perhaps at some arcs. The facts are those of the first."""

    condition: Condition
    facts: tuple[object, ...] = ()
    nodes: Sequence[int] | Array = ()
    products: Sequence[int] | Array = ()


class Fault(NamedTuple):
    """A condition that fails, and a sentence that says where."""

    condition: str
    message: str


@dataclass(frozen=True)
class Verdict:
    """True when the proof holds. Otherwise `reasons` says what fails, and where."""

    faults: tuple[Fault, ...] = ()

    @property
    def reasons(self) -> tuple[str, ...]:
        return tuple(fault.message for fault in self.faults)

    def __bool__(self) -> bool:
        return not self.faults

    def __str__(self) -> str:
        return "\n".join(self.reasons) or "the proof holds"


def verdict_on(instance: Instance, breaches: Iterable[Breach]) -> Verdict:
    return Verdict(tuple(_fault(instance, breach) for breach in breaches))


def _fault(instance: Instance, breach: Breach) -> Fault:
    kind, words = breach.condition.value
    facts = (f"{x.normalize(EXACT):f}" if isinstance(x, Decimal) else x for x in breach.facts)
    place = ""
    if count := len(breach.nodes):
        node, product = breach.nodes[0], breach.products[0]
        what = "total" if product < 0 else f"product {instance.products[product]!r}"
        place = f"node {instance.nodes[node]!r}, {what}{f' (and {count - 1} more)' * (count > 1)}: "
    return Fault(kind, place + words.format(*facts))
