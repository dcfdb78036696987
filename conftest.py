"""Fixtures for every package's tests."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import treeflow
from treeflow.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    """Each test runs in an empty folder, with this environment's programs on the path."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.fixture(scope="session")
def project():
    return Path(__file__).parent


@pytest.fixture
def paper(project):
    return treeflow.read(project / "examples/paper_two_products.json")


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process, and gives its exit code, output and messages."""

    def run(*words):
        try:
            code = main(list(map(str, words)))
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


@pytest.fixture
def python():
    """Runs code in a new interpreter, which must succeed."""

    def run(code, **environment):
        words = [sys.executable, "-c", code]
        done = subprocess.run(words, capture_output=True, text=True, env=os.environ | environment)
        assert done.returncode == 0, done.stderr
        return done

    return run
