"""The days after the horizon, as a linear programme on blocks of like hours.

It has no switches and no adversary. It meets the horizon through the closing stock, the orders
that are still open and the peaks, so the oracle does not see it. With no blocks, what it asks of
its last stock is asked of the horizon's.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from pyomo.core import Constraint, NonNegativeReals, Set, Var

from optimizer.model.sales import per_product
from optimizer.model.stock import levelled_buffers
from optimizer.model.waits import checkpoints
from optimizer.plant.needs import usage
from optimizer.plant.timing import passing_through, waits_an_hour
from optimizer.plant.values import start_and_stop_kwh
from petri.case.case import Plant
from petri.case.line import Equipment

Model = Any


def look_ahead(model: Model, plant: Plant, blocks: int, lanes: Sequence[int]) -> None:
    model.blocks = Set(initialize=range(blocks))
    hand_over_stock(model, plant)
    if blocks:
        model.given.block_hours = Var(model.blocks)
        work_in_blocks(model, plant)
        ship_in_blocks(model, plant, lanes)
        stock_in_blocks(model, plant)
        power_in_blocks(model, plant)
    write_down_at_months_end(model)
    end_at_normal(model, plant)


def _declare(owner: Model, names: str, *index: Any, **options: Any) -> None:
    for name in names.split():
        owner.add_component(name, Var(*index, **options))


def hand_over_stock(model: Model, plant: Plant) -> None:
    """Closing stock passes to the tail or is left over. What passes above the normal level pays
    a toll, and so does closing stock beyond what a week's orders need."""
    given, buffers, names = model.given, plant.buffers, list(plant.buffers)
    _declare(given, "toll hoard_limit hoard_cost", model.buffers)
    _declare(model, "handed left_over built_ahead hoarded", model.buffers, within=NonNegativeReals)
    closing = {b: model.stock[b, model.hours.last()] + model.unfinished[b] for b in names}
    used_in = dict(zip(names, usage(plant).tolist(), strict=True))

    def within_need(m: Model, b: str) -> Any:
        onward = sum(n * closing[d] for d, n in zip(names, used_in[b], strict=True) if n)
        return onward - m.hoarded[b] <= given.hoard_limit[b]

    model.handing = Constraint(names, rule=lambda m, b: m.handed[b] + m.left_over[b] == closing[b])
    model.above_normal = Constraint(
        names, rule=lambda m, b: m.handed[b] - m.built_ahead[b] <= buffers[b].normal
    )
    model.within_need = Constraint([b for b in names if plant.is_made(b)], rule=within_need)
    model.costs += [
        given.toll[b] * model.built_ahead[b]
        + given.hoard_cost[b] * model.hoarded[b]
        - (buffers[b].value or 0.0) * model.left_over[b]
        for b in names
    ]


def work_in_blocks(model: Model, plant: Plant) -> None:
    """Options share their workshop's open time. Its first hours are held back, and cost dear:
    they stand for what whole hours and minimum runs will lose."""
    given, units = model.given, plant.equipment
    model.shops = Set(initialize=[w for w in plant.workshops if plant.options_of(w)])
    given.block_capacity = Var(model.equipment, model.blocks)
    _declare(given, "block_yield block_part_cost", model.equipment)
    _declare(given, "free_hours held_back_hours", model.shops, model.blocks)
    given.held_back_cost = Var(model.shops)
    model.block_work = Var(model.equipment, model.blocks, within=NonNegativeReals)
    model.held_back_used = Var(model.shops, bounds=(0, 1))

    def shared(m: Model, w: str, j: int) -> Any:
        busy = sum(
            m.block_work[o, j] / (units[o].parts_per_hour * units[o].availability)
            for o in plant.options_of(w)
        )
        return busy <= given.free_hours[w, j] + given.held_back_hours[w, j] * m.held_back_used[w]

    model.block_rate = Constraint(
        model.equipment, model.blocks, rule=lambda m, *k: m.block_work[k] <= given.block_capacity[k]
    )
    model.block_time = Constraint(model.shops, model.blocks, rule=shared)
    model.costs += [given.block_part_cost[e] * model.block_work[e, j] for e, j in model.block_work]
    model.costs += [given.held_back_cost[w] * model.held_back_used[w] for w in model.shops]


