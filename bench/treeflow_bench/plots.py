"""The report's plots, as SVG. They need matplotlib, which is the extra "plots"."""

import io
import math
import re
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from treeflow.errors import printable
from treeflow_bench.ratios import FASTEST, best_by_size, fastest_peer, groups, speedup, times
from treeflow_spec.judging.fitting import fitted_exponent

_COLOURS = ("#1769c2", "#d95f02", "#1b9e77", "#7570b3", "#a6761d", "#e7298a", "#666666")
_SIZES_FOR_A_FIT = 3  # any two lie on a line
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "treeflow",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def speedup_plot(document: dict[str, Any]) -> str:
    """A dot for each workload: how many times longer its fastest peer takes."""
    subject, labels = document["solvers"][0], list[str]()
    with matplotlib.rc_context(_STYLE):
        figure = Figure(layout="constrained")
        axes = figure.subplots()
        for index, (group, rows) in enumerate(groups(document).items()):
            found = [(row, ratio) for row in rows if (ratio := speedup(row, FASTEST, subject))]
            if not found:
                continue
            places, best = (
                range(len(labels), len(labels) + len(found)),
                [ratio.best for _, ratio in found],
            )
            spread = [[r.best - r.low for _, r in found], [r.high - r.best for _, r in found]]
            axes.errorbar(
                best,
                places,
                xerr=spread,
                fmt="o",
                color=_COLOURS[index % len(_COLOURS)],
                label=group,
            )
            for place, (row, ratio) in zip(places, found, strict=True):
                text = f"{times(ratio.best)} {fastest_peer(row, subject)}"
                axes.annotate(
                    text,
                    (ratio.high, place),
                    (7, 0),
                    textcoords="offset points",
                    va="center",
                    backgroundcolor="#ffffffdd",
                )
                labels.append(printable(row["name"])[:50])
        figure.set_size_inches(8, 1.2 + 0.22 * len(labels))
        axes.axvline(1, color="#1c2430", linewidth=1)
        axes.set_yticks(range(len(labels)), labels)
        axes.set(
            xscale="log",
            ylim=(len(labels) - 0.4, -0.6),
            xlabel=f"time of the fastest peer / time of {subject}",
        )
        axes.margins(x=0.18)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}×"))
        axes.xaxis.set_minor_formatter("")
        axes.grid(axis="y", color="#eef1f5")
        figure.legend(loc="outside upper right", ncols=4, frameon=False)
        return _svg(figure)


def growth_plots(document: dict[str, Any]) -> list[str]:
    """A log-log plot for each series that has several sizes, with exponents where it has enough."""
    plots = []
    with matplotlib.rc_context(_STYLE):
        for title, by_solver in best_by_size(document).items():
            figure = Figure((5, 3.3), layout="constrained")
            axes = figure.subplots()
            for index, solver in enumerate(document["solvers"]):
                best = {
                    n: seconds for n, seconds in by_solver[solver].items() if seconds < math.inf
                }
                if len(best) > 1:
                    sizes, seconds = list(best), list(best.values())
                    label = solver
                    if len(sizes) >= _SIZES_FOR_A_FIT:
                        label += f", exponent {fitted_exponent(sizes, seconds):.2f}"
                    axes.loglog(
                        sizes, seconds, "o-", color=_COLOURS[index % len(_COLOURS)], label=label
                    )
            if axes.lines:
                axes.set(title=printable(title), xlabel="nodes", ylabel="seconds")
                for axis in (axes.xaxis, axes.yaxis):
                    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
                    axis.set_minor_formatter("")
                axes.set_xticks(sorted({n for by_size in by_solver.values() for n in by_size}))
                axes.tick_params(axis="x", labelrotation=30)
                figure.legend(loc="outside right upper", frameon=False)
                plots.append(_svg(figure))
    return plots


def _svg(figure: Figure) -> str:
    out = io.StringIO()
    figure.savefig(out, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return re.sub(r"(?s)^.*?(?=<svg)", "", out.getvalue())
