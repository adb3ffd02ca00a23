"""Nets that fire: the SNAKES net, and an integer marking compiled from it.

Both hand out a function for each transition, which fires it if it is enabled and says whether
it did. One driver can therefore run either, and gets the same trace.
"""

from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import Any, Protocol

from snakes import nets as snakes

from petri.net import Colouring, Net

Firer = Callable[[], bool]


class Marking(Protocol):
    def firer(self, transition: str, good: bool = True) -> Firer:
        """`good` is the colour of the part that the transition starts or finishes."""

    def count(self, place: str) -> int: ...

    @property
    def firings(self) -> int: ...


class SnakesMarking:
    """The net itself. SNAKES has no capacities or counting inhibitors, so those are guards."""

    def __init__(self, net: Net, colouring: Colouring = Colouring()) -> None:  # noqa: B008
        self.petri_net = snakes.PetriNet(net.name)
        self.firings = 0
        self._capacity = {place.id: place.capacity for place in net.places}
        self._inhibitors: dict[str, list[tuple[str, int]]] = {t.id: [] for t in net.transitions}
        for place in net.places:
            token = True if place.id in colouring.places else snakes.dot  # a good part
            self.petri_net.add_place(snakes.Place(place.id, [token] * place.tokens))
        for transition in net.transitions:
            self.petri_net.add_transition(snakes.Transition(transition.id))
        weights: Counter[tuple[str, str]] = Counter()
        for arc in net.arcs:
            if arc.inhibitor:
                self._inhibitors[arc.target].append((arc.source, arc.weight))
            else:
                weights[arc.source, arc.target] += arc.weight
        for (source, target), weight in weights.items():
            label = _label(source, target, weight, colouring)
            if source in self._capacity:
                self.petri_net.add_input(source, target, label)
            else:
                self.petri_net.add_output(target, source, label)

    def firer(self, transition: str, good: bool = True) -> Firer:
        node, binding = self.petri_net.transition(transition), snakes.Substitution(good=good)
        ceilings = [(self.petri_net.place(p), most) for p, most in self.ceilings(transition, good)]

        def fire() -> bool:
            for place, most in ceilings:
                if sum(place.tokens.values()) > most:
                    return False
            try:
                node.fire(binding)
            except ValueError:  # it is not enabled; to ask first would check every arc twice
                return False
            self.firings += 1
            return True

        return fire

    def count(self, place: str) -> int:
        return sum(self.petri_net.place(place).tokens.values())

    def flows(self, transition: str, good: bool) -> tuple[Counter[str], Counter[str]]:
        """How many tokens the SNAKES arcs take and give for a part of this colour."""
        node, binding = self.petri_net.transition(transition), snakes.Substitution(good=good)
        takes, gives = (
            Counter({place.name: len(label.flow(binding)) for place, label in arcs})
            for arcs in (node.input(), node.output())
        )
        return takes, gives

    def ceilings(self, transition: str, good: bool) -> list[tuple[str, int]]:
        """The most tokens that each place may hold for the transition to be enabled."""
        takes, gives = self.flows(transition, good)
        room = [
            (place, capacity - gain)
            for place, gain in (gives - takes).items()
            if (capacity := self._capacity[place]) is not None
        ]
        return room + [(place, weight - 1) for place, weight in self._inhibitors[transition]]


class _Label(snakes.ArcAnnotation):
    """The tokens that an arc carries for a part of each colour.

    SNAKES' own labels build them anew each time that a firing looks at the arc.
    """

    input_allowed = True

    def __init__(self, if_defective: list[Any], if_good: list[Any]) -> None:
        self._flows = [snakes.MultiSet(values) for values in (if_defective, if_good)]
        self._tokens = [tuple(map(snakes.Token, values)) for values in (if_defective, if_good)]

    def bind(self, binding: Any) -> tuple[Any, ...]:
        return self._tokens[binding["good"]]

    def flow(self, binding: Any) -> Any:
        return self._flows[binding["good"]]

    def modes(self, values: Any) -> list[Any]:
        return [snakes.Substitution(good=g) for g in (False, True) if self._flows[g] <= values]

    def vars(self) -> list[str]:
        return ["good"]


def _label(source: str, target: str, weight: int, colouring: Colouring) -> _Label:
    if source in colouring.places or target in colouring.places:
        return _Label([False], [True])
    dots = [snakes.dot] * weight
    return _Label([] if (source, target) in colouring.good_only else dots, dots)


class CompiledNet:
    """What each transition of a SNAKES net needs and changes, as integers. Compile it once."""

    def __init__(self, source: SnakesMarking) -> None:
        places = [place.name for place in source.petri_net.place()]
        self.index = index = {place: i for i, place in enumerate(places)}
        self.opening = [source.count(place) for place in places]
        self.rules = {}
        for transition in source.petri_net.transition():
            for good in (True, False):
                takes, change = source.flows(transition.name, good)
                change.subtract(takes)
                self.rules[transition.name, good] = tuple(
                    tuple((index[place], count) for place, count in pairs)
                    for pairs in (
                        takes.items(),
                        source.ceilings(transition.name, good),
                        [(place, count) for place, count in change.items() if count],
                    )
                )


@lru_cache(maxsize=4)
def compile_net(net: Net, colouring: Colouring) -> CompiledNet:
    return CompiledNet(SnakesMarking(net, colouring))


class CompiledMarking:
    """A list of token counts. Colours are left to the driver, which knows each part's."""

    def __init__(self, net: CompiledNet) -> None:
        self._net = net
        self._tokens = [*net.opening, 0]  # the last cell counts firings

    def firer(self, transition: str, good: bool = True) -> Firer:
        floors, ceilings, changes = self._net.rules[transition, good]
        tokens = self._tokens

        def fire() -> bool:
            for place, least in floors:
                if tokens[place] < least:
                    return False
            for place, most in ceilings:
                if tokens[place] > most:
                    return False
            for place, change in changes:
                tokens[place] += change
            tokens[-1] += 1
            return True

        return fire

    def count(self, place: str) -> int:
        return self._tokens[self._net.index[place]]

    @property
    def firings(self) -> int:
        return self._tokens[-1]
