"""The plants and planners of the map. The grid was fixed before the map was first run.

Every plant is the engine line with all three dependences taken out, and then one thing varied.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from petri.case.case import Case
from sim.inputs.case.load import change_case

COMMITMENTS = ("hourly", "daily")
RIGHT, WRONG = "right", "wrong"
"""A planner that knows the strength, and one that believes `Idea.believed` whatever it is."""


class Plant(NamedTuple):
    yield_loss: float = 0.0
    k: float = 0.0
    spread: float = 0.0
    """Of the line states' ratios about their mean, as a multiple of the case's."""
    uncertainty: float = 1.0
    """The yields' ranges, the PV error and σ, as a multiple of the case's."""


class Side(NamedTuple):
    """A policy, and the plant that it believes in."""

    policy: str
    belief: Plant


@dataclass(frozen=True)
class Idea:
    name: str
    key: str
    """The field of `Plant` that its strength sets."""
    label: str
    strengths: tuple[float, ...]
    believed: float
    baseline: str

    def strengths_of(self, commitment: str) -> tuple[float, ...]:
        """A day of hourly plans is dear, so it gets only none, the believed and the strongest."""
        few = (self.strengths[0], self.believed, self.strengths[-1])
        return few if commitment == "hourly" else self.strengths


IDEAS = (
    Idea("Yield", "yield_loss", "Yield loss Δα", (0, 0.05, 0.10, 0.25), 0.10, "no-ddu"),
    Idea("Regulation", "k", "Draw coefficient K", (0, 0.25, 0.5, 1), 0.5, "no-ddu"),
    Idea("Product structure", "spread", "Spread of ratios, ×", (0, 0.5, 1, 2), 1, "no-ddu"),
    Idea("Robustness", "uncertainty", "Uncertainty, ×", (0, 1, 2, 4), 1, "nominal"),
)


class Cell(NamedTuple):
    """One point of the map: `side` against `baseline`, in the same true plant."""

    idea: Idea
    strength: float
    planner: str
    truth: Plant
    side: Side
    baseline: Side


def cells(commitment: str) -> Iterator[Cell]:
    """The baseline's history is always that of the true plant."""
    for idea in IDEAS:
        for strength in idea.strengths_of(commitment):
            truth = Plant(**{idea.key: float(strength)})
            # Its ζ is the mean ratio, whatever the spread.
            baseline = Side(idea.baseline, truth._replace(spread=0.0))
            for planner, believed in ((RIGHT, strength), (WRONG, idea.believed)):
                side = Side("ddccg", Plant(**{idea.key: float(believed)}))
                yield Cell(idea, strength, planner, truth, side, baseline)


def truths_by_side(commitment: str) -> dict[Side, list[Plant]]:
    """Each run that the map needs, once."""
    found: dict[Side, dict[Plant, None]] = {}
    for cell in cells(commitment):
        for side in (cell.side, cell.baseline):
            found.setdefault(side, {})[cell.truth] = None
    return {side: list(truths) for side, truths in found.items()}


def name_of(plant: Plant) -> str:
    return " ".join(f"{key}={value:g}" for key, value in plant._asdict().items())


def case_of(case: Case, plant: Plant) -> Case:
    return change_case(
        case,
        {
            **{f"combinations.{name}": "none" for name in case.combinations},
            # The case's own combinations are on routes that its plans never use.
            "combinations.in_use": {
                "equipment": ["press_b", "circular_grinder"],
                "affects": "circular_grinder",
                "yield_loss": plant.yield_loss,
            },
            "regulation.draw_coefficient": plant.k,
            # Its days are all alike, and a shorter tail nearly halves the work.
            "planner.look_ahead_days": min(1, case.planner.look_ahead_days),
            **_spread(case, plant.spread),
            **_uncertainty(case, plant.uncertainty),
        },
    )


def _spread(case: Case, factor: float) -> dict[str, Any]:
    """The world pays for by-products by these ratios."""
    states = case.product_structure.states
    counts = {name: sum(state.count) / len(state.count) for name, state in states.items()}
    mean = sum(counts[name] * state.ratio for name, state in states.items()) / sum(counts.values())
    return {"world.by_product_dependence": 1.0} | {
        f"product_structure.states.{name}.ratio": max(0.0, mean + factor * (state.ratio - mean))
        for name, state in states.items()
    }


def _uncertainty(case: Case, factor: float) -> dict[str, Any]:
    """The best yields stay, so the means fall, and `nominal` is told so."""
    settings: dict[str, Any] = {
        "pv.drop_share": min(1.0, factor * case.pv.drop_share),
        "world.pv_error_sd": min(1.0, factor * case.world.pv_error_sd),
        "regulation.sd_kw": [factor * kw for kw in case.regulation.sd_kw],
    }
    for name, unit in case.equipment.items():
        floor = unit.yield_top - factor * (unit.yield_top - unit.yield_floor)
        settings[f"equipment.{name}.yield_floor"] = max(0.0, round(floor, 9))
        settings[f"equipment.{name}.yield_best"] = unit.yield_top
    return settings
