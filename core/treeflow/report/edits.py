"""A written plan that someone has edited, held against the tables that it came from."""

import warnings
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from treeflow.base.limits import MAX_SOLUTION_DIGITS
from treeflow.checker import Verdict, breaches, check
from treeflow.checker.verdict import Condition, verdict_on
from treeflow.convex.worth import summed
from treeflow.errors import InvalidSolution, located
from treeflow.models.planning import PlanningModel
from treeflow.numbers.exactness import TOLERANCE, all_short
from treeflow.numbers.stored import Number, from_scalars
from treeflow.problem.arcs import Side
from treeflow.problem.instance import Instance, arcs_of
from treeflow.problem.solution import Solution, amended, as_stored
from treeflow.report.amounts import exact_difference, exact_product, exact_sum, share
from treeflow.report.loading import worth
from treeflow.report.plan import Plan
from treeflow.report.summary import aligned, headline_block
from treeflow.report.words import joined, ray_words
from treeflow.report.written import NODE_HEADER, ROUTE_HEADER, WORK_HEADER, Key, planned_rows
from treeflow.sheets.tables.faults import Hints
from treeflow.sheets.tables.grid import ReadOptions

_BROKEN: dict[Condition, tuple[Side, str]] = {
    Condition.LOWER: ("lower", "short"),
    Condition.UPPER: ("upper", "over"),
}


class EditedPlan:
    """Only the rows of leaves count, and a missing or empty one is 0."""

    def __init__(
        self,
        path: str,
        instance: Instance,
        model: PlanningModel | None,
        options: ReadOptions,
        exact: bool | None = None,
        is_transport: bool = False,
    ) -> None:
        header: Key
        if model:
            header, self._arcs = WORK_HEADER, _work_arcs(model)
        elif is_transport:
            header, self._arcs = ROUTE_HEADER, _route_arcs(instance)
        else:
            header, self._arcs = NODE_HEADER, _node_arcs(instance)
        with located(path, InvalidSolution):
            self._rows = planned_rows(path, header, options, self._arcs.__contains__)
        amounts: list[Number] = [0] * (len(instance.pairs.node) + instance.n)
        for row in self._rows:
            if row.key in self._arcs:
                amounts[self._arcs[row.key]] = row.amount
        flow = from_scalars(amounts[: -instance.n], None, MAX_SOLUTION_DIGITS)
        # A formula such as =100/3 gives a rounded number, even where the tables have none.
        if exact is None and instance.exact and not all_short(flow):
            exact = False
        flow = summed(arcs_of(instance), flow)[: len(flow)]
        solution = Solution.from_pairs(instance, "feasible", flow=flow)
        self.plan = Plan(
            instance, solution, Verdict(), model, exact=exact, is_transport=is_transport
        )
        penalty = exact_product(self.plan.penalty, 1 if instance.sense == "min" else -1)
        self.objective = exact_sum([worth(self.plan), penalty, instance.offset])
        self._note_stale_sums()

    def _note_stale_sums(self) -> None:
        loads = self.plan.loads
        rows = [row for row in self._rows if row.key in self._arcs]
        arcs = [self._arcs[row.key] for row in rows]
        sums = loads.measure.numbers(loads.flow[arcs])
        stale = [str(row) for row, x in zip(rows, sums, strict=True) if self._differ(row.amount, x)]
        if stale:
            cause = "only the flow of a product at a leaf counts; sums are worked out again"
            warnings.warn(f"{cause}, and now differ from {joined(stale, 4)}", stacklevel=1)

    def broken_limits(self) -> list[str]:
        """A line for each."""
        plan, loads, rows = self.plan, self.plan.loads, list[Sequence[str]]()
        for breach in breaches(plan.instance, plan.solution, plan.exact):
            if breach.condition not in _BROKEN:  # a flow is no multiple of the step
                rows.append((*verdict_on(plan.instance, [breach]).reasons, "", "", ""))
                continue
            side, beyond = _BROKEN[breach.condition]
            arcs = loads.arcs.find(breach.nodes, breach.products)
            if side == "lower":  # a sum below 0 is the fault of a row below it
                arcs = arcs[(loads.lower[arcs] > 0) | loads.arcs.is_chain[arcs]]
            for arc in arcs.tolist():
                bound, flow = loads.arcs.bound(arc, side), loads.measure.number(loads.flow[arc])
                limit = plan.instance.bound(*bound)
                by = plan.show(exact_difference(flow, limit)).lstrip("-")
                facts = f"is {plan.show(limit)}", f"planned {plan.show(flow)}", f"{beyond} by {by}"
                rows.append((plan.names.bound(bound), *facts))
        return [*aligned(rows).splitlines(), *self._strays()]

    def _strays(self) -> Iterator[str]:
        strays = (row for row in self._rows if row.amount and row.key not in self._arcs)
        hints = Hints(map(" / ".join, self._arcs))
        for row in strays:
            hint = hints.nearest(" / ".join(row.key))
            yield f"  {row} has {self.plan.show(row.amount)}, but the tables have no such row{hint}"

    def comparison(self, best: Plan) -> str:
        """For a plan that meets every limit: how it stands to the solver's answer."""
        optimum, show = best.solution.objective, self.plan.show
        is_proved = best.verdict and best.solution.status == "optimal" and optimum is not None
        is_best = is_proved and self._is_proved_by(best.solution)
        facts = [
            ("status:", "optimal" if is_best else "feasible"),
            ("objective:", show(self.objective)),
        ]
        verdict = "The plan meets every limit"
        if is_best:
            verdict += ", and no plan is better."
        elif is_proved and optimum is not None:
            facts.append(("optimum:", f"{best.show(optimum)} ({best.instance.sense}imum)"))
            gap = exact_difference(optimum, self.objective)
            part = f" ({100 * abs(share(gap, optimum)):.3g}%)" if optimum else ""
            verdict += f", and is {show(gap).lstrip('-')}{part} from the optimum."
        else:
            verdict += f", but there is no optimum: {ray_words(best) or headline_block(best)}"
        return f"{aligned(facts, indent='')}\n\n{verdict}"

    def _is_proved_by(self, best: Solution) -> bool:
        """The prices of one optimum prove every other."""
        flow = as_stored(self.plan.solution, "flow")
        exact = self.plan.is_exact
        claim = amended(best, objective=self.objective, flow=flow, exact=exact)
        return bool(check(self.plan.instance, claim, self.plan.exact))

    def _differ(self, one: Number, other: Number) -> bool:
        if not exact_difference(one, other):
            return False
        return self.plan.is_exact or abs(share(one, other) - 1) > TOLERANCE


def _work_arcs(model: PlanningModel) -> Mapping[Key, int]:
    arcs = arcs_of(model.instance).find(*np.array(list(model.cells.values())).T)
    return dict(zip(model.cells, arcs.tolist(), strict=True))


def _route_arcs(instance: Instance) -> Mapping[Key, int]:
    pairs = enumerate(
        zip(instance.pairs.product.tolist(), instance.pairs.node.tolist(), strict=True)
    )
    return {(instance.products[k], instance.nodes[node]): arc for arc, (k, node) in pairs if node}


def _node_arcs(instance: Instance) -> Mapping[Key, int]:
    pairs = zip(instance.pairs.node.tolist(), instance.pairs.product.tolist(), strict=True)
    keys = [(instance.nodes[node], instance.products[product]) for node, product in pairs]
    return {key: arc for arc, key in enumerate([*keys, *((node, "") for node in instance.nodes)])}
