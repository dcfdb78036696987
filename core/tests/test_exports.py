import re
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from pylmcf import pylmcf_cpp

import treeflow
from treeflow_spec import Support
from treeflow_spec.instances.generators import generate

INSTANCES = [
    generate(family, str(seed)).instance()
    for family in ("mixed", "missing-bounds", "knife-edge", "ties")
    for seed in range(25)
]
# Within the peers' ranges: HiGHS overlooks violations below 1e-7.
INSTANCES = [each for each in INSTANCES if Support(integers_only=True, max_digits=9).covers(each)]
INSTANCES.append(
    treeflow.Instance(
        [-1, 0], lower=0.25, cost=1.5, nodes=["a b\nENDATA", "RHS"], products=["é\r\np min"]
    )
)

# In a process of its own, since highspy clashes with some other libraries.
SOLVE_MPS = """
import glob, highspy
for path in sorted(glob.glob("*.mps")):
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("presolve", "off")
    assert solver.readModel(path) != highspy.HighsStatus.kError
    solver.run()
    print(solver.getModelStatus().name[1:].lower(), solver.getObjectiveValue())
"""


def test_highs_solves_the_mps_export(python):
    for index, instance in enumerate(INSTANCES):
        treeflow.write(instance, f"{index:03}.mps")
    for instance, line in zip(INSTANCES, python(SOLVE_MPS).stdout.splitlines(), strict=True):
        solution, (status, objective) = treeflow.solve(instance), line.split()
        assert status == solution.status
        assert status != "optimal" or float(objective) == pytest.approx(float(solution.objective))


def test_lemon_solves_the_dimacs_export():
    for instance in INSTANCES:
        if (solution := treeflow.solve(instance)).status != "optimal":
            continue
        treeflow.write(instance, "out.min")
        text = Path("out.min").read_text("ascii")
        ((nodes, arcs),) = re.findall(r"^p min (\d+) (\d+)$", text, re.M)
        tail, head, low, high, cost = np.array(
            [line.split()[1:] for line in text.splitlines() if line[0] == "a"], int
        ).T
        assert len(tail) == int(arcs)
        start, supply = np.where(cost < 0, high, low), np.zeros(int(nodes), int)
        np.add.at(supply, head - 1, start)
        np.subtract.at(supply, tail - 1, start)
        tail, head = np.where(cost < 0, head, tail) - 1, np.where(cost < 0, tail, head) - 1
        order = np.lexsort((head, tail))
        flow = pylmcf_cpp.lmcf(supply, *(x[order] for x in (tail, head, high - low, abs(cost))))
        least = int(start @ cost + flow @ abs(cost)[order])
        sign, places, offset = re.search(
            r"objective = (\S+) \* minimum / 10\^(\d+) \+ (\S+)", text
        ).groups()
        assert (
            Fraction(int(sign) * least, 10 ** int(places)) + Fraction(offset) == solution.objective
        )


def test_dimacs_warns_that_it_cannot_be_unbounded():
    with pytest.warns(UserWarning, match="without limit"):
        treeflow.write(treeflow.Instance([-1], cost=-1), "out.min")
