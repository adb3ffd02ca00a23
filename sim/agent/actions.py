"""From an agent's numbers, each between −1 and 1, to an hour that the plant's rules allow."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optimizer.plant.records import Commitment, Outlook, State
from petri.case.case import Case
from petri.errors import InputError
from sim.agent.workshop import WorkshopHour

BATTERY = "battery"


class Decision(NamedTuple):
    commitment: Commitment
    battery_kw: float
    changes: dict[str, str]
    """Why, for each number of the action that was not followed, by its name."""


class Actions:
    """There is a number for each option, each workshop with states, each product whose parts
    have another use, and the battery."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._options = {w: {o: f"run {o}" for o in case.options_of(w)} for w in case.workshops}
        """By workshop, the name of each option's number."""
        self._heated = [name for name, shop in case.workshops.items() if shop.has_states]
        self._shared = [name for name in case.products if not case.is_end_product(name)]
        self.names = (
            *(f"run {option}" for option in case.options),
            *(f"warm {shop}" for shop in self._heated),
            *(f"sell {product}" for product in self._shared),
            *[BATTERY] * bool(case.battery.power_kw),
        )

    def decide(self, action: ArrayLike, state: State, outlook: Outlook) -> Decision:
        changes: dict[str, str] = {}
        wish = self._read(action, changes)
        quotas, warm = {}, set()
        for shop, options in self._options.items():
            hour = WorkshopHour(self._case, shop, state, outlook)
            chosen = _choose(hour, {o: wish[name] for o, name in options.items()}, changes)
            if chosen and hour.is_warm:
                quota = self._quota(chosen, wish[options[chosen]], outlook)
                most, cause = hour.most_parts(chosen)
                quotas[chosen] = min(quota, most)
                if quota > most + 1e-9:
                    changes[f"run {chosen}"] = f"{most:.4g} parts, since {cause}"
            elif chosen:
                changes[f"run {chosen}"] = "off, since its workshop must warm up first"
                warm.add(shop)
            elif wish.get(f"warm {shop}", 0) > 0:
                if hour.is_resting:
                    changes[f"warm {shop}"] = "off, since it may not be restarted yet"
                else:
                    warm.add(shop)
        sales = {p: (wish[f"sell {p}"] + 1) / 2 * _takes(p, state, outlook) for p in self._shared}
        battery_kw = wish.get(BATTERY, 0.0) * self._case.battery.power_kw
        return Decision(Commitment(quotas, sales, frozenset(warm)), battery_kw, changes)

    def _read(self, action: ArrayLike, changes: dict[str, str]) -> dict[str, float]:
        try:
            given = np.asarray(action, float)
        except (TypeError, ValueError):
            given = None
        if given is None or given.shape != (len(self.names),):
            raise InputError(
                f"The action is {action!r:.60}, but this case takes {len(self.names)} numbers: "
                f"{', '.join(self.names)}."
            )
        wishes = dict(zip(self.names, given.tolist(), strict=True))
        for name, wish in wishes.items():
            if not -1 <= wish <= 1:
                wishes[name] = 0.0 if math.isnan(wish) else math.copysign(1.0, wish)
                changes[name] = f"{wishes[name]:g}, since {wish:g} is out of bounds"
        return wishes

    def _quota(self, option: str, wish: float, outlook: Outlook) -> float:
        """From the minimum load, just above 0, to the full rate at 1."""
        unit = self._case.equipment[option]
        if unit.is_long_job:
            return float(wish > 0)
        load = unit.min_load + max(wish, 0.0) * (1 - unit.min_load)
        if option in outlook.open_quarters:
            return float(load * unit.parts_per_hour * outlook.open_share(option)[0])
        return load * unit.parts_per_hour if outlook.available[option][0] else 0.0


def _choose(hour: WorkshopHour, wishes: dict[str, float], changes: dict[str, str]) -> str | None:
    """The option that must go on, and else the most wanted one that may."""
    chosen = None
    for option, wish in wishes.items():
        if duty := hour.must_run(option):
            chosen = option
            if wish <= 0:
                changes[f"run {option}"] = f"on, since {duty}"
    wanted = [option for option, wish in wishes.items() if wish > 0 and option != chosen]
    for option in sorted(wanted, key=wishes.__getitem__, reverse=True):
        if bar := f"{chosen} has the workshop" if chosen else hour.may_not_run(option):
            changes[f"run {option}"] = f"off, since {bar}"
        else:
            chosen = option
    return chosen


def _takes(product: str, state: State, outlook: Outlook) -> int:
    """The most that can still go to the open orders."""
    orders = (o for o in outlook.orders if o.product == product and o.opens <= 0)
    return sum(max(order.limit - state.shipped.get(order.name, 0), 0) for order in orders)
