"""What a policy is. A user's own is a subclass with one method."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from numbers import Real
from typing import ClassVar

import numpy as np

from optimizer.plant.records import Commitment, Conditions, Floats, Outlook, State
from optimizer.recourse.dispatch import Dispatcher
from optimizer.rules.heat import state_kwh, top_up_kw
from optimizer.rules.occupancy import occupancy
from optimizer.rules.rulebook import Rulebook
from petri.case.case import Case
from petri.errors import InputError
from sim.ledger import Planning
from sim.site import Controller


class Policy(ABC):
    """Decides each hour what the line and the battery do. One instance serves one run."""

    planning: Planning | None = None
    looks_far: ClassVar[bool] = False
    """Whether its outlook has `later`, the days after the horizon."""

    def __init__(self, case: Case) -> None:
        self.case = case

    @abstractmethod
    def commit(self, state: State, outlook: Outlook) -> Commitment:
        """Set the equipment for the outlook's first hour."""

    def dispatch(
        self, state: State, outlook: Outlook, commitment: Commitment, conditions: Conditions
    ) -> float:
        """The battery's power in this hour, positive to discharge.

        By default it is the cheapest one if the line went on at this hour's load.
        """
        dispatcher, hour = self._plan_battery(state, outlook, commitment)
        return dispatcher.battery_kw(hour, state, conditions)

    def battery_controller(
        self, state: State, outlook: Outlook, commitment: Commitment, conditions: Conditions
    ) -> Controller:
        """With a finer meter, the default dispatch answers each interval's real draw. The power
        that a policy's own `dispatch` gives holds for the hour."""
        steps = self.case.grid.intervals_per_hour
        if type(self).dispatch is Policy.dispatch:
            if not self.case.battery.power_kw:
                return lambda _: 0.0
            if steps > 1:
                dispatcher, hour = self._plan_battery(state, outlook, commitment)
                return partial(dispatcher.battery_kwh, hour)
        power_kw = self.dispatch(state, outlook, commitment, conditions)
        if not isinstance(power_kw, float | int | Real) or math.isnan(power_kw):
            name = type(self).__name__
            raise InputError(
                f"{name}.dispatch returned {power_kw!r}, but must return a power in kW."
            )
        return lambda _: float(power_kw) / steps

    def _plan_battery(
        self, state: State, outlook: Outlook, commitment: Commitment
    ) -> tuple[Dispatcher, int]:
        """A dispatcher, and which of its hours this one is."""
        load_kwh = expected_load_kwh(self.case, state, outlook, [commitment] * len(outlook))
        return Dispatcher(self.case, state, outlook, load_kwh), 0


def expected_load_kwh(
    case: Case, state: State, outlook: Outlook, commitments: Sequence[Commitment]
) -> Floats:
    """The site's load if every quota is met (eq. 4d), in each hour that has a commitment."""
    load_kwh = np.array(outlook.base_load_kwh[: len(commitments)])
    was_on = set(state.run_hours)
    names = {name for commitment in commitments for name in commitment.quotas}
    units, rules = case.equipment, Rulebook(case, state, outlook)
    open_share = {name: outlook.open_share(name).tolist() for name in {*names, *state.in_process}}
    shops = {name: occupancy(rules, name, commitments) for name in case.batch_shops}
    for hour, commitment in enumerate(commitments):
        worked = {
            name: min(quota, share * units[name].parts_per_hour)
            for name, quota in commitment.quotas.items()
            if (share := open_share[name][hour]) and units[name].workshop not in shops
        }
        for name, hours in shops.items():
            heat, own = next(hours)
            load_kwh[hour] += state_kwh(case.workshops[name], heat, bool(own))
            for option, parts in own.items():
                resting_h = max(1 - parts / units[option].parts_per_hour, 0.0)
                load_kwh[hour] += top_up_kw(case, units[option]) * resting_h
            worked |= own
        for name, parts in worked.items():
            unit = units[name]
            share = 1.0 if unit.is_long_job else open_share[name][hour]
            load_kwh[hour] += share * unit.idle_kw + unit.kwh_per_part * parts
            load_kwh[hour] += 0.0 if name in was_on else unit.startup_kwh
        was_on = set(worked)
    for name, unit in case.equipment.items():
        if unit.auxiliary:
            load_kwh += unit.idle_kw * outlook.open_share(name)[: len(commitments)]
    return load_kwh
