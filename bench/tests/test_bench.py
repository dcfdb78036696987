import copy
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import treeflow
from treeflow.problem.solution import amended
from treeflow_bench import outside, runner
from treeflow_bench.page import report_page
from treeflow_bench.peers import OUTSIDERS, entry
from treeflow_bench.ratios import comparison, growth_table, load_results
from treeflow_bench.suites import SUITES, Use
from treeflow_bench.worker import fault
from treeflow_spec.instances import field, uses
from treeflow_spec.instances.workloads import Workload
from treeflow_spec.judging.fitting import fitted_exponent


def results(path="treeflow-bench.json"):
    return json.loads(Path(path).read_text())


def document(seconds, baseline):
    fast = {"outcome": "ok", "variant": "", "seconds": seconds, "baseline": baseline}
    return {"solvers": ["fast"], "rows": [{"name": "row", "results": {"fast": fast}}]}


def test_every_planted_workload_has_an_optimum():
    planted = [each for suite in SUITES.values() for each in suite if isinstance(each, Workload)]
    for workload in {each._replace(n=200, q=min(each.q, 5)) for each in planted}:
        assert treeflow.solve(workload.instance(seed=1)).status == "optimal"


SMALL_USES = {
    "assignment": lambda rng: field.matching(rng, 20),
    "assignment in doubles": lambda rng: field.matching(rng, 20, unit=None),
    "point clouds": lambda rng: field.point_clouds(rng, 20),
    "orders": lambda rng: field.orders(rng, 60, 40, 2),
    "orders in doubles": lambda rng: field.measured(rng, field.orders(rng, 60, 40, 2), True),
    "one order": lambda rng: field.orders(rng, 60, 1, 0.1),
    "adverts": lambda rng: uses.adverts(rng, 4, 10, 20),
    "roster": lambda rng: uses.roster(rng, 2, 30),
    "portfolios": lambda rng: uses.portfolios(rng, 10, 4),
    "routes": lambda rng: uses.routes(rng, 40, 4),
    "schools": lambda rng: uses.schools(rng, 2, 200),
    "stores": lambda rng: uses.stores(rng, 2, 10),
    "storage": lambda rng: uses.storage(rng, 30, 4),
    "largest matching": lambda rng: uses.largest_matching(rng, 40, 2),
    "histograms": lambda rng: uses.histograms(rng, 20),
}


@pytest.mark.parametrize("name", SMALL_USES)
def test_outside_solvers_find_the_proved_optimum_and_a_worse_flow_is_caught(name):
    instance = Use(name, SMALL_USES[name]).instance(seed=0)
    known, suited = treeflow.solve(instance), []
    assert known.status == "optimal" and treeflow.check(instance, known)
    for peer in ("lemon", "pot", "scipy"):
        if not (suits := OUTSIDERS[peer].suits) or suits(instance):
            suited.append(peer)
            for variant in OUTSIDERS[peer].variants:
                timed = entry(peer, variant, instance)
                assert not fault(instance, timed.solution(timed.prepare()()), known, False)
    is_transport = name.startswith(("assignment", "point", "histograms"))
    assert len(suited) == 1 + is_transport + name.startswith("assignment")
    worst = treeflow.solve(instance.replace(sense="max"))
    assert fault(instance, amended(worst, status="feasible"), known, has_proof=False)


def test_every_peer_is_timed_and_checked_on_a_users_file(cli, paper):
    treeflow.write(
        paper.replace(sense="max", offset=0.5, cost=paper.cost / 4, total_upper=None), "<mine>.csv"
    )
    assert cli("bench", "<mine>.csv", "--time-limit", "60")[0] == 0
    (row,) = results()["rows"]
    failed = [name for name, result in row["results"].items() if result["outcome"] != "ok"]
    # It is no transport problem, and has no squares.
    assert len(row["results"]) == 11 and failed == ["pot", "scipy", "clarabel", "piqp"]
    assert {"check", "changed_costs", "changed_bounds"} < set(row["results"]["fast"])
    page = Path("treeflow-bench.html").read_text("utf-8")
    assert "<mine>" not in page and "&lt;mine&gt;" in page and "<svg" in page


@pytest.mark.parametrize(
    ("kind", "peers"), [("above", ["lemon"]), ("square", ["clarabel", "piqp"])]
)
def test_penalties_go_to_the_peers_that_take_them(cli, paper, kind, peers):
    treeflow.write(paper.replace(penalties=treeflow.Penalties(2, -1, 6, **{kind: 9})), "in.json")
    assert cli("bench", "in.json", "--peers", "lemon,clarabel,piqp,paper")[0] == 0
    (row,) = results()["rows"]
    assert [x for x, result in row["results"].items() if result["outcome"] == "ok"][1:] == peers


def test_growth_is_plotted_and_runs_are_compared(cli):
    words = (
        "bench",
        "plant:spread:50:1",
        "plant:spread:500:1",
        "--peers",
        "lemon",
        "--time-limit",
        "60",
    )
    assert cli(*words, "--plot", "plot.svg")[0] == 0
    old = results()
    assert Path("plot.svg").read_text("utf-8").startswith("<svg")
    assert "Growth" in report_page(old) and "exponent" not in report_page(old)
    third = old["rows"][1] | {"nodes": 5000}
    assert "lemon, exponent" in report_page(old | {"rows": [*old["rows"], third]})
    for row in old["rows"]:
        row["results"]["fast"] |= {"seconds": [1e-12], "baseline": [1.0]}
    Path("old.json").write_text(json.dumps(old))
    code, out, _ = cli(*words[:2], "--peers", "none", "--compare", "old.json")
    assert code == 1 and "REGRESSION" in out


