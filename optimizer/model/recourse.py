"""The second stage: how battery, PV and grid serve a load, once PV and expectation are known.

It is one scenario's LP, in steps of the meter's interval.
`load_kwh`, `peak_kw` and `psi` are the first stage's own variables.
"""

from typing import Any

from pyomo.core import Block, ConcreteModel, Constraint, NonNegativeReals, Objective, Set, Var

from optimizer.plant.metering import PERIODS, per_interval
from petri.case.case import Plant

Model = Any

SHARED = ("load_kwh", "peak_kw", "psi")


def build_recourse(plant: Plant, hours: int, charges: int) -> Model:
    plant = per_interval(plant)
    model = ConcreteModel()
    model.given = Block()
    model.hours = Set(initialize=range(hours))
    model.steps = Set(initialize=range(hours * plant.grid.intervals_per_hour))
    model.load_kwh = Var(model.hours)
    add_peaks(model, charges)
    model.psi = Var()
    model.costs = []

    store_energy(model, plant)
    balance_power(model, plant)
    charge_for_mismatch(model, plant)
    charge_for_high_draw(model, plant)
    model.worst_cost = Constraint(expr=model.psi >= sum(model.costs))
    model.cost = Objective(expr=model.psi)
    return model


def add_peaks(model: Model, charges: int) -> None:
    model.charges = Set(initialize=range(charges))
    model.periods = Set(initialize=range(PERIODS))
    model.peak_kw = Var(model.charges, model.periods)


def store_energy(model: Model, plant: Plant) -> None:
    """The battery's charge, limits (eqs. 7d-7f) and degradation (eq. 2)."""
    battery, given = plant.battery, model.given
    for name in ("opening_kwh", "lowest_kwh", "highest_kwh", "charge_value", "opening_value"):
        given.add_component(name, Var())
    model.charge = Var(model.steps, within=NonNegativeReals)
    model.discharge = Var(model.steps, within=NonNegativeReals)
    model.soc = Var(model.steps)

    def stored(m: Model, h: int) -> Any:
        return m.soc[h] == (
            (m.soc[h - 1] if h else given.opening_kwh)
            + battery.charge_efficiency * m.charge[h]
            - m.discharge[h] / battery.discharge_efficiency
        )

    model.stored = Constraint(model.steps, rule=stored)
    model.not_below = Constraint(model.steps, rule=lambda m, h: m.soc[h] >= given.lowest_kwh)
    model.not_above = Constraint(model.steps, rule=lambda m, h: m.soc[h] <= given.highest_kwh)
    model.power = Constraint(
        model.steps, rule=lambda m, h: m.charge[h] + m.discharge[h] <= battery.power_kw
    )
    model.costs += [
        battery.wear_cost_per_kwh * model.discharge[h]
        + battery.ageing_cost_per_kwh_hour * model.soc[h]
        for h in model.steps
    ]
    model.costs.append(given.opening_value - given.charge_value * model.soc[model.steps.last()])


def balance_power(model: Model, plant: Plant) -> None:
    """Grid, PV and battery cover the load (eqs. 7a, 7b), and the grid is paid (eq. 7c)."""
    given = model.given
    for name in ("spread", "unspread_kwh", "pv_kwh", "price", "export_price"):
        given.add_component(name, Var(model.steps))
    model.pv_used = Var(model.steps, within=NonNegativeReals)
    model.imported = Var(model.steps, within=NonNegativeReals)
    model.exported = Var(model.steps, bounds=(0, plant.grid.max_export_kw))

    def load(h: int) -> Any:
        hour = h // plant.grid.intervals_per_hour
        return given.unspread_kwh[h] + given.spread[h] * model.load_kwh[hour]

    def balance(m: Model, h: int) -> Any:
        battery_kwh = m.discharge[h] - m.charge[h]
        return m.imported[h] - m.exported[h] + m.pv_used[h] + battery_kwh == load(h)

    model.balance = Constraint(model.steps, rule=balance)
    model.sunshine = Constraint(model.steps, rule=lambda m, h: m.pv_used[h] <= given.pv_kwh[h])
    if not plant.battery.grid_charging:
        model.from_pv = Constraint(model.steps, rule=lambda m, h: m.charge[h] <= m.pv_used[h])
    model.costs += [
        given.price[h] * model.imported[h] - given.export_price[h] * model.exported[h]
        for h in model.steps
    ]


def charge_for_mismatch(model: Model, plant: Plant) -> None:
    """Mismatch is |draw − (expectation − K·draw)| (eqs. 7g, 9, 11a), with a band (eq. 17a)."""
    regulation, given = plant.regulation, model.given
    given.expectation_kwh = Var(model.steps)
    given.draw_coefficient = Var()
    model.over = Var(model.steps, within=NonNegativeReals)
    model.under = Var(model.steps, within=NonNegativeReals)

    def mismatch(m: Model, h: int) -> Any:
        draw = m.imported[h] - m.exported[h]
        expected = given.expectation_kwh[h] - given.draw_coefficient * draw
        return m.over[h] - m.under[h] == draw - expected

    model.mismatch = Constraint(model.steps, rule=mismatch)
    distance = [model.over[h] + model.under[h] for h in model.steps]
    model.costs.append(regulation.cost_per_kwh * sum(distance))
    if regulation.band_kw is not None:
        _charge_excess(model, "band", distance, regulation.band_kw, regulation.band_cost_per_kwh)


def charge_for_high_draw(model: Model, plant: Plant) -> None:
    """The import limit and the planned peak can be passed, at a price, so a recourse exists."""
    grid, given = plant.grid, model.given
    draw = [model.imported[h] - model.exported[h] for h in model.steps]
    if grid.import_limit_kw is not None:
        _charge_excess(model, "limit", draw, grid.import_limit_kw, grid.overload_cost_per_kwh)
    given.peak_price = Var(model.charges, model.steps)
    given.in_period = Var(model.charges, model.periods, model.steps)
    model.beyond_peak = Var(model.charges, model.steps, within=NonNegativeReals)

    def within_peak(m: Model, c: int, h: int) -> Any:
        peak_kw = sum(given.in_period[c, p, h] * m.peak_kw[c, p] for p in m.periods)
        return draw[h] - m.beyond_peak[c, h] <= peak_kw

    model.within_peak = Constraint(model.charges, model.steps, rule=within_peak)
    model.costs += [given.peak_price[key] * model.beyond_peak[key] for key in model.beyond_peak]


def _charge_excess(model: Model, name: str, amounts: list[Any], limit: Any, price: Any) -> None:
    excess = Var(model.steps, within=NonNegativeReals)
    model.add_component(f"beyond_{name}", excess)
    model.add_component(
        f"within_{name}", Constraint(model.steps, rule=lambda m, h: amounts[h] - excess[h] <= limit)
    )
    model.costs += [price * excess[h] for h in model.steps]
