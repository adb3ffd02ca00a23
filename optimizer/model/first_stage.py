"""The first stage: which equipment is on, what it makes, and what is bought and sold.

`model.given` holds the data of one plan (`optimizer.model.data` works it out); the rest depends
on the plant alone. `load` and `peak` link it to the second stage, whose worst cost is `psi`.
"""

import math
from dataclasses import dataclass
from typing import Any

from pyomo.core import (
    Binary,
    Block,
    ConcreteModel,
    Constraint,
    NonNegativeIntegers,
    NonNegativeReals,
    Objective,
    Set,
    Var,
)

from optimizer.model.changeovers import change_over
from optimizer.model.recourse import add_peaks
from optimizer.model.sales import sell_to_orders
from optimizer.model.stock import balance_stock, hold_levels
from optimizer.model.tail import look_ahead
from optimizer.model.workshops import count_jobs, warm_up_and_shut_down
from optimizer.plant.timing import in_whole_parts, most_starts
from petri.case.case import Plant

Model = Any


@dataclass(frozen=True)
class Shape:
    """The sizes of one compiled model. `slots` and `lanes` have a number for each product."""

    hours: int
    slots: tuple[int, ...]
    """Orders that the horizon can hold."""
    charges: int = 0
    blocks: int = 0
    lanes: tuple[int, ...] = ()
    """Orders that can be open at once in the tail."""


def build_first_stage(plant: Plant, shape: Shape) -> Model:
    model = ConcreteModel()
    model.given = Block()
    model.hours = Set(initialize=range(shape.hours))
    model.equipment = Set(initialize=list(plant.equipment))
    model.options = Set(initialize=plant.options)
    model.buffers = Set(initialize=list(plant.buffers))
    parts = NonNegativeIntegers if plant.planner.whole_parts else NonNegativeReals
    model.on = Var(model.options, model.hours, within=Binary)
    whole = {e: in_whole_parts(plant, unit) for e, unit in plant.equipment.items()}
    model.quota = Var(
        model.equipment,
        model.hours,
        within=lambda _, e, h: NonNegativeIntegers if whole[e] else NonNegativeReals,
    )
    model.stock = Var(model.buffers, model.hours, within=NonNegativeReals)
    model.psi = Var()
    model.costs, model.event_kwh = [], [0] * (shape.hours + 1)

    count_jobs(model, plant)
    warm_up_and_shut_down(model, plant)
    change_over(model, plant)
    limit_to_one_option(model, plant)
    limit_daily_use(model, plant)
    keep_minimum_run(model, plant)
    bound_quotas(model, plant)
    draw_load(model, plant)
    lose_yield_to_combinations(model, plant)
    sell_to_orders(model, plant, shape.slots, parts)
    balance_stock(model, plant)
    hold_levels(model, plant)
    bill_peaks(model, shape.charges)
    look_ahead(model, plant, shape.blocks, shape.lanes)
    model.cost = Objective(expr=sum(model.costs) + model.psi)
    return model


def limit_to_one_option(model: Model, plant: Plant) -> None:
    """A workshop runs at most one of its options in an hour (eq. 4a)."""
    choices = plant.choices
    model.one_option = Constraint(
        list(choices), model.hours, rule=lambda m, w, h: sum(m.on[o, h] for o in choices[w]) <= 1
    )


def limit_daily_use(model: Model, plant: Plant) -> None:
    """An option is on for at most so many hours between two midnights (eq. 4b). The hours in
    which its job is halted do not count."""
    limits = {o: plant.equipment[o].max_hours_per_day for o in plant.options}
    model.limited = Set(initialize=[o for o, limit in limits.items() if limit is not None])
    given = model.given
    given.hours_today = Var(model.limited)
    given.same_day = Var(model.hours)
    given.counts = Var(model.limited, model.hours)
    model.used = Var(model.limited, model.hours, bounds=lambda m, o, h: (None, limits[o]))

    def count(m: Model, o: str, h: int) -> Any:
        before = given.same_day[h] * m.used[o, h - 1] if h else given.hours_today[o]
        return m.used[o, h] == before + given.counts[o, h] * m.on[o, h]

    model.daily_use = Constraint(model.limited, model.hours, rule=count)


def keep_minimum_run(model: Model, plant: Plant) -> None:
    """An option that starts stays on for its minimum run (eq. 5), and pays for the start."""
    units, given = plant.equipment, model.given
    model.slow = Set(
        initialize=[
            o
            for o in plant.options
            if units[o].min_run_hours > 1 or units[o].startup_cost or units[o].startup_kwh
        ]
    )
    given.was_on = Var(model.options)
    given.must_run = Var(model.options, model.hours)
    given.may_run = Var(model.options, model.hours)
    given.on_cost = Var(model.options, model.hours)
    model.start = Var(model.slow, model.hours, bounds=(0, 1))

    def before(o: str, h: int) -> Any:
        return model.on[o, h - 1] if h else given.was_on[o]

    def in_shift(m: Model, o: str, h: int) -> Any:
        if units[o].is_long_job:  # it may run on past the end
            return m.on[o, h] - m.going_on[o, h] <= given.may_run[o, h]
        return m.on[o, h] <= given.may_run[o, h]

    def stay_on(m: Model, o: str, h: int) -> Any:
        recent = range(max(0, h - units[o].min_run_hours + 1), h + 1)
        return sum(m.start[o, t] for t in recent) <= m.on[o, h]

    every = (model.options, model.hours)
    model.carried_over = Constraint(*every, rule=lambda m, o, h: m.on[o, h] >= given.must_run[o, h])
    model.in_shift = Constraint(*every, rule=in_shift)
    model.starting = Constraint(
        model.slow, model.hours, rule=lambda m, o, h: m.start[o, h] >= m.on[o, h] - before(o, h)
    )
    model.minimum_run = Constraint(model.slow, model.hours, rule=stay_on)
    # At a negative price, a start that never happened would earn money.
    model.only_from_off = Constraint(
        [o for o in model.slow if units[o].startup_kwh],
        model.hours,
        rule=lambda m, o, h: m.start[o, h] <= 1 - before(o, h),
    )
    model.costs += [units[o].startup_cost * model.start[o, h] for o, h in model.start]
    model.costs += [given.on_cost[key] * model.on[key] for key in model.on]


