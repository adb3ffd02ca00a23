"""Everything that `net check` says about a net, with the proven kept apart from the unknown.

A complete search decides every question. Where the search is cut short, a firing sequence can
still prove that something happens, and the structure that it cannot; the rest is undecided.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from petri.analysis.invariants import place_invariants
from petri.analysis.reachability import Search, search
from petri.analysis.rules import Rule, rules_of
from petri.analysis.structure import (
    bounds_by_falling_sum,
    may_fire,
    place_bounds,
    unconnected_parts,
)
from petri.analysis.witnesses import WALK_FIRINGS, Walk, find_pumps, take_walks
from petri.net import Net

_STATES_FOR_PARTS = 10_000


@dataclass(frozen=True)
class Invariant:
    weights: Mapping[str, int]
    tokens: int


@dataclass(frozen=True)
class Deadlock:
    path: tuple[str, ...]
    shortest: bool
    marking: Mapping[str, int]
    """The places that hold tokens at the end of the path."""


@dataclass(frozen=True)
class Jam:
    """An unconnected part of the net that can stop for good while another part runs on."""

    transitions: tuple[str, ...]
    path: tuple[str, ...]


@dataclass(frozen=True)
class Growth:
    """After `lead_in`, `loop` can fire for ever, and each round adds tokens to the place."""

    lead_in: tuple[str, ...]
    loop: tuple[str, ...]


@dataclass(frozen=True)
class Findings:
    states: int
    edges: int
    complete: bool
    max_tokens_in_place: int
    dead_markings: int
    deadlock: Deadlock | None
    parts: int
    jams: tuple[Jam, ...]
    invariants: tuple[Invariant, ...]
    invariants_complete: bool
    dead_transitions: tuple[str, ...]
    undecided_transitions: tuple[str, ...]
    unreachable_products: tuple[str, ...]
    """Products that no firing can add to, whatever their opening stock."""
    undecided_products: tuple[str, ...]
    unbounded_places: Mapping[str, Growth]
    undecided_places: tuple[str, ...]


def check_net(net: Net, max_states: int) -> Findings:
    start, rules = [place.tokens for place in net.places], rules_of(net)
    invariants, invariants_complete = place_invariants(len(start), rules)
    possible, bounds = _rule_out(start, rules, place_bounds(start, rules, invariants))
    found = search(start, rules, bounds, max_states)

    if found.complete:
        walks, bounds = [], dict(enumerate(found.most_tokens))
        fires = possible = set(found.enabled_somewhere)
    else:
        walks = take_walks(start, rules, WALK_FIRINGS)
        fires = set(found.enabled_somewhere).union(*(walk.enabled_somewhere for walk in walks))
    suspects = [place for place in range(len(start)) if place not in bounds]
    pumps = find_pumps(start, rules, walks, fires, suspects, bounds)
    path = _path_to_deadlock(found, walks)
    parts = unconnected_parts(net)
    made, perhaps_made = _filled_by(net, rules, fires), _filled_by(net, rules, possible)

    return Findings(
        states=found.states,
        edges=found.edges,
        complete=found.complete,
        max_tokens_in_place=max(found.most_tokens, default=0),
        dead_markings=found.dead_markings,
        deadlock=None if path is None else _deadlock(net, rules, path, found.dead_markings > 0),
        parts=len(parts),
        jams=_jams(net, rules, parts) if path is None and len(parts) > 1 else (),
        invariants=tuple(_invariant(net, weights) for weights in invariants),
        invariants_complete=invariants_complete,
        dead_transitions=_ids(net, sorted(set(range(len(rules))) - possible)),
        undecided_transitions=_ids(net, sorted(possible - fires)),
        unreachable_products=tuple(key for key in net.products if key not in perhaps_made),
        undecided_products=tuple(key for key in net.products if key in perhaps_made - made),
        unbounded_places={
            net.places[place].id: Growth(_ids(net, pump.lead_in), _ids(net, pump.loop))
            for place, pump in sorted(pumps.items())
        },
        undecided_places=tuple(net.places[place].id for place in suspects if place not in pumps),
    )


def _rule_out(
    start: Sequence[int], rules: Sequence[Rule], bounds: dict[int, int]
) -> tuple[set[int], dict[int, int]]:
    """The transitions not proven dead, and the bounds that hold without the dead ones."""
    alive = [rules[step] for step in sorted(may_fire(start, rules, bounds))]
    bounds = place_bounds(start, alive, ()) | bounds
    bounds |= bounds_by_falling_sum(start, alive, bounds)
    return may_fire(start, rules, bounds), bounds


def _path_to_deadlock(found: Search, walks: Iterable[Walk]) -> tuple[int, ...] | None:
    if found.path_to_deadlock is not None:
        return found.path_to_deadlock
    return min((walk.firings for walk in walks if walk.ends_dead), key=len, default=None)


def _jams(net: Net, rules: Sequence[Rule], parts: list[list[int]]) -> tuple[Jam, ...]:
    """A control loop that always ticks would otherwise hide a line that has stopped."""
    start, jams = [place.tokens for place in net.places], []
    for part in parts:
        own, share = [rules[step] for step in part], len(part) / len(rules)
        found = search(start, own, {}, 1 + round(share * _STATES_FOR_PARTS))
        walks = [] if found.complete else take_walks(start, own, round(share * WALK_FIRINGS))
        if (path := _path_to_deadlock(found, walks)) is not None:
            jams.append(Jam(_ids(net, part), _ids(net, (part[step] for step in path))))
    return tuple(jams)


def _deadlock(net: Net, rules: Sequence[Rule], path: Sequence[int], shortest: bool) -> Deadlock:
    marking = [place.tokens for place in net.places]
    for step in path:
        rules[step].fire(marking)
    held = {place.id: tokens for place, tokens in zip(net.places, marking, strict=True) if tokens}
    return Deadlock(_ids(net, path), shortest, held)


def _invariant(net: Net, weights: Mapping[int, int]) -> Invariant:
    return Invariant(
        {net.places[place].id: weight for place, weight in weights.items()},
        sum(net.places[place].tokens * weight for place, weight in weights.items()),
    )


def _filled_by(net: Net, rules: Sequence[Rule], steps: Iterable[int]) -> set[str]:
    return {net.places[place].id for step in steps for place in rules[step].gains}


def _ids(net: Net, steps: Iterable[int]) -> tuple[str, ...]:
    return tuple(net.transitions[step].id for step in steps)
