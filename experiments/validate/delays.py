"""Simple repairs for a plant with jobs, states, changeovers or waits.

States are worked out anew, work that comes too soon is put off, and starts that do not fit are
passed to the next hour. It adds no work, so it cannot mend a sheet that makes too little.
"""

import math
from dataclasses import replace

from experiments.sheets.states import with_inferred_states
from experiments.validate.rules import violations_of
from optimizer.plant.records import Commitment, Schedule
from optimizer.rules.rulebook import GAPS
from optimizer.rules.violation import Rule, Violation
from petri.case.case import Plant
from petri.case.clock import hours_between
from sim.calendar.prepare import Inputs

_MOST_STEPS = 100
_OF_STATES = (Rule.NOT_WARM, Rule.MINIMUM_OFF)
_TOO_SOON = (*_OF_STATES, Rule.WORKSHOP_HELD, *GAPS)
_TOO_MANY = (Rule.CAPACITY, Rule.CHANGEOVER)


def delayed(inputs: Inputs, schedule: Schedule) -> Schedule:
    """It may still break rules."""
    case, anew = inputs.case, set[str]()
    for _ in range(_MOST_STEPS):
        broken = [found for found in violations_of(inputs, schedule) if _can_wait(case, found)]
        if not broken:
            break
        name = str(case.equipment[broken[0].equipment[0]].workshop)
        has_states = case.workshops[name].has_states
        if name in anew or not (has_states and broken[0].rule in (*_OF_STATES, *GAPS)):
            schedule = replace(schedule, commitments=_put_off(case, schedule, broken[0]))
        schedule = with_inferred_states(inputs, schedule, [name] * has_states)
        anew.add(name)
    return schedule


def _can_wait(plant: Plant, broken: Violation) -> bool:
    if broken.rule == Rule.BUFFER_DRY:  # its parts may still be on their way
        return plant.equipment[broken.equipment[0]].parts_per_hour <= 1
    return broken.rule in (*_TOO_SOON, *_TOO_MANY)


def _put_off(plant: Plant, schedule: Schedule, broken: Violation) -> tuple[Commitment, ...]:
    """The workshop's hours move on by one, as far as its next free hour."""
    option, h = broken.equipment[0], round(hours_between(schedule.times[0], broken.time))
    unit, hours = plant.equipment[option], schedule.commitments
    options = plant.options_of(str(unit.workshop))
    own = [{o: hour.quotas[o] for o in options if o in hour.quotas} for hour in hours]
    quota, most = own[h].get(option, 0.0), math.ceil(unit.parts_per_hour)
    if broken.rule in _TOO_MANY and 0 < quota < math.inf:
        own[h][option] = kept = min(max(quota - 1, 0), most)
        h, moved = h + 1, {option: quota - kept}
        if h < len(own) and own[h].get(option, math.inf) + moved[option] <= most:
            own[h][option] += moved[option]
        else:
            _insert(own, h, moved)
    else:
        _insert(own, h, {})
    return tuple(
        replace(hour, quotas={o: q for o, q in hour.quotas.items() if o not in options} | quotas)
        for hour, quotas in zip(hours, own, strict=True)
    )


def _insert(hours: list[dict[str, float]], h: int, quotas: dict[str, float]) -> None:
    hours.insert(h, quotas)
    del hours[next((i for i in range(h + 1, len(hours)) if not hours[i]), -1)]
