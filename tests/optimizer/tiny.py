"""Seeded random sites and plants that are small enough to enumerate."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from optimizer.plant.records import Order, Outlook, State
from optimizer.plant.tariff import DemandCharge, Tariff
from petri.case.case import Plant


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def energy_system(rng):
    battery = {
        "capacity_kwh": rng.uniform(4, 30),
        "power_kw": rng.uniform(2, 15),
        "charge_efficiency": pick(rng, 1, 0.95, 0.7),
        "discharge_efficiency": pick(rng, 1, 0.9, 0.75),
        "min_soc": pick(rng, 0, 0.2),
        "max_soc": pick(rng, 1, 0.8),
        "wear_cost_per_kwh": pick(rng, 0, 0.07),
        "ageing_cost_per_kwh_hour": pick(rng, 0, 0.01),
        "grid_charging": pick(rng, True, True, False),
    }
    return {
        "battery": pick(rng, battery, battery, battery, battery, {}),
        "pv": {"drop_share": rng.uniform(0.2, 1), "budget_hours": pick(rng, 0, 1, 1, 2)},
        "grid": {
            "import_limit_kw": pick(rng, None, rng.uniform(5, 20)),
            "overload_cost_per_kwh": pick(rng, 0.4, 3),
            "export_price": pick(rng, None, None, 0.1, 0.6, -0.05),
            "export_limit_kw": pick(rng, None, 4),
            "demand_charge_per_kw": pick(rng, 0, 4),
        },
        "regulation": {
            "cost_per_kwh": pick(rng, 0, 0.25, 0.25, 0.9),
            "draw_coefficient": pick(rng, 0, 0.05, 0.4, -0.3),
            "offset_kw": pick(rng, 0, 2),
            "gamma1": pick(rng, 0, 0.1, 0.5),
            "gamma2": pick(rng, 1, 1.5),
            "epsilon": pick(rng, 0.05, 0.2),
            "budget_hours": pick(rng, 0, 1, 1, 2),
            "band_kw": pick(rng, None, rng.uniform(0, 6)),
            "band_cost_per_kwh": pick(rng, 0.3, 1.5),
        },
    }


def random_outlook(rng, plant, hours, orders=()):
    """Some cross midnight, and half have negative prices."""
    start = datetime(2025, 6, 2, pick(rng, 8, 22, 23), tzinfo=UTC)
    return Outlook(
        tuple(start + timedelta(hours=h) for h in range(hours)),
        rng.uniform(pick(rng, -0.8, 0.1), 1.2, hours).round(pick(rng, 1, 6)),
        rng.uniform(-8, 25, hours).clip(0),
        rng.uniform(0, 8, hours),
        rng.uniform(0, 25, hours),
        rng.uniform(0, 2, hours),
        {e: (rng.random(hours) > 0.08) | unit.auxiliary for e, unit in plant.equipment.items()},
        tuple(orders),
    )


def random_charge(rng, plant):
    """Empty and full lie outside the limits of some batteries."""
    return plant.battery.capacity_kwh * pick(rng, 0, 1, rng.random(), rng.random())


def random_site(seed, hours):
    """(plant, state, outlook, load in kWh, planned peak in kW), with no line."""
    rng = np.random.default_rng([1, seed])
    plant = Plant(buffers={}, workshops={}, equipment={}, **energy_system(rng))
    outlook = random_outlook(rng, plant, hours)
    load_kwh = outlook.base_load_kwh + rng.uniform(-8, 20, hours).clip(0)
    state, charges = State({}, random_charge(rng, plant)), int(plant.grid.demand_charge_per_kw > 0)
    return plant, state, outlook, load_kwh, np.full((charges, 2), rng.uniform(0, 25))


def finely_metered(seed, plant, state, outlook):
    """With 2 or 4 intervals an hour, two demand charges, and a base load that may be negative."""
    rng = np.random.default_rng([3, seed])
    steps = pick(rng, 2, 4)
    plant = plant.model_copy(
        update={"grid": plant.grid.model_copy(update={"meter_minutes": 60 // steps})}
    )
    swings = rng.normal(0, 1, (2, len(outlook), steps))
    price_swing, load_swing = swings - swings.mean(axis=2, keepdims=True)
    price = (outlook.price[:, None] + 0.3 * price_swing).ravel()
    zero, month = np.zeros_like(price), np.full(len(price), 7)
    charges = tuple(
        DemandCharge(
            name, (rng.uniform(0.2, 3),), rng.random(len(price)) < share, month, zero, zero
        )
        for name, share in (("all", 1), ("some", 0.5))
    )
    export = rng.uniform(-0.1, 0.4, len(price))
    tariff = Tariff(1 / steps, price - 0.1, zero + 0.1, export, zero, 0, zero, month, zero, charges)
    state = replace(state, peaks={"all": {7: pick(rng, 0, 12)}, "some": {7: pick(rng, 0, 6)}})
    return plant, state, replace(outlook, tariff=tariff, base_load_shape_kwh=load_swing)


def machine(rng, workshop, takes, gives):
    floor = rng.uniform(0.7, 0.9)
    return {
        "workshop": workshop,
        "takes": takes,
        "gives": gives,
        "parts_per_hour": rng.uniform(3, 8),
        "kwh_per_part": rng.uniform(0.5, 2),
        "idle_kw": rng.uniform(0.5, 3),
        "yield_floor": floor,
        "yield_best": floor + 0.1,
        "min_load": pick(rng, 0, 0.5, 0.5, 1),
        "min_run_hours": pick(rng, 1, 2, 2, 3),
        "max_hours_per_day": pick(rng, None, None, 1, 2),
        "startup_cost": pick(rng, 0, 2),
        "startup_kwh": pick(rng, 0, 3),
        "cost_per_hour": pick(rng, 0, 3),
        "trip_minutes": pick(rng, 0, 10),
        "parts_per_trip": 4,
    }


def random_line(rng):
    """Either of two saws, then a drill. Cut parts are a by-product, and defects may be mended."""
    equipment = {
        "saw": machine(rng, "sawing", "bars", "cut"),
        "laser": machine(rng, "sawing", "bars", {"cut": pick(rng, 1, 2)}),
        "drill": machine(rng, "drilling", "cut", "done"),
    }
    if rng.random() < 0.4:
        equipment["drill"]["defects_to"] = "faulty"
        bench = {"parts_per_hour": 1, "kwh_per_part": 1, "idle_kw": 0.5}
        equipment["bench"] = {"auxiliary": True, "takes": "faulty", "gives": "done", **bench}
    needs = pick(rng, ["saw"], ["laser", "drill"]), ["drill"], []
    return {
        "buffers": {
            "bars": {"value": 1},
            "cut": {"value": rng.uniform(1, 4), "capacity": pick(rng, None, 5, 9)},
            "done": {"value": rng.uniform(2, 6), "capacity": pick(rng, None, 4)},
            "faulty": {"value": 0, "scrap_share": 0.25},
        },
        "supplies": {"steel": {"buffer": "bars", "price": 1, "max_per_hour": pick(rng, None, 6)}},
        "workshops": {"sawing": {}, "drilling": {}},
        "equipment": equipment,
        "products": {
            "part": {"buffer": "done", "price": 12, "shortfall_cost": pick(rng, 0, 5)},
            "blank": {"buffer": "cut", "price": rng.uniform(4, 9), "by_product": True},
        },
        "combinations": {
            "shaking": {"equipment": ["saw", "drill"], "affects": "drill", "yield_loss": 0.2},
            "warm": {
                "equipment": ["drill"],
                "affects": "laser",
                "yield_loss": pick(rng, -0.1, 0.3),
            },
        },
        "product_structure": {
            "confidence": pick(rng, 0.05, 0.8),
            "prior_strength": pick(rng, 1, 2),
            "reference_ratio": pick(rng, None, 0.2),
            "states": {
                f"state_{i}": {"equipment": on, "ratio": rng.uniform(0.05, 0.5), "count": 1 + i % 2}
                for i, on in enumerate(needs)
            },
        },
    }


def random_plant(seed, hours):
    """(plant, state, outlook). The outlook is an hour longer than a plan, for a replan."""
    rng = np.random.default_rng([2, seed])
    switches = ("robust", "yield_ddu", "regulation_ddu", "structure_ddu")
    planner = {name: bool(rng.random() < 0.85) for name in switches}
    plant = Plant(**random_line(rng), **energy_system(rng), planner=planner)
    part, blank = plant.products.values()
    wanted = int(rng.integers(4, 16))
    orders = [
        Order("parts", "part", 0, hours, wanted, wanted + pick(rng, 0, 4), 12, part.shortfall_cost),
        Order("blanks", "blank", pick(rng, 0, 1), hours, 0, 6, blank.price, 0),
        Order("rush", "part", 0, 2, 3, 3, 15, 4),
    ]
    running = {pick(rng, "saw", "laser"): pick(rng, 1, 2), "drill": 1}
    running = {name: run for name, run in running.items() if rng.random() < 0.5}
    state = State(
        stock={"cut": int(rng.integers(0, 9)), "done": int(rng.integers(0, 3))},
        soc_kwh=random_charge(rng, plant),
        peak_kw=pick(rng, 0, 12),
        run_hours=running,
        hours_today=running,
    )
    return plant, state, random_outlook(rng, plant, hours + 1, orders[: pick(rng, 2, 3)])


def with_settings(plant, **settings):
    planner = plant.planner.model_copy(update=settings)
    return Plant.model_validate({**plant.model_dump(), "planner": planner})


def an_hour_later(state, outlook, solution):
    """The state after a plan's first hour, in whole parts."""
    on = solution.schedule.commitments[0].quotas
    today = {o: state.hours_today.get(o, 0) + (o in on) for o in {*on, *state.hours_today}}
    return replace(
        state,
        stock={name: int(parts[0]) for name, parts in solution.stock.items()},
        run_hours={o: state.run_hours.get(o, 0) + 1 for o in on},
        hours_today=today if outlook.times[1].hour else {},
    )
