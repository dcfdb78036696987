"""Choosing among plans, from Python and from tables."""

import shutil
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import treeflow
from treeflow import Instance, InvalidInput, Penalties, check, fair, nearest, solve, to_frame
from treeflow.choosing import fairness
from treeflow.models import income_plan


def machines(names="ABC", upper=(6, 6, 6), cost=(1, 1, 1), **more):
    parent, lower = [-1] + [0] * len(names), [10] + [0] * len(names)
    return Instance(parent, lower, [10, *upper], cost=[0, *cost], nodes=["shop", *names], **more)


def leaves(solution):
    return solution.flow[1:, 0].tolist()


def test_optimal_plans_keep_the_ties_alone():
    instance = machines(cost=(1, 2, 2))
    plans = treeflow.optimal_plans(instance, solve(instance))
    assert (plans.lower[1:, 0].tolist(), plans.upper[1:, 0].tolist()) == ([6, 0, 0], [6, 6, 6])
    assert not plans.cost.any()
    with pytest.raises(InvalidInput, match="must be optimal"):
        treeflow.optimal_plans(instance, treeflow.feasible(instance))


@pytest.mark.parametrize(
    ("instance", "options", "shares"),
    [
        (machines(upper=(1, 6, 6)), {}, [1, 4.5, 4.5]),
        (machines(), {"weights": [1, 2, 1, 1]}, [5, 2.5, 2.5]),
        (machines(), {"weights": {"C": 0}}, [5, 5, 0]),
        (machines(cost=(1, 2, 2)), {}, [6, 2, 2]),
        (machines(upper=(2, 6, 6), cost=(1, 2, 3)), {"first": True}, [2, 4, 4]),
        (machines(step=1), {"weights": {"A": 1.1}}, [4, 3, 3]),
        (machines(penalties=Penalties(1, 0, 2, above=1)), {}, [2, 4, 4]),
    ],
)
def test_fair_shares(instance, options, shares):
    plan = fair(instance, **options)
    assert leaves(plan) == shares and check(instance, plan)
    assert plan.status == ("feasible" if "first" in options else "optimal")


def test_thirds_still_meet_exact_bounds_exactly():
    plan = fair(instance := machines())
    assert plan.exact and check(instance, plan) and leaves(plan) == pytest.approx([10 / 3] * 3)


def test_fairness_refuses_what_it_cannot_do():
    with pytest.raises(InvalidInput, match="could grow without end: nothing limits '1'"):
        fair(Instance([-1, 0]))
    with pytest.raises(InvalidInput, match="there is no node 'D'"):
        fair(machines(), weights={"D": 1})
    with pytest.raises(InvalidInput, match="the weight of 'B' is -1"):
        fair(machines(), weights=[1, 1, -1, 1])
    assert fair(machines(upper=(1, 1, 1))).status == "infeasible"


@pytest.mark.parametrize("form", ["solution", "frame", "plan.csv", "plan.xlsx", "plan.json"])
def test_an_earlier_plan_is_matched_by_name(form):
    today = machines(upper=(5, 3, 2))
    earlier = {"solution": solve(today), "frame": to_frame(today, solve(today))}.get(form, form)
    if "." in form:
        treeflow.write_solution(today, solve(today), form)
    plan = nearest(tomorrow := machines("CDBA", (2, 6, 3, 4), (1, 1, 1, 1)), earlier)
    assert leaves(plan) == [2, 1, 3, 4] and check(tomorrow, plan)


def test_a_plan_of_other_things_is_refused():
    with pytest.raises(InvalidInput, match="none of its rows"):
        nearest(machines("XYZ"), solve(machines()))


def test_a_start_goes_by_name():
    def echo(instance, start):
        return start

    start = solve(machines(upper=(5, 3, 2)))
    assert leaves(solve(machines("CA", (6, 6), (1, 1)), echo, start=start)) == [2, 5]


def plant(**orders):
    return income_plan(
        departments=[{"department": "Shop", "max": 100}],
        sections=[{"department": "Shop", "section": "Line", "cost": 1}],
        orders=[{"order": name, "max": 80} | given for name, given in orders.items()],
        work=[{"department": "Shop", "section": "Line", "order": name} for name in orders],
    )


