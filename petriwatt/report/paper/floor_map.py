"""The paper's contour map: hours of use on a plan of the floor, interpolated bilinearly."""

import textwrap

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import map_coordinates

from petri.case.case import Case
from petriwatt.report import style
from petriwatt.report.paper.data import PaperData

_CORNERS = {
    "stamping": (0, 2),
    "milling": (1, 2),
    "grinding": (2, 0),
    "crank_mounting": (3, 1),
    "piston_assembly": (4, 1),
    "cylinder_mounting": (5, 1),
    "cylinder_first": (2, 4),
    "grinding_3": (3, 4),
    "crank_mounting_3": (4, 4),
    "piston_assembly_3": (5, 4),
    "belt_mounting": (6, 3),
    "testing": (7, 3),
}
"""The row and column of each workshop's first option. Its others stand to the right."""
_POINTS_A_CELL = 16
MAPPED = ("no-ddu", "ddccg")


def equipment_use(data: PaperData, arm: str) -> Figure:
    figure = style.new_figure(5.0)
    axes, hours = figure.subplots(), _hours(data, arm)
    rows, columns = (np.linspace(-0.75, n - 0.25, n * _POINTS_A_CELL) for n in hours.shape)
    grid = np.meshgrid(rows, columns, indexing="ij")
    smooth = map_coordinates(hours, grid, order=1, mode="grid-constant")
    most = max(1.0, *(_hours(data, other).max() for other in MAPPED))
    levels = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, most)
    filled = axes.contourf(columns, rows, smooth, levels, cmap=style.HEAT)
    halo = [withStroke(linewidth=2, foreground="white")]
    for (row, column), name in floor_plan(data.case).items():
        words = textwrap.fill(style.plain(name.replace("_", " ")), 10)
        axes.text(column, row, words, size=8, ha="center", va="center", path_effects=halo)
    axes.invert_yaxis()
    axes.set_axis_off()
    figure.colorbar(filled, location="bottom", label="Hours on", aspect=40, pad=0.02, shrink=0.9)
    return figure


def floor_plan(case: Case) -> dict[tuple[int, int], str]:
    """The option at each row and column."""
    return {
        (row, first + at): option
        for workshop, (row, first) in _CORNERS.items()
        for at, option in enumerate(case.options_of(workshop))
    }


def _hours(data: PaperData, arm: str) -> np.ndarray:
    plan = floor_plan(data.case)
    hours = np.zeros(np.max(list(plan), axis=0) + 1)
    for cell, option in plan.items():
        hours[cell] = data.hours_on(arm, option)
    return hours
