"""A schedule's energy: its load, the limits of battery and grid, and its worst case."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from experiments.validate.days import calm
from experiments.validate.violation import Rule, Violation
from optimizer.plant.metering import interval_base_kwh, per_interval
from optimizer.plant.records import Floats, Schedule
from optimizer.recourse.dispatch import battery_range_kw
from optimizer.recourse.oracle import worst_case
from optimizer.recourse.peaks import cheapest_peaks_kw, forecast_peaks_kw
from optimizer.recourse.stage import Scenario, SecondStage
from petri.case.case import Case
from petri.case.energy import Battery
from sim.calendar.prepare import Inputs
from sim.ledger import Hour
from sim.loop import closed_loop
from sim.policies.base import Policy
from sim.policies.fixed import Fixed
from sim.world import World

_SLACK = 1e-3
"""A limit may be passed by this share, so that figures rounded by hand break no rule."""
_BATTERY = ("battery_kw",)


@dataclass(frozen=True)
class EnergyCost:
    """Power, mismatch, battery wear and charges, net of the charge that is left at the end."""

    forecast: float
    worst: float
    scenario: Scenario


def calm_day(inputs: Inputs, make_policy: Callable[[Case], Policy]) -> list[Hour]:
    inputs = calm(inputs)
    return list(closed_loop(inputs, make_policy(inputs.case), World(inputs)))


def calm_load_kwh(inputs: Inputs, schedule: Schedule) -> Floats:
    """By meter interval. It is simulated, since `on` and auxiliaries make what they can."""
    resting = replace(schedule, battery_kw=(0.0,) * len(schedule))
    hours = calm_day(inputs, lambda case: Fixed(case, resting))
    line_kwh = np.ravel([hour.output.interval_load_kwh for hour in hours])
    return line_kwh + interval_base_kwh(inputs.case, inputs.outlook)[: len(line_kwh)]


def energy_violations(inputs: Inputs, schedule: Schedule) -> Iterator[Violation]:
    yield from _battery_limits(inputs, schedule)
    if inputs.case.grid.import_limit_kw is not None:
        yield from _import_limit(inputs, schedule, inputs.case.grid.import_limit_kw)


def calm_draw_kw(inputs: Inputs, schedule: Schedule, limit_kw: float) -> tuple[Floats, Floats]:
    """The draw and the battery's power, by hour and meter interval, at forecast PV.

    A battery that the sheet leaves free does all it can to keep the limit.
    """
    steps, load_kwh = inputs.case.grid.intervals_per_hour, calm_load_kwh(inputs, schedule)
    draw_kw = steps * load_kwh - np.repeat(inputs.outlook.pv_kwh[: len(schedule)], steps)
    typed_kw = schedule.battery_kw
    asked_kw = draw_kw - limit_kw if typed_kw is None else np.repeat(typed_kw, steps)
    battery_kw = steps * _battery_as_run_kwh(inputs, asked_kw / steps, load_kwh)[0]
    return (draw_kw - battery_kw).reshape(-1, steps), battery_kw.reshape(-1, steps)


def _battery_as_run_kwh(
    inputs: Inputs, asked_kwh: Floats, load_kwh: Floats
) -> tuple[Floats, Floats]:
    """By interval: each discharge cut to what the battery can do, and its charge at the end."""
    plant, steps = per_interval(inputs.case), inputs.case.grid.intervals_per_hour
    soc_kwh, run = inputs.opening.soc_kwh, []
    pv_kwh = np.repeat(inputs.outlook.pv_kwh / steps, steps)
    for asked, load, pv in zip(asked_kwh, load_kwh, pv_kwh, strict=False):
        limits = battery_range_kw(plant, soc_kwh, pv - min(load, 0), max(load, 0))
        soc_kwh += plant.battery.stored_kwh(kwh := float(np.clip(asked, *limits)))
        run.append((kwh, soc_kwh))
    given_kwh, charges_kwh = np.transpose(run)
    return given_kwh, charges_kwh


def energy_cost(inputs: Inputs, schedule: Schedule) -> EnergyCost:
    """By the exact oracle. A battery that the sheet fixes is part of the load, and cannot help."""
    case, load_kwh, fixed_cost = inputs.case, calm_load_kwh(inputs, schedule), 0.0
    settings = case.planner.model_copy(update={"robust": True, "regulation_ddu": True})
    plant = case.model_copy(update={"planner": settings})
    stage = SecondStage.of(plant, inputs.opening, inputs.outlook)
    if schedule.battery_kw is not None:
        asked_kwh = np.repeat(schedule.battery_kw, stage.steps) / stage.steps
        given_kwh, soc_kwh = _battery_as_run_kwh(inputs, asked_kwh, load_kwh)
        fixed_cost = float(
            case.battery.wear_cost_per_kwh * given_kwh.clip(0).sum()
            + stage.plant.battery.ageing_cost_per_kwh_hour * soc_kwh.sum()
            + stage.charge_value * (stage.soc_kwh - soc_kwh[-1])
        )
        load_kwh = load_kwh - given_kwh
        stage = replace(
            stage, plant=stage.plant.model_copy(update={"battery": Battery()}), soc_kwh=0.0
        )
    forecast, _ = _at_best_peak(replace(stage, pv_budget=0, swing_budget=0), load_kwh)
    worst, scenario = _at_best_peak(stage, load_kwh)
    return EnergyCost(forecast + fixed_cost, worst + fixed_cost, scenario)


def _at_best_peak(stage: SecondStage, load_kwh: Floats) -> tuple[float, Scenario]:
    """As in a plan, the peaks to stay under are chosen before the day, and billed."""
    if stage.pv_budget or stage.swing_budget:
        peak_kw = cheapest_peaks_kw(
            stage, load_kwh, lambda kw: worst_case(stage, load_kwh, kw).cost
        )
    else:
        peak_kw = forecast_peaks_kw(stage, load_kwh)
    worst = worst_case(stage, load_kwh, peak_kw)
    return stage.peaks.cost(peak_kw) + worst.cost, worst.scenario


def _battery_limits(inputs: Inputs, schedule: Schedule) -> Iterator[Violation]:
    """After a fault the check goes on from what the battery would really have done."""
    case, battery, soc_kwh = inputs.case, inputs.case.battery, inputs.opening.soc_kwh
    steps = case.grid.intervals_per_hour
    base_kw = steps * interval_base_kwh(case, inputs.outlook).reshape(-1, steps)
    surplus_kw = (-base_kw.max(axis=1)).clip(0)  # that lasts the whole hour
    sunny_kwh = inputs.outlook.pv_kwh * (1 + 3 * case.world.pv_error_sd) + surplus_kw
    hours = zip(schedule.times, schedule.battery_kw or (), sunny_kwh, strict=False)
    for moment, asked_kw, pv_kwh in hours:
        verb = "discharge" if asked_kw > 0 else "charge"
        told = f"The battery is told to {verb} at {abs(asked_kw):g} kW"
        if _passes(abs(asked_kw), battery.power_kw):
            message = f"{told}, but its limit is {battery.power_kw:g} kW."
            yield Violation(Rule.BATTERY_POWER, moment, _BATTERY, message)
        elif not battery.grid_charging and _passes(-asked_kw, pv_kwh):
            message = f"{told}, but charges from PV alone, which gives at most {pv_kwh:.1f} kW."
            yield Violation(Rule.BATTERY_POWER, moment, _BATTERY, message)
        low_kwh, high_kwh = battery.soc_range_kwh(soc_kwh)
        least_kw = -battery.power_kw if battery.grid_charging else -min(battery.power_kw, pv_kwh)
        wanted_kwh = soc_kwh + battery.stored_kwh(min(max(asked_kw, least_kw), battery.power_kw))
        soc_kwh = min(max(wanted_kwh, low_kwh), high_kwh)
        if abs(wanted_kwh - soc_kwh) > _SLACK * battery.capacity_kwh + 1e-6:
            side = "below its lowest" if wanted_kwh < soc_kwh else "above its highest"
            message = (
                f"{told}, which leaves {wanted_kwh:.1f} kWh, {side} charge of {soc_kwh:g} kWh."
            )
            yield Violation(Rule.BATTERY_CHARGE, moment, _BATTERY, message)


def _import_limit(inputs: Inputs, schedule: Schedule, limit_kw: float) -> Iterator[Violation]:
    draw_kw, battery_kw = calm_draw_kw(inputs, schedule, limit_kw)
    free, minutes = schedule.battery_kw is None, inputs.case.grid.meter_minutes
    helped = " with all that the battery can give" if free and inputs.case.battery.power_kw else ""
    for h, at in enumerate(draw_kw.argmax(axis=1).tolist()):
        if _passes(draw_kw[h, at], limit_kw):
            users = (*schedule.commitments[h].quotas, *(_BATTERY if battery_kw[h, at] < 0 else ()))
            start = schedule.times[h] + timedelta(minutes=at * minutes)
            when = f" in the {minutes} minutes from {start:%H:%M}" if minutes < 60 else ""
            message = (
                f"The site draws {draw_kw[h, at]:.1f} kW{when}{helped}, but its import limit is "
                f"{limit_kw:g} kW."
            )
            yield Violation(Rule.IMPORT_LIMIT, schedule.times[h], users, message)


def _passes(amount: float, limit: float) -> bool:
    return amount > limit * (1 + _SLACK) + 1e-6
