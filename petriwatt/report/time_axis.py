"""Time in plots. Positions are hours from the start and labels are the plant's wall clock, so a
day of 23 or 25 hours needs no special case."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from petri.case.clock import consecutive_hours
from petriwatt.report import style

INTERVAL_NAMES = {60: "hour", 30: "half-hour", 15: "quarter-hour"}
_HOUR_STEPS = (1, 2, 3, 6, 12)
_INCHES_A_TICK = 0.72


def time_axis(axes: Axes, times: Sequence[datetime]) -> None:
    """`times` are the starts of the hours, in the plant's zone."""
    edges = [*times, consecutive_hours(times[-1], 2)[1]]
    most = int((axes.figure.bbox.width / axes.figure.dpi - 1) / _INCHES_A_TICK)
    step = next((step for step in _HOUR_STEPS if len(times) / step <= most), None)
    ticks = _clock_ticks(edges, step) if step else _day_ticks(edges, most)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xlim(0, len(times))


def day_edges(times: Sequence[datetime]) -> np.ndarray:
    """The hour at which each local day begins, and the end of the last."""
    days = np.array([time.toordinal() for time in times])
    return np.array([0, *np.flatnonzero(np.diff(days)) + 1, len(times)])


def step_line(axes: Axes, values: ArrayLike, edges: ArrayLike | None = None, **look: Any) -> None:
    """A value that holds for each hour, or between each pair of `edges`."""
    axes.plot(*_corners(values, edges), **look)


def step_band(
    axes: Axes, low: ArrayLike, high: ArrayLike, edges: ArrayLike | None = None, **look: Any
) -> None:
    """The area between two such values. Either may be one number."""
    low, high = np.broadcast_arrays(low, high)
    x, lower = _corners(low, edges)
    axes.fill_between(x, lower, _corners(high, edges)[1], **{"linewidth": 0, **look})


def heat_map(
    times: Sequence[datetime], values: pd.DataFrame, label: str, most: float | None = None
) -> Figure:
    """A strip for each column of `values`, which has a row an hour."""
    height_in = max(1.9, 0.8 + 0.235 * len(values.columns))
    figure = style.new_figure(height_in, wide=True)
    axes = figure.subplots()
    edges = np.arange(len(values) + 1), np.arange(len(values.columns) + 1) - 0.5
    cells = axes.pcolormesh(*edges, values.T, cmap=style.HEAT, vmin=0, vmax=most, rasterized=True)
    axes.hlines(edges[1][1:-1], 0, len(values), color="white", linewidth=1.5)
    time_axis(axes, times)
    style.name_rows(axes, list(values.columns))
    axes.grid(False)
    shrink = min(1, 2.4 / height_in)
    bar = figure.colorbar(
        cells, label=label, pad=0.015, shrink=shrink, aspect=6 * shrink * height_in
    )
    bar.ax.spines[:].set_visible(False)
    return figure


def _corners(values: ArrayLike, edges: ArrayLike | None) -> tuple[np.ndarray, np.ndarray]:
    heights = np.asarray(values, float)
    edges = np.arange(len(heights) + 1) if edges is None else np.asarray(edges)
    return edges.repeat(2)[1:-1], heights.repeat(2)


def _clock_ticks(edges: Sequence[datetime], step: int) -> dict[int, str]:
    marked = [at for at, time in enumerate(edges) if time.hour % step == 0]
    if step > 1:
        marked = [at for at in marked if not edges[at].fold]
    return {
        at: f"{edges[at]:%H:%M}" + f"\n{_day(edges[at])}" * (at == marked[0] or not edges[at].hour)
        for at in marked
    }


def _day_ticks(edges: Sequence[datetime], most: int) -> dict[int, str]:
    firsts = [
        at
        for at, time in enumerate(edges)
        if (time.date() != edges[at - 1].date() if at else not time.hour)
    ]
    step = -(-len(firsts) // (most + 1))
    year = "\n%Y" if len(firsts) > 366 else ""
    return {at: _day(edges[at]) + edges[at].strftime(year) for at in firsts[::step]}


def _day(time: datetime) -> str:
    return f"{time.day} {time:%b}"
