"""The project as a whole: its imports, its wheel, and the examples in its docs."""

import doctest
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("core/treeflow", "treeflow_"),
        ("fast/treeflow_fast", "treeflow_(?!fast)|scipy|cvxpy"),
        ("reference/treeflow_reference", "treeflow_(?!reference)"),
    ],
)
def test_imports_point_toward_core(folder, forbidden):
    sources = list((ROOT / folder).rglob("*.py"))
    assert sources
    assert [
        path
        for path in sources
        if re.search(rf"(?m)^\s*(from|import) ({forbidden})", path.read_text("utf-8"))
    ] == []


def test_the_wheel_runs_outside_the_checkout(python):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", os.getcwd()],
        cwd=ROOT,
        check=True,
    )
    zipfile.ZipFile(next(Path().glob("*.whl"))).extractall("site")
    shutil.copy(ROOT / "examples/paper_two_products.json", "in.json")
    code = """
import os, treeflow, treeflow_spec.instances.frozen as frozen
from treeflow.cli.main import main
assert treeflow.__file__.startswith(os.getcwd()) and frozen.__file__.startswith(os.getcwd())
assert main(["solve", "in.json", "-o", "plan.html"]) == 0 and list(frozen.frozen_cases())
"""
    assert "-19" in python(code, PYTHONPATH=os.path.abspath("site")).stdout
    assert len(list(Path("site/treeflow/schemas").glob("*.json"))) == 4


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "(?:pycon|console)")],
    ids=lambda page: page.name,
)
def test_the_examples_in_the_docs_run(page):
    """`pycon` blocks are doctests. In `console` blocks the output must match, with ... for any."""
    shutil.copytree(ROOT / "examples", "examples")
    checker = doctest.OutputChecker()
    for block in blocks(page, "console"):
        for command, expected in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", block):
            done = subprocess.run(command, shell=True, capture_output=True, text=True)
            assert done.returncode != 2 and "Traceback" not in done.stderr, done.stderr
            assert checker.check_output(expected, done.stdout, doctest.ELLIPSIS), done.stdout
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
