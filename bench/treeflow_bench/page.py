"""Benchmark results as one self-contained HTML page."""

from collections.abc import Iterable
from functools import partial
from html import escape
from importlib.util import find_spec
from typing import Any

from treeflow.errors import printable
from treeflow_bench.ratios import (
    CHECK,
    Measure,
    against,
    extras,
    groups,
    growth_table,
    has_ratios,
    overall,
    rivals,
    speedup,
    times,
)
from treeflow_bench.runner import UNSUITED

_EXTRAS = (
    "“Warm” is the time of a cold solve over that of one from the old solution, after 1% of the "
    "costs have changed, or 1% of the bounds have been loosened, by up to a tenth."
)
_STYLE = """
body { font: 14px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 1120px;
  margin: 24px auto; padding: 0 20px; }
h2 { margin-top: 32px; } p, small { color: #5d6878; } p { max-width: 60em; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 0 4px 22px; text-align: right; vertical-align: top;
  border-bottom: 1px solid #e3e7ed; }
tr > :first-child { text-align: left; padding-left: 0; }
small, b { display: block; } td + td { white-space: nowrap; }
.loses { color: #c23b00; } svg { max-width: 100%; height: auto; }
.scroll { overflow-x: auto; }
"""


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def report_page(document: dict[str, Any]) -> str:
    subject, *peers = document["solvers"]
    grouped, limit = groups(document), document["time_limit"]
    parts = [
        f"<h1>treeflow benchmark: {_text(subject)}</h1>",
        f"<p>{_text(document['date'])}, seed {_text(document['seed'])}. Each solver ran in its own "
        f"process, for at most {_text(limit)} s a solve, and every timed answer was checked. A "
        f"ratio is a peer's best time over the best time of {_text(subject)}: above 1×, the peer "
        "is slower. Our solvers are timed from arrays to a proof. Outside solvers are timed on the "
        "solve call alone, in their best formulation.</p>",
        *(f"<p>{_text(note)}</p>" for note in document["notes"]),
    ]
    further = extras(document)
    if columns := {peer: partial(against, peer=peer) for peer in rivals(document)} | further:
        summary = [
            [_text(group), *(_summary(rows, subject, *column) for column in columns.items())]
            for group, rows in grouped.items()
        ]
        parts += ["<h2>Geometric means</h2>", _table(["group", *columns], summary)]
        parts += [f"<p>{_EXTRAS}</p>"] * bool(further)
    if growth := growth_table(document):
        body = [list(map(_text, row)) for row in growth[1:]]
        parts += ["<h2>Growth</h2><p>From each size to the next.</p>", _table(growth[0], body)]
    parts += _plots(document)
    for group, rows in grouped.items():
        body = [
            [_text(row["name"]), *(_result(row, name, subject) for name in (subject, *peers))]
            + [_ratio(measure(row, subject), name) for name, measure in further.items()]
            for row in rows
        ]
        header = ["workload", subject, *peers, *further]
        parts += [f"<h2>Times: {_text(group)}</h2>", _table(header, body)]
    memory = [
        [_text(row["name"]), *(_memory(row, name) for name in (subject, *peers))]
        for row in document["rows"]
    ]
    facts = [
        [_text(key), _text(value)]
        for key, value in (document["hardware"] | document["versions"]).items()
    ]
    parts += [
        "<h2>Peak memory</h2><p>Above the process's size before it loads the instance, in MiB "
        "and in bytes for each listed pair. An outside solver's includes its formulation.</p>",
        _table(["workload", subject, *peers], memory),
        "<h2>Hardware and versions</h2>",
        _table([], facts),
    ]
    head = '<!doctype html><html lang="en"><meta charset="utf-8"><title>treeflow benchmark</title>'
    viewport = '<meta name="viewport" content="width=device-width, initial-scale=1">'
    return f"{head}{viewport}<style>{_STYLE}</style>\n" + "\n".join(parts) + "\n</html>\n"


def _plots(document: dict[str, Any]) -> list[str]:
    if not find_spec("matplotlib"):
        return [
            "<p>There are no plots, because matplotlib (the extra 'plots') is not installed.</p>"
        ]
    from treeflow_bench.plots import growth_plots, speedup_plot

    parts = growth_plots(document)
    if has_ratios(document):
        parts += [
            "<h2>Against the fastest peer</h2>",
            "<p>A whisker sets each side's median time against the other's best.</p>",
            speedup_plot(document),
        ]
    return parts


def _text(value: object) -> str:
    return escape(printable(str(value)))


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    head = "".join(f"<th>{_text(cell)}" for cell in header)
    body = "".join("\n<tr>" + "".join(f"<td>{cell}" for cell in row) for row in rows)
    return f'<div class="scroll"><table><tr>{head}{body}</table></div>'


def _ratio(ratio: float | None, heading: str = "") -> str:
    if ratio is None:
        return ""
    loses = ratio > 1 if heading == CHECK else ratio < 1
    return f"<b{' class=loses' * loses}>{times(ratio)}</b>"


def _summary(rows: list[dict[str, Any]], subject: str, heading: str, measure: Measure) -> str:
    if not (found := overall(rows, subject, measure)):
        return "<small>no row</small>"
    mean, median, worst, count = found
    partial = f", {count} of {len(rows)} rows" * (count < len(rows))
    details = f"median {times(median)}", f"worst {times(worst)}{partial}"
    return _ratio(mean, heading) + "".join(f"<small>{line}</small>" for line in details)


def _result(row: dict[str, Any], name: str, subject: str) -> str:
    result = row["results"][name]
    if result == UNSUITED:
        return ""
    if result["outcome"] != "ok":
        return f"{_text(result['outcome'])}<small>{_text(result.get('note', ''))}</small>"
    best = duration(min(result["seconds"]))
    if name == subject or not (ratio := speedup(row, name, subject)):
        return f"{best}<small>up to {duration(max(result['seconds']))}</small>"
    details = f"{times(ratio.low)} to {times(ratio.high)}", _text(result["variant"])
    return f"{best} {_ratio(ratio.best)}" + "".join(f"<small>{line}</small>" for line in details)


def _memory(row: dict[str, Any], name: str) -> str:
    if (peak := row["results"][name].get("peak_bytes")) is None:
        return ""
    pairs = row.get("pairs") or row["nodes"] * row["products"]
    return f"{peak / 2**20:,.1f} MiB<small>{peak / pairs:,.0f} B</small>"
