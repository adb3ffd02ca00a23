"""Simple repairs for a plant with jobs, states, changeovers or waits.

States are worked out anew, work that comes too soon is put off, and starts that do not fit are
passed to the next hour. It adds no work, so it cannot mend a sheet that makes too little.
"""

import math
from dataclasses import replace

from experiments.validate.rules import violations_of
from experiments.validate.violation import Rule, Violation
from optimizer.plant.records import Commitment, Schedule
from petri.case.case import Plant
from petri.case.clock import hours_between
from sim.calendar.prepare import Inputs
from sim.inputs.sheet.states import inferred, kept_warm

_MOST_STEPS = 100
_OF_STATES = (Rule.NOT_WARM, Rule.MINIMUM_OFF)
_TOO_SOON = (*_OF_STATES, Rule.WORKSHOP_HELD, Rule.CLOSED_SHIFT, Rule.MAINTENANCE)
_TOO_MANY = (Rule.CAPACITY, Rule.CHANGEOVER)


def delayed(inputs: Inputs, schedule: Schedule) -> Schedule:
    """It may still break rules."""
    case, anew = inputs.case, set[str]()
    for _ in range(_MOST_STEPS):
        broken = [v for v in violations_of(inputs, schedule) if v.rule in (*_TOO_SOON, *_TOO_MANY)]
        if not broken:
            break
        name, hours = str(case.equipment[broken[0].equipment[0]].workshop), schedule.commitments
        if name in anew or broken[0].rule not in _OF_STATES:
            hours = _put_off(case, schedule, broken[0])
        if case.workshops[name].has_states:
            hours = kept_warm(hours, name, inferred(case, name, inputs.opening, hours))
        anew.add(name)
        schedule = replace(schedule, commitments=hours)
    return schedule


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
