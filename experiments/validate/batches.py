"""The rules of jobs, states, changeovers and waits, and deadlock.

They depend on when each part really starts, so they are read off the floor itself, on a day with
no randomness.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from experiments.validate.days import calm
from experiments.validate.violation import Rule, Violation
from optimizer.plant.occupancy import NOISE_H, running_job
from optimizer.plant.records import Commitment, Schedule, State
from petri.case.case import Case
from sim.calendar.prepare import Inputs
from sim.floor.floor import Floor, Output
from sim.world import World


class Step(NamedTuple):
    """An hour: the state at its top, what the floor was told, and what it did."""

    time: datetime
    state: State
    commitment: Commitment
    output: Output


def calm_steps(inputs: Inputs, schedule: Schedule) -> list[Step]:
    inputs = calm(inputs)
    floor = Floor(inputs, World(inputs), compiled=True, traced=False)
    return [
        Step(moment, floor.observe(0.0, 0.0, {}), commitment, floor.run_hour(commitment))
        for moment, commitment in zip(schedule.times, schedule.commitments, strict=True)
    ]


def jobs_running(case: Case, state: State) -> list[str]:
    return [o for o, share in state.in_process.items() if share and case.equipment[o].is_long_job]


def with_jobs(case: Case, schedule: Schedule, steps: Sequence[Step]) -> Schedule:
    """The same schedule, with `idle` for `off` wherever a job runs on."""
    commitments = (
        replace(told, quotas={**dict.fromkeys(jobs_running(case, state), 0.0), **told.quotas})
        for _, state, told, _ in steps
    )
    return replace(schedule, commitments=tuple(commitments))


def workshop_violations(inputs: Inputs, steps: Sequence[Step]) -> Iterator[Violation]:
    case, available = inputs.case, inputs.outlook.available
    for name in case.batch_shops:
        options = case.options_of(name)
        for h, step in enumerate(steps):
            told = [o for o in options if o in step.commitment.quotas and available[o][h]]
            yield from _states(case, name, told, step)
            for option in (option for option in told if option in step.output.on):
                yield from _turn(case, name, option, step)


def flow_violations(case: Case, steps: Sequence[Step]) -> Iterator[Violation]:
    """Each buffer that spoils parts, at the first of them, and the first deadlock."""
    spoiled = sum((Counter(step.output.spoiled) for step in steps), Counter[str]())
    for buffer, parts in spoiled.items():
        first = next(step.time for step in steps if buffer in step.output.spoiled)
        message = (
            f"Parts wait in {buffer} for over {case.buffers[buffer].max_wait_minutes:g} minutes, "
            f"and spoil: {parts:,} over the sheet."
        )
        users = (*case.givers_to(buffer), *case.takers_of(buffer))
        yield Violation(Rule.SPOILED, first, tuple(o for o in case.options if o in users), message)
    if stuck := next((step for step in steps if step.output.deadlock), None):
        full = stuck.output.deadlock
        givers = {name for buffer in full for name in case.givers_to(buffer)}
        held = tuple(o for o in case.options if o in givers and o in stuck.output.work)
        message = (
            "The line deadlocks. These buffers have no room for what a machine holds, and nothing "
            f"can take from them any more: {', '.join(full)}."
        )
        yield Violation(Rule.DEADLOCK, stuck.time, held, message)


def _states(case: Case, name: str, told: list[str], step: Step) -> Iterator[Violation]:
    workshop, (time, _, commitment, output) = case.workshops[name], step
    if not workshop.has_states:
        return
    phase, hours_left = output.heat[name]
    if phase in ("stopping", "resting") and (told or name in commitment.warm):
        doing = "shutting down" if phase == "stopping" else "in its minimum off time"
        hours_left += workshop.min_off_hours * (phase == "stopping")
        message = f"{name} is restarted {hours_left} h too soon: it is still {doing}."
        yield Violation(Rule.MINIMUM_OFF, time, tuple(told or case.options_of(name)), message)
    elif phase != "warm" and (working := tuple(o for o in told if commitment.quotas[o])):
        message = f"{working[0]} is to work, but {name} needs {hours_left} h more to warm up."
        yield Violation(Rule.NOT_WARM, time, working, message)


def _turn(case: Case, name: str, option: str, step: Step) -> Iterator[Violation]:
    """Whether the workshop is free for this option, and for all of its starts."""
    time, state, commitment, output = step
    (job, job_h), before = running_job(case, state, name), state.set_up_for.get(name)
    changing_h = state.changeover_hours.get(name, 0.0)
    if job not in (None, option):
        if job not in commitment.quotas:  # or else it breaks the rule of one option
            message = f"{option} is on, but a job of {job} holds {name} for {_minutes(job_h)} more."
            yield Violation(Rule.WORKSHOP_HELD, time, (option,), message)
        return
    if changing_h and option != before:
        message = (
            f"{option} is on, but the changeover to {before} has {_minutes(changing_h)} to go."
        )
        yield Violation(Rule.CHANGEOVER, time, (option,), message)
        return
    changing_h += case.workshops[name].changeover_hours(before, option)
    rate, quota = case.equipment[option].parts_per_hour, output.on[option]
    most = math.ceil(rate * max(1 - job_h - changing_h - NOISE_H, 0.0))
    if (job_h or changing_h) and most < quota <= math.ceil(rate):
        rule, cause = (Rule.CAPACITY, "last job") if job_h else (Rule.CHANGEOVER, "changeover")
        message = (
            f"{option} is given {quota:g} to start, but its {cause} takes "
            f"{_minutes(job_h + changing_h)} more, so it can start {most or 'none'} in this hour."
        )
        yield Violation(rule, time, (option,), message)


def _minutes(hours: float) -> str:
    return f"{round(60 * hours, 2):g} min"
