"""How battery, PV and grid serve a load, once PV and expectation are known.

The second stage is this LP for one scenario, in steps of the meter's interval. Its `load_kwh`,
`peak_kw` and `psi` are the first stage's own variables. The first stage's blocks use it too.
"""

import math
from collections.abc import Mapping
from typing import Any

from pyomo.core import Block, ConcreteModel, Constraint, NonNegativeReals, Objective, Set, Var

from optimizer.plant.metering import PERIODS, per_interval
from petri.case.case import Plant

Model = Any
ByStep = Mapping[int, Any]

SHARED = ("load_kwh", "peak_kw", "psi")


def build_recourse(plant: Plant, hours: int, charges: int) -> Model:
    plant, in_an_hour = per_interval(plant), plant.grid.intervals_per_hour
    model = ConcreteModel()
    model.given = given = Block()
    model.hours = Set(initialize=range(hours))
    model.steps = steps = Set(initialize=range(hours * in_an_hour))
    model.load_kwh = Var(model.hours)
    add_peaks(model, charges)
    model.psi = Var()
    given.opening_value = Var()
    model.costs = [given.opening_value]
    given.spread, given.unspread_kwh, given.opening_kwh = Var(steps), Var(steps), Var()
    loads = {
        t: given.unspread_kwh[t] + given.spread[t] * model.load_kwh[t // in_an_hour] for t in steps
    }
    serve_load(model, plant, steps, loads, dict.fromkeys(steps, 1), given.opening_kwh)
    model.worst_cost = Constraint(expr=model.psi >= sum(model.costs))
    model.cost = Objective(expr=model.psi)
    return model


def serve_load(
    model: Model, plant: Plant, steps: Any, load_kwh: ByStep, length: ByStep, opening_kwh: Any
) -> None:
    store_energy(model, plant, steps, length, opening_kwh)
    draw_kwh = balance_power(model, plant, steps, length, load_kwh)
    charge_for_mismatch(model, plant, steps, length, draw_kwh)
    charge_for_high_draw(model, plant, steps, length, draw_kwh)


def add_peaks(model: Model, charges: int) -> None:
    model.charges = Set(initialize=range(charges))
    model.periods = Set(initialize=range(PERIODS))
    model.peak_kw = Var(model.charges, model.periods)


def store_energy(model: Model, plant: Plant, steps: Any, length: ByStep, opening_kwh: Any) -> None:
    """The battery's charge, limits (eqs. 7d-7f) and degradation (eq. 2)."""
    battery, given = plant.battery, model.given
    given.lowest_kwh, given.highest_kwh, given.charge_value = Var(), Var(), Var()
    model.charge = Var(steps, within=NonNegativeReals)
    model.discharge = Var(steps, within=NonNegativeReals)
    model.soc = Var(steps)

    def stored(m: Model, t: int) -> Any:
        return m.soc[t] == (
            (m.soc[t - 1] if t - 1 in steps else opening_kwh)
            + battery.charge_efficiency * m.charge[t]
            - m.discharge[t] / battery.discharge_efficiency
        )

    model.stored = Constraint(steps, rule=stored)
    model.not_below = Constraint(steps, rule=lambda m, t: m.soc[t] >= given.lowest_kwh)
    model.not_above = Constraint(steps, rule=lambda m, t: m.soc[t] <= given.highest_kwh)
    model.power = Constraint(
        steps, rule=lambda m, t: m.charge[t] + m.discharge[t] <= battery.power_kw * length[t]
    )
    model.costs += [
        battery.wear_cost_per_kwh * model.discharge[t]
        + battery.ageing_cost_per_kwh_hour * length[t] * model.soc[t]
        for t in steps
    ]
    model.costs.append(-given.charge_value * model.soc[steps.last()])


def balance_power(
    model: Model, plant: Plant, steps: Any, length: ByStep, load_kwh: ByStep
) -> ByStep:
    """Grid, PV and battery cover the load (eqs. 7a, 7b), and the grid is paid (eq. 7c). Gives the
    draw."""
    given, most_kw = model.given, plant.grid.max_export_kw
    given.pv_kwh, given.price, given.export_price = Var(steps), Var(steps), Var(steps)
    model.pv_used, model.imported, model.exported = (
        Var(steps, within=NonNegativeReals) for _ in range(3)
    )
    draw_kwh = {t: model.imported[t] - model.exported[t] for t in steps}

    def served(m: Model, t: int) -> Any:
        return draw_kwh[t] + m.pv_used[t] + m.discharge[t] - m.charge[t] == load_kwh[t]

    model.served = Constraint(steps, rule=served)
    model.sunshine = Constraint(steps, rule=lambda m, t: m.pv_used[t] <= given.pv_kwh[t])
    if most_kw < math.inf:
        model.exportable = Constraint(steps, rule=lambda m, t: m.exported[t] <= most_kw * length[t])
    if not plant.battery.grid_charging:
        model.from_pv = Constraint(steps, rule=lambda m, t: m.charge[t] <= m.pv_used[t])
    model.costs += [
        given.price[t] * model.imported[t] - given.export_price[t] * model.exported[t]
        for t in steps
    ]
    return draw_kwh


def charge_for_mismatch(
    model: Model, plant: Plant, steps: Any, length: ByStep, draw_kwh: ByStep
) -> None:
    """Mismatch is |draw − (expectation − K·draw)| (eqs. 7g, 9, 11a), with a band (eq. 17a)."""
    regulation, given = plant.regulation, model.given
    given.expectation_kwh, given.draw_coefficient = Var(steps), Var()
    model.over, model.under = (Var(steps, within=NonNegativeReals) for _ in range(2))

    def mismatch(m: Model, t: int) -> Any:
        expected = given.expectation_kwh[t] - given.draw_coefficient * draw_kwh[t]
        return m.over[t] - m.under[t] == draw_kwh[t] - expected

    model.mismatch = Constraint(steps, rule=mismatch)
    distance = {t: model.over[t] + model.under[t] for t in steps}
    model.costs.append(regulation.cost_per_kwh * sum(distance.values()))
    if regulation.band_kw is not None:
        beyond = {t: distance[t] - regulation.band_kw * length[t] for t in steps}
        _charge_excess(model, "band", steps, beyond, regulation.band_cost_per_kwh)


def charge_for_high_draw(
    model: Model, plant: Plant, steps: Any, length: ByStep, draw_kwh: ByStep
) -> None:
    """The import limit and the planned peak can be passed, at a price, so a recourse exists."""
    grid, given = plant.grid, model.given
    given.margin_kwh = Var(steps)
    draw_kwh = {t: draw_kwh[t] + given.margin_kwh[t] for t in steps}
    if grid.import_limit_kw is not None:
        beyond = {t: draw_kwh[t] - grid.import_limit_kw * length[t] for t in steps}
        _charge_excess(model, "limit", steps, beyond, grid.overload_cost_per_kwh)
    given.excess_price = Var(model.charges, steps)
    given.billed_hours = Var(model.charges, model.periods, steps)
    model.beyond_peak = Var(model.charges, steps, within=NonNegativeReals)

    def within_peak(m: Model, c: int, t: int) -> Any:
        allowed_kwh = sum(given.billed_hours[c, p, t] * m.peak_kw[c, p] for p in m.periods)
        return draw_kwh[t] - m.beyond_peak[c, t] <= allowed_kwh

    model.within_peak = Constraint(model.charges, steps, rule=within_peak)
    model.costs += [given.excess_price[key] * model.beyond_peak[key] for key in model.beyond_peak]


def _charge_excess(model: Model, name: str, steps: Any, beyond: ByStep, price: float) -> None:
    excess = Var(steps, within=NonNegativeReals)
    model.add_component(f"beyond_{name}", excess)
    model.add_component(
        f"within_{name}", Constraint(steps, rule=lambda m, t: beyond[t] <= excess[t])
    )
    model.costs += [price * excess[t] for t in steps]
