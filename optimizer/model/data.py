"""The data of one plan's first stage. Most is worked out by the hour, and then summed by step."""

import math

import numpy as np

from optimizer.model.priorities import TIE, Priorities
from optimizer.model.risks import risk_data
from optimizer.model.situation import Situation
from optimizer.model.steps import Shares
from optimizer.model.stock import bounded_transfers, levelled_buffers
from optimizer.model.under_way import (
    Data,
    arriving_parts,
    busy_hours,
    committed_kwh,
    events_under_way,
    may_start,
    running_jobs,
)
from optimizer.model.waits import checkpoints
from optimizer.plant.metering import interval_base_kwh, tariff_of
from optimizer.plant.needs import stock_prices
from optimizer.plant.records import Floats
from optimizer.plant.timing import phases, starved_shares
from optimizer.plant.uncertainty import by_product_weights, fixed_by_product_weight, load_margin
from optimizer.plant.values import charge_value, conversion_cost, part_values

_WEEK = 7 * 24
_STEADY = 1.3
"""Orders are steady if the first week ahead has less than this multiple of the last week's."""


def first_stage_data(situation: Situation, shares: Shares) -> Data:
    aims, hourly = Priorities(situation), situation.yields
    later = np.repeat(hourly.mean(axis=1, keepdims=True), situation.shape.blocks, axis=1)
    yields = np.hstack([hourly, later])
    return {
        "block_hours": situation.grid.hours[situation.hours :],
        "per_hour": 1 / situation.grid.hours.clip(1),
        "share": shares.on(situation.grid, yields),
        "yield_rate": yields,
        "zeta": _zeta(situation),
        **_switching(situation, aims),
        **_capacities(situation),
        **events_under_way(situation),
        **_orders(situation, aims),
        **_stock(situation, aims),
        **_levels(situation, aims),
        **risk_data(situation, aims),
        **_power(situation),
    }


def _switching(situation: Situation, aims: Priorities) -> Data:
    plant, state, grid, hours = situation.plant, situation.state, situation.grid, situation.hours
    units = {o: plant.equipment[o] for o in plant.options}
    must_run = np.arange(hours) < np.array([[situation.rules.hours_owed(o)] for o in units])
    was_on = np.array([bool(state.run_hours.get(o)) for o in units])
    # Other things equal: fewer hours on, and what is on stays on.
    nudge = np.full((len(units), len(grid.hours)), 3.0)
    nudge[:, 0] -= was_on
    running, opens = running_jobs(situation), situation.open_shares
    may_run = [(opens[o] + running.get(o, 0))[:hours] > 0 for o in units]
    shares = np.ones(nudge.shape)
    for row, (o, unit) in enumerate(units.items()):
        shares[row, :hours] = _unhalted(situation, o) if unit.is_long_job else opens[o][:hours]
    hours_today, counts = [], []
    for (o, unit), share in zip(units.items(), shares, strict=True):
        if unit.max_hours_per_day is not None:
            counts.append(share > 0)
            bound = counts[-1] @ grid.summed(running.get(o, 0) * (situation.days == 0))
            hours_today.append(min(state.hours_today.get(o, 0), unit.max_hours_per_day - bound))
    return _underloads(situation, aims, must_run.reshape(-1, hours)) | {
        "open_share": shares,
        "may_run": np.reshape(may_run, (-1, hours)),
        "was_on": was_on,
        "on_cost": TIE / 10 * nudge * aims.hour_costs[:, None] * (not situation.stands_alone),
        "hours_today": hours_today,
        "counts": np.reshape(counts, (-1, len(grid.hours))),
        "same_day": np.diff(grid.first(situation.days), prepend=0) == 0,
    }