def test_priorities_go_before_money_and_leave_it_true():
    model = plant(A={"income": 9, "priority": 2}, B={"income": 3, "priority": 1})
    plan = solve(model)
    assert [work.volume for work in model.work(plan)] == [20, 80]
    assert (plan.status, plan.objective) == ("feasible", 20 * 8 + 80 * 2) and check(model, plan)


def test_a_notebook_gets_names_and_short_views():
    model = plant(**{f"order {k}": {"income": 2 + k} for k in range(500)})
    plan = solve(model)
    for thing in model, model.instance, plan:
        assert len(repr(thing)) < 150 and 100 < len(thing._repr_html_()) < 5000
    assert treeflow.margin(model, plan, ("Shop", None, "upper")) == (499, 60)
    assert to_frame(model, plan, "bottlenecks").iloc[0].tolist()[:1] == ["max of department Shop"]
    assert "Shop" in to_frame(model, plan, "loads").to_string()
    with pytest.raises(InvalidInput, match="needs a proved conflict"):
        to_frame(model, plan, "conflicts")


def test_conflicts_and_relaxed_bounds_come_as_frames():
    model = plant(A={"income": 9, "min": 70}, B={"income": 3, "min": 60})
    assert "min of order A" in to_frame(model, solve(model), "conflicts").to_string()
    assert len(to_frame(model, treeflow.relax(model), "changes")) == 1


def test_errors_in_python_name_keywords():
    with pytest.raises(InvalidInput, match="skip=") as caught:
        treeflow.from_frame([{"node": "a", "parent": None, "max": 3, "Year": 2020}])
    assert "--" not in str(caught.value)


def solved(cli, text, *flags):
    """The leaves' flows, and the summary."""
    Path("in.csv").write_text(text)
    code, out, err = cli("solve", "in.csv", "--levels", "Who", *flags, "-o", "out.csv")
    assert code == 0, err
    rows = [line.split(",") for line in Path("out.csv").read_text("utf-8-sig").splitlines()]
    flows = {row[0]: row[rows[0].index("flow")] for row in rows[1:]}
    return [float(flows[name]) for name in "AB"], " ".join(out.split())


@pytest.mark.parametrize(
    ("text", "flows", "penalty"),
    [
        ("Who,Max,Cost,Overtime,Overtime cost\nA,4,1,3,2\nB,,5,,", [7, 3], 3),
        ("Who,Max,Cost,Overtime,Overtime premium\nA,4,1,3,2\nB,,5,,", [7, 3], 6),
        (
            "Who,Cost,Tier 2 from,Tier 2 cost,Tier 3 from,Tier 3 cost\nA,1,2,4,6,9\nB,5,,,,",
            [6, 4],
            12,
        ),
        ("Who,Cost,Target,Under cost\nA,1,,\nB,5,3,9", [7, 3], 0),
        ("Who,Cost,Target,Square cost\nA,1,0,1\nB,5,,", [2, 8], 4),
    ],
)
def test_columns_give_penalties(cli, text, flows, penalty):
    found, summary = solved(cli, text, "--limit", "root:min=10", "--strict", "-o", "out.xlsx")
    assert dict(openpyxl.load_workbook("out.xlsx")["summary"].values)["penalties"] == penalty
    assert found == pytest.approx(flows) and f" penalties: {penalty} proof" in summary


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Who,Cost,Tier 2 from,Tier 2 cost\nA,5,2,4", ("row 2", "Tier 2 cost", "not convex")),
        ("Who,Cost,Target,Over cost\nA,5,2,-4", ("row 2", "Over cost", "negative")),
        ("Who,Cost,Overtime,Overtime cost\nA,5,2,7", ("row 2", "above a max")),
        ("Who,Cost,Target\nA,5,2\nB,4,7", ("Target", "--skip")),
    ],
)
def test_bad_penalty_columns_are_refused_with_their_place(cli, text, words):
    Path("in.csv").write_text(text)
    code, _, message = cli("solve", "in.csv", "--levels", "Who", "--limit", "root:min=1")
    assert code == 2 and all(word in message for word in words), message


