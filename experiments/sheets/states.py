"""A sheet's column for a workshop with states: as it is written, and if it is left out."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

from optimizer.plant.records import COLD, WARM, Commitment, Schedule
from optimizer.rules.heat import advance, stands_by
from optimizer.rules.occupancy import occupancy
from optimizer.rules.rulebook import Rulebook
from sim.calendar.prepare import Inputs

_WORDS = {"warming": "warm-up", "warm": "standby", "stopping": "shut-down"}


def state_words(rules: Rulebook, name: str, hours: Iterable[Commitment]) -> list[str]:
    """The hours in which a job runs on must name its option, as those of a plan or a run do."""
    heat, options, words = rules.state.heat.get(name, COLD), rules.plant.options_of(name), []
    for h, hour in enumerate(hours):
        is_on = any(option in hour.quotas for option in options)
        asked, halted = is_on or name in hour.warm, rules.halts_warm_up(name, h)
        during, heat = advance(rules.plant.workshops[name], heat, asked, halted)
        phase = "warming" if during == COLD and name in hour.warm else during.phase
        words.append("on" if is_on and during == WARM else _WORDS.get(phase, "off"))
    return words


def with_inferred_states(inputs: Inputs, schedule: Schedule, names: Iterable[str]) -> Schedule:
    hours = schedule.commitments
    for name in names:
        hours = tuple(
            replace(hour, warm=hour.warm | {name} if is_asked else hour.warm - {name})
            for hour, is_asked in zip(hours, _inferred(inputs, name, hours), strict=True)
        )
    return replace(schedule, commitments=hours)


def _inferred(inputs: Inputs, name: str, hours: Sequence[Commitment]) -> list[bool]:
    """The hours in which to ask for warmth: it warms up just in time, and stands by in a gap
    that is too short for a restart, or in which that takes less energy."""
    case, opening, workshop = inputs.case, inputs.opening, inputs.case.workshops[name]
    rules = Rulebook(case, replace(opening, heat={name: WARM}), inputs.outlook)
    warm = occupancy(rules, name, (replace(hour, warm=frozenset([name])) for hour in hours))
    busy = [h for h, hour in enumerate(warm) if hour.worked]
    asked, told = set[int](), -1
    for before, h in pairwise([-1, *busy]):
        if not any(option in hours[h].quotas for option in case.options_of(name)):
            continue
        is_warm = before >= 0 or opening.heat.get(name) == WARM
        unhalted = [t for t in range(before + 1, h) if not rules.halts_warm_up(name, t)]
        has_time = len(unhalted) >= workshop.warm_up_hours
        warming = unhalted[-workshop.warm_up_hours :] if workshop.warm_up_hours else []
        first = warming[0] if warming else h
        if is_warm and (not has_time or stands_by(workshop, first + len(warming) - before - 1)):
            # It also stands by through the last job, which may never have found its parts.
            asked.update(range(told + 1, h))
        elif warming:
            asked.update(warming, range(warming[-1], h) if has_time else ())
        told = h
    return [h in asked for h in range(len(hours))]
