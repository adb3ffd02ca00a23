"""What occupies a workshop beside its flow of parts: jobs, states and changeovers.

They leave their energy in `model.event_kwh`, by hour. Its last entry is what is drawn after the
horizon.
"""

import math
from itertools import permutations
from typing import Any

from pyomo.core import Binary, Constraint, NonNegativeReals, Set, Var

from optimizer.plant.heat import state_kwh, top_up_kw
from optimizer.plant.records import Heat
from optimizer.plant.timing import hourly_shares, phases, whole_hours
from petri.case.case import Plant
from petri.case.line import Equipment

Model = Any


def count_jobs(model: Model, plant: Plant) -> None:
    """A job starts on the hour, or as the last one ends. It keeps its option on until it ends,
    and draws its energy evenly in that time."""
    given, units = model.given, plant.equipment
    starts = {o: found for o in plant.options if (found := phases(plant, units[o]))}
    model.counted = Set(initialize=list(starts))
    model.phases = Set(dimen=2, initialize=[(o, k) for o in starts for k in range(len(starts[o]))])
    model.job = Var(model.phases, model.hours, within=Binary)
    given.running = Var(model.counted, model.hours)
    given.follows = Var(model.phases, model.hours)
    model.going_on = {key: given.running[key] for key in given.running}
    for o, k, h in model.job:
        unit, job, cycle_h = units[o], model.job[o, k, h], 1 / units[o].parts_per_hour
        for later, share in hourly_shares(starts[o][k], cycle_h):
            if h + later in model.hours:  # it is on, and needs no top-up while it works
                _draw(
                    model,
                    h + later,
                    share * (unit.kwh_per_part - top_up_kw(plant, unit) * cycle_h) * job,
                )
                model.going_on[o, h + later] += job if later else 0
            else:
                _draw(model, h + later, share * (unit.kwh_per_part + unit.idle_kw * cycle_h) * job)

    def follow(m: Model, o: str, k: int, h: int) -> Any:
        if not k:
            return m.job[o, 0, h] + m.going_on[o, h] <= m.on[o, h]
        before = h - int(starts[o][k - 1] + 1 / units[o].parts_per_hour)
        return m.job[o, k, h] <= given.follows[o, k, h] + (
            m.job[o, k - 1, before] if before >= 0 else 0
        )

    def total(m: Model, o: str, h: int) -> Any:
        return m.quota[o, h] == sum(m.job[o, k, h] for k in range(len(starts[o])))

    model.back_to_back = Constraint(model.phases, model.hours, rule=follow)
    model.jobs_in_quota = Constraint(model.counted, model.hours, rule=total)


def warm_up_and_shut_down(model: Model, plant: Plant) -> None:
    """Options work only while it is warm. `lit` and `cut` mark the first hour of a warm-up and
    of a shut-down, as in `optimizer.plant.heat`."""
    given, shops = model.given, plant.workshops
    model.heated = Set(initialize=[name for name, shop in shops.items() if shop.has_states])
    every = (model.heated, model.hours)
    given.gets_warm, given.unready = Var(*every), Var(*every)
    model.warm, model.lit = Var(*every, within=Binary), Var(*every, within=Binary)
    model.cut = Var(*every, within=NonNegativeReals)

    def working(w: str, h: int) -> Any:
        return sum(model.on[o, h] for o in plant.options_of(w))

    def heat(m: Model, w: str, h: int) -> Any:
        began = h - shops[w].warm_up_hours
        warmed = given.gets_warm[w, h] + (m.lit[w, began] if began >= 0 else 0)
        return m.warm[w, h] == (m.warm[w, h - 1] if h else 0) + warmed - m.cut[w, h]

    def one_state(m: Model, w: str, h: int) -> Any:
        off_hours = max(shops[w].shut_down_hours + shops[w].min_off_hours, 1)
        warming = sum(m.lit[w, t] for t in _recent(h, shops[w].warm_up_hours))
        off = sum(m.cut[w, t] for t in _recent(h, off_hours))
        return m.warm[w, h] + warming + off + given.unready[w, h] <= 1

    model.heat = Constraint(*every, rule=heat)
    model.one_heat = Constraint(*every, rule=one_state)
    model.only_when_warm = Constraint(*every, rule=lambda m, w, h: working(w, h) <= m.warm[w, h])
    for w, h in model.warm:
        shop = shops[w]
        _draw(model, h, shop.standby_kw * (model.warm[w, h] - working(w, h)))
        for o in plant.options_of(w):
            unit = plant.equipment[o]
            flowing_h = 0 if o in model.counted else model.quota[o, h] / unit.parts_per_hour
            _draw(model, h, top_up_kw(plant, unit) * (model.on[o, h] - flowing_h))
        for began, whole in (
            (model.lit[w, h], Heat("warming", shop.warm_up_hours)),
            (model.cut[w, h], Heat("stopping", shop.shut_down_hours)),
        ):
            for later in range(whole.hours_left):
                during = Heat(whole.phase, whole.hours_left - later)
                _draw(model, h + later, state_kwh(shop, during, False) * began)


