"""A sheet's column for a workshop with states: as it is written, and if it is left out."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from optimizer.plant.heat import advance, stands_by
from optimizer.plant.occupancy import occupancy
from optimizer.plant.records import COLD, WARM, Commitment, State
from petri.case.line import Line

_WORDS = {"warming": "warm-up", "warm": "standby", "stopping": "shut-down"}


def state_words(line: Line, name: str, opening: State, hours: Iterable[Commitment]) -> list[str]:
    """The hours in which a job runs on must name its option, as those of a plan or a run do."""
    heat, options, words = opening.heat.get(name, COLD), line.options_of(name), []
    for hour in hours:
        is_on = any(option in hour.quotas for option in options)
        during, heat = advance(line.workshops[name], heat, is_on or name in hour.warm)
        words.append("on" if is_on and during == WARM else _WORDS.get(during.phase, "off"))
    return words


def kept_warm(
    hours: Sequence[Commitment], name: str, asked: Sequence[bool]
) -> tuple[Commitment, ...]:
    return tuple(
        replace(hour, warm=hour.warm | {name} if is_asked else hour.warm - {name})
        for hour, is_asked in zip(hours, asked, strict=True)
    )


def inferred(line: Line, name: str, opening: State, hours: Sequence[Commitment]) -> list[bool]:
    """The hours in which to ask for warmth: it warms up just in time, and stands by in a gap
    that is too short for a restart, or in which that takes less energy."""
    workshop, count = line.workshops[name], len(hours)
    always = kept_warm(hours, name, [True] * count)
    warm = occupancy(line, name, replace(opening, heat={name: WARM}), always)
    busy = [h for h, hour in enumerate(warm) if hour.worked]
    asked, told = [False] * count, -1
    for before, h in pairwise([-1, *busy]):
        is_warm = before >= 0 or opening.heat.get(name) == WARM
        first = max(h - workshop.warm_up_hours, 0)
        if is_warm and stands_by(workshop, h - before - 1):
            first = told + 1  # and through the last job, which may never have found its parts
        if any(option in hours[h].quotas for option in line.options_of(name)):
            asked[first:h], told = [True] * (h - first), h
    return asked
