"""Runs that several tests examine: the default day, and random lines under any policy."""

import math
from functools import cache

import numpy as np

from experiments.cases import load_case
from optimizer.plant.records import Commitment
from sim.calendar.prepare import prepare
from sim.policies.base import Policy
from tests.optimizer.tiny import energy_system, pick
from tests.plants import simulate, small_case


class Erratic(Policy):
    """Any option with any quota, and a battery power that may be far out of reach."""

    def __init__(self, case):
        super().__init__(case)
        self.rng = np.random.default_rng(0)

    def commit(self, state, outlook):
        chosen = [pick(self.rng, None, *2 * self.case.options_of(w)) for w in self.case.workshops]
        quotas = {o: pick(self.rng, 0, 2.5, 6, math.inf, math.inf) for o in chosen if o}
        return Commitment(quotas, {p: pick(self.rng, 0, 3, math.inf) for p in self.case.products})

    def dispatch(self, state, outlook, commitment, conditions):
        return pick(self.rng, -math.inf, -3.0, 0.0, 2.0, 1e9)


def random_machine(rng, **place):
    """Most cycles are fixed and divide each other, so that many events coincide."""
    return place | {
        "parts_per_hour": pick(rng, 4, 4, 8, 5.5),
        "cycle": pick(rng, "fixed", "fixed", "fixed", "exponential"),
        "kwh_per_part": pick(rng, 0.5, 2),
        "idle_kw": pick(rng, 0, 1.5),
        "cost_per_hour": pick(rng, 0, 2),
        "trip_minutes": pick(rng, 0, 3),
        "yield_floor": pick(rng, 1, 0.8),
        **pick(rng, {}, {}, {"mtbf_hours": 3, "mttr_hours": 0.7}),
    }


def random_option(rng, **place):
    return random_machine(rng, **place) | {
        "min_run_hours": pick(rng, 1, 2, 4),
        "max_hours_per_day": pick(rng, 24, 24, 7, 4),
        "min_load": pick(rng, 0.2, 0.5, 0.5, 1),
        "startup_cost": pick(rng, 0, 1),
        "startup_kwh": pick(rng, 0, 2),
    }


def random_line(seed):
    """Two or three stages with options, a bypass, rework, scrap, a by-product and an outage.

    It starts on a month's last afternoon, so a run crosses a day's and a month's end.
    """
    rng = np.random.default_rng([3, seed])
    stores = ["bars", *["cut", "drilled"][: pick(rng, 1, 2)], "done"]
    buffers = {s: {"capacity": pick(rng, 4, 9, 30), "stock": pick(rng, 0, 3)} for s in stores}
    buffers |= {"siding": {"capacity": 5}, "faulty": {"capacity": 2, "scrap_share": 0.3}}
    stages = range(len(stores) - 1)
    equipment = {
        f"option_{i}{letter}": random_option(
            rng, workshop=f"stage_{i}", takes={stores[i]: pick(rng, 1, 1, 2)}, gives=stores[i + 1]
        )
        | pick(rng, {}, {"defects_to": "faulty"})
        for i in stages
        for letter in "ab"[: pick(rng, 1, 2)]
    }
    equipment["option_0a"] |= {"gives": pick(rng, {"cut": 2}, "siding"), "defects_to": "faulty"}
    equipment["bench"] = random_machine(rng, auxiliary=True, takes="faulty", gives="siding")
    site = _without_none(energy_system(rng))
    site["pv"]["peak_kw"] = pick(rng, 0, 40)
    site["regulation"] |= {"mean_kw": 12, "sd_kw": 1}
    site["grid"]["demand_charge_per_kw"] /= 40
    if "export_limit_kw" in site["grid"]:
        site["grid"].setdefault("export_price", 0)
    return small_case(
        start="2025-06-30T14:00",
        buffers=buffers,
        workshops={f"stage_{i}": {} for i in stages},
        equipment=equipment,
        moves={"shunt": {"source": "siding", "target": "cut"}},
        supplies={"steel": {"buffer": "bars", "price": 1, "max_per_hour": pick(rng, 6, 100)}},
        products={
            "part": {"buffer": "done", "price": 25, "order_per_day": 40, "shortfall_cost": 3},
            "blank": {"buffer": "cut", "price": 6, "max_per_day": 9, "by_product": True},
        },
        orders={"rush": {"product": "part", "quantity": 5, "due": "2025-06-30T20:00", "price": 30}},
        prices={"tariff": {"sunny": {"price": -0.2, "hours": "15-17"}, "other": {"price": 0.4}}},
        load={"base_kw": 2},
        world={"outages": {"fire": {"equipment": "option_1a", "after_hours": 3, "hours": 2}}},
        planner={"horizon_hours": 6},
        **site,
    )


def _without_none(tables):
    return {name: {k: v for k, v in t.items() if v is not None} for name, t in tables.items()}


@cache
def traced_run(plant, policy):
    """(inputs, booked hours). `plant` is a bundled case's name or the seed of a random line."""
    case, hours = (load_case(plant), 24) if isinstance(plant, str) else (random_line(plant), 16)
    return prepare(case, hours), simulate(case, policy, hours, traced=True)


PLANNED = [
    ("engine-line", "ddccg"),
    ("engine-line", "rule"),
    *((seed, "rule") for seed in range(8)),
    *(
        (seed, policy)
        for seed, policy in enumerate(["ddccg", "ddccg", "no-ddu", "nominal", "foresight"])
    ),
]
ERRATIC = [("engine-line", Erratic), *((seed, Erratic) for seed in range(12))]
