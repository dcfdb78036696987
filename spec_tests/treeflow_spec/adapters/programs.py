"""The programs `cbc` and `glpsol`, with their default options, on an MPS file."""

import re
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from treeflow import Instance, Solution
from treeflow.formats.mps import format_mps
from treeflow.numbers.stored import Array


def cbc(instance: Instance) -> Solution:
    _, answer = _run(instance, "cbc in.mps solve solution out")
    verdict, *lines = answer.splitlines() or [""]
    if not verdict.startswith("Optimal"):
        return _no_optimum(verdict, infeasible="Infeasible", unbounded="Unbounded")
    flow = np.zeros((instance.n, instance.q))
    for node, product, amount in re.findall(r"x_(\d+)_(\d+) +(\S+)", "\n".join(lines)):
        flow[int(node), int(product)] = float(amount)
    return _optimum(instance, verdict.split()[-1], flow)


def glpk(instance: Instance) -> Solution:
    log, answer = _run(instance, "glpsol --freemps in.mps --write out")
    if not (least := re.search(r"(?m)^s bas \d+ \d+ f f (\S+)", answer)):
        return _no_optimum(log, infeasible="NO PRIMAL", unbounded="NO DUAL|UNBOUNDED")
    columns = np.array(re.findall(r"(?m)^j \d+ \w (\S+)", answer), float)
    return _optimum(instance, least[1], columns[: instance.n * instance.q].reshape(instance.n, -1))


def _run(instance: Instance, command: str) -> tuple[str, str]:
    """What it prints, and the file that it writes."""
    with TemporaryDirectory(prefix="treeflow-") as folder:
        Path(folder, "in.mps").write_text(format_mps(instance, portable=True), "ascii")
        Path(folder, "out").touch()
        done = subprocess.run(
            command.split(), cwd=folder, capture_output=True, text=True, check=True
        )
        return done.stdout, Path(folder, "out").read_text("ascii")


def _optimum(instance: Instance, least: str, flow: Array) -> Solution:
    return Solution("optimal", float(least) * (1 if instance.sense == "min" else -1), flow)


def _no_optimum(said: str, infeasible: str, unbounded: str) -> Solution:
    if re.search(infeasible, said):
        return Solution("infeasible")
    return Solution("unbounded" if re.search(unbounded, said) else "undecided", message=said[-200:])
