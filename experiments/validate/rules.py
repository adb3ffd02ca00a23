"""A sheet on a day with no randomness. The floor's record of it is the verdict on its rules."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from optimizer.plant.metering import per_interval
from optimizer.plant.records import WARM, Floats, Reading, Schedule
from optimizer.recourse.interval import battery_range_kw
from optimizer.rules.violation import Rule, Violation, merged
from petri.case.case import Plant
from petri.case.world import Outage, WorldSettings
from sim.calendar.prepare import Inputs
from sim.floor.floor import Floor
from sim.ledger import Hour
from sim.loop import Loop
from sim.site import Controller
from sim.world import World

_LUCK = 2.0
"""Standard deviations by which the sheet's count of good parts may pass its range of yields."""
_OF_YIELDS = (Rule.BUFFER_DRY, Rule.BUFFER_OVERFLOW)


def calm(inputs: Inputs, outages: Mapping[str, Outage] | None = None) -> Inputs:
    """With no forecast error, breakdown or bad luck. Unless `outages` are given, only those stay
    that have begun, and so are known."""
    world = inputs.case.world
    if outages is None:
        outages = {name: outage for name, outage in world.outages.items() if not outage.after_hours}
    still = WorldSettings(random=False, pv_error_sd=world.pv_error_sd, outages=outages)
    return replace(inputs, case=inputs.case.model_copy(update={"world": still}), measured={})


class CalmDay:
    """A battery that the sheet leaves free does all it can to keep the import limit."""

    def __init__(self, inputs: Inputs, schedule: Schedule) -> None:
        self._inputs, self.schedule = calm(inputs), schedule
        loop = Loop(self._inputs, World(self._inputs))
        self.hours: list[Hour] = [
            loop.advance(commitment, self._battery(h))
            for h, commitment in enumerate(schedule.commitments)
        ]

    @cached_property
    def violations(self) -> list[Violation]:
        """Every broken rule, in the order of time."""
        return [found for found in self._record if not found.rule.only_warns]

    @property
    def warnings(self) -> list[Violation]:
        return [found for found in self._record if found.rule.only_warns]

    @property
    def draw_kw(self) -> Floats:
        """By hour and interval of the meter."""
        steps = self._inputs.case.grid.intervals_per_hour
        return steps * np.array(
            [[i.grid_kwh for i in hour.energy.intervals] for hour in self.hours]
        )

    @property
    def as_run(self) -> Schedule:
        """The same schedule, with `idle` for `off` and with warmth wherever a job runs on."""
        commitments = []
        for hour in self.hours:
            told, output = hour.commitment, hour.output
            warm = told.warm | {name for name, heat in output.heat.items() if heat == WARM}
            quotas = {**dict.fromkeys(output.on, 0.0), **told.quotas}
            commitments.append(replace(told, quotas=quotas, warm=warm))
        return replace(self.schedule, commitments=tuple(commitments))

    @cached_property
    def _record(self) -> list[Violation]:
        """A buffer that runs dry or overflows only with some yields is left to the sampled days."""
        record = merged(found for hour in self.hours for found in hour.violations)
        if any(found.rule in _OF_YIELDS for found in record):
            always = self._broken_with_luck(0) & self._broken_with_luck(1)
            record = [
                v
                if v.rule not in _OF_YIELDS or (v.rule, v.subject) in always
                else replace(v, rule=Rule.LATE_START, message=f"At mean yields, {v.message}")
                for v in record
            ]
        return record

    def _broken_with_luck(self, is_lucky: int) -> set[tuple[Rule, str]]:
        inputs, world = self._inputs, World(self._inputs)
        for row, name in enumerate(inputs.case.equipment):
            world.yields[row] = yield_range(inputs.case, name, self.schedule)[is_lucky]
        plain = replace(inputs, case=inputs.case.model_copy(update={"combinations": {}}))
        floor = Floor(plain, world, compiled=True, traced=False)
        hours = map(floor.run_hour, self.schedule.commitments)
        return {(found.rule, found.subject) for hour in hours for found in hour.violations}

    def _battery(self, hour: int) -> Controller:
        case, typed_kw = self._inputs.case, self.schedule.battery_kw
        steps, limit_kw = case.grid.intervals_per_hour, case.grid.import_limit_kw
        if typed_kw is not None or limit_kw is None:
            return lambda _: typed_kw[hour] / steps if typed_kw else 0.0

        def keep_the_limit(at: Reading) -> float:
            free_kwh, load_kwh = at.pv_kwh - min(at.load_kwh, 0.0), max(at.load_kwh, 0.0)
            limits = battery_range_kw(self._in_intervals, at.soc_kwh, free_kwh, load_kwh)
            return float(np.clip(load_kwh - free_kwh - limit_kw / steps, *limits))

        return keep_the_limit

    @cached_property
    def _in_intervals(self) -> Plant:
        return per_interval(self._inputs.case)


def violations_of(inputs: Inputs, schedule: Schedule) -> list[Violation]:
    return CalmDay(inputs, schedule).violations


def yield_range(plant: Plant, name: str, schedule: Schedule) -> tuple[float, float]:
    """The share of good parts over the whole sheet, on an unlucky day and on a lucky one."""
    unit = plant.equipment[name]
    losses = [c.yield_loss for c in plant.combinations.values() if c.affects == name]
    low = max(unit.yield_floor - sum(loss for loss in losses if loss > 0), 0.0)
    high = min(unit.yield_top - sum(loss for loss in losses if loss < 0), 1.0)
    parts = sum(min(h.quotas.get(name, 0), unit.parts_per_hour) for h in schedule.commitments)

    def luck(share: float) -> float:
        return _LUCK * math.sqrt(share * (1 - share) / max(parts, 1))

    return max(low - luck(low), 0.0), min(high + luck(high), 1.0)
