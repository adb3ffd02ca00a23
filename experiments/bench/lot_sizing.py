"""`solve_robust` on network lot-sizing: stock the stores, see the demand, then move the stock."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.spatial.distance import cdist

from experiments.bench.measurement import Measurement
from optimizer.robust import RobustResult, solve_robust

SEEDS = (101, 102, 103)
_SIDE, _MOST_UNITS, _UNIT_COST = 10, 20, 10


def lot_sizing(stores: int, budget: float, seed: int) -> Any:
    """Stores at random points of a square. The demand adds up to that of `budget` full stores."""
    places = np.random.default_rng(seed).uniform(0, _SIDE, (stores, 2))
    distance, each = cdist(places, places), range(stores)
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(each, bounds=(0, _MOST_UNITS))
    m.demand = pyo.Var(each, bounds=(0, _MOST_UNITS))
    m.move = pyo.Var([(i, j) for i in each for j in each if i != j], bounds=(0, None))
    m.budget = pyo.Constraint(expr=sum(m.demand[:]) <= budget * _MOST_UNITS)
    m.serve = pyo.Constraint(
        each, rule=lambda m, i: m.stock[i] + sum(m.move[:, i]) - sum(m.move[i, :]) >= m.demand[i]
    )
    m.cost = pyo.Objective(
        expr=_UNIT_COST * sum(m.stock[:]) + sum(distance[way] * m.move[way] for way in m.move)
    )
    return m


def measure(
    time_limit_s: float,
    seeds: Sequence[int] = SEEDS,
    small: tuple[int, int] = (20, 4),
    large: tuple[int, int] = (40, 6),
) -> Iterator[Measurement]:
    """The worst of the seeds: the small size to its optimum, and the large one to a gap of 10%."""
    for (stores, budget), gap in ((small, 0.0), (large, 0.1)):
        runs = [_solve(lot_sizing(stores, budget, seed), gap, time_limit_s) for seed in seeds]
        # No cost here is negative, so a run that lacks a bound has a gap of 100%.
        gaps = [100 * (1.0 if run.gap is None else run.gap) for run, _ in runs]
        seconds = [cpu_s for _, cpu_s in runs]
        method = f"a budget of {budget}, asked for a gap of {gap:.0%} in {time_limit_s:g} s"
        yield Measurement(
            f"Lot-sizing, {stores} demands: the gap",
            max(gaps),
            "%",
            f"{method}; the worst of {_listed(gaps)}",
        )
        yield Measurement("… its CPU time", max(seconds), "s", f"the worst of {_listed(seconds)}")


def _solve(model: Any, gap: float, time_limit_s: float) -> tuple[RobustResult, float]:
    started = time.process_time()
    result = solve_robust(
        model, first_stage=model.stock, uncertain=model.demand, gap=gap, time_limit_s=time_limit_s
    )
    return result, time.process_time() - started


def _listed(figures: list[float]) -> str:
    return ", ".join(f"{figure:.1f}" for figure in figures)
