"""The project as a whole: its imports, its wheel, and the examples in its docs."""

import ast
import doctest
import os
import re
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from pathlib import Path

import pytest

from treeflow import Instance, Solution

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


def syntax_of_sources():
    paths = [*ROOT.glob("*/treeflow*/**/*.py"), *ROOT.glob("bench/*.py")]
    return [(path, node) for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]


def test_each_class_name_means_one_thing():
    names = Counter(x.name.lstrip("_") for _, x in syntax_of_sources() if type(x) is ast.ClassDef)
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []


def test_private_members_of_the_schemas_stay_in_their_package():
    members = {*vars(Instance), *Instance.__annotations__, *vars(Solution), "_instance"}
    private = {name for name in members if re.match("_[a-z]", name)}
    assert "_arcs" in private
    assert [
        f"{path.name}: {ast.unparse(node)}"
        for path, node in syntax_of_sources()
        if type(node) is ast.Attribute and node.attr in private
        if path.parent.name != "problem" and ast.unparse(node.value) != "self"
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
    assert len(list(Path("site/treeflow/schemas").glob("*.json"))) == 6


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
