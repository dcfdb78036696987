import re
import shutil
import subprocess
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from pylmcf import pylmcf_cpp

import treeflow
from treeflow import Instance
from treeflow_spec import Support
from treeflow_spec.instances.generators import generate

pytestmark = pytest.mark.filterwarnings("ignore:MPS has no maximum", "ignore:DIMACS caps")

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


@pytest.fixture(scope="module")
def instances(random_pairs):
    made = [
        generate(family, str(seed)).instance()
        for family in ("mixed", "missing-bounds", "knife-edge", "ties")
        for seed in range(15)
    ]
    # Within the readers' ranges: HiGHS overlooks violations below 1e-7.
    made = list(filter(Support(integers_only=True, max_digits=9).covers, made))
    made += [random_pairs(seed).replace(offset=seed % 5 - 2.5) for seed in range(70)]
    return [
        *made,
        Instance(
            [-1, 0], lower=0.25, cost=1.5, nodes=["a b\nENDATA", "RHS"], products=["é\r\np min"]
        ),
        Instance([-1, 0], lower=[0, 3], upper=[9, 2]),
        Instance([-1, 0], total_lower=[3, 0], total_upper=[2, 9]),
        Instance([-1, 0], upper=4, cost=[2, 1], sense="max", offset=10),
        Instance([-1, 0], lower=[2, 1e-30], cost=[Decimal("0." + "3" * 40), 1e-30]),
        Instance.from_pairs([-1, 0], [], [], offset=3),
    ]


def agree(instance, status, objective, sign=1):
    solution = treeflow.solve(instance)
    assert status == solution.status
    if status == "optimal":
        assert sign * float(objective) == pytest.approx(float(solution.objective), 1e-9, 1e-6)


def run(program, *words):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *words], capture_output=True, text=True, check=True).stdout


def cbc(path):
    assert "read with 0 errors" in run("cbc", path, "-presolve", "off", "-primalS", "-solu", "out")
    first = Path("out").read_text().split("\n")[0].split()
    return first[0].lower(), first[-1]


def glpk(path):
    run(
        "glpsol",
        "--freemps" if path.endswith("mps") else "--mincost",
        path,
        "--nopresol",
        "-w",
        "out",
    )
    primal, dual, objective = re.search(
        r"(?m)^s bas \d+ \d+ (.) (.) (.*)", Path("out").read_text()
    ).groups()
    return "infeasible" if primal != "f" else "optimal" if dual == "f" else "unbounded", objective


@pytest.mark.parametrize("portable", [False, True])
def test_highs_solves_the_mps_export(python, instances, portable):
    for index, instance in enumerate(instances):
        treeflow.write(instance, f"{index:03}.mps", portable=portable)
    for instance, line in zip(instances, python(SOLVE_MPS).stdout.splitlines(), strict=True):
        agree(instance, *line.split(), -1 if portable and instance.sense == "max" else 1)


@pytest.mark.parametrize("reader", [cbc, glpk])
def test_other_readers_solve_the_portable_export(instances, reader):
    for instance in instances:
        treeflow.write(instance, "out.mps", portable=True)
        agree(instance, *reader("out.mps"), -1 if instance.sense == "max" else 1)


@pytest.mark.filterwarnings("error")
def test_a_maximum_is_negated_only_when_asked(cli):
    instance = Instance([-1], upper=1, cost=2, sense="max")
    with pytest.warns(UserWarning, match="CBC minimises.*--portable"):
        treeflow.write(instance, "plain.mps")
    assert "MAX" in Path("plain.mps").read_text()
    treeflow.write(instance, "in.json")
    assert cli("convert", "in.json", "out.mps", "--portable") == (0, "", "")
    assert "x_0_0 cost -2" in Path("out.mps").read_text()


def lemon(path):
    text = Path(path).read_text("ascii")
    ((nodes, arcs),) = re.findall(r"^p min (\d+) (\d+)$", text, re.M)
    tail, head, low, high, cost = np.array(
        [line.split()[1:] for line in text.splitlines() if line[0] == "a"], int
    ).T
    assert len(tail) == int(arcs) and (low <= high).all()
    start, supply = np.where(cost < 0, high, low), np.zeros(int(nodes), int)
    np.add.at(supply, head - 1, start)
    np.subtract.at(supply, tail - 1, start)
    tail, head = np.where(cost < 0, head, tail) - 1, np.where(cost < 0, tail, head) - 1
    order = np.lexsort((head, tail))
    try:
        flow = pylmcf_cpp.lmcf(supply, *(x[order] for x in (tail, head, high - low, abs(cost))))
    except RuntimeError:
        return "infeasible", 0
    return "optimal", int(start @ cost + flow @ abs(cost)[order])


@pytest.mark.parametrize("reader", [lemon, glpk])
def test_readers_solve_the_dimacs_export(instances, reader):
    for instance in instances:
        if not instance.exact or (solution := treeflow.solve(instance)).status == "unbounded":
            continue
        treeflow.write(instance, "out.min")
        status, least = reader("out.min")
        assert status == solution.status
        sign, places, offset = re.search(
            r"objective = (\S+) \* minimum / 10\^(\d+) \+ (\S+)", Path("out.min").read_text()
        ).groups()
        objective = int(sign) * Fraction(least) / 10 ** int(places) + Fraction(offset)
        assert status != "optimal" or objective == solution.objective


@pytest.mark.parametrize(
    ("fields", "path", "words"),
    [
        ({"cost": -1}, "out.min", "without limit"),
        ({"upper": 2**60}, "out.min", "may round or wrap"),
        ({"upper": 1e20}, "out.mps", "as infinite"),
    ],
)
def test_what_a_format_cannot_say_gets_a_warning(fields, path, words):
    with pytest.warns(UserWarning, match=words):
        treeflow.write(Instance([-1], **fields), path)
