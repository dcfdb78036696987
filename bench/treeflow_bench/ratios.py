"""Ratios between solvers in one run, and between two runs."""

import json
import statistics
from typing import Any, NamedTuple

from treeflow.decoding import decode, read_bytes
from treeflow.errors import InvalidInput, located
from treeflow_bench.runner import FORMAT

LEAST_NOISE = 0.25  # a slowdown below this is never a regression


class Ratio(NamedTuple):
    """Of the best times; and the range from setting each side's median against the other's best."""

    best: float
    low: float
    high: float


def speedup(row: dict[str, Any], peer: str, subject: str) -> Ratio | None:
    """How many times longer the peer takes, where both answered."""
    theirs, ours = (row["results"].get(name, {}).get("seconds") for name in (peer, subject))
    if not theirs or not ours:
        return None
    return Ratio(
        min(theirs) / min(ours),
        min(theirs) / statistics.median(ours),
        statistics.median(theirs) / min(ours),
    )


def groups(document: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    grouped: dict[str, list[dict[str, Any]]] = {}
    for row in document["rows"]:
        grouped.setdefault(row["group"], []).append(row)
    return grouped


def mean_and_worst(
    rows: list[dict[str, Any]], peer: str, subject: str
) -> tuple[float, float, int] | None:
    """The geometric mean, the worst row, and the number of rows that both solvers finished."""
    ratios = [ratio.best for row in rows if (ratio := speedup(row, peer, subject))]
    return (statistics.geometric_mean(ratios), min(ratios), len(ratios)) if ratios else None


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