@pytest.mark.parametrize(
    ("change", "outcome", "seconds"),
    [("{}", "ok", None), ("{'seconds': 0.25}", "ok", 0.25), ("{'objective': 1}", "wrong", None)],
)
def test_a_program_is_timed_and_judged(cli, project, monkeypatch, change, outcome, seconds):
    monkeypatch.setattr(outside, "MOST_REPEATS", 2)
    shutil.copy(project / "examples/outside_solver.py", ".")
    Path("timed.py").write_text(
        "import json, sys, outside_solver as it\n"
        "for line in sys.stdin:\n"
        f"    print(json.dumps(json.loads(it.solve(json.loads(line))) | {change}), flush=True)"
    )
    words = "bench", "plant:spread:20:2", "--peers", "none", "--command", "python timed.py"
    assert cli(*words)[0] == (outcome == "wrong")
    result = results()["rows"][0]["results"]["python timed.py"]
    assert result["outcome"] == outcome
    if seconds:
        assert result["seconds"] == [seconds] * 2
        assert "time now / before" in cli(*words, "--compare", "treeflow-bench.json")[1]


def test_a_program_that_is_too_slow_gets_no_larger_instance(cli, monkeypatch):
    sizes = []

    def too_slow(_, instance, __):
        sizes.append(instance.n)
        return {"outcome": "time limit"}

    monkeypatch.setattr(runner, "timed_program", too_slow)
    cli("bench", "plant:spread:20:2", "plant:spread:40:2", "--peers", "none", "--command", "python")
    assert sizes == [20] and len(results()["rows"]) == 2


def test_growth_is_scaled_to_ten_times_the_size():
    def row(nodes, *seconds):
        ends = [
            {"outcome": "ok", "seconds": [x]} if x else {"outcome": "time limit"} for x in seconds
        ]
        return {"series": "s", "nodes": nodes, "results": dict(zip("ab", ends, strict=True))}

    rows = [row(10, 1, 2), row(10_000, 4000, None), row(100, 10, 60)]
    table = growth_table({"solvers": ["a", "b"], "rows": rows})
    assert table[1:] == [["s", "10.0×, 20×", "30×, time limit"]]
    assert not growth_table({"solvers": ["a", "b"], "rows": rows[:1]})


def test_the_results_of_the_first_release_still_open():
    old = load_results(str(Path(__file__).with_name("released-results.json")))
    assert "Against the fastest peer" in report_page(old) and not comparison(old, old)[1]


def test_a_regression_is_judged_on_ratios_and_noise():
    old = document([1.0, 1.0], [0.1, 0.1])
    assert not comparison(old, document([3.0, 3.0], [0.3, 0.3]))[1]
    assert not comparison(old, document([1.2, 1.2], [0.1, 0.1]))[1]
    assert not comparison(old, document([1.5, 3.0, 3.0], [0.1, 0.1]))[1]
    assert comparison(old, document([1.5, 1.5], [0.1, 0.1]))[1]
    assert comparison(old, document([1.0, 1.0], [0.05, 0.05]))[1]
    lost = copy.deepcopy(old)
    lost["rows"][0]["results"]["fast"] = {"outcome": "time limit"}
    assert comparison(old, lost)[1]


def test_a_wrong_answer_gets_no_time(cli, paper):
    known = treeflow.solve(paper)
    assert not fault(paper, replace(known, status="feasible"), known, has_proof=False)
    assert fault(paper, treeflow.solve(paper.replace(sense="max")), known, has_proof=False)
    assert (
        cli(
            "bench",
            "plant:spread:20:2",
            "--solver",
            "treeflow_fuzz.broken:leaves_inner_flows_empty",
            "--peers",
            "none",
        )[0]
        == 1
    )
    (result,) = results()["rows"][0]["results"].values()
    assert result["outcome"] == "wrong" and "seconds" not in result


def test_a_missing_peer_is_skipped_and_a_slow_one_stopped(cli, monkeypatch):
    Path("slow.py").write_text(
        "import time, treeflow\n"
        "def solve(instance):\n"
        "    time.sleep(999 * (instance.n > 15))\n"
        "    return treeflow.solve(instance)"
    )
    monkeypatch.setattr(runner, "find_spec", lambda _: None)
    monkeypatch.syspath_prepend(".")
    code, _, notes = cli(
        "bench", "plant:spread:20:2", "--peers", "lemon,slow:solve", "--time-limit", "1"
    )
    assert code == 0 and "lemon is skipped" in notes
    assert results()["rows"][0]["results"]["slow:solve"]["outcome"] == "time limit"


@pytest.mark.parametrize(
    "words",
    [
        ["nonsense"],
        ["--peers", "gurobi"],
        ["--compare", "bad.json"],
        ["--html", "absent/report.html"],
    ],
)
def test_bad_usage(cli, words):
    Path("bad.json").write_text('{"format": "treeflow-bench/1", "rows": [1], "solvers": ["fast"]}')
    assert cli("bench", *words)[0] == 2


def test_fitted_exponent():
    assert fitted_exponent([10, 100, 1000], [3e2, 3e4, 3e6]) == pytest.approx(2)