def _underloads(situation: Situation, aims: Priorities, must_run: np.ndarray) -> Data:
    """A part that is missing from a minimum load costs as much as to make it, so only want of
    parts or room is a reason. That excuses a minimum run which was carried over, and in a run, a
    machine that starves. A lone plan's sheet must hold as it is written."""
    plant = situation.plant
    units = [plant.equipment[option] for option in plant.options]
    dearest = float(situation.outlook.price.max()) + plant.regulation.cost_per_kwh
    making = np.array([conversion_cost(unit, dearest) for unit in units])
    peak = situation.peaks.price_per_kw[:, 0].sum() * np.array([u.kwh_per_part for u in units])
    starved = np.array([*starved_shares(plant).values()]) * (not situation.stands_alone)
    # A dive may pass through an underload that is not excused, but must not want to stay there.
    steep = 10 * max([1.0, *making, *(o.price + aims.short_cost(o) for o in situation.orders)])
    otherwise = np.where(starved > 0, making + peak, steep)
    up = (situation.repaired_shares.get(o, np.ones(situation.hours)) for o in plant.options)
    down = 1 - np.array([share[: situation.hours] for share in up])
    is_down = down > 1 - np.array([[unit.min_load] for unit in units])
    return {
        "must_run": must_run,
        "excused_share": np.maximum(must_run | is_down, starved[:, None]),
        "underload_cost": np.where(
            must_run | is_down, making[:, None] * ~is_down, otherwise[:, None]
        ),
    }


def _unhalted(situation: Situation, option: str) -> list[bool]:
    """By hour of the horizon: whether a job of it would go on at all."""
    return [bool(situation.rules.time.to_go_on(option, h)) for h in range(situation.hours)]


def _capacities(situation: Situation) -> Data:
    """A quota counts parts started, so a machine that is busy for less than a cycle loses none.
    In a block, breakdowns take their mean share of the time."""
    plant, grid, hours = situation.plant, situation.grid, situation.hours
    ends_h, capacity = np.arange(1, len(situation.sight) + 1), []
    for name, unit in plant.equipment.items():
        rate, is_open = unit.parts_per_hour, situation.open_shares[name]
        if phases(plant, unit):
            is_up = (ends_h > situation.state.down_hours.get(name, 0.0)) & (is_open == 1)
            clear = grid.summed(is_up * may_start(situation, name, 0.0))
            parts = (clear - 1) * rate + math.ceil(rate)
            parts *= clear > 0
            parts[:hours] = math.ceil(rate) * is_up[:hours]
        else:
            free = np.clip(ends_h - math.floor(busy_hours(situation, name) * rate) / rate, 0, 1)
            free = situation.repaired_shares.get(name, free)
            parts = rate * grid.summed(np.minimum(free * situation.sight.open_share(name), is_open))
            parts[hours:] *= unit.availability
        capacity.append(parts)
    running, shop_hours = running_jobs(situation), []
    for rows in plant.option_rows:
        own = {plant.options[row]: plant.equipment[plant.options[row]] for row in rows}
        opens = (
            unit.availability * np.maximum(situation.open_shares[option], unit.is_long_job)
            for option, unit in own.items()
        )
        usable = np.max(list(opens), axis=0)[hours:]
        held = sum(running.get(option, 0) for option in own)
        shop_hours.append(grid.summed(np.maximum(np.append(np.ones(hours), usable), held)))
    return {"capacity": capacity, "shop_hours": np.reshape(shop_hours, (-1, len(grid.hours)))}


def _orders(situation: Situation, aims: Priorities) -> Data:
    grid, shape = situation.grid, (sum(situation.shape.lanes), len(situation.grid.hours))
    wanted, still_open, takes, price, short_cost = np.zeros((5, *shape))
    optional = np.full(shape, math.inf)
    for order, lane in situation.placed:
        first, due, end = situation.steps_of(order)
        wanted[lane, first], still_open[lane, first + 1 : end] = order.limit, 1
        takes[lane, first:due], takes[lane, due:end] = order.limit, order.required
        price[lane, first:end] = order.price - aims.waiting_cost(order) * grid.edges[first:end]
        optional[lane, max(due - 1, 0) : end] = order.limit - order.required
        short_cost[lane, max(due - 1, 0) : end - 1] = (
            order.late_cost * grid.hours[max(due, 1) : end]
        )
        short_cost[lane, end - 1] = aims.short_cost(order)
        if order.due in situation.deadlines(order)[:-1]:
            short_cost[lane, due - 1] += aims.short_cost(order) - order.shortfall_cost
    return {
        "newly_wanted": wanted,
        "still_open": still_open,
        "takes": takes,
        "optional": optional,
        "sale_price": price,
        "short_cost": short_cost,
    }


