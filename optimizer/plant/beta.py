"""The beta distribution's quantile.

SciPy has it, but to import any of SciPy beside Pyomo takes longer than to plan a day.
"""

import math
from functools import lru_cache

_BITS, _TERMS = 45, 30


@lru_cache(maxsize=4096)
def beta_quantile(a: float, b: float, probability: float) -> float:
    low, high = 0.0, 1.0
    for _ in range(_BITS):
        middle = (low + high) / 2
        low, high = (middle, high) if _beta_cdf(a, b, middle) < probability else (low, middle)
    return (low + high) / 2


def _beta_cdf(a: float, b: float, x: float) -> float:
    """By its continued fraction, which is quick up to about the mean. The rest is its mirror."""
    is_mirrored = x > (a + 1) / (a + b + 2)
    a, b, x = (b, a, 1 - x) if is_mirrored else (a, b, x)
    fraction = 1.0
    for m in range(_TERMS + 2 * math.isqrt(int(a + b)), -1, -1):
        even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        fraction = 1 + odd / (1 + even / fraction)
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    share = math.exp(a * math.log(x) + b * math.log1p(-x) - log_beta) / (a * fraction)
    return 1 - share if is_mirrored else share
