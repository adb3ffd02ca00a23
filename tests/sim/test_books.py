"""Parts, energy and money, counted again from the firings, the case and the meter readings."""

from collections import Counter
from itertools import groupby

import pytest

from sim.ledger import Totals
from tests.plants import simulate
from tests.sim.runs import ERRATIC, PLANNED, traced_run

every_run = pytest.mark.parametrize(("plant", "policy"), PLANNED + ERRATIC)
TINY = 1e-6


def with_opening(inputs, hours):
    return zip([inputs.opening, *(hour.closing for hour in hours)], hours, strict=False)


def fired(hour, transition):
    return sum(firing.transition == transition for firing in hour.output.trace)


def work_done(case, opening, hour):
    """Parts' worth, by machine: those started, and the change in what is left to do."""
    return {
        name: fired(hour, ids.start)
        + opening.in_process.get(name, 0)
        - hour.closing.in_process.get(name, 0)
        for name, ids in case.line_net.equipment.items()
    }


@every_run
def test_replaying_the_firings_keeps_each_place_in_bounds_and_gives_the_stock(plant, policy):
    inputs, hours = traced_run(plant, policy)
    net, buffers = inputs.case.net, inputs.case.line_net.buffers
    finishes = {ids.finish for ids in inputs.case.line_net.equipment.values()}
    tokens = {place.id: place.tokens for place in net.places}
    for hour in hours:
        for _, transition, good in hour.output.trace:
            for arc in net.arcs:
                if arc.target == transition:
                    tokens[arc.source] -= arc.weight
            assert min(tokens.values()) >= 0
            scrapped = not good and transition in finishes
            for arc in net.arcs:
                if arc.source == transition and not (scrapped and arc.target in buffers.values()):
                    tokens[arc.target] += arc.weight
            assert all(tokens[p.id] <= p.capacity for p in net.places if p.capacity)
        assert hour.closing.stock == {name: tokens[place] for name, place in buffers.items()}
        assert hour.output.firings == len(hour.output.trace)
    times = [firing.time_h for hour in hours for firing in hour.output.trace]
    assert times == sorted(times)
    assert len(times) > 2 * len(hours)


@every_run
def test_parts_are_conserved(plant, policy):
    inputs, hours = traced_run(plant, policy)
    case = inputs.case
    for opening, hour in with_opening(inputs, hours):
        output, closing = hour.output, hour.closing
        change = sum(output.bought.values())
        change -= sum(output.delivered.values()) + sum(output.scrapped.values())
        for name, unit in case.equipment.items():
            started, good, bad = (
                tally.get(name, 0) for tally in (output.started, output.good, output.defective)
            )
            assert started == fired(hour, case.line_net.equipment[name].start)
            assert started + (name in opening.in_process) == good + bad + (
                name in closing.in_process
            )
            assert unit.auxiliary or started <= hour.commitment.quotas.get(name, -1) + 1
            change += good * sum(unit.gives.values()) + bad * bool(unit.defects_to)
            change -= started * sum(unit.takes.values())
        assert sum(closing.stock.values()) == sum(opening.stock.values()) + change


@every_run
def test_energy_balances_in_every_hour_and_stays_within_its_limits(plant, policy):
    inputs, hours = traced_run(plant, policy)
    case, battery = inputs.case, inputs.case.battery
    for opening, hour in with_opening(inputs, hours):
        energy, on, load_kwh = hour.energy, hour.output.on, case.load.base_kw[0]
        for name, parts in work_done(case, opening, hour).items():
            unit = case.equipment[name]
            load_kwh += unit.kwh_per_part * parts + unit.idle_kw * (name in on or unit.auxiliary)
            load_kwh += unit.startup_kwh * (name in on and name not in opening.run_hours)
        assert energy.load_kwh == pytest.approx(load_kwh)
        assert energy.grid_kwh + energy.pv_used_kwh + energy.battery_kwh == pytest.approx(load_kwh)
        assert -TINY <= energy.pv_used_kwh <= energy.pv_available_kwh + TINY
        assert 0 <= energy.pv_available_kwh <= case.pv.peak_kw
        assert -energy.grid_kwh <= case.grid.max_export_kw + TINY

        charge, discharge = max(-energy.battery_kwh, 0), max(energy.battery_kwh, 0)
        stored_kwh = charge * battery.charge_efficiency - discharge / battery.discharge_efficiency
        assert hour.closing.soc_kwh == energy.soc_kwh == pytest.approx(opening.soc_kwh + stored_kwh)
        assert charge + discharge <= battery.power_kw + TINY
        assert battery.min_soc * battery.capacity_kwh - TINY <= energy.soc_kwh
        assert energy.soc_kwh <= battery.max_soc * battery.capacity_kwh + TINY
        assert battery.grid_charging or charge <= energy.pv_used_kwh + TINY