def _stock(situation: Situation, aims: Priorities) -> Data:
    plant, grid = situation.plant, situation.grid
    hourly, row = arriving_parts(situation), list(plant.buffers).index
    opening = np.array([situation.state.stock.get(b, 0) for b in plant.buffers], dtype=float)
    arriving = grid.summed(hourly[:, :-1])
    coming = opening[:, None] + arriving.cumsum(axis=1)
    to_come = coming[:, -1:] + hourly[:, -1:] - coming
    belts = [row(name) for name in bounded_transfers(plant)]
    in_all = np.reshape([plant.room_with_transfer(b) for b in bounded_transfers(plant)], (-1, 1))
    capacity = [[buffer.capacity or math.inf] for buffer in plant.buffers.values()]
    perishable = [row(b) for b, times in checkpoints(plant).items() for _ in times]
    values = part_values(plant, float(situation.outlook.price.mean()))
    return {
        "opening": opening,
        "arriving": arriving,
        "arriving_last": grid.last(hourly),
        "arriving_later": hourly[:, situation.hours :].sum(axis=1),
        "overfull_cost": 3 * aims.dearest.max(),
        # A block's even flow spoils parts that whole hours would not.
        "spoil_cost": 3 * np.outer(aims.dearest[perishable], grid.edges[:-1] < situation.hours),
        # Stock that is already above its capacity is planned from, not refused.
        "room": np.maximum(capacity, coming),
        "room_with_transfer": np.maximum(in_all - to_come[belts], coming[belts]),
        "part_value": [
            values[name] if plant.is_made(name) else buffer.value or 0.0
            for name, buffer in plant.buffers.items()
        ],
    }


def _levels(situation: Situation, aims: Priorities) -> Data:
    """Other things equal, stock is at its normal level at each midnight, and no higher."""
    plant, grid, last = situation.plant, situation.grid, situation.hours - 1
    row = {name: i for i, name in enumerate(plant.buffers)}
    normal = np.array([buffer.normal for buffer in plant.buffers.values()], float)
    ends_day = grid.last(np.diff(situation.days, append=-1) != 0)
    ends_day[: situation.hours] *= not situation.stands_alone
    level, tie = np.outer(normal, ends_day), TIE * np.outer(aims.dearest, ends_day)
    cost = 5 * tie
    if situation.stands_alone:
        level[:, last], tie[:, last] = normal, TIE * aims.dearest * bool(situation.later)
        cost[:, last] = aims.firm_cost if situation.firm_levels else aims.reserve_cost
    else:
        # When a month's books close, stock beyond these levels counts at the lowest price.
        months = [moment.month for moment in situation.sight.times]
        mean, lowest = stock_prices(situation.sight).clip(0)
        closes = grid.last(np.diff(months, append=months[-1]) != 0)
        write_down = np.outer((mean - lowest) * aims.energy_kwh, closes)
        tie, cost = tie + write_down, cost + write_down
    # An order leaves safety stock behind if it can, and in a lone plan the normal level.
    left = normal if situation.stands_alone else [b.min_stock for b in plant.buffers.values()]
    for order in situation.orders:
        b, step = row[plant.products[order.product].buffer], order.due - 1
        if order.required and not order.late_hours and step <= last and left[b]:
            level[b, step], cost[b, step] = left[b], max(cost[b, step], aims.reserve_cost[b])
    kept = [row[name] for name in levelled_buffers(plant)]
    guarded = [buffer.min_stock > 0 for buffer in plant.buffers.values()]
    carrying = [buffer.holding_cost_per_day / 24 for buffer in plant.buffers.values()]
    return {
        "level": level[kept],
        "below_level_cost": cost[kept],
        "below_least_cost": np.outer(aims.firm_cost[guarded], grid.hours),
        "holding_cost": tie + np.outer(carrying, grid.hours),
    }


