"""The plots of `compare`: cost against time and, over several inputs, time and excess by size."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from planner.errors import OperationError
from planner.report.contest import Row
from planner.report.picture import check_image_path
from planner.search.methods import DEFAULT_METHOD, METHODS

_COLOURS = (
    "#1f77b4", "#ff7f0e", "#2ca02c", "#9467bd", "#8c564b", "#e377c2",
    "#555555", "#bcbd22", "#17becf", "#003f7f", "#e6b800",
)  # fmt: skip
_MARKERS = "osD^vP"
_PANEL_INCHES = 4.6, 4.2
_LINEAR_PERCENT = 1.0
_HIGHEST_EXCESS = 0.5  # A random first tour would flatten all that matters.


def draw_contest(path: Path, rows: Sequence[Row]) -> None:
    rows = [row for row in rows if not row.refusal]
    has_sizes = len({row.size for row in rows}) > 1
    with chart(path, 3 if has_sizes else 1) as panels:
        if rows:
            largest = max(rows, key=lambda row: row.size).input
            draw_progress(panels[0], [row for row in rows if row.input == largest])
        if has_sizes:
            draw_by_size(panels[1], panels[2], rows)


@contextmanager
def chart(path: Path, panels: int) -> Iterator[Sequence[Any]]:
    """Axes side by side, which then get one legend and are saved."""
    check_image_path(path)
    from matplotlib.figure import Figure

    width, height = _PANEL_INCHES
    figure = Figure(figsize=(max(7, width * panels), height), dpi=90, layout="constrained")
    row = figure.subplots(1, panels, squeeze=False)[0]
    yield row
    legend: dict[str, Any] = {}
    for axes in row:
        axes.grid(alpha=0.25)
        legend |= dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
    if legend:
        figure.legend(legend.values(), legend, loc="outside right center", frameon=False)
    try:
        with warnings.catch_warnings(action="ignore"):  # such as for a glyph that the font lacks
            figure.savefig(path)
    except OSError as error:
        raise OperationError(f"{path}: cannot be written: {error.strerror}") from None


def style(method: str) -> dict[str, Any]:
    """A method looks the same in every plot."""
    if method == DEFAULT_METHOD:
        return {"label": method, "color": "#d62728", "marker": "*", "markersize": 10, "zorder": 3}
    index = [name for name in METHODS if name != DEFAULT_METHOD].index(method)
    colour, marker = _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]
    return {"label": method, "color": colour, "marker": marker, "markersize": 5}


def draw_progress(axes: Any, rows: Sequence[Row]) -> None:
    """Each method's run on the first seed: its best cost so far, and a mark at its end."""
    ends = []
    for row in rows:
        run = row.runs[0]
        if run.cost == math.inf:
            continue
        times_s, costs = np.array([*run.trace, (run.elapsed_s, run.cost)]).T
        axes.step(times_s, costs, where="post", markevery=[-1], **style(row.method))
        ends.append(run.cost)
    if ends and min(ends) > 0:
        top = min(axes.get_ylim()[1], max(1.05 * max(ends), (1 + _HIGHEST_EXCESS) * min(ends)))
        axes.set_ylim(min(ends) - 0.04 * (top - min(ends)), top)
    axes.set(xscale="log", xlabel="time (s)", ylabel="cost of the best route so far")
    axes.set_title(f"{rows[0].input}, seed {rows[0].seeds[0]}", parse_math=False)


def draw_by_size(time_axes: Any, excess_axes: Any, rows: Sequence[Row]) -> None:
    for method in dict.fromkeys(row.method for row in rows):
        own = sorted((row for row in rows if row.method == method), key=lambda row: row.size)
        for axes, key in (time_axes, "mean_time_s"), (excess_axes, "mean_excess_percent"):
            values = np.array([row.figures()[key] for row in own], float)
            axes.plot([row.size for row in own], values, **style(method))
    time_axes.set(yscale="log", ylabel="mean time (s)", title="time against size")
    excess_axes.set_yscale("symlog", linthresh=_LINEAR_PERCENT, linscale=0.5)
    excess_axes.set(ylabel="mean excess (%)", title="excess against size")
    excess_axes.set_ylim(-0.1, top := max(_LINEAR_PERCENT, excess_axes.get_ylim()[1]))
    excess_axes.set_yticks([tick for tick in (0, 1, 2, 5, 10, 20, 50, 100, 1000) if tick <= top])
    excess_axes.yaxis.set_major_formatter("{x:g}")
    sizes = sorted({row.size for row in rows})
    for axes in time_axes, excess_axes:
        axes.set(xscale="log", xlabel="points")
        axes.set_xticks(ticks := sizes[:: math.ceil(len(sizes) / 9)], map(str, ticks))
        axes.set_xticks([], minor=True)
