"""Ratios between solvers in one run, and between two runs."""

import json
import math
import statistics
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

from treeflow.errors import InvalidInput, located, printable
from treeflow.formats.decoding import decode, read_bytes
from treeflow_bench.runner import FORMAT

LEAST_NOISE = 0.25  # a slowdown below this is never a regression
FASTEST = "fastest peer"
CHECK = "check / solve"  # the one ratio that is better low

Measure: TypeAlias = Callable[[dict[str, Any], str], float | None]  # of a row, for a subject


class Ratio(NamedTuple):
    """Of the best times; and the range from setting each side's median against the other's best."""

    best: float
    low: float
    high: float


def times(ratio: float) -> str:
    return f"{ratio:,.{(ratio < 20) + (ratio < 1)}f}×"


def fastest_peer(row: dict[str, Any], subject: str) -> str | None:
    results = row["results"]
    finished = [name for name in results if name != subject and results[name].get("seconds")]
    return min(finished, key=lambda name: min(results[name]["seconds"]), default=None)


def speedup(row: dict[str, Any], peer: str, subject: str) -> Ratio | None:
    """How many times longer the peer takes, where both answered. It may be `FASTEST`."""
    results = row["results"]
    theirs = results.get(fastest_peer(row, subject) if peer == FASTEST else peer, {}).get("seconds")
    if not theirs or not (ours := results[subject].get("seconds")):
        return None
    return Ratio(
        min(theirs) / min(ours),
        min(theirs) / statistics.median(ours),
        statistics.median(theirs) / min(ours),
    )


def against(row: dict[str, Any], subject: str, peer: str) -> float | None:
    ratio = speedup(row, peer, subject)
    return ratio.best if ratio else None


def rivals(document: dict[str, Any]) -> list[str]:
    """The peers that the subject is set against."""
    peers = document["solvers"][1:]
    return [FASTEST] * (len(peers) > 1) + list(peers)


def has_ratios(document: dict[str, Any]) -> bool:
    return any(speedup(row, FASTEST, document["solvers"][0]) for row in document["rows"])


def _check_share(row: dict[str, Any], subject: str) -> float | None:
    result = row["results"][subject]
    return min(result["check"]) / min(result["seconds"]) if "check" in result else None


def _warm_gain(row: dict[str, Any], subject: str, changed: str) -> float | None:
    seconds = row["results"][subject].get(f"changed_{changed}")
    return min(seconds["cold"]) / min(seconds["warm"]) if seconds else None


def extras(document: dict[str, Any]) -> dict[str, Measure]:
    """The further ratios that the document has for its subject, by their headings."""
    measures: dict[str, Measure] = {
        CHECK: _check_share,
        "warm, costs": partial(_warm_gain, changed="costs"),
        "warm, bounds": partial(_warm_gain, changed="bounds"),
    }
    subject, rows = document["solvers"][0], document["rows"]
    return {name: x for name, x in measures.items() if any(x(row, subject) for row in rows)}


def groups(document: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    grouped: dict[str, list[dict[str, Any]]] = {}
    for row in document["rows"]:
        grouped.setdefault(row["group"], []).append(row)
    return grouped


def overall(
    rows: list[dict[str, Any]], subject: str, measure: Measure
) -> tuple[float, float, float, int] | None:
    """The geometric mean, the median, the worst row, and the number of rows that have the ratio."""
    if not (ratios := [ratio for row in rows if (ratio := measure(row, subject))]):
        return None
    worst = max if measure is _check_share else min
    return statistics.geometric_mean(ratios), statistics.median(ratios), worst(ratios), len(ratios)


def best_by_size(document: dict[str, Any]) -> dict[str, dict[str, dict[int, float]]]:
    """For each series of several sizes, and each solver, its best time by the number of nodes.

    A solve that ran out of time took for ever.
    """
    series: dict[str, dict[str, dict[int, float]]] = {}
    for row in sorted(document["rows"], key=lambda row: row["nodes"]):
        for solver, result in row["results"].items():
            by_size = series.setdefault(row["series"], {}).setdefault(solver, {})
            if result["outcome"] in ("ok", "time limit"):
                by_size[row["nodes"]] = min(result.get("seconds", [math.inf]))
    titles = dict.fromkeys(row["series"] for row in document["rows"])
    return {x: series[x] for x in titles if any(len(each) > 1 for each in series[x].values())}


def growth_table(document: dict[str, Any]) -> list[list[str]]:
    """With its header, or empty. Each step from size to size is scaled to a tenfold one."""

    def tenfold(by_size: dict[int, float]) -> str:
        return ", ".join(
            times((after / before) ** (1 / math.log10(large / small)))
            if after < math.inf
            else "time limit"
            for (small, before), (large, after) in pairwise(by_size.items())
            if before < math.inf
        )

    rows = [
        [printable(title), *(tenfold(by_solver[solver]) for solver in document["solvers"])]
        for title, by_solver in best_by_size(document).items()
    ]
    return rows and [["time at ten times the size", *document["solvers"]], *rows]


def load_results(path: str) -> dict[str, Any]:
    with located(path):
        text = decode(read_bytes(path))
        try:
            document: dict[str, Any] = json.loads(text)
            if document["format"] == FORMAT and document["rows"] and document["solvers"][0]:
                _relative_times(document)
                return document
        except (ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
            pass
        raise InvalidInput(f"not a benchmark result in the format {FORMAT}")


def _relative_times(document: dict[str, Any]) -> dict[str, tuple[float, float]]:
    """For each row that the subject finished: its time over the baseline's, and the noise."""
    times = {}
    for row in document["rows"]:
        if (result := row["results"][document["solvers"][0]])["outcome"] == "ok":
            samples = result["seconds"], result["baseline"]
            noise = sum(statistics.median(each) / min(each) - 1 for each in samples)
            times[row["name"]] = min(samples[0]) / min(samples[1]), noise
    return times


def comparison(old: dict[str, Any], new: dict[str, Any]) -> tuple[list[list[str]], bool]:
    """A table, and whether any row regressed. A faster or slower machine changes nothing."""
    before, now = _relative_times(old), _relative_times(new)
    table, regressed = [["workload", "time now / before", "noise", ""]], False
    for name in dict.fromkeys(row["name"] for row in new["rows"] if row["name"] in before):
        if name not in now:
            table.append([name, "", "", "REGRESSION: no answer now"])
            regressed = True
            continue
        change, noise = (
            now[name][0] / before[name][0],
            max(LEAST_NOISE, before[name][1] + now[name][1]),
        )
        regressed |= change > 1 + noise
        table.append([name, f"{change:.2f}", f"{noise:.0%}", "REGRESSION" * (change > 1 + noise)])
    return table, regressed
