"""From an agent's numbers, each between −1 and 1, to an hour that the plant's rules allow."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optimizer.plant.records import WARM, Commitment, Outlook, State
from optimizer.rules.open_time import length_h
from optimizer.rules.rulebook import Rulebook
from petri.case.case import Case
from petri.errors import InputError
from sim.site_rules import within_battery_limits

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
        rules, quotas, warm = Rulebook(self._case, state, outlook), {}, set()
        for shop, options in self._options.items():
            chosen = _choose(rules, {o: wish[name] for o, name in options.items()}, changes)
            if chosen and (shop not in self._heated or rules.heat(shop)[0] == WARM):
                quotas[chosen] = self._quota(chosen, wish[options[chosen]], rules, changes)
            elif chosen:
                changes[f"run {chosen}"] = "off, since its workshop must warm up first"
                warm.add(shop)
            elif wish.get(f"warm {shop}", 0) > 0:
                if bar := rules.may_not_warm(shop):
                    changes[f"warm {shop}"] = f"off, since {bar.cause}"
                else:
                    warm.add(shop)
        sales = {p: (wish[f"sell {p}"] + 1) / 2 * _takes(p, state, outlook) for p in self._shared}
        wished_kw = wish.get(BATTERY, 0.0) * self._case.battery.power_kw
        battery_kw = within_battery_limits(self._case, state, outlook, wished_kw)
        if abs(battery_kw - wished_kw) > 1e-6:
            changes[BATTERY] = f"{battery_kw:.4g} kW, since it could not do {wished_kw:.4g} kW"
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

    def _quota(self, option: str, wish: float, rules: Rulebook, changes: dict[str, str]) -> float:
        """From the minimum load, just above 0, to the full rate at 1; and then what is allowed."""
        unit, (starts, bar) = self._case.equipment[option], rules.most_starts(option)
        if unit.is_long_job:
            quota, most = float(wish > 0), float(starts)
        else:
            load = unit.min_load + max(wish, 0.0) * (1 - unit.min_load)
            quota = load * unit.parts_per_hour * length_h(rules.time.to_start(option))
            most = unit.parts_per_hour * rules.free_hours(option)
        if quota > most + 1e-9:
            changes[f"run {option}"] = f"{most:.4g} parts, since {bar.cause}"
        return min(quota, most)


def _choose(rules: Rulebook, wishes: dict[str, float], changes: dict[str, str]) -> str | None:
    """The option that must go on, and else the most wanted one that may."""
    chosen = None
    for option, wish in wishes.items():
        if duty := rules.must_run(option):
            chosen = option
            if wish <= 0:
                changes[f"run {option}"] = f"on, since {duty.cause}"
    wanted = [option for option, wish in wishes.items() if wish > 0 and option != chosen]
    for option in sorted(wanted, key=wishes.__getitem__, reverse=True):
        if chosen:
            changes[f"run {option}"] = f"off, since {chosen} has the workshop"
        elif bar := rules.may_not_run(option):
            changes[f"run {option}"] = f"off, since {bar.cause}"
        else:
            chosen = option
    return chosen


def _takes(product: str, state: State, outlook: Outlook) -> int:
    """The most that can still go to the open orders."""
    orders = (o for o in outlook.orders if o.product == product and o.opens <= 0)
    return sum(max(order.limit - state.shipped.get(order.name, 0), 0) for order in orders)