def ship_in_blocks(model: Model, plant: Plant, counts: Sequence[int]) -> None:
    """A lane holds one order after another. `untaken` is what the open one can still take."""
    given = model.given
    model.lanes = per_product(plant, counts)
    every = (model.lanes, model.blocks)
    _declare(given, "newly_wanted still_open optional block_price block_short_cost", *every)
    given.goes_on_in = Var(model.slots, model.lanes)
    _declare(model, "block_shipped untaken block_short", *every, within=NonNegativeReals)

    def take(m: Model, p: str, k: int, j: int) -> Any:
        if j:
            before = given.still_open[p, k, j] * m.untaken[p, k, j - 1]
        else:
            before = -sum(given.goes_on_in[q, i, p, k] * m.sold[q, i] for q, i in m.slots if q == p)
        return m.untaken[p, k, j] == before + given.newly_wanted[p, k, j] - m.block_shipped[p, k, j]

    model.block_taking = Constraint(*every, rule=take)
    model.block_ordered = Constraint(
        *every, rule=lambda m, *k: m.untaken[k] - m.block_short[k] <= given.optional[k]
    )
    model.costs += [
        given.block_short_cost[k] * model.block_short[k]
        - given.block_price[k] * model.block_shipped[k]
        for k in model.untaken
    ]


def stock_in_blocks(model: Model, plant: Plant) -> None:
    """As in the horizon, what a block's last hour makes can be worked on only after it."""
    given, work = model.given, model.block_work
    model.block_stock = Var(model.buffers, model.blocks, within=NonNegativeReals)
    model.block_bought = Var(model.supplies, model.blocks, within=NonNegativeReals)
    model.block_moved = Var(model.moves, model.blocks, within=NonNegativeReals)
    model.watched = Set(initialize=watched_buffers(plant))
    model.block_below = Var(model.watched, model.blocks, within=NonNegativeReals)
    given.block_room = Var(model.buffers)
    _declare(given, "block_level block_below_cost", model.watched, model.blocks)
    given.last_hour_good = Var(model.equipment, model.blocks)
    given.block_holding = Var(model.buffers, model.blocks)
    gained: dict[tuple[str, int], Any] = defaultdict(int)
    fresh: dict[tuple[str, int], Any] = defaultdict(int)
    used: dict[tuple[str, int], Any] = defaultdict(int)
    for j in model.blocks:
        for e, unit in plant.equipment.items():
            good = given.block_yield[e] * work[e, j]
            for b, count in unit.takes.items():
                used[b, j] += count * work[e, j]
            for b, count in unit.gives.items():
                kept = count * (1 - plant.buffers[b].scrap_share)
                gained[b, j] += kept * good
                if not unit.continuous:
                    fresh[b, j] += kept * given.last_hour_good[e, j] * work[e, j]
            if defects := unit.defects_to:
                gained[defects, j] += (1 - plant.buffers[defects].scrap_share) * (work[e, j] - good)
        for s, supply in plant.supplies.items():
            gained[supply.buffer, j] += model.block_bought[s, j]
        for v, move in plant.moves.items():
            used[move.source, j] += model.block_moved[v, j]
            gained[move.target, j] += model.block_moved[v, j]
        for p, lane in model.lanes:
            used[plant.products[p].buffer, j] += model.block_shipped[p, lane, j]

    def balance(m: Model, b: str, j: int) -> Any:
        before = m.block_stock[b, j - 1] if j else m.handed[b]
        return m.block_stock[b, j] == before + gained[b, j] - used[b, j]

    def in_time(m: Model, b: str) -> Any:
        return m.handed[b] <= sum(given.still_fresh[b, j] * used[b, j] for j in m.blocks)

    def at_hand(m: Model, b: str, j: int) -> Any:
        return m.block_stock[b, j] + passing_through(plant, b) >= fresh[b, j]

    def delivered(m: Model, s: str, j: int) -> Any:
        return m.block_bought[s, j] <= plant.supplies[s].max_per_hour * given.block_hours[j]

    every = (model.buffers, model.blocks)
    limited = [s for s, supply in plant.supplies.items() if supply.max_per_hour is not None]
    waiting = [b for b in plant.buffers if waits_an_hour(plant, b)]
    model.perishable = Set(initialize=list(checkpoints(plant)))
    given.still_fresh = Var(model.perishable, model.blocks)
    model.used_in_time = Constraint(model.perishable, rule=in_time)
    model.block_balance = Constraint(*every, rule=balance)
    model.block_at_hand = Constraint(waiting, model.blocks, rule=at_hand)
    model.block_delivered = Constraint(limited, model.blocks, rule=delivered)
    model.block_within_room = Constraint(
        *every, rule=lambda m, b, j: m.block_stock[b, j] <= given.block_room[b]
    )
    model.block_at_level = Constraint(
        model.watched,
        model.blocks,
        rule=lambda m, *k: m.block_stock[k] + m.block_below[k] >= given.block_level[k],
    )
    model.costs += [
        plant.supplies[s].price * model.block_bought[s, j] for s, j in model.block_bought
    ]
    model.costs += [given.block_holding[k] * model.block_stock[k] for k in model.block_stock]
    model.costs += [given.block_below_cost[k] * model.block_below[k] for k in model.block_below]


