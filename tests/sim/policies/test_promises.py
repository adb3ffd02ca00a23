"""A plan's promise holds on every day inside its uncertainty set."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import petriwatt
from experiments.study.measures import measure
from optimizer.plant.uncertainty import cantelli_margin
from sim.calendar.prepare import prepare
from sim.inputs.case.load import make_case
from sim.loop import closed_loop
from sim.policies.optimising import Ddccg
from sim.world import World
from tests.optimizer.tiny import pick

HERE = Path(__file__).parent / "risk_cases"


def studied(name, policy, hours):
    options = {"policies": [policy], "hours": hours, "replications": 1, "workers": 0}
    return petriwatt.study(HERE / f"{name}.toml", **options).summary["results"][0]


@pytest.mark.parametrize(
    ("name", "policy", "hours", "profit"),
    [
        ("pv-lost-at-noon", "ddccg", 3, -(5 + 1 + 1) - 10 * 0.7 / 3),
        ("unkeepable", "ddccg", 3, -1860 / 101),
        ("no-uncertainty", "ddccg", 2, -20 * 0.1),
        ("no-uncertainty", "foresight", 2, -20 * 0.1),
    ],
)
def test_the_worst_day_earns_just_what_was_promised(name, policy, hours, profit):
    result = studied(name, policy, hours)
    assert result["profit"]["mean"] == approx(profit)
    assert result["within_bound"]["margin"]["mean"] == approx(0, abs=1e-6)
    assert result["within_bound"]["mean"] == result["within_bound"]["inside_set"]["mean"] == 1


def test_a_sheets_promise_and_worst_case_are_those_of_a_battery_that_cannot_see_ahead():
    case = HERE / "unkeepable.toml"
    plan = petriwatt.plan(case)
    checked = petriwatt.validate(plan.schedule, case, replications=2)
    assert plan.summary["upper_bound"] == approx(1860 / 101)
    assert checked.summary["worst_case"]["energy_cost"] == approx(1860 / 101)
    assert petriwatt.run(case, schedule=plan.schedule).profit == approx(-1860 / 101)


def small_plant(rng, with_orders):
    """Four to eight hours of a site with PV, a battery and often a limit, and perhaps a press."""
    hours = int(rng.integers(4, 9))
    prices = rng.uniform(0.05, 0.6, 24).round(2).tolist()
    start = datetime(2025, 6, 2, int(rng.integers(6, 23)))
    parts, due = 10 * int(rng.integers(1, hours)), start + timedelta(hours=hours)
    order = {"product": "part", "quantity": parts, "due": due}
    press = {"workshop": "shop", "gives": "done", "parts_per_hour": 10, "kwh_per_part": 1}
    data = {
        "currency": "EUR",
        "timezone": "UTC",
        "start": start,
        "buffers": {"done": {}},
        "workshops": {"shop": {}},
        "equipment": {"press": press | {"min_load": pick(rng, 0, 1), "idle_kw": pick(rng, 0, 2)}},
        "products": {"part": {"buffer": "done", "price": 20}},
        "orders": {"truck": order} if with_orders else {},
        "prices": {
            "tariff": {f"h{h}": {"price": p, "hours": f"{h}-{h + 1}"} for h, p in enumerate(prices)}
        },
        "load": {"base_kw": rng.uniform(0, 20, 24).round(1).tolist()},
        "pv": {
            "peak_kw": 30,
            "profile": rng.uniform(-0.3, 1, 24).clip(0).round(2).tolist(),
            "drop_share": pick(rng, 0.3, 1),
            "budget_hours": pick(rng, 1, 2),
        },
        "battery": {
            "capacity_kwh": pick(rng, 10, 25),
            "power_kw": pick(rng, 5, 12),
            "charge_efficiency": pick(rng, 1, 0.9),
            "wear_cost_per_kwh": pick(rng, 0, 0.05),
            "ageing_cost_per_kwh_hour": pick(rng, 0, 0.002),
        },
        "grid": {"meter_minutes": pick(rng, 60, 60, 30), "demand_charge_per_kw": pick(rng, 0, 0, 3)}
        | pick(rng, {}, {"import_limit_kw": 12}, {"import_limit_kw": 18, "export_price": 0.03}),
        "regulation": pick(
            rng, {}, {"cost_per_kwh": 0.04, "mean_kw": 10, "sd_kw": 2, "budget_hours": 2}
        ),
        "planner": {"horizon_hours": hours, "look_ahead_days": pick(rng, 0, 1)},
        "world": {"random": False},
    }
    return make_case(data), hours


def within(rng, hours, budget):
    """Whole bad hours, or parts of many."""
    if rng.random() < 0.5:
        return rng.permutation(hours) < budget
    return (budget * rng.dirichlet(np.full(hours, 0.5))).clip(0, 1)


def on_a_day_inside(case, hours, rng):
    inputs, rules = prepare(case, hours), case.regulation
    world, kappa = World(inputs), cantelli_margin(rules.gamma1, rules.gamma2, rules.epsilon)
    world.pv_kwh[:hours] *= 1 - case.pv.drop_share * within(rng, hours, case.pv.budget_hours)
    swings = within(rng, hours, rules.budget_hours) * rng.choice([-1, 1], hours)
    world.expectation_kwh[:hours] += kappa * rules.sd_kw[0] * swings
    return measure(inputs, closed_loop(inputs, Ddccg(case), world))["measures"]


@pytest.mark.parametrize("with_orders", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_the_promise_holds_on_small_plants_on_days_inside_the_set(seed, with_orders):
    rng = np.random.default_rng([21, seed])
    case, hours = small_plant(rng, with_orders)
    for _ in range(2):
        found = on_a_day_inside(case, hours, rng)
        assert found["bounds_checked_inside"] == found["bounds_held_inside"] == 1


@pytest.mark.parametrize(
    "world",
    [{"pv_factor": 0.5}, {"outages": {"x": {"equipment": "none", "after_hours": 1, "hours": 1}}}],
)
def test_a_day_outside_the_set_is_not_counted_as_inside(world):
    settings = {"pv.drop_share": 0.3, "world.pv_factor": 1} | {
        f"world.{k}": v for k, v in world.items()
    }
    options = {"policies": ["ddccg"], "hours": 3, "replications": 1, "workers": 0}
    found = petriwatt.study(HERE / "pv-lost-at-noon.toml", settings=settings, **options)
    assert found.summary["results"][0]["within_bound"]["inside_set"] is None