def bound_quotas(model: Model, plant: Plant) -> None:
    """A quota lies between the minimum load and the capacity, and costs time (eqs. 4c, 4e).

    Only a minimum run that was carried over may fall below the minimum load, at a small price.
    A slow machine is at its minimum load in any hour that a job is in it.
    """
    units, given = plant.equipment, model.given
    given.capacity = Var(model.equipment, model.hours)
    given.open_share = Var(model.options, model.hours)
    given.least_share = Var(model.options, model.hours)
    given.underload_cost = Var(model.options, model.hours)
    model.underload = Var(model.options, model.hours, within=NonNegativeReals)

    def least(o: str) -> float:
        parts = units[o].min_load * units[o].parts_per_hour
        return max(math.floor(parts), int(parts > 0)) if o in model.counted else parts

    def at_most(m: Model, e: str, h: int) -> Any:
        return m.quota[e, h] <= given.capacity[e, h] * (1 if units[e].auxiliary else m.on[e, h])

    def at_least(m: Model, o: str, h: int) -> Any:
        busy = m.quota[o, h] + m.going_on.get((o, h), 0) + m.lost_parts.get((o, h), 0)
        return busy + m.underload[o, h] >= least(o) * given.least_share[o, h] * m.on[o, h]

    every = (model.options, model.hours)
    model.full_rate = Constraint(model.equipment, model.hours, rule=at_most)
    model.minimum_load = Constraint(*every, rule=at_least)
    model.excused = Constraint(
        *every, rule=lambda m, o, h: m.underload[o, h] <= least(o) * given.must_run[o, h]
    )
    model.costs += [units[e].cost_per_part * model.quota[e, h] for e, h in model.quota]
    model.costs += [given.underload_cost[key] * model.underload[key] for key in model.underload]


def draw_load(model: Model, plant: Plant) -> None:
    """Load is the base, idle power when on, and energy for each part and start (eq. 4d)."""
    units = plant.equipment
    model.given.base_load_kwh = Var(model.hours)
    model.load_kwh = Var(model.hours)
    flows = [e for e in model.equipment if e not in model.counted]

    def load(m: Model, h: int) -> Any:
        return m.load_kwh[h] == (
            m.given.base_load_kwh[h]
            + sum(units[o].idle_kw * m.given.open_share[o, h] * m.on[o, h] for o in m.options)
            + sum(units[e].kwh_per_part * m.quota[e, h] for e in flows)
            + sum(units[o].startup_kwh * m.start[o, h] for o in m.slow)
            + m.event_kwh[h]
        )

    model.drawn = Constraint(model.hours, rule=load)
    model.given.later_price, model.later_kwh = Var(), Var()
    model.drawn_later = Constraint(expr=model.later_kwh == model.event_kwh[-1])
    model.costs.append(model.given.later_price * model.later_kwh)


def lose_yield_to_combinations(model: Model, plant: Plant) -> None:
    """`exposed` is the quota where a combination is on, and else 0: eq. 8c, exactly."""
    combinations = plant.combinations if plant.planner.yield_ddu else {}
    model.combinations = Set(initialize=list(combinations))
    model.exposed = Var(model.combinations, model.hours, within=NonNegativeReals)
    affected = {k: combination.affects for k, combination in combinations.items()}
    rate = {k: most_starts(plant, plant.equipment[e]) for k, e in affected.items()}
    others = {k: [o for o in c.equipment if o != c.affects] for k, c in combinations.items()}

    def all_on(m: Model, k: str, h: int) -> Any:
        off = sum(1 - m.on[o, h] for o in others[k])
        return m.exposed[k, h] >= m.quota[affected[k], h] - rate[k] * off

    model.exposed_if_all_on = Constraint(model.combinations, model.hours, rule=all_on)
    model.exposed_within_quota = Constraint(
        model.combinations,
        model.hours,
        rule=lambda m, k, h: m.exposed[k, h] <= m.quota[affected[k], h],
    )
    model.exposed_only_if_on = Constraint(
        list(dict.fromkeys((k, o) for k in combinations for o in others[k])),
        model.hours,
        rule=lambda m, k, o, h: m.exposed[k, h] <= rate[k] * m.on[o, h],
    )


def bill_peaks(model: Model, charges: int) -> None:
    """A demand charge bills in full whatever is added to the peak that is already paid for."""
    given = model.given
    add_peaks(model, charges)
    given.least_peak_kw = Var(model.charges, model.periods)
    given.peak_price = Var(model.charges, model.periods)
    model.peak_stands = Constraint(
        model.charges, model.periods, rule=lambda m, *k: m.peak_kw[k] >= given.least_peak_kw[k]
    )
    model.costs += [given.peak_price[k] * model.peak_kw[k] for k in model.peak_kw]
