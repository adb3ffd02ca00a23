"""The markings that a net can reach, by breadth-first search.

A marking is packed into one integer with a field of bits for each place, so a firing is one
addition. Only the tree of first visits is kept: a graph of every edge would need many times the
memory, and the tree already holds a shortest path to each marking.
"""

from array import array
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate

from petri.analysis.rules import Rule, affected_by

MAX_MARKING_BYTES = 10**9


@dataclass(frozen=True)
class Search:
    """Each figure is over the markings found, which are all there are if `complete`."""

    states: int
    edges: int
    complete: bool
    dead_markings: int
    path_to_deadlock: tuple[int, ...] | None
    enabled_somewhere: frozenset[int]
    most_tokens: tuple[int, ...]


def search(
    start: Sequence[int], rules: Sequence[Rule], bounds: Mapping[int, int], max_states: int
) -> Search:
    """Visit up to `max_states` markings. `bounds` are proven limits on places, to save memory."""
    packed = _Packed(start, rules, bounds, max_states)
    max_states = min(max_states, MAX_MARKING_BYTES // packed.marking_bytes)
    enabled = sum(1 << index for index, rule in enumerate(rules) if rule.allows(start))
    seen, queue = {packed.start}, deque([(0, packed.start, enabled)])
    parents, steps = array("q", [0]), array("i", [0])
    edges, enabled_somewhere, dead = enabled.bit_count(), enabled, [] if enabled else [0]
    most_tokens, complete = list(start), True

    while queue and complete:
        state, marking, enabled = queue.popleft()
        untried = enabled
        while untried:
            step = (untried & -untried).bit_length() - 1
            untried &= untried - 1
            successor = marking + packed.changes[step]
            if successor in seen:
                continue
            if len(seen) >= max_states:
                complete = False
                break
            now_enabled = packed.enabled_after(step, successor, enabled)
            if now_enabled:
                queue.append((len(seen), successor, now_enabled))
            else:
                dead.append(len(seen))
            seen.add(successor)
            parents.append(state)
            steps.append(step)
            edges += now_enabled.bit_count()
            enabled_somewhere |= now_enabled
            for place, shift, mask in packed.gains[step]:
                most_tokens[place] = max(most_tokens[place], successor >> shift & mask)

    return Search(
        states=len(seen),
        edges=edges,
        complete=complete,
        dead_markings=len(dead),
        path_to_deadlock=_path_to(dead[0], parents, steps) if dead else None,
        enabled_somewhere=frozenset(t for t in range(len(rules)) if enabled_somewhere >> t & 1),
        most_tokens=tuple(most_tokens),
    )


def _path_to(state: int, parents: Sequence[int], steps: Sequence[int]) -> tuple[int, ...]:
    path = []
    while state:
        path.append(steps[state])
        state = parents[state]
    return tuple(reversed(path))


class _Packed:
    """The rules, restated for markings that are one integer each."""

    def __init__(
        self, start: Sequence[int], rules: Sequence[Rule], bounds: Mapping[int, int], depth: int
    ) -> None:
        largest_gain = [0] * len(start)
        for rule in rules:
            for place in rule.gains:
                largest_gain[place] = max(largest_gain[place], rule.change[place])
        # No field can overflow, since no marking found is more than `depth` firings away.
        widths = [
            bounds.get(place, tokens + depth * largest_gain[place]).bit_length()
            for place, tokens in enumerate(start)
        ]
        shifts = [0, *accumulate(widths)]
        masks = [(1 << width) - 1 for width in widths]
        self.marking_bytes = shifts[-1] // 8 + 1
        self.start = sum(tokens << shifts[place] for place, tokens in enumerate(start))
        self.changes = [sum(n << shifts[p] for p, n in rule.change.items()) for rule in rules]
        self.gains = [[(p, shifts[p], masks[p]) for p in rule.gains] for rule in rules]
        self._affected = affected_by(rules)
        self._ranges = [
            [
                (shifts[p], masks[p], rule.at_least.get(p, 0), rule.at_most.get(p, masks[p]))
                for p in rule.at_least | rule.at_most
            ]
            for rule in rules
        ]

    def enabled_after(self, step: int, marking: int, enabled: int) -> int:
        """Update the enabled transitions, one bit each, for the marking that `step` led to."""
        for other in self._affected[step]:
            for shift, mask, least, most in self._ranges[other]:
                if not least <= marking >> shift & mask <= most:
                    enabled &= ~(1 << other)
                    break
            else:
                enabled |= 1 << other
        return enabled
