"""Time `treeflow plan` on a real-sized plant against a script that uses pandas and `linprog`.

    python bench/plant.py [--sections N] [--repeats N] [--keep FOLDER]

Each run is a new process, and the best of the repeats counts. `plan` reads, solves, checks and
writes a workbook and a page; the script only reads and solves. Exits with 1 if a target is missed.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

MOST_OF_THE_SCRIPT = 2
MOST_OF_THE_FEASIBLE = 3
MOST_MEGABYTES = 300


class CommandTiming(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str


def write_plants(folder: Path, sections: int) -> None:
    """`feasible` and `infeasible`, each as a workbook and as a folder of CSV files."""
    import numpy as np
    import pandas as pd

    rng, orders = np.random.default_rng(sections), sections * 5 // 2
    department = np.char.add("Shop ", (1 + np.arange(sections) // 40).astype(str))
    section = np.char.add("Section ", np.arange(1, sections + 1).astype(str))
    order = np.char.add("Order ", np.arange(1, orders + 1).astype(str))
    doer = np.arange(sections).repeat(5)
    job = np.concatenate([rng.choice(orders, 5, replace=False) for _ in range(sections)])
    shops = list(dict.fromkeys(department))
    tables = {
        "departments": {
            "department": shops,
            "min": 0,
            "max": rng.integers(5000, 12000, len(shops)),
        },
        "sections": {
            "department": department,
            "section": section,
            "cost": rng.integers(1000, 3000, sections) / 100,
            "max": rng.integers(150, 450, sections),
        },
        "orders": {
            "order": order,
            "max": rng.integers(50, 300, orders),
            "income": rng.integers(2000, 6000, orders) / 100,
        },
        "work": {
            "department": department[doer],
            "section": section[doer],
            "order": order[job],
            "max": rng.integers(20, 200, len(job)),
        },
    }
    frames = {title: pd.DataFrame(columns) for title, columns in tables.items()}
    for name in ("feasible", "infeasible"):
        (folder / name).mkdir(exist_ok=True)
        with pd.ExcelWriter(folder / f"{name}.xlsx") as book:
            for title, frame in frames.items():
                frame.to_excel(book, sheet_name=title, index=False)
                frame.to_csv(folder / name / f"{title}.csv", index=False)
        frames["departments"].loc[::7, ["min", "max"]] = 12_500, 14_000


def script(path: str) -> None:
    """What a planner who knows Python would write."""
    import numpy as np
    import pandas as pd
    from scipy import optimize, sparse

    if Path(path).is_dir():
        tables = {file.stem: pd.read_csv(file) for file in Path(path).iterdir()}
    else:
        tables = pd.read_excel(path, sheet_name=None, engine="openpyxl")
    work = tables["work"].merge(tables["sections"].drop(columns="max"))
    work = work.merge(tables["orders"].drop(columns="max"))
    blocks, limits = [], []
    for title, key in (("departments", "department"), ("sections", "section"), ("orders", "order")):
        rows = pd.Index(tables[title][key]).get_indexer(work[key])
        entries = np.ones(len(work)), (rows, np.arange(len(work)))
        blocks.append(sparse.coo_array(entries, (len(tables[title]), len(work))))
        limits.append(tables[title]["max"])
    bounds = np.column_stack((np.zeros(len(work)), work["max"]))
    loss = work["cost"] - work["income"]
    best = optimize.linprog(loss, sparse.vstack(blocks), np.concatenate(limits), bounds=bounds)
    print("objective:", -(best.fun or 0))


def measure(words: list[str], repeats: int) -> CommandTiming:
    runs = []
    for _ in range(repeats):
        started = time.perf_counter()
        with subprocess.Popen([sys.executable, *words], stdout=subprocess.PIPE, text=True) as child:
            assert child.stdout
            output, usage = child.stdout.read(), os.wait4(child.pid, 0)[2]
        cpu, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
        runs.append(CommandTiming(time.perf_counter() - started, cpu, megabytes, output))
    return CommandTiming(*map(min, zip(*runs, strict=True)))


def objective(run: CommandTiming) -> float:
    return float(re.findall(r"objective:\s+(\S+)", run.output)[0])


def compare(folder: Path, suffix: str, repeats: int) -> bool:
    def plan(tables: str, out: str, *flags: str) -> CommandTiming:
        outputs = [f"-o{folder / f'{out}-plan'}.{kind}" for kind in ("xlsx", "html")]
        words = ["-m", "treeflow", "plan", "1.2", str(folder / tables), *outputs, *flags]
        return measure(words, repeats)

    peer = measure([__file__, "--script", str(folder / f"feasible{suffix}")], repeats)
    feasible = plan(f"feasible{suffix}", "optimal")
    infeasible = plan(f"infeasible{suffix}", "infeasible")
    relaxed = plan(f"infeasible{suffix}", "relaxed", "--relax")
    assert abs(objective(feasible) / objective(peer) - 1) < 1e-7
    assert "infeasible" in infeasible.output and "least change" in relaxed.output
    print(f"{suffix or '.csv':12}{'seconds':>8}{'CPU':>8}{'MB':>6}{'ratio':>7}{'target':>8}")
    holds = True
    for name, run, base, most in (
        ("script", peer, peer, 1),
        ("feasible", feasible, peer, MOST_OF_THE_SCRIPT),
        ("infeasible", infeasible, feasible, MOST_OF_THE_FEASIBLE),
        ("relaxed", relaxed, feasible, MOST_OF_THE_FEASIBLE),
    ):
        ratio = run.seconds / base.seconds
        print(f"{name:12}{run[0]:8.2f}{run[1]:8.2f}{run[2]:6.0f}{ratio:7.2f}{most:8}")
        holds &= ratio <= most and run.megabytes < MOST_MEGABYTES
    return holds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", type=int, default=2000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for the tables and the plans")
    parser.add_argument("--script", help=argparse.SUPPRESS)
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.script:
        script(arguments.script)
    elif arguments.write:
        write_plants(arguments.write, arguments.sections)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            folder = arguments.keep or Path(scratch)
            folder.mkdir(exist_ok=True)
            # In a process of its own, or this one's memory would count in its children's peaks.
            measure([__file__, f"--write={folder}", f"--sections={arguments.sections}"], 1)
            holds = [compare(folder, suffix, arguments.repeats) for suffix in ("", ".xlsx")]
            return not all(holds)
    return 0


if __name__ == "__main__":
    sys.exit(main())
