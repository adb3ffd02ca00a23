"""What the arcs alone prove, however many markings there are: what can never happen."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

import networkx as nx
import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from petri.analysis.rules import Rule, affected_by
from petri.net import Net


def unconnected_parts(net: Net) -> list[list[int]]:
    """The transitions of each part that no arc joins to another, largest first."""
    index = {transition.id: number for number, transition in enumerate(net.transitions)}
    graph = nx.Graph((arc.source, arc.target) for arc in net.arcs)
    graph.add_nodes_from(index)
    parts = (
        sorted(index[key] for key in part if key in index)
        for part in nx.connected_components(graph)
    )
    return sorted(parts, key=lambda part: (-len(part), part))


def incidence(places: int, rules: Sequence[Rule]) -> csr_array:
    """What each transition (column) does to each place (row)."""
    cells = [(p, t, n) for t, rule in enumerate(rules) for p, n in rule.change.items()]
    rows, columns, changes = np.array(cells, dtype=np.int64).reshape(-1, 3).T
    return csr_array((changes.astype(float), (rows, columns)), shape=(places, len(rules)))


def place_bounds(
    start: Sequence[int], rules: Sequence[Rule], invariants: Iterable[Mapping[int, int]]
) -> dict[int, int]:
    """A limit on the tokens of each place that a capacity, an inhibitor or an invariant holds."""
    bounds = dict(enumerate(start))
    for rule in rules:
        for place in rule.gains:
            if place not in rule.at_most:
                bounds.pop(place, None)
            elif place in bounds:
                bounds[place] = max(bounds[place], rule.at_most[place] + rule.change[place])
    for weights in invariants:
        total = sum(weight * start[place] for place, weight in weights.items())
        for place, weight in weights.items():
            bounds[place] = min(bounds.get(place, total), total // weight)
    return bounds


def bounds_by_falling_sum(
    start: Sequence[int], rules: Sequence[Rule], bounds: Mapping[int, int]
) -> dict[int, int]:
    """Limits on more places, from a weighted sum of tokens that no firing raises.

    A finite stock that is used up has such a sum, though it has no invariant. Places with a
    known bound may weigh less than nothing. A linear programme proposes the weights, and they
    count only if they hold in exact arithmetic.
    """
    if len(bounds) == len(start):
        return {}
    weights = _propose_falling_sum(len(start), rules, bounds)
    if any(sum(weights[p] * n for p, n in rule.change.items()) > 0 for rule in rules):
        return {}
    if any(weight < 0 and place not in bounds for place, weight in enumerate(weights)):
        return {}
    total = sum(
        weight * (start[place] - (bounds[place] if weight < 0 else 0))
        for place, weight in enumerate(weights)
    )
    return {p: total // weight for p, weight in enumerate(weights) if weight and p not in bounds}


def _propose_falling_sum(
    places: int, rules: Sequence[Rule], bounds: Mapping[int, int]
) -> list[Fraction]:
    # Each weight is a first unit, which is rewarded, plus any amount more.
    effects = incidence(places, rules).T.tocsc()[:, [*range(places)] * 2]
    first = [(0, 0 if place in bounds else 1) for place in range(places)]
    more = [(None if place in bounds else 0, None) for place in range(places)]
    reward = [-1] * places + [0] * places
    result = linprog(reward, effects, np.zeros(len(rules)), bounds=[*first, *more])
    weights = result.x.reshape(2, -1).sum(axis=0) if result.success else np.zeros(places)
    return [Fraction(weight).limit_denominator(10_000) for weight in weights]


def may_fire(start: Sequence[int], rules: Sequence[Rule], bounds: Mapping[int, int]) -> set[int]:
    """The forward closure of the initial marking. A transition outside it is dead."""
    rises: set[int] = set()
    falls: set[int] = set()

    def is_possible(rule: Rule) -> bool:
        return all(
            (start[place] >= least or place in rises) and least <= bounds.get(place, least)
            for place, least in rule.at_least.items()
        ) and all(
            (start[place] <= most or place in falls) and most >= rule.at_least.get(place, 0)
            for place, most in rule.at_most.items()
        )

    affected = affected_by(rules)
    possible: set[int] = set()
    waiting = set(range(len(rules)))
    while waiting:
        transition = waiting.pop()
        if transition not in possible and is_possible(rules[transition]):
            possible.add(transition)
            for place, change in rules[transition].change.items():
                (rises if change > 0 else falls).add(place)
            waiting.update(affected[transition])
    return possible