def _power(situation: Situation) -> Data:
    plant, sight, grid, hours = situation.plant, situation.sight, situation.grid, situation.hours
    base_kwh = sight.base_load_kwh + committed_kwh(situation)
    for name, unit in plant.equipment.items():
        if unit.auxiliary:
            base_kwh += unit.idle_kw * sight.open_share(name)
    surplus_kwh = -base_kwh.clip(max=0) * (np.arange(len(sight)) >= hours)
    data: Data = {
        "base_load_kwh": grid.summed(base_kwh + surplus_kwh),
        "closing_price": sight.price.mean(),
        "peak_price": situation.peaks.price_per_kw,
        "least_peak_kw": _least_peak_kw(situation),
    }
    if situation.later is None:
        return data
    regulation, ddu = plant.regulation, plant.planner.regulation_ddu
    export_price = tariff_of(plant, situation.later).export_price.reshape(len(situation.later), -1)
    price, (mean, lowest) = grid.mean(sight.price)[hours:], stock_prices(situation.outlook)
    if situation.stands_alone:  # the books' price of working ahead, so that it gains nothing
        price, mean = np.full(len(price), lowest), lowest
    margin = load_margin(plant, situation.outlook.price, situation.peaks.price_per_kw)
    billed_hours = grid.summed(situation.billed)[..., hours:]
    lowest_kwh, highest_kwh = plant.battery.soc_range_kwh(situation.state.soc_kwh)
    return data | {
        "lowest_kwh": lowest_kwh,
        "highest_kwh": highest_kwh,
        "charge_value": charge_value(plant, mean),
        "pv_kwh": grid.summed(sight.pv_kwh + surplus_kwh)[hours:],
        "price": price,
        "export_price": np.minimum(
            price, grid.mean(np.append(np.zeros(hours), export_price.mean(axis=1)))[hours:]
        ),
        "expectation_kwh": grid.summed(sight.expectation_kwh - ddu * regulation.offset_kw)[hours:],
        "draw_coefficient": ddu * regulation.draw_coefficient,
        "margin_kwh": margin * grid.summed(abs(sight.base_load_kwh))[hours:],
        "billed_hours": billed_hours,
        "excess_price": (situation.peaks.price_per_kw[..., None] * (billed_hours > 0)).sum(axis=1),
    }


def _least_peak_kw(situation: Situation) -> Floats:
    """What is paid for, and what the base load will reach within a block. Under steady orders,
    the next period is taken to need the peak of this one. A plan would otherwise build up dear
    stock, for a low peak that whole machines cannot keep."""
    plant, later, least_kw = situation.plant, situation.later, situation.peaks.paid_kw.copy()
    if later is None or not situation.peaks.names:
        return least_kw
    due, parts = (np.array([getattr(o, key) for o in later.orders]) for key in ("due", "required"))
    first, last = parts[due <= _WEEK].sum(), parts[due > len(later) - _WEEK].sum()
    if not situation.stands_alone and len(later) > 2 * _WEEK and 0 < first < _STEADY * last:
        least_kw[:, 1] = least_kw.max(axis=1)
    steps = plant.grid.intervals_per_hour
    net_kw = steps * interval_base_kwh(plant, later) - later.pv_kwh.repeat(steps)
    counts = situation.peaks.counts[..., situation.hours * steps :]
    return np.maximum(least_kw, ((net_kw - plant.battery.power_kw) * counts).max(axis=2))


def _zeta(situation: Situation) -> Floats | float:
    plant, seen = situation.plant, situation.state.line_states_seen
    structure = plant.product_structure
    has_by_products = any(product.by_product for product in plant.products.values())
    if not (plant.planner.structure_ddu and structure.states and has_by_products):
        return fixed_by_product_weight(structure)
    by_hour = np.transpose([by_product_weights(structure, hour, seen) for hour in range(24)])
    return situation.grid.mean(by_hour[:, [moment.hour for moment in situation.sight.times]])
