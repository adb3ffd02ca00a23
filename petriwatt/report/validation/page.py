"""The report of a validation."""

import shlex
from functools import partial
from itertools import accumulate

import numpy as np

from experiments.validate.validate import FORMAT
from experiments.words import counted, duration, interval, listed, moment, number, percent
from petri.case.clock import hours_between
from petriwatt.report.gantt import CAUSES, lost_time_plots, rows_to_show
from petriwatt.report.page import Badge, Block, KeyFigure, Page, Plot, Section, Table
from petriwatt.report.provenance import case_record, period
from petriwatt.report.saved import Saved
from petriwatt.report.sheet_plot import schedule_plots
from petriwatt.report.time_axis import INTERVAL_NAMES
from petriwatt.report.validation import plots
from petriwatt.report.validation.data import (
    Bottleneck,
    ValidationData,
    ValidationSummary,
    read_validation,
)

__all__ = ["FORMAT", "compose"]

_MOST_ROWS = 200
_MOST_ORDERS = 12
_MOST_PRODUCTS = 3


def compose(saved: Saved) -> Page:
    data = read_validation(saved)
    summary, bottleneck = data.summary, data.bottleneck()
    marks = [
        (column, round(hours_between(summary.start, violation.time)))
        for violation in summary.violations
        for column in violation.equipment or ["(site)"]
    ]
    days = counted(summary.replications, "sampled day")
    return Page(
        kind="Validation",
        title=summary.case,
        subtitle=f"{period(data.times)} · {days} · seed {summary.seed}",
        verdict=Badge("PASS", "good") if summary.verdict == "pass" else Badge("FAIL", "bad"),
        answer=_answer(summary) + _repair_text(summary),
        key_figures=_key_figures(summary, bottleneck),
        notices=summary.notices,
        sections=[
            Section("Rules", [*schedule_plots(saved, data.times, marks), *_violations(data)]),
            Section("Repair", _repair_tables(data)),
            Section("Orders", _order_blocks(data)),
            Section(
                "Bottleneck", _loss_plots(data, bottleneck), _bottleneck_text(data, bottleneck)
            ),
            Section("Profit and power", _spread_blocks(data), _worst_case_text(summary)),
        ],
        record=case_record(data.case) | {"Seed": str(summary.seed)},
        command=_command(summary),
        versions=summary.versions,
    )


def _answer(summary: ValidationSummary) -> str:
    broken, level = len(summary.violations), f"{100 * summary.service_level:g}%"
    rules = f"breaks the rules in {counted(broken, 'place')}" if broken else "breaks no rule"
    if not summary.judged:
        return f"The schedule {rules}. No order falls due in its hours."
    worst = min(summary.judged, key=lambda order: order.probability)
    which = "Its order" if len(summary.judged) == 1 else "Its least likely order"
    side = "below" if worst.probability < summary.service_level else "which reaches"
    return (
        f"The schedule {rules}. {which}, {worst.order}, is met on {percent(worst.probability, 1)} "
        f"of sampled days, {side} the service level of {level}."
    )


def _key_figures(summary: ValidationSummary, bottleneck: Bottleneck | None) -> list[KeyFigure]:
    rules = list(dict.fromkeys(_rule_name(violation.rule) for violation in summary.violations))
    keys = [KeyFigure("Violations", f"{len(summary.violations):,}", note=listed(rules, 3))]
    if summary.judged:
        worst = min(summary.judged, key=lambda order: order.probability)
        note = f"95% interval {_shares(worst.ci95)}"
        label = "Chance of the order" if len(summary.judged) == 1 else "Least likely order"
        keys.append(KeyFigure(label, percent(worst.probability, 1), note=note))
    share, ends = summary.all_orders_probability, summary.all_orders_probability_ci95
    if len(summary.judged) > 1 and share is not None and ends:
        keys.append(
            KeyFigure(
                "All orders together", percent(share, 1), note=f"95% interval {_shares(ends)}"
            )
        )
    profit, power, currency = summary.profit, summary.power_cost, summary.currency
    keys += [
        KeyFigure(
            "Mean profit", number(profit.mean), currency, f"1 day in 20 under {number(profit.p05)}"
        ),
        KeyFigure(
            "Mean power cost", number(power.mean), currency, f"1 day in 20 over {number(power.p95)}"
        ),
    ]
    if bottleneck:
        note = f"{bottleneck.equipment}, {bottleneck.cause}"
        amount, unit = duration(bottleneck.mean_hours).split()
        keys.append(KeyFigure("Longest mean wait", amount, unit, note))
    return keys


