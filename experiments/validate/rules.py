"""The rules that a schedule must keep, checked from the case's opening state.

Those of switching are here. `batches`, `buffers` and `energy` hold the rest.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from experiments.validate.batches import (
    Step,
    calm_steps,
    flow_violations,
    jobs_running,
    with_jobs,
    workshop_violations,
)
from experiments.validate.buffers import buffer_violations
from experiments.validate.energy import energy_violations
from experiments.validate.violation import Rule, Violation
from optimizer.model.data import hours_still_owed
from optimizer.plant.records import Schedule
from sim.calendar.prepare import Inputs, prepare


def violations_of(inputs: Inputs, schedule: Schedule) -> list[Violation]:
    """Every broken rule, in the order of time."""
    steps = calm_steps(inputs, schedule)
    return _in_order(
        [
            *switching_violations(inputs, schedule, steps),
            *buffer_violations(inputs, schedule),
            *energy_violations(inputs, schedule),
            *flow_violations(inputs.case, steps),
        ]
    )


def switching_violations(
    inputs: Inputs, schedule: Schedule, steps: Sequence[Step]
) -> list[Violation]:
    """The rules that hold whatever the day brings, so that a closed loop must keep them too."""
    as_run = with_jobs(inputs.case, schedule, steps)
    return _in_order(
        [
            *_one_option(inputs, schedule),
            *_open_hours(inputs, schedule, steps),
            *_minimum_run(inputs, as_run),
            *_daily_use(inputs, as_run),
            *_capacity(inputs, schedule),
            *workshop_violations(inputs, steps),
        ]
    )


def underload_notices(inputs: Inputs, schedule: Schedule) -> list[str]:
    """A quota below the minimum load is wasteful, but the floor can carry it out.

    A long job has no minimum load, and a changeover lowers it by the parts that it costs.
    """
    case, notices = inputs.case, []
    changes = any(workshop.changeover_minutes for workshop in case.workshops.values())
    lost = {
        (stop.equipment, step.time): math.ceil(
            case.equipment[stop.equipment].parts_per_hour * (stop.end_h - stop.start_h - 1e-6)
        )
        for step in (calm_steps(inputs, schedule) if changes else ())
        for stop in step.output.stoppages
        if stop.cause == "changeover"
    }
    for option in case.options:
        unit = case.equipment[option]
        least = 0.0 if unit.is_long_job else unit.min_load * unit.parts_per_hour
        low = [
            moment
            for moment, hour in zip(schedule.times, schedule.commitments, strict=True)
            if hour.quotas.get(option, math.inf) + lost.get((option, moment), 0)
            < math.floor(least + 1e-9)
        ]
        if low:
            notices.append(
                f"{option} is on below its minimum load of {least:g} parts in {len(low)} of "
                f"{len(schedule)} hours, first at {low[0]:%Y-%m-%d %H:%M}."
            )
    return notices


def _in_order(violations: list[Violation]) -> list[Violation]:
    return sorted(violations, key=lambda found: found.time.timestamp())


def _one_option(inputs: Inputs, schedule: Schedule) -> Iterator[Violation]:
    """Eq. 4a."""
    for workshop in inputs.case.workshops:
        options = inputs.case.options_of(workshop)
        for moment, hour in zip(schedule.times, schedule.commitments, strict=True):
            if len(on := tuple(option for option in options if option in hour.quotas)) > 1:
                message = f"{' and '.join(on)} are on together, but {workshop} runs one at a time."
                yield Violation(Rule.ONE_OPTION, moment, on, message)


def _open_hours(inputs: Inputs, schedule: Schedule, steps: Sequence[Step]) -> Iterator[Violation]:
    """A job may run on into closed hours, but none may start there."""
    closed = [
        (h, option)
        for h, hour in enumerate(schedule.commitments)
        for option in hour.quotas
        if not inputs.outlook.available[option][h]
        and (hour.quotas[option] or option not in jobs_running(inputs.case, steps[h].state))
    ]
    if not closed:
        return
    unmaintained = inputs.case.model_copy(update={"maintenance": {}})
    in_shift = prepare(unmaintained, inputs.hours).outlook.available
    for h, option in closed:
        rule, when = (
            (Rule.MAINTENANCE, "during its maintenance")
            if in_shift[option][h]
            else (Rule.CLOSED_SHIFT, "while its workshop is closed")
        )
        yield Violation(rule, schedule.times[h], (option,), f"{option} is on {when}.")


def _minimum_run(inputs: Inputs, schedule: Schedule) -> Iterator[Violation]:
    """Eq. 5. A run that is still going in the last hour can be finished on the next sheet."""
    case, state = inputs.case, inputs.opening
    for option in case.options:
        least = case.equipment[option].min_run_hours
        run, owed = (
            state.run_hours.get(option, 0),
            hours_still_owed(case, state, inputs.outlook, option),
        )
        for moment, hour in zip(schedule.times, schedule.commitments, strict=True):
            if option in hour.quotas:
                run, owed = run + 1, (owed if run else least) - 1
                continue
            if owed > 0:
                message = f"{option} stops after {run} h, but its minimum run is {least} h."
                yield Violation(Rule.MINIMUM_RUN, moment, (option,), message)
            run = owed = 0


def _daily_use(inputs: Inputs, schedule: Schedule) -> Iterator[Violation]:
    """Eq. 4b. It is reported once a day, at the first hour too many."""
    for option in inputs.case.options:
        if (limit := inputs.case.equipment[option].max_hours_per_day) is None:
            continue
        before = {schedule.times[0].date(): inputs.opening.hours_today.get(option, 0)}
        on = [
            moment
            for moment, hour in zip(schedule.times, schedule.commitments, strict=True)
            if option in hour.quotas
        ]
        for day, hours in Counter(moment.date() for moment in on).items():
            if (used := before.get(day, 0) + hours) > limit:
                that_day = [moment for moment in on if moment.date() == day]
                first = that_day[max(0, limit - before.get(day, 0))]
                message = f"{option} is on for {used} h that day, but its limit is {limit} h."
                yield Violation(Rule.DAILY_USE, first, (option,), message)


def _capacity(inputs: Inputs, schedule: Schedule) -> Iterator[Violation]:
    """At 7.5 parts an hour, a machine can start 8 in one hour."""
    for moment, hour in zip(schedule.times, schedule.commitments, strict=True):
        for option, quota in hour.quotas.items():
            rate = inputs.case.equipment[option].parts_per_hour
            if math.ceil(rate) + 1e-6 < quota < math.inf:
                message = f"{option} is given {quota:g} parts, but makes at most {rate:g} an hour."
                yield Violation(Rule.CAPACITY, moment, (option,), message)
