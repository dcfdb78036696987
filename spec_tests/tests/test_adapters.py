"""Each adapter on the start of the gate. `make adapters` runs all of it."""

from itertools import islice
from shutil import which

import pytest

from treeflow_spec import Support
from treeflow_spec.gate.run import run_gate
from treeflow_spec.instances.selection import standard_checks
from treeflow_spec.running.subject import Subject


@pytest.mark.parametrize(
    ("name", "support"),
    [
        ("highs:solve", Support(tolerance=1e-6)),
        ("ortools:solve", Support()),
        ("lemon:solve", Support()),
        ("networkx:solve", Support(lacks=["missing-bounds"])),
        ("cvxpy:SCIPY", Support(tolerance=1e-6)),
        ("programs:cbc", Support(tolerance=1e-6, lacks=["unbounded"])),
        ("programs:glpk", Support(tolerance=1e-6, lacks=["unbounded"])),
    ],
)
def test_an_adapter_passes_under_its_flags(name, support, tmp_path):
    if name.startswith("programs") and not (which("cbc") and which("glpsol")):
        pytest.skip("needs CBC and GLPK")
    subject = Subject(f"treeflow_spec.adapters.{name}", support=support)

    def checks(joined):  # the corpus does not keep to a solver's limits
        return islice(
            (x for x in standard_checks(0, "quick", joined) if "corpus" not in x.name), 60
        )

    report = run_gate(subject, 0, checks, (), 1, tmp_path)
    assert report and report.instances >= 20, report