def _violations(data: ValidationData) -> list[Table]:
    found = data.summary.violations
    rows = [
        [moment(data.case.local(violation.time)), _rule_name(violation.rule), violation.message]
        for violation in found[:_MOST_ROWS]
    ]
    caption = f"The first {len(rows)}; violations.csv has all." if len(rows) < len(found) else ""
    table = Table("Violations", ["Hour", "Rule", "What is wrong"], rows, caption, (0, 1, 2))
    return [table] if rows else []


def _repair_text(summary: ValidationSummary) -> str:
    repair = summary.repair
    if repair is None or repair.status == "not_needed":
        return ""
    if repair.status == "repaired":
        return f" With {counted(len(repair.changes), 'cell')} changed, it passes on fresh days."
    return f" No repair was found. {repair.obstacle or ''}"


def _repair_tables(data: ValidationData) -> list[Table]:
    if not (repair := data.summary.repair) or not repair.changes:
        return []
    rows = [
        [
            moment(data.case.local(change.time)),
            change.column,
            _cell(change.before),
            _cell(change.after),
        ]
        for change in repair.changes[:_MOST_ROWS]
    ]
    caption = "The mended sheet is repaired.csv. All else on this page is of the sheet as given."
    if chances := [f"{name} {percent(p, 1)}" for name, p in repair.order_probability.items()]:
        caption += f" Once mended, its orders are met with these chances: {listed(chances)}."
    if len(rows) < len(repair.changes):
        caption += f" These are the first {len(rows)} changes; changes.csv has all."
    columns = ["Hour", "Column", "Was", "Becomes"]
    return [Table("What the repair changed", columns, rows, caption, (0, 1), wide=False)]


def _cell(value: float | str | None) -> str:
    return value if isinstance(value, str) else "–" if value is None else number(value)


def _order_blocks(data: ValidationData) -> list[Block]:
    summary, level = data.summary, data.summary.service_level
    if not summary.orders:
        return []
    riskiest = sorted(summary.judged, key=lambda order: order.probability)
    caption = "The dot is the share of sampled days, and the line is its 95% interval."
    if len(riskiest) > _MOST_ORDERS:
        caption += f" These are the {_MOST_ORDERS} least likely of {len(riskiest):,} orders."
    draw = partial(plots.draw_orders, riskiest[:_MOST_ORDERS], level)
    products = [
        p
        for p in dict.fromkeys(o.product for o in (*riskiest, *summary.orders))
        if p in data.case.products
    ]
    rows: list[list[str | Badge]] = [
        [
            *(order.order, moment(data.case.local(order.due)), f"{order.required:,}"),
            Badge(percent(order.probability, 1), "good" if order.probability >= level else "bad")
            if order.judged
            else "not judged",
            _shares(order.ci95) if order.judged else "–",
            *(percent(order.late, 1), number(order.mean_short)),
        ]
        for order in summary.orders
    ]
    columns = [
        "Order",
        "Due",
        "Parts",
        "Met",
        "95% interval",
        "Completed late",
        "Mean shortfall (parts)",
    ]
    return [
        *[Plot("orders", "The chance of meeting each order", caption, draw)] * bool(riskiest),
        *(_shipment_plot(data, p, rank) for rank, p in enumerate(products[:_MOST_PRODUCTS], 1)),
        Table("All orders", columns, rows, text_columns=(0, 1), folded=True),
    ]


def _shipment_plot(data: ValidationData, product: str, rank: int) -> Plot:
    orders = sorted((o for o in data.summary.orders if o.product == product), key=lambda o: o.due)
    hours = [max(hours_between(data.summary.start, order.due), 0) for order in orders]
    due = list(zip(hours, accumulate(order.required for order in orders), strict=True))
    end = data.fans["shipped", product].iloc[-1]
    caption = (
        f"Orders require {counted(due[-1][1], 'part')}. The median day ships {number(end['p50'])}, "
        f"and 19 days in 20 ship at least {number(np.floor(end['p05']))}."
    )
    draw = partial(plots.draw_fan, data, ("shipped", product), "Shipped so far (parts)", due=due)
    return Plot(f"shipped-{rank}", f"Shipments of {product}", caption, draw)


