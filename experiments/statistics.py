"""What a sample of replications says: means, tails, paired differences and proportions.

Every interval is a two-sided 95% one. A sample too small to give an interval has None instead.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri, stdtrit

CONFIDENCE = 0.95
TAIL = 0.05
_UPPER = (1 + CONFIDENCE) / 2
_ROUNDING = 1e-9

Interval = tuple[float, float]


@dataclass(frozen=True)
class Estimate:
    """A mean with its interval, and the two tails of the sample."""

    count: int
    mean: float
    ci95: Interval | None
    sd: float | None
    p05: float
    p95: float
    cvar05: float
    """The mean of the lowest 5%: the bad tail of a profit."""
    cvar95: float
    """The mean of the highest 5%: the bad tail of a cost."""

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"ci95": self.ci95 and list(self.ci95)}


@dataclass(frozen=True)
class Difference:
    """One sample less another, pair by pair."""

    count: int
    mean: float
    ci95: Interval | None
    relative: float | None
    """The mean as a share of the size of the second sample's mean, unless that is zero."""

    @property
    def significant(self) -> bool:
        return self.ci95 is not None and not self.ci95[0] <= 0 <= self.ci95[1]

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"ci95": self.ci95 and list(self.ci95), "significant": self.significant}


def estimate(values: ArrayLike) -> Estimate:
    sample = _sample(values)
    return Estimate(
        count=len(sample),
        mean=float(sample.mean()),
        ci95=mean_interval(sample),
        sd=float(sample.std(ddof=1)) if len(sample) > 1 else None,
        p05=quantile(sample),
        p95=quantile(sample, 1 - TAIL),
        cvar05=cvar(sample),
        cvar95=0.0 - cvar(-sample),
    )


def mean_interval(values: ArrayLike) -> Interval | None:
    """Student's t interval for the mean of independent values."""
    sample = _sample(values)
    if len(sample) < 2:
        return None
    half = stdtrit(len(sample) - 1, _UPPER) * sample.std(ddof=1) / math.sqrt(len(sample))
    return float(sample.mean() - half), float(sample.mean() + half)


def quantile(values: ArrayLike, share: float = TAIL) -> float:
    """Interpolated linearly between order statistics, as a spreadsheet's PERCENTILE is."""
    return float(np.quantile(_sample(values), share))


def cvar(values: ArrayLike, share: float = TAIL) -> float:
    """The mean of the lowest `share` of the values; the one on the boundary counts in part."""
    ordered = np.sort(_sample(values))
    weights = (share * len(ordered) - np.arange(len(ordered))).clip(0, 1)
    return float(np.average(ordered, weights=weights))


def paired_difference(values: ArrayLike, baseline: ArrayLike) -> Difference:
    """`values` less `baseline`, where equal positions met the same sampled days."""
    first, second = _sample(values), _sample(baseline)
    if len(first) != len(second):
        raise ValueError(f"Samples of {len(first)} and {len(second)} values cannot be paired.")
    gaps = first - second
    # Rounding noise has almost no spread, so it would pass for a significant difference.
    gaps[abs(gaps) <= _ROUNDING * np.maximum(abs(first), abs(second))] = 0
    mean, size = float(gaps.mean()), abs(float(second.mean()))
    return Difference(len(gaps), mean, mean_interval(gaps), mean / size if size else None)


def wilson_interval(successes: int, trials: int) -> Interval:
    """Wilson's score interval for a probability. It keeps its width at 0% and at 100%."""
    if not 0 <= successes <= trials or trials < 1:
        raise ValueError(f"There cannot be {successes} successes in {trials} trials.")
    z = float(ndtri(_UPPER))
    centre = (successes + z**2 / 2) / (trials + z**2)
    half = z * math.sqrt(successes * (trials - successes) / trials + z**2 / 4) / (trials + z**2)
    return (centre - half if successes else 0.0, centre + half if successes < trials else 1.0)


def _sample(values: ArrayLike) -> NDArray[np.float64]:
    sample = np.asarray(values, float).ravel()
    if not len(sample):
        raise ValueError("A sample needs at least one value.")
    return sample
