"""Mending a schedule: the nearest one that keeps the rules, then margins until it is safe."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from experiments.validate.days import judged_orders, required_orders
from experiments.validate.nearest import Aim, Nearest, nearest, unavoidable_shortfall
from experiments.validate.rules import CalmDay, violations_of
from experiments.validate.service import MOST_ROUNDS, Trial, try_out
from optimizer.plant.records import Order, Schedule
from optimizer.rules.violation import Rule
from petri.case.clock import hours_between
from sim.calendar.prepare import Inputs

steps = logging.getLogger("petriwatt.repair")
"""Tells each step of a repair, at the level INFO."""

_TIGHTENINGS = 5
_TIGHTER = 0.97
_OF_QUOTAS = {Rule.BUFFER_DRY, Rule.BUFFER_OVERFLOW, Rule.CAPACITY, Rule.CHANGEOVER}


@dataclass(frozen=True)
class Repair:
    schedule: Schedule | None
    obstacle: str | None = None
    """What is in the way, if there is no schedule."""


def repair(inputs: Inputs, schedule: Schedule, level: float, seed: int) -> Repair:
    """First as few changes as the rules need; then for the orders at mean yields, and beyond.

    No new solve or trial day begins after `planner.time_limit_s`.
    """
    inputs = _only_judged(inputs)
    began, limit_s = time.monotonic(), inputs.case.planner.time_limit_s

    def in_time() -> bool:
        return time.monotonic() - began < limit_s

    def tell(number: int, step: str) -> None:
        steps.info("Repair, round %d, after %.0f s: %s", number, time.monotonic() - began, step)

    if level and (short := unavoidable_shortfall(inputs, schedule)):
        return Repair(None, _order_in_the_way(inputs, schedule, short, "a lucky day can ship only"))
    aim = Aim(orders=level > 0)
    tried: list[tuple[Schedule, Trial]] = []
    for number in range(1, MOST_ROUNDS + 2):
        if number > 1 and not in_time():
            break
        tell(number, "looking for the nearest schedule")
        found, aim = _within_rules(inputs, schedule, aim, in_time)
        if found is None or violations_of(inputs, found.schedule):
            if aim.margins is not None:
                break
            aim = replace(aim, margins={})
            continue
        if level == 0:
            return Repair(found.schedule)
        trial = next((trial for known, trial in tried if known == found.schedule), None)
        tell(number, "trying it on sampled days")
        trial = trial or try_out(inputs, found.schedule, level, seed, in_time)
        if trial.safe:
            return Repair(found.schedule)
        tried.append((found.schedule, trial))
        if found.short or not found.has_margins:
            break
        aim = replace(aim, margins={} if aim.margins is None else trial.widened(aim.margins))
    best = max(tried, key=lambda pair: pair[1].lowest, default=None)
    if best and best[1].lowest >= level:
        return Repair(best[0])
    late = f" The search stopped at planner.time_limit_s, {limit_s:g} s. With more it may succeed."
    return Repair(
        None, _obstacle(inputs, schedule, found, best and best[1]) + late * (not in_time())
    )


def keep_rules(inputs: Inputs, schedule: Schedule) -> Schedule:
    """The nearest schedule that breaks no rule, whatever that does to the orders."""
    if not violations_of(inputs, schedule):
        return schedule
    found, _ = _within_rules(inputs, schedule, Aim(orders=False, margins={}))
    return found.schedule if found else _trimmed(inputs, schedule)


def _only_judged(inputs: Inputs) -> Inputs:
    """The other orders still take parts, but require none."""
    judged = judged_orders(inputs)
    orders = tuple(o if o in judged else replace(o, required=0) for o in inputs.outlook.orders)
    return replace(inputs, outlook=replace(inputs.outlook, orders=orders))


def _trimmed(inputs: Inputs, schedule: Schedule) -> Schedule:
    """Where the floor cannot start a quota, the sheet asks for what it can."""
    for _ in range(_TIGHTENINGS):
        day = CalmDay(inputs, schedule)
        if not (rules := {found.rule for found in day.violations} & _OF_QUOTAS):
            break
        hours = []
        for hour in day.hours:
            at_fault = {o for v in hour.violations if v.rule in rules for o in v.equipment}
            started = {o: hour.output.started.get(o, 0) for o in at_fault & hour.output.on.keys()}
            hours.append(replace(hour.commitment, quotas={**hour.commitment.quotas, **started}))
        schedule = replace(schedule, commitments=tuple(hours))
    return schedule


def _within_rules(
    inputs: Inputs, schedule: Schedule, aim: Aim, in_time: Callable[[], bool] = lambda: True
) -> tuple[Nearest | None, Aim]:
    """The floor may draw more than the hourly model thinks: `on` and auxiliaries work flat out,
    and an interval of the meter may lie above its hour's mean."""
    limit_kw = inputs.case.grid.import_limit_kw
    for _ in range(_TIGHTENINGS):
        found = nearest(inputs, schedule, aim)
        if found is None or limit_kw is None or not in_time():
            break
        limits = dict(aim.import_limits_kw)
        day = CalmDay(inputs, found.schedule)
        draw_kw = day.draw_kw
        for violation in day.violations:
            if violation.rule == Rule.IMPORT_LIMIT:
                h = round(hours_between(schedule.times[0], violation.time))
                room_kw = limit_kw - float(draw_kw[h].max() - draw_kw[h].mean())
                limits[h] = min(room_kw, limits[h] * _TIGHTER) if h in limits else room_kw
        if limits == aim.import_limits_kw:
            break
        aim = replace(aim, import_limits_kw=limits)
    return found and replace(found, schedule=_trimmed(inputs, found.schedule)), aim


def _obstacle(inputs: Inputs, schedule: Schedule, found: Nearest | None, best: Trial | None) -> str:
    if found and not best:  # only a schedule that keeps the rules is tried
        first = violations_of(inputs, found.schedule)[0]
        return (
            f"The rule {first.rule} is in the way. In the nearest schedule it is still broken at "
            f"{first.time:%Y-%m-%d %H:%M}: {first.message}"
        )
    if found and found.short:
        return _order_in_the_way(inputs, schedule, found.short, "the best schedule found ships")
    if best:
        return (
            f"The order {best.weakest.name} is in the way: the safest schedule found meets it on "
            f"{best.lowest:.0%} of {best.days} sampled days."
        )
    return "The search reached its limit of work before it found any schedule."


def _order_in_the_way(
    inputs: Inputs, schedule: Schedule, short: Mapping[Order, float], ships: str
) -> str:
    order, grid = max(short, key=short.__getitem__), inputs.case.grid
    most = int(order.required - short[order] + 1e-4)
    beside = "" if len(required_orders(inputs)) == 1 else " beside the other orders"
    text = (
        f"The order {order.name} is in the way: {ships} {most:,} of its {order.required:,} "
        f"parts{beside}."
    )
    if grid.import_limit_kw is None:
        return text
    unlimited = {"grid": grid.model_copy(update={"import_limit_kw": None})}
    if unavoidable_shortfall(
        replace(inputs, case=inputs.case.model_copy(update=unlimited)), schedule
    ):
        return text
    return f"{text} It would fit without the import limit of {grid.import_limit_kw:g} kW."
