"""What went wrong in a run, or nearly did, as notices."""

from collections import Counter
from collections.abc import Iterator, Sequence

from optimizer.rules.violation import Rule, Violation, merged
from optimizer.shortages import Shortage
from petri.case.case import Case
from sim.ledger import Hour, Totals

_MOST_ORDERS = _MOST_VIOLATIONS = 5
_FAR = 3
"""A plan is far from its target at this many times the gap that was asked for, and 1% more."""


def incidents(case: Case, hours: Sequence[Hour]) -> Iterator[str]:
    yield from _plans(case, hours)
    yield from _orders(hours)
    yield from _late_orders(hours)
    spoiled = sum((Counter(hour.output.spoiled) for hour in hours), Counter[str]())
    for buffer, parts in spoiled.items():
        first = next(hour.time for hour in hours if buffer in hour.output.spoiled)
        yield (
            f"Parts waited in {buffer} for over {case.buffers[buffer].max_wait_minutes:g} minutes, "
            f"and spoiled: {parts:,} in all, the first in the hour from {first:%Y-%m-%d %H:%M}."
        )
    if stuck := next((hour for hour in hours if hour.output.deadlock), None):
        yield (
            f"The line deadlocked in the hour from {stuck.time:%Y-%m-%d %H:%M}. These buffers "
            "have no room for what a machine holds, and nothing can take from them any more: "
            f"{', '.join(stuck.output.deadlock)}."
        )
    below = (v for hour in hours for v in hour.violations if v.rule == Rule.MIN_STOCK)
    yield from (found.message for found in merged(below))
    if over := [hour for hour in hours if hour.energy.overload_cost > 1e-6]:
        yield (
            f"The draw passed grid.import_limit_kw in {len(over)} of {len(hours)} hours, "
            f"first at {over[0].time:%Y-%m-%d %H:%M}."
        )
    if (spilled_kwh := sum(hour.energy.spilled_kwh for hour in hours)) > 1e-6:
        yield (
            f"The base load is negative at times, and {spilled_kwh:,.4g} kWh of that surplus were "
            "spilled. Set grid.export_price if it can be sold."
        )


def rule_notices(violations: Sequence[Violation]) -> list[str]:
    """A run carries on whatever it is told, and says which rules that broke."""
    more = [f"There are {len(violations)} violations in all."] * (
        len(violations) > _MOST_VIOLATIONS
    )
    return [*map(str, violations[:_MOST_VIOLATIONS]), *more]


def _plans(case: Case, hours: Sequence[Hour]) -> Iterator[str]:
    plannings = [hour.planning for hour in hours if hour.planning]
    for what, count in Counter(p.fallback for p in plannings if p.fallback).items():
        yield f"In {count} of {len(hours)} hours {what}."
    target, distances = case.planner.gap, [p.plan.distance or 0.0 for p in plannings if p.plan]
    far = sum(distance > _FAR * target + 0.01 for distance in distances)
    if far > len(distances) / 4:
        yield (
            f"{far} of {len(distances)} plans stopped far from their target: their bounds were "
            f"over {_FAR * target + 0.01:.0%} of the money at stake apart, against planner.gap = "
            f"{target:g}. Better plans may exist. Raise planner.node_limit to search for them."
        )


def _late_orders(hours: Sequence[Hour]) -> Iterator[str]:
    totals = Totals.of(hours)
    if totals.parts_late:
        yield (
            f"Parts were shipped late: {totals.parts_late:,}. Orders that they completed: "
            f"{totals.orders_late:,}."
        )
    last = hours[-1]
    owed = {
        order.name: order.required - last.closing.shipped.get(order.name, 0)
        for order in (*last.output.overdue, *last.output.fell_due)
        if order not in last.output.short
    }
    if late := [f"{name} ({parts:,})" for name, parts in owed.items() if parts > 0]:
        listed = ", ".join(late[:_MOST_ORDERS]) + ", …" * (len(late) > _MOST_ORDERS)
        yield f"These orders are overdue when the run ends, and still lack parts: {listed}."


def _orders(hours: Sequence[Hour]) -> Iterator[str]:
    """Each order that was missed, or that the last plan leaves short, from its first warning."""
    warned: dict[str, tuple[Hour, Shortage]] = {}
    found = []
    for hour in hours:
        if hour.planning:
            foreseen = hour.planning.shortages
            warned = {short.order: warned.get(short.order, (hour, short)) for short in foreseen}
        for order, parts in hour.output.short.items():
            if (warning := warned.pop(order.name, None)) and parts:
                found.append((f"was {parts} parts short", *warning))
    found += [("falls due after the run, and is set to be short", *w) for w in warned.values()]
    for outcome, hour, short in found[:_MOST_ORDERS]:
        yield (
            f"The order {short.order} {outcome}. Plans said so from {hour.time:%Y-%m-%d %H:%M}, "
            f"by {short.parts:,.0f} parts. It is limited by {short.limited_by}."
        )
    if len(found) > _MOST_ORDERS:
        yield f"{len(found)} orders are short in all. The column short of plans.csv has each."
