"""Times to failure and to repair, each with a shape, a mean and a spread.

The world draws from these, and the planner prices their long ones.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optimizer.plant.records import Floats
from petri.case.line import Equipment, TimeShape

_RARITIES = np.append(0, np.geomspace(1e-6, 30, 600))
"""−log of the chance that a time is longer."""


@dataclass(frozen=True)
class Duration:
    shape: TimeShape
    mean_h: float
    cv: float = 1.0

    @classmethod
    def of_repair(cls, unit: Equipment) -> "Duration":
        return cls(unit.repair, unit.mttr_hours, unit.repair_cv)

    @property
    def sd_h(self) -> float:
        return self.mean_h * {"fixed": 0.0, "exponential": 1.0}.get(self.shape, self.cv)

    def survival(self, hours: ArrayLike) -> Floats:
        """The chance that it lasts longer."""
        means = np.maximum(hours, 0) / self.mean_h
        if self.shape == "exponential":
            return np.exp(-means)
        longer = means < 1 if self.shape == "fixed" else _unit(self.shape, self.cv).sf(means)
        return np.asarray(longer, float)

    def at(self, rarities: Floats) -> Floats:
        """The times that are as rare as these standard exponential ones. So a seed gives the same
        luck under every shape."""
        if self.shape == "exponential":
            return self.mean_h * rarities
        if self.shape == "fixed":
            return np.full(np.shape(rarities), self.mean_h)
        return self.mean_h * _unit(self.shape, self.cv).isf(np.exp(-rarities))

    def first_at(self, rarity: float) -> float:
        """What is left of one that began at an unknown time. A fixed one is whole."""
        if self.shape in ("exponential", "fixed"):
            return float(self.at(np.array(rarity)))
        means, beyond = _tails(self.shape, self.cv)
        return self.mean_h * float(np.interp(-math.exp(-rarity), -beyond / beyond[0], means))

    def mean_left_h(self, elapsed_h: float) -> float:
        """Of one that has lasted so long."""
        if self.shape in ("exponential", "fixed"):
            return self.mean_h - elapsed_h * (self.shape == "fixed")
        means, beyond = _tails(self.shape, self.cv)
        left = (beyond / np.exp(-_RARITIES))[:-1]
        return self.mean_h * float(np.interp(elapsed_h / self.mean_h, means[:-1], left))


def likely_up_hours(unit: Equipment, open_hours: Floats) -> Floats:
    """Of so many, at the median. The first half of a mean life most likely passes without a stop,
    and only then do breakdowns take their mean share."""
    return open_hours - (1 - unit.availability) * (open_hours - (unit.mtbf_hours or 0) / 2).clip(0)


@cache
def _unit(shape: TimeShape, cv: float) -> Any:
    """With a mean of 1."""
    from scipy import optimize, stats  # slow to import

    spread = math.log1p(cv**2)
    if shape == "lognormal":
        return stats.lognorm(math.sqrt(spread), scale=math.exp(-spread / 2))
    if shape == "gamma":
        return stats.gamma(cv**-2, scale=cv**2)
    power = optimize.brentq(
        lambda p: math.lgamma(1 + 2 * p) - 2 * math.lgamma(1 + p) - spread, 0, 9
    )
    return stats.weibull_min(1 / power, scale=1 / math.gamma(1 + power))


@cache
def _tails(shape: TimeShape, cv: float) -> tuple[Floats, Floats]:
    """Times in units of the mean, and the mean excess over each."""
    chances = np.exp(-_RARITIES)
    means = _unit(shape, cv).isf(chances)
    pieces = np.diff(means) * (chances[1:] + chances[:-1]) / 2
    return means, np.append(pieces[::-1].cumsum()[::-1], 0)
