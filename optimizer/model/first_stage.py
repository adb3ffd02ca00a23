"""The first stage: which equipment is on, what it makes, and what is bought and sold.

Its steps are the horizon's hours and then blocks, in which an option may be on for any part of the
time. `model.given` holds the data of one plan (`optimizer.model.data` works it out); the rest
depends on the plant alone. `load_kwh` and `peak_kw` link the horizon to the second stage, whose
worst cost is `psi`.
"""

import math
from collections import defaultdict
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
from optimizer.model.recourse import add_peaks, serve_load
from optimizer.model.sales import sell_to_orders
from optimizer.model.slack import exposures, price_thin_slack
from optimizer.model.steps import Part, Shape, Steps
from optimizer.model.stock import balance_stock, hold_levels
from optimizer.model.workshops import count_jobs, warm_up_and_shut_down
from optimizer.plant.timing import in_whole_parts, most_starts
from petri.case.case import Plant

Model = Any


def build_first_stage(plant: Plant, shape: Shape) -> Model:
    model = ConcreteModel()
    model.given = Block()
    model.time = Steps(model, shape)
    model.given.block_hours = Var(model.blocks)
    model.length = {t: model.given.block_hours[t] if t in model.blocks else 1 for t in model.steps}
    model.equipment = Set(initialize=list(plant.equipment))
    model.options = Set(initialize=plant.options)
    model.buffers = Set(initialize=list(plant.buffers))
    model.on = Var(model.options, model.hours, within=Binary)
    model.quota = Var(model.equipment, model.steps, within=NonNegativeReals)
    for (e, t), quota in model.quota.items():
        if t < shape.hours and in_whole_parts(plant, plant.equipment[e]):
            quota.domain = NonNegativeIntegers
    model.stock = Var(model.buffers, model.steps, within=NonNegativeReals)
    model.psi = Var()
    model.costs, model.event_kwh, model.unfinished_kwh = [], defaultdict(int), 0

    count_jobs(model, plant)
    warm_up_and_shut_down(model, plant)
    change_over(model, plant)
    limit_to_one_option(model, plant)
    limit_daily_use(model, plant)
    keep_minimum_run(model, plant)
    bound_quotas(model, plant)
    lose_yield_to_combinations(model, plant)
    sell_to_orders(model, plant, shape.lanes)
    balance_stock(model, plant)
    hold_levels(model, plant)
    price_thin_slack(model, plant, exposures(plant) if shape.is_hedged else [])
    bill_peaks(model, shape.charges)
    draw_load(model, plant)
    model.cost = Objective(expr=sum(model.costs) + model.psi)
    return model


def limit_to_one_option(model: Model, plant: Plant) -> None:
    """A workshop runs at most one of its options at a time (eq. 4a)."""
    own = {w: options for w in plant.workshops if (options := plant.options_of(w))}
    model.shops = Set(initialize=list(own))
    model.given.shop_hours = Var(model.shops, model.steps)

    def shared(m: Model, w: str, t: int) -> Any:
        changing = m.changing[w, t] if w in m.changing_shops and t in m.blocks else 0
        return sum(m.hours_on[o, t] for o in own[w]) + changing <= m.given.shop_hours[w, t]

    model.one_option = Constraint(model.shops, model.steps, rule=shared)


def limit_daily_use(model: Model, plant: Plant) -> None:
    """An option is on for at most so many hours between two midnights (eq. 4b). The hours in
    which its job is halted do not count."""
    limits = {o: plant.equipment[o].max_hours_per_day for o in plant.options}
    model.limited = Set(initialize=[o for o, limit in limits.items() if limit is not None])
    given = model.given
    given.hours_today = Var(model.limited)
    given.same_day = Var(model.steps)
    given.counts = Var(model.limited, model.steps)
    model.used = Var(model.limited, model.steps, bounds=lambda m, o, t: (None, limits[o]))

    def count(m: Model, o: str, t: int) -> Any:
        before = given.same_day[t] * m.used[o, t - 1] if t else given.hours_today[o]
        return m.used[o, t] == before + given.counts[o, t] * m.hours_on[o, t]

    model.daily_use = Constraint(model.limited, model.steps, rule=count)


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
    given.on_cost = Var(model.options, model.steps)
    model.start = Var(model.slow, model.steps, bounds=(0, 1))
    given.per_hour = Var(model.steps)
    owed: dict[tuple[str, int], Any] = defaultdict(int)
    for (o, t), start in model.start.items():
        run = dict.fromkeys(range(units[o].min_run_hours), 1)
        for later, hours in model.time.after(t, run, Part.FIRST_HOUR):
            owed[o, later] += hours * start

    def share_on(o: str, t: int) -> Any:
        if t in model.blocks:
            return given.per_hour[t] * model.hours_on[o, t]
        return model.on[o, t] if t >= 0 else given.was_on[o]

    def in_shift(m: Model, o: str, h: int) -> Any:
        if units[o].is_long_job:  # it may run on past the end
            return m.on[o, h] - m.going_on[o, h] <= given.may_run[o, h]
        return m.on[o, h] <= given.may_run[o, h]

    every, slow = (model.options, model.hours), (model.slow, model.steps)
    model.carried_over = Constraint(*every, rule=lambda m, o, h: m.on[o, h] >= given.must_run[o, h])
    model.in_shift = Constraint(*every, rule=in_shift)
    model.starting = Constraint(
        *slow, rule=lambda m, o, t: m.start[o, t] >= share_on(o, t) - share_on(o, t - 1)
    )
    model.minimum_run = Constraint(*slow, rule=lambda m, *key: owed[key] <= m.hours_on[key])
    # At a negative price, a start that never happened would earn money.
    model.only_from_off = Constraint(
        [o for o in model.slow if units[o].startup_kwh],
        model.steps,
        rule=lambda m, o, t: m.start[o, t] <= 1 - share_on(o, t - 1),
    )
    model.costs += [units[o].startup_cost * model.start[o, t] for o, t in model.start]
    model.costs += [given.on_cost[key] * hours for key, hours in model.hours_on.items()]


