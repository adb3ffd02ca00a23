"""Seeded plants whose machines break down: one machine alone, and lines of two to six."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from petri.case.case import Case
from sim.inputs.case.load import make_case


def unreliable_machine(seed: int) -> Case:
    """Small enough for `experiments.bench.best_policy`."""
    rng = np.random.default_rng([21, seed])
    machine = _machine(rng, int(rng.choice([10, 15, 20])), longest_repair_h=8) | {"min_load": 0}
    plant = _plant(rng, [machine])
    plant["buffers"]["after_1"] = {"capacity": int(machine["parts_per_hour"] * rng.uniform(1, 6))}
    return make_case(plant | {"name": f"unreliable machine {seed}"})


def unreliable_line(seed: int) -> Case:
    rng = np.random.default_rng([22, seed])
    machines = [
        _machine(rng, int(rng.integers(15, 26)), longest_repair_h=4)
        | {"idle_kw": round(rng.uniform(0, 4), 1), "yield_floor": float(rng.choice([1, 1, 0.97]))}
        for _ in range(rng.integers(2, 7))
    ]
    plant = _plant(rng, machines)
    for name in list(plant["buffers"])[1:]:
        capacity = int(rng.integers(40, 160))
        plant["buffers"][name] = {"capacity": capacity, "stock": capacity // 3}
    return make_case(plant | {"name": f"unreliable line {seed}"})


def _machine(rng: Generator, rate: int, longest_repair_h: float) -> dict[str, Any]:
    """It is down for 3% to 15% of its time."""
    mttr_h = math.exp(rng.uniform(math.log(0.5), math.log(longest_repair_h)))
    return {
        "parts_per_hour": rate,
        "kwh_per_part": round(rng.uniform(1, 5), 1),
        "mttr_hours": round(mttr_h, 2),
        "mtbf_hours": round(mttr_h * (1 / rng.uniform(0.03, 0.15) - 1), 1),
    }


def _plant(rng: Generator, machines: list[dict[str, Any]]) -> dict[str, Any]:
    """Its daily order takes 45% to 80% of the slowest machine's time."""
    buffers = ["raw", *(f"after_{n}" for n in range(1, len(machines) + 1))]
    slowest = min(m["parts_per_hour"] / (1 + m["mttr_hours"] / m["mtbf_hours"]) for m in machines)
    cheap, dear = round(rng.uniform(0.08, 0.15), 2), round(rng.uniform(0.25, 0.4), 2)
    first_dear = int(rng.integers(6, 12))
    dearest_part = 1 + dear * sum(machine["kwh_per_part"] for machine in machines)
    return {
        "currency": "EUR",
        "timezone": "UTC",
        "start": "2025-06-02T00:00",
        "buffers": {name: {} for name in buffers},
        "supplies": {"material": {"buffer": "raw", "price": 1}},
        "workshops": {f"stage_{n}": {} for n in range(1, len(buffers))},
        "equipment": {
            f"machine_{n}": machine
            | {"workshop": f"stage_{n}", "takes": buffers[n - 1], "gives": buffers[n]}
            for n, machine in enumerate(machines, 1)
        },
        "products": {
            "part": {
                "buffer": buffers[-1],
                "price": round(dearest_part * rng.uniform(1.2, 2.5), 2),
                "shortfall_cost": round(dearest_part * rng.choice([0.2, 1, 2]), 2),
                "order_per_day": int(24 * slowest * rng.uniform(0.45, 0.8)),
            }
        },
        "prices": {
            "tariff": {
                "dear": {
                    "price": dear,
                    "hours": f"{first_dear}-{first_dear + rng.integers(8, 13)}",
                },
                "cheap": {"price": cheap},
            }
        },
    }
