"""The workloads under pytest-benchmark: `pytest bench/test_speed.py`. It asserts no times."""

import pytest

import treeflow
from treeflow_bench.suites import SUITES

WORKLOADS = list(dict.fromkeys(workload for suite in SUITES.values() for workload in suite))


@pytest.mark.parametrize("workload", WORKLOADS, ids=lambda each: each.name)
def test_fast(benchmark, workload):
    instance = workload.instance(seed=0)
    treeflow.solve(instance)  # loads the kernels
    solution = benchmark(lambda: treeflow.solve(instance.replace()))
    assert solution.status == "optimal"
    assert treeflow.check(instance, solution)
