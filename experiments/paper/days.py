"""What the workers bring back: a day as it was realised, or as one plan saw it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from statistics import fmean, pstdev

from experiments.study.arm import Arm
from experiments.study.measures import measure, power_in_stock, stock_gain
from experiments.workers.tasks import Record
from optimizer.plan import Probe, Solution
from optimizer.planner import Planner
from optimizer.plant.records import Conditions, Floats, Outlook
from optimizer.plant.uncertainty import by_product_weights
from optimizer.recourse.dispatch import Dispatcher
from optimizer.recourse.stage import SecondStage
from petri.case.case import Case
from sim.calendar.prepare import Inputs
from sim.inputs.case.load import change_case
from sim.policies.optimising import Ddccg
from sim.site import Energy, Site

PLANNED_GAP = 0.002
"""Tighter than an hourly plan's, since the objectives to compare lie close together."""

_HOURLY = ("price", "power_cost", "load_kwh", "grid_kwh", "expectation_kwh")


def realised(arm: Arm, seed: int, replication: int) -> Record:
    """A study's measures of one closed loop, with the hours and machines behind them."""
    hours, case = list(arm.simulate(seed, replication)), arm.inputs.case
    measures = measure(arm.inputs, hours)["measures"]
    revenue = {name: sum(hour.revenue[name] for hour in hours) for name in case.products}
    return {
        "measures": measures | _sales(case, revenue) | {"objective": -measures["profit"]},
        "days": [],
        "hourly": {name: [getattr(hour.energy, name) for hour in hours] for name in _HOURLY},
        "hours_on": Counter(option for hour in hours for option in hour.output.on),
    }


def planned(arm: Arm) -> Record:
    """One plan for the whole run. The rule makes none, so it runs in a world with no chance."""
    if not issubclass(arm.kind, Ddccg):
        calm = replace(arm.inputs, case=change_case(arm.inputs.case, {"world.random": False}))
        measures = realised(replace(arm, inputs=calm), 0, 0)["measures"]
        return {"measures": measures | {"objective": None}, "iterations": [], "probes": []}
    inputs = arm.inputs.closed()
    policy = arm.kind(change_case(inputs.case, {"planner.gap": PLANNED_GAP}))
    outlook, yields = policy.expects(inputs.outlook)
    planner = Planner(policy.case, policy.case.planner.node_limit, stands_alone=True)
    plan = planner.plan(inputs.opening, outlook, yields)
    believed = replace(inputs, case=policy.case, outlook=outlook)
    if plan.solution is None:
        raise RuntimeError(f"The planner found no plan ({plan.status}).")
    bounds = {"objective": plan.upper_bound, "lower_bound": plan.lower_bound}
    return {
        "measures": _on_the_forecast(inputs, plan.solution) | bounds | {"zeta": _zeta(inputs)},
        "iterations": [
            {"phase": step.phase, "lower_bound": step.lower_bound, "upper_bound": step.upper_bound}
            for step in plan.iterations
        ],
        "probes": [regulation_in(believed, probe) for probe in plan.probes],
    }


def regulation_in(inputs: Inputs, probe: Probe) -> Record:
    """The penalty in the worst case that one call of the oracle found, as the planner sees it,
    and the narrowest band ΔE (eq. 17a) that its mismatch stays inside."""
    energy = recourse(inputs, probe)
    return {
        "regulation_cost": sum(hour.regulation_cost for hour in energy),
        "band_kw": max(hour.mismatch_kwh for hour in energy),
    }


def recourse(inputs: Inputs, probe: Probe) -> list[Energy]:
    """The battery's best answer to a scenario that it knows in full."""
    stage, scenario = SecondStage.of(inputs.case, inputs.opening, inputs.outlook), probe.scenario
    case = change_case(
        inputs.case,
        {"regulation.draw_coefficient": stage.draw_coefficient, "regulation.offset_kw": 0.0},
    )
    outlook = replace(
        inputs.outlook,
        pv_kwh=stage.pv_in(scenario.pv_low).reshape(stage.hours, -1).sum(axis=1),
        expectation_kwh=stage.expectation_in(scenario.swing).reshape(stage.hours, -1).sum(axis=1),
    )
    return _settle(replace(inputs, case=case), outlook, probe.load_kwh, probe.peak_kw)


def _settle(inputs: Inputs, outlook: Outlook, load_kwh: Floats, peak_kw: Floats) -> list[Energy]:
    """The site's energy if the load and the outlook both come true."""
    site, offset_kw = Site(inputs), inputs.case.regulation.offset_kw
    dispatcher = Dispatcher(inputs.case, inputs.opening, outlook, load_kwh, peak_kw)
    stage = SecondStage.of(inputs.case, inputs.opening, outlook)
    loads_kwh = stage.interval_load_kwh(load_kwh).reshape(len(outlook), -1).tolist()
    known = zip(
        outlook.pv_kwh, outlook.base_load_kwh, outlook.expectation_kwh - offset_kw, strict=True
    )
    return [
        site.settle(hour, loads_kwh[hour], partial(dispatcher.battery_kwh, hour), Conditions(*now))
        for hour, now in enumerate(known)
    ]


def _on_the_forecast(inputs: Inputs, solution: Solution) -> dict[str, float]:
    case, opening = inputs.case, inputs.opening
    energy = _settle(inputs, inputs.outlook, solution.load_kwh, solution.peak_kw)
    revenue = {name: solution.shipped[name].sum() * p.price for name, p in case.products.items()}
    closing = replace(
        opening,
        stock={name: parts[-1] for name, parts in solution.stock.items()},
        soc_kwh=energy[-1].soc_kwh,
    )
    power_cost = float(sum(hour.power_cost for hour in energy))
    return {
        "power_cost": power_cost,
        "power_cost_net_of_stock": power_cost - power_in_stock(inputs, opening, closing),
        **_sales(case, revenue),
        "stock_change": stock_gain(inputs, opening, closing, 0, inputs.prices),
        "mismatch_kwh": float(sum(hour.mismatch_kwh for hour in energy)),
        "grid_sd_kw": pstdev(hour.grid_kwh for hour in energy),
    }


def _sales(case: Case, revenue: Mapping[str, float]) -> dict[str, float]:
    by_products = sum(x for name, x in revenue.items() if case.products[name].by_product)
    main = sum(revenue.values()) - by_products
    return {"main_products": float(main), "by_products": float(by_products)}


def _zeta(inputs: Inputs) -> float:
    """The weight of by-product revenue, averaged over the hours and the line's states."""
    structure = inputs.case.product_structure
    if not structure.states:
        return 1.0
    return fmean(by_product_weights(structure, t.hour, {}).mean() for t in inputs.outlook.times)
