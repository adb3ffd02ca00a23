"""What occupies a workshop beside its flow of parts: jobs and states.

They leave their energy in `model.event_kwh`, by hour. Its last entry is what is drawn after the
horizon.
"""

from typing import Any

from pyomo.core import Binary, Constraint, NonNegativeReals, Set, Var

from optimizer.plant.records import Heat
from optimizer.plant.timing import hourly_shares, phases
from optimizer.rules.heat import state_kwh, top_up_kw
from petri.case.case import Plant

Model = Any


def count_jobs(model: Model, plant: Plant) -> None:
    """A job starts on the hour, or as the last one ends. It keeps its option on until it ends,
    draws its energy evenly in that time, and may not run into a halt."""
    given, units = model.given, plant.equipment
    starts = {o: found for o in plant.options if (found := phases(plant, units[o]))}
    model.counted = Set(initialize=list(starts))
    model.phases = Set(dimen=2, initialize=[(o, k) for o in starts for k in range(len(starts[o]))])
    model.job = Var(model.phases, model.hours, within=Binary)
    given.running = Var(model.counted, model.hours)
    given.follows = Var(model.phases, model.hours)
    given.may_start = Var(model.phases, model.hours)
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
    model.clear_of_halts = Constraint(
        model.phases, model.hours, rule=lambda m, *key: m.job[key] <= given.may_start[key]
    )
    model.jobs_in_quota = Constraint(model.counted, model.hours, rule=total)


def warm_up_and_shut_down(model: Model, plant: Plant) -> None:
    """Options work only while it is warm. `lit` and `cut` mark the first hour of a warm-up and
    of a shut-down, as in `optimizer.rules.heat`."""
    given, shops = model.given, plant.workshops
    model.heated = Set(initialize=[name for name, shop in shops.items() if shop.has_states])
    every = (model.heated, model.hours)
    given.gets_warm, given.unready, given.may_light = Var(*every), Var(*every), Var(*every)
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
    model.lit_in_time = Constraint(*every, rule=lambda m, *key: m.lit[key] <= given.may_light[key])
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


def _draw(model: Model, hour: int, kwh: Any) -> None:
    model.event_kwh[min(hour, len(model.hours))] += kwh


def _recent(hour: int, hours: int) -> range:
    return range(max(hour - hours + 1, 0), hour + 1)
