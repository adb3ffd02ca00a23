"""The site's limits: the battery's power and charge, and the import limit."""

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np

from optimizer.plant.metering import interval_base_kwh
from optimizer.plant.records import Floats, Outlook, State
from optimizer.rules.violation import Rule, Violation
from petri.case.case import Case
from sim.calendar.prepare import Inputs

_SLACK = 1e-3
"""A limit may be passed by this share, so that figures rounded by hand break no rule."""
_BATTERY = ("battery_kw",)


def within_battery_limits(case: Case, state: State, outlook: Outlook, asked_kw: float) -> float:
    """The nearest power that breaks no rule, whatever the sun does in the outlook's first hour."""
    sunny_kw = math.inf if case.battery.grid_charging else _sunny_kw(case, outlook).item(0)
    least_kw, most_kw = case.battery.power_range_kw(state.soc_kwh, sunny_kw)
    return float(min(max(asked_kw, least_kw), most_kw))


class SiteRules:
    def __init__(self, inputs: Inputs) -> None:
        case, outlook = inputs.case, inputs.outlook
        self._case, self._times, self._as_told_kwh = case, outlook.times, inputs.opening.soc_kwh
        self._sunny_kw = _sunny_kw(case, outlook)

    def of_battery(
        self, hour: int, asked_kw: Sequence[float], soc_kwh: float, free_kw: Sequence[float]
    ) -> Iterator[Violation]:
        """Powers are by interval. `free_kw` is the PV and surplus that there really was.

        It also follows the charge as told, since a discharge that finds no load leaves the real
        one too high to show the fault.
        """
        battery, now, steps = self._case.battery, self._times[hour], len(asked_kw)
        most_kw, sunny_kw = max(asked_kw, key=abs), self._sunny_kw.item(hour)
        pv_kw = [max(sunny_kw, kw) if not battery.grid_charging else math.inf for kw in free_kw]
        told = (
            f"The battery is told to {'discharge' if most_kw > 0 else 'charge'} at "
            f"{abs(most_kw):g} kW"
        )
        if _passes(abs(most_kw), battery.power_kw):
            message = f"{told}, but its limit is {battery.power_kw:g} kW."
            yield Violation(Rule.BATTERY_POWER, now, _BATTERY, message)
        elif dim_kw := [pv for kw, pv in zip(asked_kw, pv_kw, strict=True) if _passes(-kw, pv)]:
            message = (
                f"{told}, but charges from PV alone, which gives at most {min(dim_kw):.1f} kW."
            )
            at_times = not _passes(-most_kw, max(pv_kw))
            yield Violation(Rule.BATTERY_POWER, now, _BATTERY, message, by_chance=at_times)
        powers_kw = (
            min(max(kw, -battery.power_kw, -pv), battery.power_kw)
            for kw, pv in zip(asked_kw, pv_kw, strict=True)
        )
        stored_kwh = sum(map(battery.stored_kwh, powers_kw)) / steps
        wanted_kwh = self._as_told_kwh + stored_kwh
        self._as_told_kwh, is_past = self._within_limits(self._as_told_kwh, stored_kwh)
        if is_past:
            side = "below its lowest" if stored_kwh < 0 else "above its highest"
            message = (
                f"{told}, which leaves {wanted_kwh:.1f} kWh, {side} charge of "
                f"{self._as_told_kwh:g} kWh."
            )
            really_is = self._within_limits(soc_kwh, stored_kwh)[1]
            yield Violation(Rule.BATTERY_CHARGE, now, _BATTERY, message, by_chance=not really_is)

    def of_grid(
        self, hour: int, draw_kw: Sequence[float], battery_kw: Sequence[float], on: Sequence[str]
    ) -> Iterator[Violation]:
        limit_kw, minutes = self._case.grid.import_limit_kw, self._case.grid.meter_minutes
        if limit_kw is not None and _passes(peak_kw := max(draw_kw), limit_kw):
            at, now = draw_kw.index(peak_kw), self._times[hour]
            start = now + timedelta(minutes=at * minutes)
            when = f" in the {minutes} minutes from {start:%H:%M}" if minutes < 60 else ""
            helped = f" with {battery_kw[at]:.1f} kW from the battery" if battery_kw[at] > 0 else ""
            message = (
                f"The site draws {peak_kw:.1f} kW{when}{helped}, but its import limit is "
                f"{limit_kw:g} kW."
            )
            users = (*on, *(_BATTERY if battery_kw[at] < 0 else ()))
            yield Violation(Rule.IMPORT_LIMIT, now, users, message, by_chance=True)

    def _within_limits(self, soc_kwh: float, stored_kwh: float) -> tuple[float, bool]:
        """The charge that comes of it, and whether a limit had to cut it."""
        battery = self._case.battery
        low_kwh, high_kwh = battery.soc_range_kwh(soc_kwh)
        reached_kwh = min(max(soc_kwh + stored_kwh, low_kwh), high_kwh)
        cut_kwh = abs(soc_kwh + stored_kwh - reached_kwh)
        return reached_kwh, cut_kwh > _SLACK * battery.capacity_kwh + 1e-6


def _sunny_kw(case: Case, outlook: Outlook) -> Floats:
    """PV at three standard deviations above its forecast, and a surplus that lasts the hour."""
    base_kwh = interval_base_kwh(case, outlook).reshape(len(outlook), -1)
    surplus_kw = (-case.grid.intervals_per_hour * base_kwh.max(axis=1)).clip(0)
    return np.asarray(outlook.pv_kwh * (1 + 3 * case.world.pv_error_sd) + surplus_kw)


def _passes(amount: float, limit: float) -> bool:
    return amount > limit * (1 + _SLACK) + 1e-6
