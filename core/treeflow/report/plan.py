"""What every report is made from: an answer, and what has been found out about it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Context, Decimal
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from treeflow.checker import Verdict, check
from treeflow.choosing.wishes import Wishes
from treeflow.convex.worth import by_arc, exact_penalty
from treeflow.diagnosis.loads import Loads
from treeflow.diagnosis.margin import Ranking, bottlenecks, gains
from treeflow.numbers.stored import Array, Number, spell
from treeflow.problem.forest import leaf_mask
from treeflow.problem.instance import Instance
from treeflow.problem.solution import Solution, exactness_for
from treeflow.problem.twins import on_pairs
from treeflow.report.amounts import exact
from treeflow.report.names import names_for
from treeflow.sheets.tables.account import Account

if TYPE_CHECKING:
    from treeflow.diagnosis.relaxation import Relaxation
    from treeflow.models.planning import PlanningModel
    from treeflow.report.written import Earlier

MOST_BOTTLENECKS = 20
_INEXACT = Context(prec=9)  # as many digits as the tolerance vouches for


class Load(NamedTuple):
    """One flow, or a node's total, beside its bounds."""

    flow: Number
    lower: Number
    upper: Number
    spare: Number  # below the upper bound
    at_lower: bool  # a lower bound of 0 is no bound
    at_upper: bool


@dataclass
class Plan:
    instance: Instance  # after any relaxation
    solution: Solution
    verdict: Verdict
    model: "PlanningModel | None" = None
    relaxation: "Relaxation | None" = None
    more_conflicts: Sequence[Solution] = ()  # that share no bound with the solution's
    notes: list[str] = field(default_factory=list)
    deadline: float = math.inf  # for the ranking, by clock.now()
    exact: bool | None = None  # as it was given to `check`
    account: Account = field(default_factory=Account)  # of how the tables were read
    is_transport: bool = False
    shortfall: Number = 0  # the least total change of bounds that allows a plan, if it was sought
    wishes: Wishes = field(default_factory=Wishes)
    weight_word: str = "max"  # what the shares go by
    earlier: "Earlier | None" = None
    optimum: Number | None = None  # without the wishes, where they may have cost something

    def __post_init__(self) -> None:
        self.solution = on_pairs(self.instance, self.solution)
        self.names = names_for(self.instance, self.model, self.is_transport)
        self.exactness = exactness_for(self.instance, self.solution, self.exact)
        self.is_exact = self.exactness.literal
        is_misshapen = any(fault.condition == "shape" for fault in self.verdict.faults)
        self.has_flow = self.solution.has_flow and not is_misshapen

    @classmethod
    def of(
        cls,
        instance: Instance,
        solution: Solution,
        model: "PlanningModel | None" = None,
        exact: bool | None = None,
    ) -> "Plan":
        return cls(instance, solution, check(instance, solution, exact), model, exact=exact)

    @property
    def is_refuted(self) -> bool:
        return not self.verdict and self.solution.status not in ("time_limit", "undecided")

    @property
    def is_usable(self) -> bool:
        """Whether it has a flow to act on: a proved one, or the one held at the time limit."""
        status = self.solution.status
        is_proved = bool(self.verdict) and status in ("optimal", "feasible")
        return self.has_flow and (is_proved or status == "time_limit")

    @property
    def conflicts(self) -> list[Solution]:
        is_proved = self.verdict and self.solution.status == "infeasible"
        return [self.solution, *self.more_conflicts] if is_proved else []

    @cached_property
    def loads(self) -> Loads:
        """With no flow, every load is 0."""
        flow = self.solution.pairs.flow if self.has_flow else None
        if flow is None:
            flow = np.zeros(len(self.instance.pairs.node), np.int64)
        return Loads(self.instance, flow, self.exactness)

    @property
    def is_optimal(self) -> bool:
        return bool(self.verdict) and self.solution.status == "optimal"

    @property
    def has_margins(self) -> bool:
        return self.is_optimal and not self.instance.penalties

    @cached_property
    def penalty(self) -> Number:
        """What the penalties come to, apart from the costs."""
        if not self.instance.penalties:
            return 0
        flow = by_arc(self.loads.arcs, self.solution)
        return exact(exact_penalty(self.instance, flow))

    @cached_property
    def ranking(self) -> Ranking | None:
        if not self.has_margins:
            return None
        demands = self.names.demands()
        return bottlenecks(self.loads, self.solution, MOST_BOTTLENECKS, self.deadline, demands)

    @cached_property
    def load_gains(self) -> dict[int, Number]:
        """By node, what a unit gains by which the limit that its load is at is loosened.

        The groups come first, in case the search is cut short.
        """
        if not self.has_margins:
            return {}
        loads, arcs = self.loads, self.loads.arcs
        own = np.arange(arcs.pairs if self.names.product(0) else 0, len(loads.flow))
        own = own[np.argsort(leaf_mask(self.instance.parent)[arcs.node[own]], kind="stable")]
        stops = np.column_stack(
            (loads.room("upper") == 0, (loads.room("lower") == 0) & (loads.lower > 0))
        )
        moves = (2 * own[:, None] + [0, 1])[stops[own]]
        found: dict[int, Number] = {}
        for move, gain in gains(loads, self.solution, moves, self.deadline).items():
            node = int(arcs.node[move // 2])
            found[node] = max(gain, found.get(node, 0))
        return found

    def show(self, value: object) -> str:
        """A number for people: all of an exact one, and nine digits of an inexact one."""
        if type(value) is int and abs(value) < 2**63:
            return str(value)
        number = exact(value)
        if isinstance(number, Decimal) and not self.is_exact:
            number = _INEXACT.plus(number)
        return spell(number)

    def arc_loads(self, arcs: Array) -> list[Load]:
        return self._listed(arcs, self.loads.lower[arcs], self.loads.upper[arcs])

    def node_loads(self, nodes: Array) -> list[Load]:
        """The nodes' totals. With one product, the tighter of a node's two bounds applies."""
        loads = self.loads
        lower, upper = (bounds[loads.arcs.pairs :].copy() for bounds in (loads.lower, loads.upper))
        if not self.names.product(0):
            owners = loads.arcs.node[: loads.arcs.pairs]
            lower[owners] = np.maximum(lower[owners], loads.lower[: loads.arcs.pairs])
            upper[owners] = np.minimum(upper[owners], loads.upper[: loads.arcs.pairs])
        return self._listed(loads.arcs.pairs + nodes, lower[nodes], upper[nodes])

    def _listed(self, arcs: Array, lower: Array, upper: Array) -> list[Load]:
        measure, flow = self.loads.measure, self.loads.flow[arcs]
        above, spare = -measure.room(flow, lower), measure.room(flow, upper)
        numbers = map(measure.numbers, (flow, lower, upper, spare))
        marks = (above == 0) & (lower > 0), spare == 0
        return list(map(Load, *numbers, *((mark & self.has_flow).tolist() for mark in marks)))
