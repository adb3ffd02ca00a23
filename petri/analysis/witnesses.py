"""Firing sequences that prove what can happen, deeper than a breadth-first search gets.

A long line has millions of markings before its first part is finished, yet one part pushed
through shows that every step can fire. Finding no witness proves nothing.
"""

import random
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import LinearConstraint, milp

from petri.analysis.rules import Rule, affected_by
from petri.analysis.structure import incidence

WALKS = 8
WALK_FIRINGS = 2_500
MAX_LOOP_FIRINGS = 2_000
MAX_LOOP_SEARCHES = 100


@dataclass(frozen=True)
class Walk:
    firings: tuple[int, ...]
    enabled_somewhere: frozenset[int]
    ends_dead: bool


@dataclass(frozen=True)
class Pump:
    """After `lead_in`, `loop` can fire for ever, and each round leaves more tokens."""

    lead_in: tuple[int, ...]
    loop: tuple[int, ...]


def take_walks(start: Sequence[int], rules: Sequence[Rule], firings: int) -> list[Walk]:
    """Seeded walks. Half share the firings out fairly; half have favourites, to fill buffers."""
    affected = affected_by(rules)
    return [_walk(start, rules, affected, firings, seed) for seed in range(WALKS)]


def _walk(
    start: Sequence[int], rules: Sequence[Rule], affected: list[list[int]], length: int, seed: int
) -> Walk:
    chance = random.Random(seed)
    pace = [100 ** chance.random() if seed % 2 else 1 for _ in rules]
    turn = [chance.random() * wait for wait in pace]
    marking, firings = list(start), list[int]()
    enabled = {index for index, rule in enumerate(rules) if rule.allows(marking)}
    enabled_somewhere = set(enabled)
    while enabled and len(firings) < length:
        step = min(enabled, key=turn.__getitem__)
        turn[step] += chance.expovariate(1) * pace[step]
        rules[step].fire(marking)
        firings.append(step)
        enabled.difference_update(affected[step])
        enabled.update(other for other in affected[step] if rules[other].allows(marking))
        enabled_somewhere |= enabled
    return Walk(tuple(firings), frozenset(enabled_somewhere), not enabled)


def find_pumps(
    start: Sequence[int],
    rules: Sequence[Rule],
    walks: Sequence[Walk],
    usable: Collection[int],
    suspects: Sequence[int],
    bounded: Collection[int],
) -> dict[int, Pump]:
    """A pump for each suspect place that one is found for, made of `usable` transitions."""
    pumps: dict[int, Pump] = {}
    limiting = {place for rule in rules for place in rule.at_most}
    for place in suspects[:MAX_LOOP_SEARCHES]:
        # If the shortest loop chokes itself, ask for one that fills no other inhibiting place.
        for level in ({*bounded}, {*bounded, *limiting} - {place}):
            if place in pumps or not (counts := _shortest_loop(start, rules, usable, place, level)):
                break
            if (grown := _grown(rules, counts)) and (pump := _realise(start, rules, walks, counts)):
                pumps = dict.fromkeys(grown, pump) | pumps
    return pumps


def _shortest_loop(
    start: Sequence[int],
    rules: Sequence[Rule],
    usable: Collection[int],
    place: int,
    level: set[int],
) -> Counter[int]:
    """How often to fire each transition so that `place` gains, none loses and `level` stays."""
    steps = [step for step in sorted(usable) if place not in rules[step].at_most]
    if not steps:
        return Counter()
    least, most = np.zeros(len(start)), np.full(len(start), np.inf)
    least[place], most[list(level)] = 1, 0
    effects = LinearConstraint(incidence(len(start), [rules[step] for step in steps]), least, most)
    ones = np.ones(len(steps))
    options = {"node_limit": 200}
    result = milp(
        ones, integrality=ones, bounds=(0, MAX_LOOP_FIRINGS), constraints=effects, options=options
    )
    if result.x is None or result.fun > MAX_LOOP_FIRINGS:
        return Counter()
    return +Counter({step: round(count) for step, count in zip(steps, result.x, strict=True)})


def _grown(rules: Sequence[Rule], counts: Counter[int]) -> set[int]:
    """The places that a loop fills, or none if a later round might not be able to fire."""
    total: Counter[int] = Counter()
    for step, count in counts.items():
        total.update({place: count * change for place, change in rules[step].change.items()})
    grown = set(+total)
    chokes = any(grown & rules[step].at_most.keys() for step in counts)
    return set() if chokes or -total else grown


def _realise(
    start: Sequence[int], rules: Sequence[Rule], walks: Sequence[Walk], counts: Counter[int]
) -> Pump | None:
    for lead_in, marking in _samples(start, rules, walks):
        left, loop = counts.copy(), []
        while (step := next((t for t in left if rules[t].allows(marking)), None)) is not None:
            rules[step].fire(marking)
            loop.append(step)
            left -= Counter([step])
        if not left:
            return Pump(lead_in, tuple(loop))
    return None


def _samples(
    start: Sequence[int], rules: Sequence[Rule], walks: Sequence[Walk]
) -> Iterator[tuple[tuple[int, ...], list[int]]]:
    """Markings along the walks, ever further apart, each with the firings that reach it."""
    yield (), list(start)
    for walk in walks:
        marking, due = list(start), 1
        for count, step in enumerate(walk.firings, 1):
            rules[step].fire(marking)
            if count == due:
                yield walk.firings[:count], marking.copy()
                due += 1 + count // 4
