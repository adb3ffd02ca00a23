"""The paper's contour map: hours of use on a plan of the floor, interpolated bilinearly."""

import textwrap

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import map_coordinates

from experiments.paper.saved import PaperData
from experiments.report import style

# Parts flow down the page: the crankshaft-first route on the left, cylinder-first on the right.
_FLOOR = (
    ("", "", "press_a", "press_b", "", ""),
    ("", "", "mill", "", "", ""),
    ("circular_grinder", "second_pass", "cnc_grinder", "cnc_feed_grinder", "robot_a", "robot_b"),
    ("", "crank_automatic", "crank_robotic", "", "circular_grinder_3", "cnc_grinder_3"),
    ("", "piston_1", "piston_2", "", "crank_3", ""),
    ("", "cylinder_1", "cylinder_2", "", "piston_3", ""),
    ("", "", "", "belt", "", ""),
    ("", "", "", "test_bench", "", ""),
)
_POINTS_A_CELL = 8
MAPPED = ("no-ddu", "ddccg")


def equipment_use(data: PaperData, arm: str) -> Figure:
    figure = style.new_figure(5.0)
    axes, hours = figure.subplots(), _hours(data, arm)
    rows, columns = (np.linspace(-0.75, n - 0.25, n * _POINTS_A_CELL * 2) for n in hours.shape)
    grid = np.meshgrid(rows, columns, indexing="ij")
    smooth = map_coordinates(hours, grid, order=1, mode="grid-constant")
    most = max(1.0, *(_hours(data, other).max() for other in MAPPED))
    levels = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, most)
    filled = axes.contourf(columns, rows, smooth, levels, cmap=style.HEAT)
    halo = [withStroke(linewidth=2, foreground="white")]
    for (row, column), name in np.ndenumerate(np.array(_FLOOR)):
        if name:
            words = textwrap.fill(name.replace("_", " "), 10)
            axes.text(column, row, words, size=8, ha="center", va="center", path_effects=halo)
    axes.invert_yaxis()
    axes.set_axis_off()
    figure.colorbar(filled, location="bottom", label="Hours on", aspect=40, pad=0.02, shrink=0.9)
    return figure


def _hours(data: PaperData, arm: str) -> np.ndarray:
    return np.array([[data.hours_on(arm, name) if name else 0.0 for name in row] for row in _FLOOR])
