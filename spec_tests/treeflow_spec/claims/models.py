"""The LP of section 2 and the planning models, against the formulas written out directly."""

from collections.abc import Callable
from itertools import product
from random import Random
from typing import Any

import numpy as np

from treeflow import solve
from treeflow.models import PlanningModel, income_plan, profit_plan
from treeflow_spec.claims.paper_numbers import MISMATCH, example_rows, plant_size_rows
from treeflow_spec.claims.registry import checks, require, tiny
from treeflow_spec.instances.brute_force import brute_force

Row = dict[str, Any]


@checks("MODEL")
def all_solvers_solve_the_stated_problem(rng: Random) -> None:
    for instance in (*tiny(rng, 30, q=1), *tiny(rng, 30, q=2)):
        for solver in ("reference", "cvxpy", "paper", "fast"):
            solution = solve(instance, solver)
            require(
                (solution.status, solution.objective) == brute_force(instance), solver, instance
            )


@checks("EXAMPLES")
def the_papers_numbers(_: Random) -> None:
    for row in (*example_rows(), *plant_size_rows()):
        require(row.verdict != MISMATCH, f"{row.quantity}: {row.computed}, not {row.printed}")


def _plant(rng: Random) -> tuple[list[Row], list[Row], list[Row], list[Row]]:
    """Departments, sections, orders and work. Some departments and sections have nothing to do."""

    def limits(most: int) -> Row:
        return {
            "min": rng.choice((0, 0, rng.randint(0, most // 4))),
            "max": rng.randint(most // 4, most),
        }

    departments = [{"department": f"d{i}"} | limits(60) for i in range(rng.randint(1, 3))]
    sections = [
        {"department": rng.choice(departments)["department"], "section": f"s{j}"}
        for j in range(rng.randint(1, 5))
    ]
    orders = [{"order": f"o{k}"} for k in range(rng.randint(1, 4))]
    pairs = [
        section | order | {"max": rng.randint(0, 15)}
        for section, order in product(sections, orders)
    ]
    work = rng.sample(pairs, rng.randint(1 + len(pairs) // 2, len(pairs)))
    return departments, sections, orders, work


def _require_same(
    model: PlanningModel, work: list[Row], gain: Callable[[Row], float], groups: list[Row]
) -> None:
    """Maximise over one variable for each row of work. A group bounds the rows that match it."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    names = ("department", "section", "order")
    sums = np.array(
        [
            [all(group.get(name, job[name]) == job[name] for name in names) for job in work]
            for group in groups
        ],
        float,
    )
    lower, upper = [group.get("min", 0) for group in groups], [group["max"] for group in groups]
    gains, caps = np.array([gain(job) for job in work]), [job["max"] for job in work]
    direct: Any = milp(
        -gains, constraints=LinearConstraint(sums, lower, upper), bounds=Bounds(0, caps)
    )
    solution = solve(model.instance)
    require(direct.success == (solution.status == "optimal"), "the statuses differ", model.instance)
    if direct.success:
        volumes = np.array([float(job.volume) for job in model.work(solution)])
        within = (
            (lower <= sums @ volumes).all()
            and (sums @ volumes <= upper).all()
            and (volumes <= caps).all()
        )
        values = -direct.fun, gains @ volumes, float(solution.objective or 0)
        require(within and max(values) - min(values) < 1e-6, "the plans differ", model.instance)


@checks("MODEL-1.1")
def profit_plan_is_formula_1_1(rng: Random) -> None:
    for _ in range(100):
        departments, sections, _orders, work = _plant(rng)
        sections = [
            row | {"min": rng.choice((0, 0, 3)), "max": rng.randint(5, 30)} for row in sections
        ]
        work, total = (
            [job | {"profit": rng.randint(-4, 20) / 2} for job in work],
            rng.randint(10, 90),
        )
        model = profit_plan(departments, sections, work, total)
        require(model.instance.q == 1, "it has several products", model.instance)
        _require_same(
            model, work, lambda job: job["profit"], [{"max": total}, *departments, *sections]
        )


@checks("MODEL-1.2")
def income_plan_is_formula_1_2(rng: Random) -> None:
    for _ in range(100):
        departments, sections, orders, work = _plant(rng)
        sections = [row | {"cost": rng.randint(0, 20) / 2} for row in sections]
        orders = [row | {"max": rng.randint(0, 40), "income": rng.randint(0, 15)} for row in orders]
        money = {row["order"]: row["income"] for row in orders} | {
            row["section"]: -row["cost"] for row in sections
        }
        model = income_plan(departments, sections, orders, work)
        gains = [job | {"gain": money[job["order"]] + money[job["section"]]} for job in work]
        _require_same(model, gains, lambda job: job["gain"], [*orders, *departments])