@pytest.mark.parametrize(
    ("text", "flags", "flows"),
    [
        ("Who,Max,Profit\nA,30,1\nB,10,1", "--fair Who", [7.5, 2.5]),
        ("Who,Max,Profit,Weight\nA,30,1,2\nB,10,1,3", "--fair leaves", [4, 6]),
        ("Who,Max,Profit\nA,30,1\nB,10,2", "--fair Who", [0, 10]),
        ("Who,Max,Profit\nA,30,1\nB,10,2", "--fair Who --fair-first", [7.5, 2.5]),
        ("Who,Max,Profit,Priority\nA,7,1,1\nB,10,2,2", "", [7, 3]),
        ("Who,Min,Max,Profit\nA,12,20,1\nB,8,20,2", "--fair Who --movable min", [6, 4]),
    ],
)
def test_shares_from_a_table(cli, text, flags, flows):
    assert solved(cli, text, "--limit", "root:max=10", *flags.split())[0] == flows


@pytest.mark.parametrize(("price", "flows"), [(0, [0, 10]), (0.4, [0, 10]), (0.6, [10, 0])])
def test_a_change_is_made_only_if_it_pays(cli, price, flows):
    solved(cli, "Who,Profit\nA,3\nB,2", "--limit", "root:max=10", "-o", "old.xlsx")
    flags = "--limit", "root:max=10", "--near", "old.xlsx", "--change-cost", price
    assert solved(cli, "Who,Profit\nB,4\nA,3", *flags)[0] == flows


def test_changes_are_in_the_summary_the_workbook_and_the_page(cli, project):
    shutil.copytree(project / "examples/income", "plant")
    cli("plan", "income", "plant", "-o", "old.xlsx")
    for table in map(Path, ("plant/orders.csv", "plant/work.csv")):
        table.write_text("".join(x for x in table.read_text().splitlines(True) if "Gear" not in x))
    flags = "--near", "old.xlsx", "-o", "new.xlsx", "-o", "new.html"
    code, summary, _ = cli("plan", "income", "plant", *flags)
    sheet = str(list(openpyxl.load_workbook("new.xlsx")["changes"].values))
    assert code == 0
    for text in summary, sheet, Path("new.html").read_text("utf-8"):
        assert "Mills / Gearboxes (gone)" in text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--change-cost 1", "needs an earlier plan"),
        ("--fair-first", "needs a level"),
        ("--fair ordres", "'orders'"),
        ("--near missing.xlsx", "missing.xlsx"),
    ],
)
def test_bad_wishes(cli, project, flags, words):
    code, _, message = cli("plan", "income", project / "examples/income", *flags.split())
    assert code == 2 and words in message


@pytest.mark.parametrize("seed", range(30))
def test_the_three_ways_to_fair_shares_agree(seed, monkeypatch):
    rng, n = np.random.default_rng(seed), 60
    parent = np.append(-1, rng.integers(np.minimum(np.arange(1, n), 12)))
    upper = rng.integers(5, 40, n) * np.where(np.arange(n) < 12, 5, 1) / rng.choice([1, 100, 3])
    bounds = {
        rng.choice(["upper", "total_upper"]): upper,
        "lower": upper * (rng.random(n) < 0.1) // 9,
    }
    instance = Instance(parent, **bounds, cost=-rng.integers(rng.choice([1, 3]), size=n))
    weights = rng.uniform(0.1, 10, n)
    flows = [fair(instance, weights=weights).flow]
    monkeypatch.setattr(fairness, "_at_once", lambda *_: None)
    flows.append(fair(instance, weights=weights).flow)
    with_a_closed_product = Instance(
        parent,
        **{x: np.c_[getattr(instance, x), np.zeros(n)] for x in ("lower", "upper", "cost")},
        total_upper=instance.total_upper,
    )
    flows.append(fair(with_a_closed_product, weights=weights).flow[:, :1])
    for flow in flows[1:]:
        assert np.allclose(flow.astype(float), flows[0].astype(float), 3e-9, 1e-10)


@pytest.mark.parametrize("rest", [0, Decimal("0.00007")])
@pytest.mark.parametrize("needs", [(0.1, 0.2, 0.4), (0.7, 0.1, 0.3), (99999.9, 0.3, 7.1)])
def test_what_minimums_leave_over_is_shared_however_little(needs, rest):
    total = sum(Decimal(str(x)) for x in needs) + rest
    instance = Instance([-1] + [0] * 5, [0, *needs, 0, 0], [total] + [None] * 5)
    flow = [Decimal(str(x)) for x in fair(instance, weights=[1, 3, 7, 1, 1, 2]).flow[:, 0]]
    assert sum(flow[1:]) == total and check(instance, fair(instance))
    assert flow[4:] == pytest.approx([rest / 3, 2 * rest / 3], abs=rest / 10**5)