def power_in_blocks(model: Model, plant: Plant) -> None:
    """The second stage, at the forecast and with an even draw in each block. It buys its opening
    charge, and sells its last, at the value that the horizon gives to charge."""
    given, grid, battery, regulation = model.given, plant.grid, plant.battery, plant.regulation
    blocks, hours = model.blocks, given.block_hours
    _declare(given, "block_base_kwh block_pv_kwh block_power_price block_export_price", blocks)
    _declare(given, "block_expectation_kwh block_most_export_kwh", blocks)
    given.block_draw_factor, given.charge_value = Var(), Var()
    given.peak_hours = Var(model.charges, model.periods, blocks)
    given.unbilled_kwh = Var(model.charges, blocks)
    names = "block_import block_export block_pv block_charge block_discharge block_overload"
    _declare(model, f"{names} block_mismatch", blocks, within=NonNegativeReals)
    soc_range_kwh = battery.soc_range_kwh(battery.min_soc * battery.capacity_kwh)
    model.block_soc, model.opening_soc = (
        Var(blocks, bounds=soc_range_kwh),
        Var(bounds=soc_range_kwh),
    )
    draw = [model.block_import[j] - model.block_export[j] for j in blocks]
    charge, discharge, soc = model.block_charge, model.block_discharge, model.block_soc
    kwh_per_part = {e: full_rate_kwh(plant, unit) for e, unit in plant.equipment.items()}

    def require(name: str, rule: Callable[[int], Any]) -> None:
        model.add_component(f"block_{name}", Constraint(blocks, rule=lambda _, j: rule(j)))

    def load(j: int) -> Any:
        line = sum(kwh * model.block_work[e, j] for e, kwh in kwh_per_part.items())
        return given.block_base_kwh[j] + line

    def stored(j: int) -> Any:
        return battery.charge_efficiency * charge[j] - discharge[j] / battery.discharge_efficiency

    def above_expectation(j: int) -> Any:
        return given.block_draw_factor * draw[j] - given.block_expectation_kwh[j]

    def within_peak(m: Model, c: int, j: int) -> Any:
        allowed = sum(given.peak_hours[c, p, j] * m.peak_kw[c, p] for p in m.periods)
        return draw[j] - allowed <= given.unbilled_kwh[c, j]

    require("served", lambda j: draw[j] + model.block_pv[j] + discharge[j] - charge[j] == load(j))
    require("sunshine", lambda j: model.block_pv[j] <= given.block_pv_kwh[j])
    require("exportable", lambda j: model.block_export[j] <= given.block_most_export_kwh[j])
    require("stored", lambda j: soc[j] == (soc[j - 1] if j else model.opening_soc) + stored(j))
    require("battery_power", lambda j: charge[j] + discharge[j] <= battery.power_kw * hours[j])
    if not battery.grid_charging:
        require("from_pv", lambda j: charge[j] <= model.block_pv[j])
    if (limit_kw := grid.import_limit_kw) is not None:
        require("within_limit", lambda j: draw[j] - model.block_overload[j] <= limit_kw * hours[j])
    if regulation.cost_per_kwh:
        require("over", lambda j: model.block_mismatch[j] >= above_expectation(j))
        require("under", lambda j: model.block_mismatch[j] >= -above_expectation(j))
    model.block_within_peak = Constraint(model.charges, blocks, rule=within_peak)
    model.costs += [
        given.block_power_price[j] * model.block_import[j]
        - given.block_export_price[j] * model.block_export[j]
        + battery.wear_cost_per_kwh * discharge[j]
        + grid.overload_cost_per_kwh * model.block_overload[j]
        + regulation.cost_per_kwh * model.block_mismatch[j]
        for j in blocks
    ]
    model.costs.append(given.charge_value * (model.opening_soc - soc[blocks.last()]))


