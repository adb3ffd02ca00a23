"""A run's books as a waterfall, and the bounds that the solver proved each hour."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from experiments.words import counted, number, percent
from petriwatt.report import style
from petriwatt.report.page import Plot
from petriwatt.report.run.data import RunData, RunSummary
from petriwatt.report.time_axis import step_band, step_line, time_axis
from sim.ledger import EXPORT

_MOST_REVENUES = 6
_COSTS = {
    "startup": "Start-ups",
    "shortfall": "Missed orders",
    "late": "Late orders",
    "holding": "Holding stock",
}


def money_plots(run: RunData) -> list[Plot]:
    summary = run.summary
    if not (steps := money_steps(summary)):
        return []
    revenue, cost = sum(summary.revenue.values()), sum(summary.cost.values())
    caption = (
        f"Revenue of {number(revenue)}, less costs of {number(cost)}, and a change of "
        f"{number(summary.stock_change, signed=True)} in the value of stock and charge leave "
        f"{number(summary.profit)} {summary.currency}."
    )
    return [Plot("money", "Where the money went", caption, partial(_draw_money, summary, steps))]


def money_steps(summary: RunSummary) -> list[tuple[str, float]]:
    """Revenues, then costs, then the change in stock. They add up to the profit."""
    revenues = sorted(summary.revenue.items(), key=lambda item: -item[1])
    steps = [
        ("Exported power" if name == EXPORT else f"Sales of {name}", amount)
        for name, amount in revenues[:_MOST_REVENUES]
    ]
    steps.append(("Other revenue", sum(amount for _, amount in revenues[_MOST_REVENUES:])))
    for name, amount in sorted(summary.cost.items(), key=lambda item: -item[1]):
        steps.append((_COSTS.get(name, name.replace("_", " ").capitalize()), -amount))
    steps.append(("Change in stock", summary.stock_change))
    return [(label, amount) for label, amount in steps if abs(amount) > 1e-6]


def _draw_money(summary: RunSummary, steps: list[tuple[str, float]]) -> Figure:
    figure = style.new_figure(1.0 + 0.28 * (len(steps) + 1))
    axes = figure.subplots()
    labels, amounts = zip(*steps, strict=True)
    ends, rows = np.cumsum(amounts), np.arange(len(steps) + 1)
    lefts, widths = np.append(ends - amounts, 0), np.append(amounts, summary.profit)
    colours = [style.BLUE if amount > 0 else style.ORANGE for amount in amounts]
    axes.barh(rows, widths, 0.68, lefts, color=[*colours, style.INK])
    axes.vlines(ends, rows[:-1] - 0.34, rows[1:] + 0.34, color=style.GREY, linewidth=0.6)
    for row, (left, width) in enumerate(zip(lefts, widths, strict=True)):
        text, at = number(width, signed=row < len(steps)), (max(left, left + width), row)
        axes.annotate(text, at, (4, 0), textcoords="offset points", va="center")
    low, high = min(0, *ends), max(0, *ends)
    axes.set_xlim(low, high + 0.2 * (high - low))
    style.name_rows(axes, [*labels, "Profit"], 11)
    style.number_axis(axes.xaxis, style.plain(summary.currency), ticks=4)
    return figure


def solver_plots(run: RunData) -> list[Plot]:
    tally = run.summary.plans
    if tally.median_gap is None:
        return []
    caption = (
        "The best worst-case profit over each plan's horizon lies between the two lines. "
        f"{counted(tally.count, 'plan')} took {number(tally.seconds)} s, with a median gap of "
        f"{percent(tally.median_gap, 1)} and {counted(tally.fallbacks, 'fallback')}."
    )
    if run.summary.policy in ("nominal", "foresight") or not run.case.planner.robust:
        caption = caption.replace("worst-case", "planned")
    return [Plot("bounds", "The solver's bounds", caption, partial(_draw_bounds, run))]


def _draw_bounds(run: RunData) -> Figure:
    figure = style.new_figure(3.6)
    bounds, gap = figure.subplots(2, sharex=True, height_ratios=(1.7, 1))
    plans = run.plans[~run.plans.index.duplicated()].reindex(range(len(run.times)))
    # The solver minimises cost net of revenue, so its upper bound is the lower one on profit.
    reached, ceiling = -plans["upper_bound"], -plans["lower_bound"]
    step_band(bounds, reached, ceiling, color=style.PALE_BLUE)
    step_line(bounds, reached, color=style.BLUE, label="This plan")
    step_line(bounds, ceiling, color=style.ORANGE, linewidth=1.2, label="Upper limit")
    step_band(gap, 0, 100 * plans["gap"], color="#aab4be")
    target = 100 * run.case.planner.gap
    gap.axhline(target, color=style.INK, linestyle=":", linewidth=1.2, label="Target gap")
    if len(fallen := run.plans.index[run.plans["fallback"]]):
        gap.plot(fallen + 0.5, 0 * fallen, "X", color=style.RED, label="Fallback", clip_on=False)
    gap.set_ylim(bottom=0)
    time_axis(gap, run.times)
    style.number_axis(bounds.yaxis, f"Profit ({style.plain(run.summary.currency, 5)})", ticks=4)
    style.number_axis(gap.yaxis, "Gap (%)", ticks=3)
    style.add_legend(figure)
    return figure