def energy_bills(inputs, hours):
    case, bills = inputs.case, Counter()
    grid, rules, battery = case.grid, case.regulation, case.battery
    for price, energy in zip(inputs.outlook.price, (hour.energy for hour in hours), strict=False):
        mismatch_kwh = abs(energy.grid_kwh - energy.expectation_kwh)
        bills["power"] += price * max(energy.grid_kwh, 0)
        bills["regulation"] += rules.cost_per_kwh * mismatch_kwh
        if rules.band_kw is not None:
            bills["regulation"] += rules.band_cost_per_kwh * max(mismatch_kwh - rules.band_kw, 0)
        excess_kwh = 0 if grid.import_limit_kw is None else energy.grid_kwh - grid.import_limit_kw
        bills["overload"] += grid.overload_cost_per_kwh * max(excess_kwh, 0)
        bills["battery"] += battery.wear_cost_per_kwh * max(energy.battery_kwh, 0)
        bills["battery"] += battery.ageing_cost_per_kwh_hour * energy.soc_kwh
    for _, month in groupby(hours, lambda hour: hour.time.month):
        peak_kw = max(0, *(hour.energy.grid_kwh for hour in month))
        bills["demand_charge"] += grid.demand_charge_per_kw * peak_kw
    return bills


def line_bills(inputs, hours):
    case, bills = inputs.case, Counter()
    for opening, hour in with_opening(inputs, hours):
        for name, supply in case.supplies.items():
            bills["materials"] += supply.price * fired(hour, case.line_net.supplies[name])
        for name, parts in work_done(case, opening, hour).items():
            unit = case.equipment[name]
            time_h = (
                parts / unit.parts_per_hour + parts / unit.parts_per_trip * unit.trip_minutes / 60
            )
            bills["equipment"] += unit.cost_per_hour * time_h
            switched_on = name in hour.output.on and name not in opening.run_hours
            bills["startup"] += unit.startup_cost * switched_on
    return bills


@every_run
def test_the_money_adds_up(plant, policy):
    inputs, hours = traced_run(plant, policy)
    case, totals = inputs.case, Totals.of(hours)
    cost = {**energy_bills(inputs, hours), **line_bills(inputs, hours)}
    cost |= dict.fromkeys(("fixed_charge", "carbon", "shortfall", "late", "holding"), 0)
    exported_kwh = sum(max(-hour.energy.grid_kwh, 0) for hour in hours)
    revenue = dict.fromkeys(case.products, 0) | {
        "export": (case.grid.export_price or 0) * exported_kwh
    }
    for order in inputs.outlook.orders:
        parts = sum(
            h.output.delivered.get(order, 0) for h in hours[max(order.opens, 0) : order.due]
        )
        assert parts <= order.limit
        revenue[order.product] += order.price * parts
        if order.due <= len(hours):
            cost["shortfall"] += order.shortfall_cost * max(order.required - parts, 0)
    assert totals.cost == pytest.approx(cost, abs=TINY)
    assert totals.revenue == pytest.approx(revenue, abs=TINY)
    earned = sum(revenue.values()) - sum(cost.values()) + totals.stock_change
    assert totals.profit == pytest.approx(earned) == sum(hour.profit for hour in hours)
    shipments = case.line_net.products.items()
    assert totals.shipped == {name: sum(fired(h, id) for h in hours) for name, id in shipments}


@pytest.mark.parametrize(("plant", "policy"), PLANNED)
def test_one_option_minimum_run_and_daily_use_hold_across_replans(plant, policy):
    inputs, hours = traced_run(plant, policy)
    case = inputs.case
    for hour in hours:
        workshops = [case.equipment[option].workshop for option in hour.output.on]
        assert len(workshops) == len(set(workshops))
        assert not (hour.planning and hour.planning.fallback)
    for option in case.options:
        unit, run, used = case.equipment[option], 0, Counter()
        limit = unit.max_hours_per_day or 24
        for h, hour in enumerate(hours):
            on, day = option in hour.output.on, hour.time.date()
            may_stop = not 0 < run < unit.min_run_hours or option in case.outage_hours(h)
            assert on or may_stop, f"{option} stops at {hour.time}"
            run, used[day] = (run + 1) * on, used[day] + on
            assert used[day] <= limit


@pytest.mark.parametrize(("plant", "policy"), [("engine-line", "rule"), *ERRATIC])
def test_the_snakes_net_and_the_compiled_marking_give_identical_traces(plant, policy):
    inputs, hours = traced_run(plant, policy)
    by_snakes = simulate(inputs.case, policy, inputs.hours, compiled=False, traced=True)
    assert by_snakes == hours
    times = [firing.time_h for hour in hours for firing in hour.output.trace if firing.time_h % 1]
    assert len(set(times)) < len(times)