def bound_quotas(model: Model, plant: Plant) -> None:
    """A quota lies between the minimum load and the capacity, and costs time (eqs. 4c, 4e).

    It may lack the parts that are `excused`, at a price. A slow machine is at its minimum load in
    any hour that a job is in it. In a block, an option is on only for as long as its quota takes.
    """
    units, given = plant.equipment, model.given
    every = (model.options, model.hours)
    given.capacity = Var(model.equipment, model.steps)
    given.open_share = Var(model.options, model.steps)
    given.excused_share, given.underload_cost = Var(*every), Var(*every)
    model.underload = Var(*every, within=NonNegativeReals)

    def least(o: str) -> float:
        parts = units[o].min_load * units[o].parts_per_hour
        return max(math.floor(parts), int(parts > 0)) if o in model.counted else parts

    def at_most(m: Model, e: str, t: int) -> Any:
        most = given.capacity[e, t]
        return m.quota[e, t] <= (most * m.on[e, t] if (e, t) in m.on else most)

    def at_least(m: Model, o: str, h: int) -> Any:
        busy = m.quota[o, h] + m.going_on.get((o, h), 0) + m.lost_parts.get((o, h), 0)
        return busy + m.underload[o, h] >= least(o) * given.open_share[o, h] * m.on[o, h]

    model.full_rate = Constraint(model.equipment, model.steps, rule=at_most)
    model.minimum_load = Constraint(*every, rule=at_least)
    model.excused = Constraint(
        *every, rule=lambda m, o, h: m.underload[o, h] <= least(o) * given.excused_share[o, h]
    )
    model.costs += [units[e].cost_per_part * model.quota[e, t] for e, t in model.quota]
    model.costs += [given.underload_cost[key] * model.underload[key] for key in model.underload]


def lose_yield_to_combinations(model: Model, plant: Plant) -> None:
    """`exposed` is the quota where a combination is on, and else 0: eq. 8c, exactly."""
    combinations = plant.combinations if plant.planner.yield_ddu else {}
    model.combinations = Set(initialize=list(combinations))
    every = (model.combinations, model.steps)
    model.exposed = Var(*every, within=NonNegativeReals)
    affected = {k: combination.affects for k, combination in combinations.items()}
    rate = {k: most_starts(plant, plant.equipment[e]) for k, e in affected.items()}
    others = {k: [o for o in c.equipment if o != c.affects] for k, c in combinations.items()}

    def all_on(m: Model, k: str, t: int) -> Any:
        off = sum(m.length[t] - m.hours_on[o, t] for o in others[k])
        return m.exposed[k, t] >= m.quota[affected[k], t] - rate[k] * off

    model.exposed_if_all_on = Constraint(*every, rule=all_on)
    model.exposed_within_quota = Constraint(
        *every, rule=lambda m, k, t: m.exposed[k, t] <= m.quota[affected[k], t]
    )
    model.exposed_only_if_on = Constraint(
        list(dict.fromkeys((k, o) for k in combinations for o in others[k])),
        model.steps,
        rule=lambda m, k, o, t: m.exposed[k, t] <= rate[k] * m.hours_on[o, t],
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


def draw_load(model: Model, plant: Plant) -> None:
    """Load is the base, idle power when on, and energy for each part and start (eq. 4d).

    The blocks' load is served as the second stage serves the horizon's, but as forecast. They buy
    their opening charge at its value, so the adversary has no hold on them.
    """
    units, given = plant.equipment, model.given
    given.base_load_kwh = Var(model.steps)
    model.load_kwh = Var(model.hours)
    flows = [e for e in model.equipment if e not in model.counted]
    idling = [o for o in model.options if units[o].idle_kw]

    def load(t: int) -> Any:
        return (
            given.base_load_kwh[t]
            + sum(units[o].idle_kw * given.open_share[o, t] * model.hours_on[o, t] for o in idling)
            + sum(units[e].kwh_per_part * model.quota[e, t] for e in flows)
            + sum(units[o].startup_kwh * model.start[o, t] for o in model.slow)
            + model.event_kwh[t]
        )

    model.drawn = Constraint(model.hours, rule=lambda m, h: m.load_kwh[h] == load(h))
    given.closing_price, model.owed_kwh = Var(), Var()
    model.owed = Constraint(expr=model.owed_kwh == model.unfinished_kwh)
    model.costs.append(given.closing_price * model.event_kwh[model.time.end])
    if model.blocks:
        battery = plant.battery
        model.first_soc = Var(bounds=battery.soc_range_kwh(battery.min_soc * battery.capacity_kwh))
        loads = {t: load(t) for t in model.blocks}
        serve_load(model, plant, model.blocks, loads, model.length, model.first_soc)
        model.costs.append(given.charge_value * model.first_soc)
