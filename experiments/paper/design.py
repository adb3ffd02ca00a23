"""Which arms the paper's experiments need, and how many sampled days each gets.

An arm that two experiments share is run once. Every arm meets the same days.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from petri.case.case import Case

POLICIES = ("rule", "nominal", "no-ddu", "ddccg")
"""The rows of Table I. Each is also the name of its arm."""

PAPER_GAMMAS = (0.01, 0.02, 0.05, 0.10)
BEST_GAMMA = 0.05
GAMMAS = (*PAPER_GAMMAS, 0.25, 0.50, 0.75, 0.95)
REALISED_GAMMAS = (*PAPER_GAMMAS, 0.95)
GAMMA_KEY = "product_structure.confidence"

UNCERTAINTIES = ("yield", "regulation", "structure")
FLOOR_DROPS = (0.0, 0.02, 0.05, 0.10)
ROUTES = {
    "crankshaft-first": ("grinding", "crank_mounting", "piston_assembly", "cylinder_mounting"),
    "cylinder-first": ("cylinder_first", "grinding_3", "crank_mounting_3", "piston_assembly_3"),
}
"""The workshops of each route."""
OUTAGE_POLICIES = ("rule", "no-ddu", "ddccg")


@dataclass(frozen=True)
class Size:
    """Replications of each arm, by experiment."""

    table: int
    alone: int
    """Of each uncertainty alone. The map took its place, so only earlier folders have any."""
    gamma: int
    outage: int
    hourly: int = 0
    """Of the map, as is `daily`. A folder from before the map has none."""
    daily: int = 0

    def scaled_to(self, table: int) -> "Size":
        """The other experiments keep their share, but at least the two that an interval needs."""
        others = (self.gamma, self.outage, self.hourly, self.daily)
        scaled = (max(min(table, 2), math.ceil(n * table / self.table)) for n in others)
        return Size(table, 0, *scaled)


FULL = Size(table=8, alone=0, gamma=2, outage=3, hourly=4, daily=6)
QUICK = Size(table=3, alone=0, gamma=2, outage=2, hourly=1, daily=2)


@dataclass(frozen=True)
class Trial:
    """One arm of the experiments."""

    name: str
    policy: str
    replications: int
    """Of the closed loop. With none, it is only planned."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    planned: bool = True


def gamma_arm(gamma: float) -> str:
    """The case's own γ is the paper's best, so that arm is Table I's."""
    return "ddccg" if gamma == BEST_GAMMA else f"gamma {gamma:.2f}"


def alone_arm(uncertainty: str) -> str:
    return f"{uncertainty} alone"


def floor_arm(drop: float) -> str:
    return f"floors -{drop:.2f}" if drop else "ddccg"


def outage_arm(policy: str, route: str) -> str:
    return f"{policy}, {route} down"


def outage_window(hours: int) -> tuple[int, int]:
    """Its first hour and its length: the middle third, which in a day is the day shift."""
    return hours // 3, max(1, hours // 3)


def trials(case: Case, size: Size, hours: int) -> list[Trial]:
    return [
        *(Trial(policy, policy, size.table) for policy in POLICIES),
        *(
            Trial(gamma_arm(g), "ddccg", size.gamma * (g in REALISED_GAMMAS), {GAMMA_KEY: g})
            for g in GAMMAS
            if g != BEST_GAMMA
        ),
        *(Trial(floor_arm(d), "ddccg", 0, _lower_floors(case, d)) for d in FLOOR_DROPS if d),
        *(
            Trial(
                outage_arm(policy, route), policy, size.outage, _outage(case, route, hours), False
            )
            for route in ROUTES
            for policy in OUTAGE_POLICIES
        ),
    ]


def _lower_floors(case: Case, drop: float) -> dict[str, float]:
    """The best yield stays, so the interval of eq. 8 widens."""
    settings = {}
    for name in case.options:
        unit = case.equipment[name]
        settings[f"equipment.{name}.yield_floor"] = max(round(unit.yield_floor - drop, 6), 0.0)
        settings[f"equipment.{name}.yield_best"] = unit.yield_top
    return settings


def _outage(case: Case, route: str, hours: int) -> dict[str, Any]:
    down = [name for name in case.options if case.equipment[name].workshop in ROUTES[route]]
    first, length = outage_window(hours)
    return {"world.outages.route": {"equipment": down, "after_hours": first, "hours": length}}
