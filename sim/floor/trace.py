"""A record of every firing, kept by wrapping a marking."""

from typing import NamedTuple

from simpy import Environment

from petri.marking import Firer, Marking


class Firing(NamedTuple):
    time_h: float
    """Hours from the run's start."""
    transition: str
    good: bool
    """False where it starts or finishes a defective part."""


class TracedMarking:
    def __init__(self, marking: Marking, env: Environment, trace: list[Firing]) -> None:
        self._marking, self._env, self._trace = marking, env, trace

    def firer(self, transition: str, good: bool = True) -> Firer:
        fire = self._marking.firer(transition, good)

        def fire_and_record() -> bool:
            if fired := fire():
                self._trace.append(Firing(self._env.now, transition, good))
            return fired

        return fire_and_record

    def count(self, place: str) -> int:
        return self._marking.count(place)

    @property
    def firings(self) -> int:
        return self._marking.firings
