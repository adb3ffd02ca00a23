"""What occupies a workshop beside its flow of parts: jobs and states.

They leave their energy in `model.event_kwh`, by step. `model.unfinished_kwh` is what the horizon's
jobs draw after it.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from pyomo.core import Binary, Constraint, NonNegativeReals, Set, Var

from optimizer.model.steps import Part
from optimizer.plant.records import Heat
from optimizer.plant.timing import hourly_shares, phases, restart_hours
from optimizer.rules.heat import state_kwh, top_up_kw
from petri.case.case import Plant

Model = Any


def count_jobs(model: Model, plant: Plant) -> None:
    """A job starts on the hour, or as the last one ends. It keeps its option on until it ends,
    draws its energy evenly in that time, and may not run into a halt.

    It leaves each option's `hours_on`, and in `started` each machine's (step, phase, parts).
    """
    given, units = model.given, plant.equipment
    starts = {o: found for o in plant.options if (found := phases(plant, units[o]))}
    model.counted = Set(initialize=list(starts))
    model.phases = Set(dimen=2, initialize=[(o, k) for o in starts for k in range(len(starts[o]))])
    model.job = Var(model.phases, model.hours, within=Binary)
    model.busy = Var(model.counted, model.blocks, within=NonNegativeReals)
    given.running = Var(model.counted, model.steps)
    given.follows = Var(model.phases, model.hours)
    given.may_start = Var(model.phases, model.hours)
    model.started = {e: [(t, None, model.quota[e, t]) for t in model.steps] for e in units}
    model.going_on = defaultdict(int, {key: given.running[key] for key in given.running})
    for o, own in starts.items():
        model.started[o] = [
            *((h, phase, model.job[o, k, h]) for h in model.hours for k, phase in enumerate(own)),
            *((t, 0.0, model.quota[o, t]) for t in model.blocks),
        ]
        _occupy(model, plant, o)

    def follow(m: Model, o: str, k: int, h: int) -> Any:
        if not k:
            return m.job[o, 0, h] + m.going_on[o, h] <= m.on[o, h]
        before = h - int(starts[o][k - 1] + 1 / units[o].parts_per_hour)
        return m.job[o, k, h] <= given.follows[o, k, h] + (
            m.job[o, k - 1, before] if before >= 0 else 0
        )

    def total(m: Model, o: str, h: int) -> Any:
        return m.quota[o, h] == sum(m.job[o, k, h] for k in range(len(starts[o])))

    def hours_on(o: str, t: int) -> Any:
        if t in model.hours:
            return model.on[o, t]
        return model.busy[o, t] if o in starts else model.quota[o, t] / units[o].parts_per_hour

    model.back_to_back = Constraint(model.phases, model.hours, rule=follow)
    model.clear_of_halts = Constraint(
        model.phases, model.hours, rule=lambda m, *key: m.job[key] <= given.may_start[key]
    )
    model.jobs_in_quota = Constraint(model.counted, model.hours, rule=total)
    model.kept_busy = Constraint(
        model.counted, model.blocks, rule=lambda m, *key: m.busy[key] == m.going_on[key]
    )
    model.hours_on = {(o, t): hours_on(o, t) for o in model.options for t in model.steps}


def _occupy(model: Model, plant: Plant, option: str) -> None:
    unit, cycle_h = plant.equipment[option], 1 / plant.equipment[option].parts_per_hour
    whole_kwh = unit.kwh_per_part + unit.idle_kw * cycle_h
    job_kwh = unit.kwh_per_part - top_up_kw(plant, unit) * cycle_h  # at work, it needs no top-up
    for t, phase, jobs in model.started[option]:
        shares = dict(hourly_shares(phase, cycle_h))
        for later, share in model.time.after(t, shares):
            kwh = whole_kwh if later == model.time.end else job_kwh
            model.event_kwh[later] += kwh * share * jobs
        if t in model.hours:
            left = sum(share for lag, share in shares.items() if t + lag not in model.hours)
            model.unfinished_kwh += left * whole_kwh * jobs
        held = {lag: 1.0 for lag in shares if lag}
        if t in model.blocks:
            held = {lag: share * cycle_h for lag, share in shares.items()}
        for later, hours in model.time.after(t, held):
            model.going_on[option, later] += hours * jobs


def warm_up_and_shut_down(model: Model, plant: Plant) -> None:
    """Options work only while it is warm, as it is for all of a step or none. `warmed` and `cut`
    mark a step at whose top a warm-up ends or a shut-down begins, as in `optimizer.rules.heat`."""
    given, shops = model.given, plant.workshops
    model.heated = Set(initialize=[name for name, shop in shops.items() if shop.has_states])
    every = (model.heated, model.steps)
    given.gets_warm, given.may_get_warm = Var(*every), Var(*every)
    model.warm = Var(*every, within=Binary)
    model.warmed, model.cut = (Var(*every, within=NonNegativeReals) for _ in range(2))
    resting: dict[tuple[str, int], Any] = defaultdict(int)

    def working(w: str, t: int) -> Any:
        return sum(model.hours_on[o, t] for o in plant.options_of(w))

    def draw(t: int, kwh_by_lag: Mapping[int, float], event: Any) -> None:
        for step, kwh in model.time.after(t, kwh_by_lag, Part.FIRST_HOUR):
            model.event_kwh[step] += kwh * event

    for (w, t), warm in model.warm.items():
        shop, up_h, down_h = shops[w], shops[w].warm_up_hours, shops[w].shut_down_hours
        restart = dict.fromkeys(range(max(restart_hours(shop), 1)), 1)
        for later, is_soon in model.time.after(t, restart, Part.FIRST_HOUR, Part.FIRST_HOUR):
            resting[w, later] += is_soon * model.cut[w, t]
        warming = {-n: state_kwh(shop, Heat("warming", n), False) for n in range(up_h, 0, -1)}
        stopping = {n: state_kwh(shop, Heat("stopping", down_h - n), False) for n in range(down_h)}
        draw(t, warming, model.warmed[w, t])
        draw(t, stopping, model.cut[w, t])
        model.event_kwh[t] += shop.standby_kw * (model.length[t] * warm - working(w, t))
        for o in plant.options_of(w):
            unit = plant.equipment[o]
            flowing_h = 0 if o in model.counted else model.quota[o, t] / unit.parts_per_hour
            model.event_kwh[t] += top_up_kw(plant, unit) * (model.hours_on[o, t] - flowing_h)

    def heat(m: Model, w: str, t: int) -> Any:
        before = (m.warm[w, t - 1] if t else 0) + given.gets_warm[w, t]
        return m.warm[w, t] == before + m.warmed[w, t] - m.cut[w, t]

    model.heat = Constraint(*every, rule=heat)
    model.rested = Constraint(*every, rule=lambda m, *key: m.warm[key] + resting[key] <= 1)
    model.warmed_in_time = Constraint(
        *every, rule=lambda m, *key: m.warmed[key] <= given.may_get_warm[key] * m.warm[key]
    )
    model.only_when_warm = Constraint(
        *every, rule=lambda m, w, t: working(w, t) <= m.length[t] * m.warm[w, t]
    )
