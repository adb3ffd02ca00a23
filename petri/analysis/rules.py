"""The firing rule of each transition, with places by index.

Weights, inhibitor arcs and capacities all come down to a range of tokens in each place.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from petri.net import Net


@dataclass(frozen=True)
class Rule:
    at_least: dict[int, int]
    at_most: dict[int, int]
    change: dict[int, int]
    """No entry is zero."""

    def allows(self, marking: Sequence[int]) -> bool:
        return all(marking[place] >= count for place, count in self.at_least.items()) and all(
            marking[place] <= count for place, count in self.at_most.items()
        )

    def fire(self, marking: list[int]) -> None:
        for place, change in self.change.items():
            marking[place] += change

    @property
    def gains(self) -> list[int]:
        return [place for place, change in self.change.items() if change > 0]


def rules_of(net: Net) -> list[Rule]:
    places = {place.id: index for index, place in enumerate(net.places)}
    takes: dict[str, Counter[int]] = {step.id: Counter() for step in net.transitions}
    gives: dict[str, Counter[int]] = {step.id: Counter() for step in net.transitions}
    limits: dict[str, list[tuple[int, int]]] = {step.id: [] for step in net.transitions}
    for arc in net.arcs:
        if arc.inhibitor:
            limits[arc.target].append((places[arc.source], arc.weight - 1))
        elif arc.source in places:
            takes[arc.target][places[arc.source]] += arc.weight
        else:
            gives[arc.source][places[arc.target]] += arc.weight
    return [_rule(net, takes[key], gives[key], limits[key]) for key in takes]


def affected_by(rules: Sequence[Rule]) -> list[list[int]]:
    """For each transition, those that its firing may enable or disable."""
    watchers: dict[int, list[int]] = {}
    for index, rule in enumerate(rules):
        for place in rule.at_least | rule.at_most:
            watchers.setdefault(place, []).append(index)
    shared: dict[frozenset[int], list[int]] = {}
    watched = [frozenset(rule.change.keys() & watchers.keys()) for rule in rules]
    for places in watched:
        if places not in shared:
            shared[places] = sorted({other for place in places for other in watchers[place]})
    return [shared[places] for places in watched]


def _rule(
    net: Net, takes: Counter[int], gives: Counter[int], limits: list[tuple[int, int]]
) -> Rule:
    change = {p: gives[p] - takes[p] for p in takes | gives if gives[p] != takes[p]}
    room = [
        (place, capacity - gain)
        for place, gain in change.items()
        if gain > 0 and (capacity := net.places[place].capacity) is not None
    ]
    # Descending, so that the tightest limit on a place is the one kept.
    return Rule(dict(takes), dict(sorted(limits + room, reverse=True)), change)
