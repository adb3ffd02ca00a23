"""What a workshop with jobs, states or changeovers does with a schedule, if it never lacks parts
or room."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from optimizer.plant.heat import advance
from optimizer.plant.records import COLD, WARM, Commitment, Heat, State
from petri.case.line import Line

NOISE_H = 1e-6


class Occupied(NamedTuple):
    heat: Heat
    """During the hour. A workshop with no states is always warm."""
    worked: dict[str, float]
    """For each option that is on, the parts' worth of work that it does."""


def running_job(line: Line, state: State, workshop: str) -> tuple[str | None, float]:
    """The long job that still runs there, and the hours of work that it has left."""
    for option, share in state.in_process.items():
        unit = line.equipment[option]
        if unit.workshop == workshop and unit.is_long_job and share:
            return option, share / unit.parts_per_hour
    return None, 0.0


def occupancy(
    line: Line,
    name: str,
    state: State,
    commitments: Iterable[Commitment],
    open_share: Callable[[str, int], float] = lambda option, hour: 1.0,
) -> Iterator[Occupied]:
    workshop, options = line.workshops[name], line.options_of(name)
    heat, set_up_for = state.heat.get(name, COLD), state.set_up_for.get(name)
    (job, free_h), ready_h = running_job(line, state, name), state.changeover_hours.get(name, 0.0)
    owed = dict.fromkeys(options, 0.0)
    for hour, commitment in enumerate(commitments):
        told = [o for o in options if o in commitment.quotas and open_share(o, hour)]
        worked, during = {}, WARM
        if job and free_h > hour + NOISE_H:
            worked[job] = min(free_h - hour, 1.0) * line.equipment[job].parts_per_hour
        if workshop.has_states:
            during, heat = advance(workshop, heat, bool(told or worked or name in commitment.warm))
        for option in told if during == WARM else ():
            unit, quota = line.equipment[option], commitment.quotas[option]
            begins_h = max(hour, free_h, ready_h)
            if option != set_up_for and free_h < hour + 1:
                ready_h = begins_h = begins_h + workshop.changeover_hours(set_up_for, option)
                set_up_for = option
            left_h = max(hour + 1 - begins_h, 0.0)
            parts = min(quota, unit.parts_per_hour * min(left_h, open_share(option, hour)))
            if unit.is_long_job:  # fractions of a start add up, as on the floor
                owed[option] += min(quota, 1.0)
                is_due, parts = owed[option] >= 0.5, 0.0
                owed[option] -= is_due
                if is_due and left_h > NOISE_H:
                    job, free_h = option, begins_h + 1 / unit.parts_per_hour
                    parts = left_h * unit.parts_per_hour
            worked[option] = worked.get(option, 0.0) + parts
        yield Occupied(during, worked)