def _bottleneck_text(data: ValidationData, found: Bottleneck | None) -> str:
    if found is None:
        return "No machine starves or blocks for long."
    text = (
        f"{found.equipment} waits longest: it is {found.cause} for {duration(found.mean_hours)} on "
        f"average, most in the hour from {moment(data.times[found.worst_hour])}."
    )
    if found.buffer is None:
        return text
    case, starved = data.case, found.cause == "starved"
    pool = case.upstream_pool(found.buffer) if starved else case.downstream_pool(found.buffer)
    others = [name for b in pool for name in (case.givers_to if starved else case.takers_of)(b)]
    text += f" It waits for {'parts' if starved else 'room'} in {found.buffer}"
    if not others:
        return f"{text}."
    return (
        f"{text}, which is {'filled' if starved else 'emptied'} by {listed(sorted(set(others)))}."
    )


def _loss_plots(data: ValidationData, bottleneck: Bottleneck | None) -> list[Plot]:
    lost_h = data.stoppages.groupby("equipment")[list(CAUSES)].sum()
    found = lost_time_plots(lost_h, "Mean time lost")
    if bottleneck is None:
        return found
    if buffer := bottleneck.buffer:
        limit = ("Capacity", data.case.buffers[buffer].capacity)
        draw = partial(plots.draw_fan, data, ("stock", buffer), "Stock (parts)", limit)
        found.append(Plot("buffer", f"Stock in {buffer}", "At the end of each hour.", draw))
    wait_h = lost_h["starved"] + lost_h["blocked"]
    waiting = [name for name in data.case.equipment if wait_h.get(name, 0) >= 0.01 * wait_h.max()]
    draw = partial(plots.draw_waits, data, rows_to_show(waiting, wait_h))
    caption = "Time starved or blocked in each hour, for the machines that wait most."
    return [*found, Plot("waits", "When machines wait", caption, draw)]


def _worst_case_text(summary: ValidationSummary) -> str:
    worst = summary.worst_case
    return (
        f"In the worst case of the uncertainty set, energy costs {number(worst.energy_cost)} "
        f"{summary.currency}, against {number(worst.forecast_energy_cost)} as forecast."
    )


def _spread_blocks(data: ValidationData) -> list[Block]:
    summary, currency = data.summary, data.summary.currency
    blocks: list[Block] = []
    if np.ptp(data.profits) > 1e-6 * max(1, abs(summary.profit.mean)):
        ends = interval((summary.profit.p05, summary.profit.p95))
        caption = f"Nine days in ten earn from {ends} {currency}."
        blocks.append(Plot("profit", "Profit", caption, partial(plots.draw_profit, data)))
    if data.fans["grid_kwh", ""].any(axis=None):
        limit = ("Import limit", data.case.grid.import_limit_kw)
        minutes = data.case.grid.meter_minutes
        caption = (
            f"{'Drawn as hourly means. ' * (minutes < 60)}The peak {INTERVAL_NAMES[minutes]} "
            f"draws {number(summary.peak_kw.mean)} kW on average."
        )
        draw = partial(plots.draw_fan, data, ("grid_kwh", ""), "Power (kW)", limit)
        blocks.append(Plot("grid", "Grid draw", caption, draw))
    if data.case.battery.capacity_kwh:
        limit = ("Capacity", data.case.battery.capacity_kwh)
        draw = partial(plots.draw_fan, data, ("soc_kwh", ""), "Energy (kWh)", limit)
        blocks.append(Plot("battery", "Battery charge", "At the end of each hour.", draw))
    spreads = {
        f"Profit ({currency})": summary.profit,
        f"Power cost ({currency})": summary.power_cost,
        "Peak (kW)": summary.peak_kw,
    }
    if data.case.regulation.cost_per_kwh:
        spreads["Mismatch (kWh)"] = summary.mismatch_kwh
    if summary.carbon_kg and summary.carbon_kg.mean:
        spreads["Carbon (kg)"] = summary.carbon_kg
    rows = [[label, s.text(), number(s.p05), number(s.p95)] for label, s in spreads.items()]
    caption = "± is the 95% interval of the mean. The other two columns are quantiles."
    columns = ["Measure", "Mean", "5%", "95%"]
    return [*blocks, Table("Over the sampled days", columns, rows, caption, wide=False)]


def _command(summary: ValidationSummary) -> str:
    words = ["petriwatt", "validate", "schedule.csv", "--case", "case.toml"]
    words += ["--replications", str(summary.replications), "--seed", str(summary.seed)]
    words += ["--repair"] * bool(summary.repair)
    return shlex.join([*words, "--service-level", f"{summary.service_level:g}"])


def _shares(ends: tuple[float, float]) -> str:
    return f"{percent(ends[0], 1)} to {percent(ends[1], 1)}"


def _rule_name(rule: str) -> str:
    return rule.replace("_", " ")
