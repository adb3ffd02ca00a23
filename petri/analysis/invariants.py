"""Place invariants: weighted sums of tokens that no firing changes.

A machine is either free or busy, so `free + busy = 1`. Farkas' algorithm finds every minimal
invariant with non-negative weights, in exact integers, by cancelling one transition at a time.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import gcd

from petri.analysis.rules import Rule

MAX_WORK = 10_000_000
"""Rows looked at. A net can have exponentially many invariants."""


@dataclass(frozen=True, eq=False)
class _Row:
    """A weighted sum of places, and what each transition does to it."""

    weights: dict[int, int]
    effects: dict[int, int]
    support: int


def place_invariants(places: int, rules: Sequence[Rule]) -> tuple[list[dict[int, int]], bool]:
    """The weights of each minimal invariant, and whether the list is complete."""
    rows = [_Row({place: 1}, {}, 1 << place) for place in range(places)]
    for transition, rule in enumerate(rules):
        for place, change in rule.change.items():
            rows[place].effects[transition] = change
    work = 0
    while (transition := _cheapest_to_cancel(rows)) >= 0:
        rising = [row for row in rows if row.effects.get(transition, 0) > 0]
        falling = [row for row in rows if row.effects.get(transition, 0) < 0]
        work += len(rows) * len(rising) * len(falling) + sum(len(row.effects) for row in rows)
        if work > MAX_WORK:
            break
        rows = [row for row in rows if transition not in row.effects] + [
            _cancel(transition, up, down)
            for up, down in product(rising, falling)
            if _is_minimal(up, down, rows)
        ]
    found = [dict(sorted(row.weights.items())) for row in rows if not row.effects]
    return sorted(found, key=list), len(found) == len(rows)


def _cheapest_to_cancel(rows: list[_Row]) -> int:
    """The transition that leaves the fewest rows, or -1 when none has any effect."""
    rising = Counter(t for row in rows for t, effect in row.effects.items() if effect > 0)
    falling = Counter(t for row in rows for t, effect in row.effects.items() if effect < 0)
    return min(rising | falling, key=lambda t: (rising[t] - 1) * (falling[t] - 1), default=-1)


def _is_minimal(up: _Row, down: _Row, rows: list[_Row]) -> bool:
    support = up.support | down.support
    return not any(
        row.support | support == support and row is not up and row is not down for row in rows
    )


def _cancel(transition: int, up: _Row, down: _Row) -> _Row:
    def mix(of_up: dict[int, int], of_down: dict[int, int]) -> dict[int, int]:
        return {
            key: of_down.get(key, 0) * up.effects[transition]
            - of_up.get(key, 0) * down.effects[transition]
            for key in of_up | of_down
        }

    weights, effects = mix(up.weights, down.weights), mix(up.effects, down.effects)
    common = gcd(*weights.values())
    return _Row(
        {place: weight // common for place, weight in weights.items()},
        {other: effect // common for other, effect in effects.items() if effect},
        up.support | down.support,
    )