def write_down_at_months_end(model: Model) -> None:
    """Stock beyond its usual level has a cost at the hour, or the block, that closes the month."""
    given = model.given
    _declare(given, "usual_parts write_down", model.buffers)
    given.hour_closes, given.block_closes = Var(model.hours), Var(model.blocks)
    model.written_down = Var(model.buffers, within=NonNegativeReals)

    def usual(m: Model, b: str) -> Any:
        stock = sum(given.hour_closes[h] * m.stock[b, h] for h in m.hours)
        stock += sum(given.block_closes[j] * m.block_stock[b, j] for j in m.blocks)
        return stock - m.written_down[b] <= given.usual_parts[b]

    model.usual_at_months_end = Constraint(model.buffers, rule=usual)
    model.costs += [given.write_down[b] * model.written_down[b] for b in model.buffers]


def end_at_normal(model: Model, plant: Plant) -> None:
    """At the end of sight, missing stock must be made up. More has only its stated value."""
    given, buffers = model.given, plant.buffers
    last = model.blocks.last() if len(model.blocks) else None
    final = {b: model.handed[b] if last is None else model.block_stock[b, last] for b in buffers}
    given.refill_cost = Var(model.levelled)
    model.missing = Var(model.levelled, within=NonNegativeReals)
    model.at_normal = Constraint(
        model.levelled, rule=lambda m, b: final[b] + m.missing[b] >= buffers[b].normal
    )
    model.costs += [given.refill_cost[b] * model.missing[b] for b in model.levelled]
    model.costs += [-buffer.value * final[b] for b, buffer in buffers.items() if buffer.value]


def watched_buffers(plant: Plant) -> list[str]:
    """Those with a level to keep before the end of sight."""
    sold_from = {item.buffer for item in plant.products.values()}
    return [b for b in levelled_buffers(plant) if b in sold_from or plant.buffers[b].min_stock]


def full_rate_kwh(plant: Plant, unit: Equipment) -> float:
    """The energy of a part. An auxiliary's idle power is in the base load."""
    idle_kw = 0.0 if unit.auxiliary else unit.idle_kw
    hourly_kwh = idle_kw + start_and_stop_kwh(plant, unit) / usual_run_hours(unit)
    return unit.kwh_per_part + hourly_kwh / unit.parts_per_hour


def usual_run_hours(unit: Equipment) -> int:
    """The tail spreads a start over a run of this length."""
    return max(unit.min_run_hours, 6)