def test_shares_of_a_round_total_stay_doubles():
    instance = Instance([-1] + [0] * 301, upper=[10**7, 1.5] + [None] * 300, lower=0)
    flow = fair(instance, weights=[1, 1e-5] + [1] * 300).flow
    assert flow.dtype == np.float64 and flow[0, 0] == 10**7
    assert flow[1, 0] == pytest.approx(100 / (300 + 1e-5), rel=1e-9)


def test_tiny_shares_under_a_vast_total_keep_ten_digits_in_doubles():
    parent, upper = [-1, 0, 0, 1, 1, 1, 2, 2], [None, 0.01, 7 * 10**11] + [None] * 5
    plan = fair(instance := Instance(parent, upper=upper), weights=[1] * 7 + [2])
    assert plan.flow.dtype == np.float64 and plan.exact and check(instance, plan)
    shares = [0.01 / 3] * 3 + [7e11 / 3, 14e11 / 3]
    assert plan.flow[3:, 0] == pytest.approx(shares, rel=1e-9, abs=0)


def sections_and_orders(room):
    """Any of 40 sections can make any of 30 orders, at the same profit."""
    upper, profit = np.full((41, 30), 50), np.zeros((41, 30), int)
    upper[0], profit[0] = np.arange(300, 330), 1
    return Instance([-1] + [0] * 40, None, upper, None, [None] + [room] * 40, profit, sense="max")


@pytest.mark.parametrize("first", [False, True])
def test_fair_shares_leave_few_rows_fractional(first):
    instance = sections_and_orders(200)
    plan = fair(instance, "products", weights=np.arange(50, 80), first=first)
    assert check(instance, plan) and plan.flow[0, 0] == pytest.approx(8000 * 50 / 1935)
    assert np.count_nonzero(plan.flow[1:] % 1) < 40 + 30  # as at a vertex


def test_the_least_change_is_made_on_few_rows():
    earlier = solve(sections_and_orders(200))
    change = (nearest(sections_and_orders(220), earlier).flow - earlier.flow)[1:]
    assert abs(change).sum() == 40 * 20 and np.count_nonzero(change) < 40 + 30


def test_an_optimum_that_is_just_past_a_bound_still_has_optimal_plans():
    vast, squares = 10**18, Penalties([1, 2], 0, [2 * 10**18, 0], square=1)
    instance = Instance([-1, 0, 0], [0, 0, 3], [vast, None, None], penalties=squares)
    assert treeflow.feasible(treeflow.optimal_plans(instance, solve(instance))).has_flow
    for plan in fair(instance), nearest(instance, treeflow.feasible(instance)):
        assert check(instance, plan) and leaves(plan) == pytest.approx([vast, 3], rel=1e-9)


def test_shares_of_many_digits_are_summed_without_rounding():
    vast = 10**30
    instance = Instance([-1, 0], upper=[[None, 8], [None, None]], total_upper=vast, cost=1)
    plan = fair(instance, "products", first=True)
    assert check(instance, plan) and plan.objective == 2 * vast
    assert float(plan.flow[0, 1]) == pytest.approx(8, rel=1e-9)


@pytest.mark.parametrize("rough", [[4.9, 4.9, 0], [1, 2, 7], [0, 0, 0]])
def test_products_get_their_shares_however_rough_the_squares(monkeypatch, rough):
    monkeypatch.setattr(fairness, "_least_squares", lambda *_: np.array(rough, float))
    instance = Instance([-1, 0], upper=[[None, None, 2]] * 2, total_upper=10)
    assert fair(instance, "products").flow[0].tolist() == [4, 4, 2]


def test_a_small_share_of_several_products_keeps_its_digits():
    instance = Instance([-1, 0, 0], total_upper=[10**6, None, None], products=["a", "b"])
    shares = fair(instance, weights=[1, 1e-9, 3]).flow[1:].astype(float).sum(axis=1)
    assert shares[0] == pytest.approx(1e-3 / (3 + 1e-9), rel=1e-9, abs=0)
