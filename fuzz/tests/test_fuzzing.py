import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given

import treeflow
from treeflow_fuzz import readers
from treeflow_fuzz.campaign import run_campaign
from treeflow_fuzz.strategies import instances, trees
from treeflow_spec.instances.generators import generate
from treeflow_spec.instances.shrinking import shrink
from treeflow_spec.judging.judge import judge


def fuzz(*words):
    return subprocess.run(
        ["treeflow", "fuzz", "--seed", "0", *words], capture_output=True, text=True
    )


@given(instances(max_places=2))
def test_every_answer_is_proved(instance):
    assert treeflow.check(instance, treeflow.solve(instance))


@given(instances(pairs=True, doubles=True))
def test_so_is_every_answer_for_pairs_of_doubles(instance):
    assert instance.sparse and treeflow.check(instance, treeflow.solve(instance))


@given(instances(feasible=True, max_number=2**70, pairs=True))
def test_feasible_instances_are(instance):
    assert treeflow.feasible(instance).status == "feasible"


@given(trees(max_nodes=30))
def test_trees_are(parent):
    assert treeflow.Instance(parent).n <= 30


def test_the_strategy_reaches_each_status():
    statuses = set()

    @given(instances())
    def record(instance):
        statuses.add(treeflow.solve(instance).status)

    record()
    assert statuses == {"optimal", "infeasible", "unbounded"}


def test_shrinking_keeps_the_failure():
    def fails(instance):
        return instance.q >= 2 and instance.cost.max() >= 3

    large = generate("many-products", "2").instance()
    small = shrink(large.replace(cost=large.cost + 200), fails, seconds=60)
    assert (small.n, small.q, sorted(small.cost.flat)) == (1, 2, [0, 3])


def test_a_campaign_is_the_same_on_any_executor():
    from distributed import Client

    with ThreadPoolExecutor(1) as threads:
        local = run_campaign(threads, seconds=None, instances=300, seed=5)
    with Client(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        remote = run_campaign(client.get_executor(), seconds=None, instances=300, seed=5)
    assert local == remote and local.instances == 300 and not local.failures


def test_a_dead_dask_worker_saves_its_instance():
    from distributed import KilledWorker

    def dying(*_):
        raise KilledWorker("shard", SimpleNamespace(address="here"), 3)

    with ThreadPoolExecutor(1) as threads:
        executor = SimpleNamespace(submit=lambda *_: threads.submit(dying))
        campaign = run_campaign(executor, "treeflow_fuzz.broken:dies_on_five_children", workers=1)
    ((path, message),) = campaign.failures.items()
    assert message.startswith("crash") and treeflow.read(path).n == 6


def test_failures_become_a_corpus_that_is_replayed():
    broken = "--solver", "treeflow_fuzz.broken:no_root_cost", "--workers", "1"
    assert fuzz(*broken, "--instances", "50").returncode == 1
    (saved,) = Path("treeflow-corpus").glob("*.json")
    again = fuzz(*broken, "--seconds", "0")
    assert again.returncode == 1 and saved.name in again.stdout
    assert fuzz("--seconds", "0", "--workers", "1").returncode == 0


@pytest.mark.parametrize(("flag", "count"), [("--bounds-checks", "2500"), ("--no-jit", "150")])
def test_the_kernels_with_bounds_checks_and_with_no_jit(flag, count):
    done = fuzz(flag, "--instances", count, "--workers", "1")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("target", ["json", "table"])
def test_damaged_files_are_read_or_refused(target):
    assert [
        fault[0] for seed in range(600) if (fault := readers.reader_fault(target, str(seed)))
    ] == []


def test_a_crashing_reader_is_noticed(monkeypatch):
    monkeypatch.setattr(treeflow, "read", lambda path: {}[path.suffix])
    assert readers.reader_fault("json", "0")[0] == "KeyError: '.json'"


def test_an_instance_that_no_solver_proves_is_a_finding_against_fast(monkeypatch):
    instance = treeflow.Instance([-1], penalties=treeflow.Penalties(0, 0, 2, below=1))
    undecided = treeflow.Solution("undecided")
    monkeypatch.setattr(treeflow, "solve", lambda *_: undecided)
    assert "no built-in solver" in judge(instance, undecided, trust_kernels=False).failure.message
