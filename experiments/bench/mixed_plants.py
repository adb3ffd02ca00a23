"""Seeded small plants with no randomness, which mix all that a case can describe: assemblies,
shared workshops, long jobs, changeovers, states, transfers, shifts and orders that may be late."""

from datetime import datetime, timedelta
from itertools import permutations
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from petri.case.case import Case
from sim.inputs.case.load import make_case

HOURS = 36
"""Every order falls due within these."""
_START = datetime(2025, 6, 2, 4)
_SHIFTS = (None, None, "06-22", "06-14", "05:30-17:45")
_TARIFF = {
    "night": {"price": 0.08, "hours": "22-06"},
    "peak": {"price": 0.28, "hours": ["08-11", "17-20"]},
    "other": {"price": 0.16},
}

Table = dict[str, Any]
T = TypeVar("T")


def mixed_plant(seed: int) -> Case:
    """One to three products pass two or three workshops, each in its own order or all in one."""
    rng = np.random.default_rng([19, seed])
    products = "abc"[: _pick(rng, 1, 2, 2, 3)]
    shops = [f"shop_{number}" for number in range(1, _pick(rng, 2, 2, 3) + 1)]
    plant: Table = {
        "name": f"mixed plant {seed}",
        "currency": "EUR",
        "timezone": "Europe/Berlin",
        "start": _START,
        "prices": {"tariff": _TARIFF},
        "world": {"random": False},
        "workshops": {shop: _workshop(rng, [f"{p}_{shop}" for p in products]) for shop in shops},
        **{table: {} for table in ("buffers", "supplies", "equipment", "products", "orders")},
    }
    lot, is_job_shop = _pick(rng, 6, 10), rng.random() < 0.25
    steps = {shop: _step(rng, lot) for shop in shops}
    for product in products:
        route = rng.permutation(shops).tolist() if is_job_shop else shops
        _add_product(rng, plant, product, {shop: steps[shop] for shop in route}, lot)
    _add_orders(rng, plant, lot)
    _add_calendar(rng, plant)
    if rng.random() < 0.3:
        plant["battery"] = {"capacity_kwh": 40, "power_kw": 15}
    return make_case(plant)


def _pick(rng: Generator, *choices: T) -> T:
    return choices[rng.integers(len(choices))]


def _workshop(rng: Generator, options: list[str]) -> Table:
    workshop: Table = {"unattended": bool(rng.random() < 0.6)}
    if rng.random() < 0.3:
        workshop |= {
            "warm_up_minutes": _pick(rng, 30, 60, 120),
            "warm_up_kw": 20,
            "shut_down_minutes": _pick(rng, 0, 45),
            "standby_kw": _pick(rng, 2, 10),
            "min_off_hours": _pick(rng, 0, 0, 3),
        }
    if len(options) > 1 and rng.random() < 0.5:
        minutes: dict[str, Table] = {option: {} for option in options}
        for before, after in permutations(options, 2):
            minutes[before][after] = _pick(rng, 0, 20, 60, 150)
        workshop["changeover_minutes"] = _pick(rng, 15, 40, 90, minutes, minutes)
    return workshop


def _step(rng: Generator, lot: int) -> Table:
    """A long job on a whole lot, or a part at a time."""
    if rng.random() < 0.35:
        return {"parts_per_hour": 1 / _pick(rng, 1.5, 2, 3), "kwh_per_part": 3 * lot, "lot": lot}
    return {
        "parts_per_hour": _pick(rng, 6, 10, 12, 7.5),
        "kwh_per_part": _pick(rng, 1, 2, 4),
        "min_load": _pick(rng, 0, 0.5, 0.5),
        "min_run_hours": _pick(rng, 1, 1, 1, 2),
        "lot": 1,
    }


def _add_product(rng: Generator, plant: Table, product: str, route: Table, lot: int) -> None:
    def bought(buffer: str) -> str:
        plant["buffers"][buffer] = {}
        plant["supplies"][f"buy_{buffer}"] = {"buffer": buffer, "price": 1}
        return buffer

    source = bought(f"{product}_raw")
    for shop, step in route.items():
        unit, target = dict(step), f"{product}_from_{shop}"
        count = unit.pop("lot")
        unit |= {"workshop": shop, "takes": {source: count}, "gives": {target: count}}
        plant["equipment"][f"{product}_{shop}"] = unit | {"idle_kw": _pick(rng, 0, 2)}
        plant["buffers"][target] = {"transfer_minutes": _pick(rng, 0, 0, 0, 1, 20, 90)}
        if rng.random() < 0.5:
            plant["buffers"][target]["capacity"] = lot * _pick(rng, 2, 3, 6)
        source = target
    if rng.random() < 0.4:  # the last step also takes two fittings for each part
        fitting = {"workshop": "fittings", "parts_per_hour": 24, "kwh_per_part": 0.5}
        gives = f"{product}_fittings"
        plant["workshops"]["fittings"] = {}
        plant["buffers"][gives] = {"capacity": 8 * lot}
        takes = bought(f"{product}_wire")
        plant["equipment"][f"{product}_fitter"] = fitting | {"takes": takes, "gives": gives}
        unit["takes"][gives] = 2 * count
    plant["products"][product] = {"buffer": source, "price": 20, "shortfall_cost": _pick(rng, 0, 9)}


def _add_orders(rng: Generator, plant: Table, lot: int) -> None:
    for product in plant["products"]:
        for number in range(1, _pick(rng, 1, 2) + 1):
            order = {"product": product, "quantity": lot * _pick(rng, 1, 1, 2)}
            order["due"] = _START + timedelta(hours=int(rng.integers(14, HOURS + 1)))
            if rng.random() < 0.4:
                order["late_cost_per_hour"] = _pick(rng, 0.1, 1)
            plant["orders"][f"{product}_{number}"] = order


def _add_calendar(rng: Generator, plant: Table) -> None:
    if hours := _pick(rng, *_SHIFTS):
        plant["shifts"] = {"day": {"hours": hours}}
        plant["grid"] = {"meter_minutes": 15 if ":" in hours else 60}
    if rng.random() < 0.4:
        start = _START + timedelta(hours=int(rng.integers(3, 14)))
        window = {"start": start, "end": start + timedelta(hours=_pick(rng, 1, 3))}
        plant["maintenance"] = {"service": {"equipment": _pick(rng, *plant["equipment"]), **window}}
    if rng.random() < 0.2:
        plant["state"] = {"down_hours": {_pick(rng, *plant["equipment"]): _pick(rng, 2.5, 6)}}
