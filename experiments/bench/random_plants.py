"""Seeded serial plants with no randomness, each starting a few days before a month's end."""

import math
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.random import Generator

from petri.case.case import Case
from sim.inputs.case.load import make_case

RUN_DAYS = 4
_SHIFTS: tuple[dict[str, Any], ...] = (
    {},
    {},
    {"day": {"hours": "06-22", "days": "mon-fri"}},
    {"day": {"hours": "07-16", "days": "mon-sat"}},
)
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def random_plant(seed: int, prices: dict[str, Any] | None = None) -> Case:
    """2 to 6 stages, with and without shifts, an overhaul, whole batches, a battery and a demand
    charge. `prices` replaces its tariff; the plant starts in 2024."""
    rng = np.random.default_rng([11, seed])
    start = datetime(2024, int(rng.integers(2, 13)), 1) - timedelta(days=RUN_DAYS)
    shifts = _SHIFTS[rng.integers(len(_SHIFTS))]
    open_hours = {"06-22": 16, "07-16": 9}[shifts["day"]["hours"]] if shifts else 24
    data = _line(rng, int(rng.integers(2, 7)), batches=rng.random() < 0.35)
    units = data["equipment"].values()
    slowest = min(
        max(u["parts_per_hour"] for u in units if u["workshop"] == shop)
        for shop in data["workshops"]
    )
    kept = math.prod(unit["yield_floor"] for unit in units)
    load_kw = sum(unit["parts_per_hour"] * unit["kwh_per_part"] for unit in units)
    product = {
        "buffer": list(data["buffers"])[-1],
        "price": round(4 + load_kw / slowest * rng.uniform(0.5, 2), 2),
        "shortfall_cost": float(rng.choice([0, 5])),
        "order_per_day": int(slowest * open_hours * kept * rng.uniform(0.4, 0.9)),
        "days": shifts["day"]["days"] if shifts else list(_WEEKDAYS),
    }
    data |= {
        "name": f"random plant {seed}",
        "currency": "EUR",
        "timezone": "Europe/Berlin",
        "start": start.isoformat(),
        "shifts": shifts,
        "products": {"part": product},
        "prices": {"tariff": _tariff(rng)},
        "load": {"base_kw": round(load_kw * rng.uniform(0, 0.3), 1)},
        "world": {"random": False},
    }
    if rng.random() < 0.4:
        begins = start + timedelta(hours=int(rng.integers(30, 80)))
        ends = begins + timedelta(hours=int(rng.integers(4, 16)))
        machine = str(rng.choice(list(data["equipment"])))
        data["maintenance"] = {"overhaul": {"equipment": machine, "start": begins, "end": ends}}
    if rng.random() < 0.5:
        data["battery"] = {"capacity_kwh": round(load_kw), "power_kw": round(load_kw / 2)}
    if rng.random() < 0.5:
        data["grid"] = {"demand_charge_per_kw": round(rng.uniform(3, 15), 1)}
        data["state"] = {"peak_kw": round(load_kw * rng.choice([0, 0.8]))}
    return make_case(data | ({"prices": prices} if prices else {}))


def _line(rng: Generator, stages: int, batches: bool) -> dict[str, Any]:
    buffers: dict[str, Any] = {"raw": {}}
    equipment = {}
    for stage in range(1, stages + 1):
        source, target = list(buffers)[-1], f"after_{stage}"
        rate = int(rng.integers(10, 31))
        capacity = int(rng.integers(60, 300))
        buffers[target] = {"capacity": capacity, "stock": int(capacity * rng.choice([0.25, 0.5]))}
        for option in range(1 + (rng.random() < 0.3)):
            equipment[f"machine_{stage}{'ab'[option]}"] = {
                "workshop": f"stage_{stage}",
                "takes": source,
                "gives": target,
                "parts_per_hour": rate - option * (rate // 3),
                "kwh_per_part": round(rng.uniform(0.5, 4), 2),
                "idle_kw": round(rng.uniform(0, 5), 1),
                "yield_floor": float(rng.choice([1, 1, 0.97])),
                "min_load": 1 if batches else 0.5,
                "min_run_hours": int(rng.choice([1, 1, 2, 3])),
                "startup_cost": float(rng.choice([0, 0, 3])),
            }
    return {
        "buffers": buffers,
        "supplies": {"material": {"buffer": "raw", "price": 1}},
        "workshops": {f"stage_{stage}": {} for stage in range(1, stages + 1)},
        "equipment": equipment,
    }


def _tariff(rng: Generator) -> dict[str, Any]:
    """Flat, by time of use, or with a price of its own for each hour of the week."""
    kind = rng.integers(4)
    if kind == 0:
        return {"flat": {"price": 0.15}}
    if kind == 1:
        return {
            "night": {"price": 0.08, "hours": "22-06"},
            "peak": {"price": 0.28, "hours": ["08-11", "17-20"], "days": "mon-fri"},
            "other": {"price": 0.16},
        }
    return {
        f"{day}_{hour}": {
            "price": round(level + 0.05 * math.cos((hour - 7.5) * math.pi / 6) + noise, 4),
            "hours": f"{hour}-{hour + 1}",
            "days": day,
        }
        for day, level in zip(_WEEKDAYS, rng.uniform(0.05, 0.16, 7), strict=True)
        for hour, noise in enumerate(rng.normal(0, 0.015, 24))
    }
