"""What a workshop with jobs, states or changeovers does with a schedule, if it never lacks parts
or room. It is a forecast, for the battery's load and for a sheet that gives no states."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from optimizer.plant.records import COLD, WARM, Commitment, Heat
from optimizer.rules.heat import advance
from optimizer.rules.open_time import NOISE_H, after, ends_h, length_h, stretches
from optimizer.rules.rulebook import Rulebook
from optimizer.rules.set_up import SetUp


class Occupied(NamedTuple):
    heat: Heat
    """During the hour. A workshop with no states is always warm."""
    worked: dict[str, float]
    """For each option that is on, the parts' worth of work that it does."""


def occupancy(rules: Rulebook, name: str, commitments: Iterable[Commitment]) -> Iterator[Occupied]:
    plant, time, state = rules.plant, rules.time, rules.state
    workshop, options = plant.workshops[name], plant.options_of(name)
    heat, set_up = state.heat.get(name, COLD), SetUp.of(state, name)
    job, free_h = rules.jobs.get(name, (None, 0.0))
    ready_h = ends_h(time.to_start, str(set_up.option), 0, set_up.left_h) if set_up.left_h else 0.0
    set_up, owed = set_up._replace(left_h=0.0), dict.fromkeys(options, 0.0)
    for hour, commitment in enumerate(commitments):
        told = [o for o in options if o in commitment.quotas and time.to_start(o, hour)]
        worked, during, is_held = {}, WARM, free_h > hour + NOISE_H
        if job and is_held and (spans := time.to_go_on(job, hour)):
            hours = length_h(spans) - length_h(after(spans, free_h - hour))
            worked[job] = hours * plant.equipment[job].parts_per_hour
        if workshop.has_states:
            asked = bool(told or is_held or name in commitment.warm)
            during, heat = advance(workshop, heat, asked, rules.halts_warm_up(name, hour))
        for option in told if during == WARM else ():
            unit, quota = plant.equipment[option], commitment.quotas[option]
            begins_h = max(hour, free_h, ready_h)
            if free_h < hour + 1 and (set_up := set_up.towards(workshop, option)).left_h:
                ready_h = begins_h = ends_h(time.to_start, option, begins_h, set_up.left_h)
                set_up = set_up._replace(left_h=0.0)
            spans = after(time.to_start(option, hour), begins_h - hour)
            parts = min(quota, unit.parts_per_hour * length_h(spans))
            if unit.is_long_job:  # fractions of a start add up, as on the floor
                owed[option] += min(quota, 1.0)
                is_due, parts = owed[option] >= 0.5, 0.0
                owed[option] -= is_due
                if is_due and spans:
                    begins_h, cycle_h = hour + spans[0][0], 1 / unit.parts_per_hour
                    work = list(stretches(time.to_go_on, option, begins_h, cycle_h))
                    job, free_h = option, work[-1][1]
                    parts = length_h(span for span in work if span[0] < hour + 1) / cycle_h
            set_up = set_up.used() if parts else set_up
            worked[option] = worked.get(option, 0.0) + parts
        yield Occupied(during, worked)
