"""The three decision-dependent uncertainties, reduced to numbers that a linear model can use."""

import math
from collections.abc import Collection, Mapping
from functools import lru_cache
from statistics import NormalDist, fmean

import numpy as np

from optimizer.plant.beta import beta_quantile
from optimizer.plant.records import Floats
from petri.case.case import Plant
from petri.case.dependence import ProductStructure
from petri.case.record import at_hour


def yield_losses(plant: Plant, on: Collection[str]) -> dict[str, float]:
    """Σ Δα over the combinations that are on, by the equipment that they affect (eq. 8b)."""
    losses: dict[str, float] = {}
    are_on = set(on).issuperset
    for combination in plant.combinations.values():
        if are_on(combination.equipment):
            affected = combination.affects
            losses[affected] = losses.get(affected, 0.0) + combination.yield_loss
    return losses


def cantelli_margin(gamma1: float, gamma2: float, epsilon: float) -> float:
    """κ: no distribution with these moments exceeds μ + κσ with a chance above ε (eqs. 12-16)."""
    if gamma1 / gamma2 <= epsilon:
        return math.sqrt(gamma1) + math.sqrt((1 - epsilon) * (gamma2 - gamma1) / epsilon)
    return math.sqrt(gamma2 / epsilon)


def load_margin(plant: Plant, price: Floats, peak_price_per_kw: Floats) -> float:
    """The share of the base load that is kept free under the import limit and the peaks. A kWh of
    room costs about a kWh's price, and saves the penalty whenever the error reaches it."""
    is_limited = plant.grid.import_limit_kw is not None
    penalty = max(peak_price_per_kw.max(initial=0), plant.grid.overload_cost_per_kwh * is_limited)
    if not (plant.planner.hedge and plant.planner.load_error_sd and penalty):
        return 0.0
    chance = float(np.clip(abs(price).mean() / penalty, 1e-4, 0.5))
    return -NormalDist(0, plant.planner.load_error_sd).inv_cdf(chance)


def dirichlet_interval(
    count: float, total: float, prior_strength: float, confidence: float
) -> tuple[float, float]:
    """Bounds on the probability of a state seen `count` times in `total` (eq. 21)."""
    others, tail = total - count, (1 - confidence) / 2
    low = beta_quantile(count, others + prior_strength, tail) if count > 0 else 0.0
    high = beta_quantile(count + prior_strength, others, 1 - tail) if others > 0 else 1.0
    return low, high


@lru_cache(maxsize=4096)
def least_mean_ratio(
    ratios: tuple[float, ...], counts: tuple[float, ...], prior_strength: float, confidence: float
) -> float:
    """The least Σ wθ over the intervals with Σθ = 1 (eq. 22): fill the lowest ratios first."""
    intervals = [dirichlet_interval(n, sum(counts), prior_strength, confidence) for n in counts]
    spare = 1 - sum(low for low, _ in intervals)
    least = 0.0
    for ratio, (low, high) in sorted(zip(ratios, intervals, strict=True)):
        extra = min(high - low, spare)
        least += ratio * (low + extra)
        spare -= extra
    return least


def line_state(structure: ProductStructure, on: Collection[str]) -> str | None:
    """The first state whose options are all on."""
    states, are_on = structure.states.items(), set(on).issuperset
    return next((name for name, state in states if are_on(state.equipment)), None)


def by_product_weights(
    structure: ProductStructure, hour_of_day: int, seen: Mapping[tuple[str, int], int]
) -> Floats:
    """ζ for each line state, counting that state once more than it has been seen."""
    ratios = tuple(state.ratio for state in structure.states.values())
    counts = [
        at_hour(state.count, hour_of_day) + seen.get((name, hour_of_day), 0)
        for name, state in structure.states.items()
    ]
    least = [
        least_mean_ratio(
            ratios,
            tuple(count + (i == active) for i, count in enumerate(counts)),
            structure.prior_strength,
            structure.confidence,
        )
        for active in range(len(counts))
    ]
    return np.array(least) / reference_ratio_of(structure)


def fixed_by_product_weight(structure: ProductStructure) -> float:
    """ζ without the uncertainty: the history's mean ratio, over the reference."""
    return _mean_ratio(structure) / reference_ratio_of(structure) if structure.states else 1.0


def _mean_ratio(structure: ProductStructure) -> float:
    states = structure.states.values()
    counts = [sum(state.count) / len(state.count) for state in states]
    ratios = [state.ratio for state in states]
    return fmean(ratios, counts if any(counts) else None)


def reference_ratio_of(structure: ProductStructure) -> float:
    return structure.reference_ratio or _mean_ratio(structure) or 1.0
