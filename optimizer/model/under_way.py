"""What is under way when a plan begins: parts in process or in transfer, states and changeovers."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from optimizer.model.changeovers import by_ways, changing_shops, parts_lost, stages
from optimizer.model.situation import Situation
from optimizer.model.waits import checkpoints, split_time
from optimizer.plant.needs import usage, wanted_parts
from optimizer.plant.records import COLD, WARM, Floats, Heat, Order
from optimizer.plant.timing import (
    last_start_h,
    longest_changeover_h,
    most_starts,
    phases,
    whole_hours,
)
from optimizer.rules.heat import state_kwh, top_up_kw
from optimizer.rules.open_time import NOISE_H, stretches
from petri.case.case import Plant

Data = dict[str, ArrayLike]


def busy_hours(situation: Situation, name: str) -> float:
    """Time until a machine can start a new part."""
    down_h = situation.state.down_hours.get(name, 0.0)
    return (
        situation.rules.part_ends_h(name, down_h) if name in situation.state.in_process else down_h
    )


def running_jobs(situation: Situation) -> dict[str, Floats]:
    """For each option whose jobs are counted: 1 in the hours in which one still keeps it on."""
    plant, hours, running = situation.plant, np.arange(len(situation.sight)), {}
    for option in (o for o in plant.options if phases(plant, plant.equipment[o])):
        ends_h = busy_hours(situation, option) * (option in situation.state.in_process)
        may_be_on = plant.equipment[option].is_long_job | (situation.open_shares[option] > 0)
        running[option] = 1.0 * (hours < whole_hours(ends_h)) * may_be_on
    return running


def arriving_parts(situation: Situation) -> Floats:
    """By buffer and hour. One more column holds what comes after the end of sight."""
    row = {name: i for i, name in enumerate(situation.plant.buffers)}
    sight = len(situation.sight)
    arriving = np.zeros((len(row), sight + 1))
    for buffer, hours, parts in _lots(situation):
        arriving[row[buffer], min(max(whole_hours(hours) - 1, 0), sight)] += parts
    return arriving


def _lots(situation: Situation) -> Iterator[tuple[str, float, float]]:
    """(buffer, hours until they arrive, parts)"""
    plant, state = situation.plant, situation.state
    coming = [(b, *lot) for b, lots in state.in_transfer.items() for lot in lots]
    for (name, unit), yields in zip(plant.equipment.items(), situation.yields, strict=True):
        if name in state.in_process and not unit.continuous:
            for b, count in unit.gives.items():
                hours = busy_hours(situation, name) + plant.buffers[b].transfer_minutes / 60
                coming.append((b, hours, count * yields[0]))
    return ((b, hours, parts * (1 - plant.buffers[b].scrap_share)) for b, hours, parts in coming)


def committed_kwh(situation: Situation) -> Floats:
    """By hour, for parts in process and for a warm-up or shut-down that has begun."""
    plant, state, kwh = situation.plant, situation.state, np.zeros(len(situation.sight) + 1)
    for name, share in state.in_process.items():
        unit, down_h = plant.equipment[name], state.down_hours.get(name, 0.0)
        is_job = share and phases(plant, unit)
        part_kwh = unit.kwh_per_part - top_up_kw(plant, unit) / unit.parts_per_hour * bool(is_job)
        work_h = share / unit.parts_per_hour
        for start_h, end_h in stretches(situation.rules.time.to_go_on, name, down_h, work_h):
            kwh[min(int(start_h), len(kwh) - 1)] += (
                (end_h - start_h) * unit.parts_per_hour * part_kwh
            )
    for name in state.heat:
        for hour, during in enumerate(_phase_under_way(situation, name)[0]):
            kwh[hour] += state_kwh(plant.workshops[name], during, False)
    return kwh[:-1]


def _phase_under_way(situation: Situation, name: str) -> tuple[list[Heat], Heat]:
    """The heat in each hour until the workshop is warm or cold, and which of the two it then is."""
    hours, heat = list[Heat](), situation.state.heat.get(name, COLD)
    ahead = situation.rules.heat_ahead(name, asked=False)
    while heat.hours_left and len(hours) < len(situation.sight):
        during, heat = next(ahead)
        hours.append(during)
    return hours, heat


def events_under_way(situation: Situation) -> Data:
    changeovers = _changeovers(situation) | _later_changeovers(situation)
    return _jobs(situation) | _states(situation) | changeovers | _waits(situation)


def _jobs(situation: Situation) -> Data:
    """The next job may follow a running one at the first phase after its end."""
    plant, horizon, running = situation.plant, situation.hours, running_jobs(situation)
    follows, allowed = [], []
    for option, hours in running.items():
        own = phases(plant, plant.equipment[option])
        starts, rows = [split_time(phase)[1] for phase in own], np.zeros((len(own), horizon))
        hour, within = split_time(busy_hours(situation, option))
        if hours[0] and within and hour < horizon and within <= max(starts):
            rows[starts.index(sorted(starts)[bisect_left(sorted(starts), within)]), hour] = 1
        follows += list(rows)
        allowed += [may_start(situation, option, at_h)[:horizon] for at_h in own]
    return {
        "running": situation.grid.summed(
            np.reshape([*running.values()], (-1, len(situation.sight)))
        ),
        "follows": np.reshape(follows, (-1, horizon)),
        "may_start": np.reshape(allowed, (-1, horizon)),
    }


def may_start(situation: Situation, option: str, phase_h: float) -> np.ndarray:
    """By hour: whether a job that starts at this phase is clear of halts, and of a repair."""
    starts_h = np.arange(len(situation.sight)) + phase_h
    allowed = starts_h >= situation.state.down_hours.get(option, 0.0)
    if option in situation.sight.clear_hours:
        allowed &= [not situation.rules.runs_into(option, at_h) for at_h in starts_h.tolist()]
    return allowed


def _states(situation: Situation) -> Data:
    """A plan begins no warm-up that a halt would interrupt."""
    shops = {name: shop for name, shop in situation.plant.workshops.items() if shop.has_states}
    sight, grid = len(situation.sight), situation.grid
    gets_warm, may_get_warm = np.zeros((2, len(shops), sight))
    for row, (name, shop) in enumerate(shops.items()):
        under_way, heat = _phase_under_way(situation, name)
        free, up_h = len(under_way), shop.warm_up_hours
        gets_warm[row, free : free + 1] = heat == WARM
        for hour in grid.edges[(grid.edges >= free + up_h) & (grid.edges < sight)].tolist():
            halted = (situation.rules.halts_warm_up(name, h) for h in range(hour - up_h, hour))
            may_get_warm[row, hour] = not any(halted)
    return {"gets_warm": grid.summed(gets_warm), "may_get_warm": grid.first(may_get_warm)}


def _changeovers(situation: Situation) -> Data:
    plant, state, hours = situation.plant, situation.state, situation.hours
    shops, units = changing_shops(plant), plant.equipment
    shares = {
        option: situation.open_shares[option][:hours] for own in shops.values() for option in own
    }
    open_starts = {o: most_starts(plant, units[o]) * share for o, share in shares.items()}
    lost, changing = {option: np.zeros(hours) for option in shares}, np.zeros((len(shops), hours))
    for row, shop in enumerate(shops):
        option, left_h = state.set_up_for.get(shop, ""), state.changeover_hours.get(shop, 0.0)
        for hour in range(hours):
            if left_h > NOISE_H:
                lost[option][hour] = min(
                    parts_lost(plant, units[option], left_h), open_starts[option][hour]
                )
                changing[row, hour], left_h = 1, left_h - shares[option][hour]
    stays = [shares[option] < min(left_h, 1) - NOISE_H for option, left_h in stages(plant)]
    loses = [
        np.minimum(parts_lost(plant, units[o], left_h), open_starts[o])
        for o, left_h in stages(plant)
    ]
    by_hour: dict[str, list] = {
        "open_starts": [*open_starts.values()],
        "lost_parts": [*lost.values()],
        "stays": stays,
        "loses": loses,
    }
    unused = {state.set_up_for[shop] for shop in state.changed_from}
    return {name: np.reshape(rows, (-1, hours)) for name, rows in by_hour.items()} | {
        "was_set_up": [state.set_up_for.get(str(units[o].workshop)) == o for o in shares],
        "changing": changing,
        "was_unused": [option in unused for option in by_ways(plant)],
        "is_wanted": [_is_wanted(plant, option, situation.orders) for option in by_ways(plant)],
    }


def _later_changeovers(situation: Situation) -> Data:
    """The blocks owe a workshop's longest changeover to each option that their orders need, and
    pay in their first free hours."""
    plant, hours, running = situation.plant, situation.hours, running_jobs(situation)
    orders = [order for order in situation.orders if order.due > hours]
    owed_h, room_h, beyond_h, first_h = [], [], [], []
    for options in changing_shops(plant).values():
        each_h = longest_changeover_h(plant, plant.equipment[options[0]])
        owed_h += (own := [each_h * _is_wanted(plant, option, orders) for option in options])
        is_open = (situation.open_shares[o] * plant.equipment[o].availability for o in options)
        free = (np.max(list(is_open), axis=0) - sum(running.get(o, 0) for o in options)).clip(0)
        free[:hours], most_h = 0, max(sum(own), each_h)
        paid_h = np.diff(free.cumsum().clip(max=most_h), prepend=0)
        room_h.append(situation.grid.summed(paid_h)[hours:])
        beyond_h.append(most_h - paid_h.sum())
        first_h.append(max(own))
    return {
        "later_change_hours": owed_h,
        "first_use_hours": first_h,
        "later_change_room": np.reshape(room_h, (len(room_h), situation.shape.blocks)),
        "change_beyond_sight": beyond_h,
    }


def _is_wanted(plant: Plant, option: str, orders: list[Order]) -> bool:
    """Whether its parts go into any of these orders, or into a buffer's normal level."""
    wanted = wanted_parts(plant, orders, {})
    needed = usage(plant) @ (wanted + [buffer.normal for buffer in plant.buffers.values()])
    return any(
        parts
        for b, parts in zip(plant.buffers, needed, strict=True)
        if b in plant.equipment[option].gives
    )


def _waits(situation: Situation) -> Data:
    """Each lot is due at the last checkpoint before it spoils, but never before it can be taken."""
    plant, state, grid, spoiling = situation.plant, situation.state, situation.grid, []
    coming = list(_lots(situation))
    for name, times in checkpoints(plant).items():
        rows, wait_h = np.zeros((len(times), len(grid.hours))), plant.buffers[name].max_wait_minutes
        here = state.waited.get(name, ((0.0, state.stock.get(name, 0)),))
        lots = [(-hours, 0, float(parts)) for hours, parts in here]
        lots += [(hours, whole_hours(hours), parts) for b, hours, parts in coming if b == name]
        takers = (plant.equipment[e] for e in plant.takers_of(name))
        taken_h = max((last_start_h(u) for u in takers if not phases(plant, u)), default=0.0)
        for arrives_h, usable, parts in lots:
            hour, within = split_time(max(arrives_h + (wait_h or 0.0) / 60, usable + taken_h))
            if hour < situation.hours:
                rows[bisect_right(times, within) - 1, hour] += parts
            elif hour < len(situation.sight):
                rows[-1, grid.step_of(hour)] += parts
        spoiling += list(rows)
    return {"spoiling": np.reshape(spoiling, (-1, len(grid.hours)))}