def change_over(model: Model, plant: Plant) -> None:
    """A workshop stays set up for its last option. A change begins when another is first on, and
    leaves in `model.lost_parts` what that option cannot start meanwhile."""
    given, units, shops = model.given, plant.equipment, plant.workshops
    options = {w: plant.options_of(w) for w in changing_shops(plant)}
    shop_of = {o: w for w in options for o in options[w]}
    hours = {
        (a, b): shops[w].changeover_hours(a, b)
        for w in options
        for a, b in permutations(options[w], 2)
    }
    model.changing_shops = Set(initialize=list(options))
    model.changed = Set(initialize=list(shop_of))
    model.changes = Set(dimen=2, initialize=list(hours))
    every = (model.changed, model.hours)
    given.was_set_up, given.lost_parts = Var(model.changed), Var(*every)
    given.changing = Var(model.changing_shops, model.hours)
    model.set_up = Var(*every, within=NonNegativeReals)
    model.first_use = Var(*every, within=NonNegativeReals)
    model.change = Var(model.changes, model.hours, within=NonNegativeReals)
    in_first_hour = dict.fromkeys(model.set_up, 0)
    in_later_hours = {key: given.lost_parts[key] for key in model.set_up}
    under_way = {key: given.changing[key] for key in given.changing}
    for a, b, h in model.change:
        for later in range(min(whole_hours(hours[a, b]) or 1, len(model.hours) - h)):
            lost = parts_lost(plant, units[b], hours[a, b] - later) * model.change[a, b, h]
            (in_later_hours if later else in_first_hour)[b, h + later] += lost
            under_way[shop_of[b], h + later] += model.change[a, b, h]
    model.lost_parts = {key: in_first_hour[key] + in_later_hours[key] for key in model.set_up}

    def before(o: str, h: int) -> Any:
        return model.set_up[o, h - 1] if h else given.was_set_up[o]

    def into(o: str, h: int) -> Any:
        return model.first_use[o, h] + sum(model.change[a, b, h] for a, b in hours if b == o)

    def out_of(o: str, h: int) -> Any:
        return sum(model.change[a, b, h] for a, b in hours if a == o)

    def require(name: str, rule: Any) -> None:
        model.add_component(name, Constraint(*every, rule=lambda _, o, h: rule(o, h)))

    on, quota, set_up = model.on, model.quota, model.set_up
    most = {o: most_starts(plant, units[o]) for o in shop_of}
    require("setting_up", lambda o, h: set_up[o, h] == before(o, h) + into(o, h) - out_of(o, h))
    require("only_if_set_up", lambda o, h: on[o, h] <= set_up[o, h])
    require("changed_when_on", lambda o, h: into(o, h) <= on[o, h])
    require("changed_from", lambda o, h: out_of(o, h) <= before(o, h))
    require("after_change", lambda o, h: quota[o, h] + in_first_hour[o, h] <= most[o] * on[o, h])
    require("after_long_change", lambda o, h: quota[o, h] + in_later_hours[o, h] <= most[o])
    by_shop = (model.changing_shops, model.hours)
    model.one_change = Constraint(*by_shop, rule=lambda _, w, h: under_way[w, h] <= 1)
    model.one_set_up = Constraint(
        *by_shop, rule=lambda _, w, h: sum(set_up[o, h] for o in options[w]) <= 1
    )


def changing_shops(plant: Plant) -> list[str]:
    shops = plant.workshops.items()
    return [w for w, shop in shops if shop.changeover_minutes and len(plant.options_of(w)) > 1]


def most_starts(plant: Plant, unit: Equipment) -> float:
    """In an hour."""
    return math.ceil(unit.parts_per_hour) if phases(plant, unit) else unit.parts_per_hour


def parts_lost(plant: Plant, unit: Equipment, changeover_h: float) -> float:
    """Of an hour, to a changeover with this long to go. A job waits for the next hour."""
    most = most_starts(plant, unit)
    if changeover_h > 0 and phases(plant, unit):
        return most
    return min(max(math.ceil(unit.parts_per_hour * changeover_h - 1e-6), 0), most)


def _draw(model: Model, hour: int, kwh: Any) -> None:
    model.event_kwh[min(hour, len(model.hours))] += kwh


def _recent(hour: int, hours: int) -> range:
    return range(max(hour - hours + 1, 0), hour + 1)
