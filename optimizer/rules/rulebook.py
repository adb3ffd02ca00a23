"""What the plant's rules leave open in one hour, and what comes of a commitment in it.

The floor takes each hour's step here. The rule policies, the agent's mask and the planner's data
ask the same questions beforehand, so what they are told is what the floor will do.
"""

import math
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from itertools import count
from typing import NamedTuple

from optimizer.plant.records import COLD, WARM, Commitment, Heat, Outlook, State
from optimizer.rules.heat import advance
from optimizer.rules.open_time import NOISE_H, OpenTime, after, ends_h, length_h
from optimizer.rules.set_up import SetUp
from optimizer.rules.violation import Rule
from petri.case.case import Plant

GAPS = {
    Rule.CLOSED_SHIFT: "its workshop is closed",
    Rule.MAINTENANCE: "it is under maintenance",
    Rule.OUTAGE: "it is down",
}


class Bar(NamedTuple):
    """A rule that is in the way, and why, in words that can follow "since" or "but"."""

    rule: Rule
    cause: str


class Job(NamedTuple):
    option: str
    ends_h: float
    """With the halts on the way."""


class Switched(NamedTuple):
    """What comes of a commitment."""

    told: tuple[str, ...]
    """The options that it names, and that are in a shift and out of maintenance."""
    on: tuple[str, ...]
    """Less those of a workshop that is not warm, and with any whose long job goes on."""
    during: dict[str, Heat]
    after: dict[str, Heat]
    """Both for each workshop with states."""


class Rulebook:
    """`state` is that at the top of the outlook's `hour`, and times count from then."""

    def __init__(self, plant: Plant, state: State, outlook: Outlook, hour: int = 0) -> None:
        self.plant, self.state, self._outlook, self._hour = plant, state, outlook, hour
        self.time = OpenTime(outlook, state.outage_hours, hour)
        self.jobs: dict[str | None, Job] = {}
        """By workshop, the long job that still runs there."""
        for name, share in state.in_process.items() if plant.job_shops else ():
            if share and (unit := plant.equipment[name]).is_long_job:
                self.jobs[unit.workshop] = Job(name, self.part_ends_h(name))

    @property
    def now(self) -> datetime:
        return self._outlook.times[self._hour]

    def part_ends_h(self, name: str, from_h: float = 0.0) -> float:
        """When the part in process is done, if work on it goes on from that time."""
        work_h = self.state.in_process.get(name, 0.0) / self.plant.equipment[name].parts_per_hour
        return ends_h(self.time.to_go_on, name, from_h, work_h)

    def switch(self, commitment: Commitment) -> Switched:
        plant, available, hour = self.plant, self._outlook.available, self._hour
        told = tuple(o for o in plant.options if o in commitment.quotas and available[o][hour])
        if not plant.batch_shops:
            return Switched(told, told, {}, {})
        held = (name for name in self.state.in_process if plant.equipment[name].is_long_job)
        asked = {*(plant.equipment[o].workshop for o in (*told, *held)), *commitment.warm}
        during, after_it = {}, {}
        for name in plant.batch_shops:
            if plant.workshops[name].has_states:
                during[name], after_it[name] = self.heat(name, name in asked)
        on = {o for o in told if during.get(str(plant.equipment[o].workshop), WARM) == WARM}
        on |= {job.option for job in self.jobs.values() if self.time.to_go_on(job.option)}
        return Switched(told, tuple(o for o in plant.options if o in on), during, after_it)

    def heat(self, name: str, asked: bool = True) -> tuple[Heat, Heat]:
        """Of a workshop, during this hour and at its end. One with no states is always warm."""
        return next(self.heat_ahead(name, asked))

    def heat_ahead(self, name: str, asked: bool) -> Iterator[tuple[Heat, Heat]]:
        """The same for each coming hour, if it is always asked or never."""
        workshop, heat = self.plant.workshops[name], self.state.heat.get(name, COLD)
        for hour in count():
            if workshop.has_states:
                during, heat = advance(workshop, heat, asked, self.halts_warm_up(name, hour))
                yield during, heat
            else:
                yield WARM, WARM

    def halts_warm_up(self, name: str, hour: int = 0) -> bool:
        options = self.plant.options_of(name)
        return bool(options) and self.time.halts_warm_up(options, hour)

    def hours_until_warm(self, name: str) -> int:
        """If it is asked from now on."""
        return next(h for h, (heat, _) in enumerate(self.heat_ahead(name, True)) if heat == WARM)

    def may_not_warm(self, name: str) -> Bar | None:
        """Why this workshop may not be asked for warmth."""
        (phase, hours_left), workshop = self.heat(name)[0], self.plant.workshops[name]
        if phase == "cold":
            rule = self.time.gap_rule(self.plant.options_of(name)[0])
            return Bar(rule, GAPS[rule].replace("its workshop", "it"))
        if phase not in ("stopping", "resting"):
            return None
        doing = "shutting down" if phase == "stopping" else "in its minimum off time"
        hours_left += workshop.min_off_hours * (phase == "stopping")
        return Bar(Rule.MINIMUM_OFF, f"{name} is still {doing}, and may restart in {hours_left} h")

    def hours_allowed(self, option: str, wanted: int) -> int:
        """For how many of the next `wanted` hours an option could be on without a break."""
        within_limit = self._hours_within_limit(option, wanted)
        return next(
            (h for h in range(within_limit) if not self.time.to_start(option, h)), within_limit
        )

    def hours_owed(self, option: str) -> int:
        """What is left of a minimum run. A gap or the daily limit ends it early."""
        run = self.state.run_hours.get(option, 0)
        owed = self.plant.equipment[option].min_run_hours - run
        return self.hours_allowed(option, owed) if run and owed > 0 else 0

    def must_run(self, option: str) -> Bar | None:
        job = self.jobs.get(self.plant.equipment[option].workshop)
        if job and job.option == option:
            return Bar(Rule.WORKSHOP_HELD, "its job is not over")
        if self.hours_owed(option):
            return Bar(Rule.MINIMUM_RUN, "its minimum run is not over")
        return None

    def may_not_run(self, option: str, *, for_a_job: bool = False) -> Bar | None:
        """Why it may not be on, or not for all of its minimum run. `for_a_job`: it starts a long
        job, which may serve that run in hours that are closed."""
        unit = self.plant.equipment[option]
        if not self.time.to_start(option):
            return self._gap(option)
        if bar := unit.workshop and (self.may_not_warm(unit.workshop) or self.is_taken(option)):
            return bar
        if not self._hours_within_limit(option, 1):
            return Bar(Rule.DAILY_USE, "it has had its hours for the day")
        needed = 1 if self.state.run_hours.get(option) or unit.auxiliary else unit.min_run_hours
        if for_a_job and unit.is_long_job and needed <= self._job_hours(option):
            return None
        if self.hours_allowed(option, needed) < needed:
            return Bar(Rule.MINIMUM_RUN, "there is no time left for its minimum run")
        return None

    def is_taken(self, option: str) -> Bar | None:
        """Whether another option's job or changeover has its workshop."""
        name = str(self.plant.equipment[option].workshop)
        if (job := self.jobs.get(name)) and job.option != option:
            cause = f"a job of {job.option} holds {name} for {_minutes(job.ends_h)} more"
            return Bar(Rule.WORKSHOP_HELD, cause)
        left_h, target = self.state.changeover_hours.get(name), self.state.set_up_for.get(name)
        if left_h and option != target:
            return Bar(Rule.CHANGEOVER, f"the changeover to {target} has {_minutes(left_h)} to go")
        return None

    def changeover_hours(self, option: str) -> float:
        """The work that is needed before its workshop is set up for it."""
        name = self.plant.equipment[option].workshop
        if name is None or not (workshop := self.plant.workshops[name]).changeover_minutes:
            return 0.0
        return SetUp.of(self.state, name).towards(workshop, option).left_h

    def ready_h(self, option: str) -> float:
        """When the workshop is free of its job, and set up for this option."""
        job = self.jobs.get(self.plant.equipment[option].workshop)
        free_h, changing_h = job.ends_h if job else 0.0, self.changeover_hours(option)
        return ends_h(self.time.to_start, option, free_h, changing_h) if changing_h else free_h

    def free_hours(self, option: str) -> float:
        """The part of this hour in which it can start parts."""
        return length_h(after(self.time.to_start(option), self.ready_h(option)))

    def time_for_starts(self, option: str) -> tuple[int, Bar]:
        """The starts for which this hour has the time, and what limits them."""
        unit, ready_h = self.plant.equipment[option], self.ready_h(option)
        rate, spans = unit.parts_per_hour, after(self.time.to_start(option), ready_h)
        starts = sum(math.ceil(rate * (end - start - NOISE_H)) for start, end in spans)
        if ready_h and self.time.to_start(option):
            has_job = unit.workshop in self.jobs
            rule, work = (Rule.CAPACITY, "last job") if has_job else (Rule.CHANGEOVER, "changeover")
            bar = Bar(rule, f"its {work} takes {_minutes(ready_h)} more")
        elif length_h(spans) < 1:
            bar = self._gap(option)
        else:
            bar = Bar(Rule.CAPACITY, f"it makes at most {rate:g} an hour")
        return min(starts, math.ceil(rate)), bar

    def most_starts(self, option: str) -> tuple[int, Bar]:
        """The same, but a long job must also end before a halt and within its daily limit."""
        starts, bar = self.time_for_starts(option)
        if starts and self.plant.equipment[option].is_long_job:
            if halt := self.runs_into(option, self.first_start_h(option)):
                return 0, halt
            if self._hours_within_limit(option, hours := self._job_hours(option)) < hours:
                return 0, Bar(Rule.DAILY_USE, "another job would pass its hours for the day")
        return starts, bar

    def runs_into(self, option: str, begins_h: float) -> Bar | None:
        """The halt that a long job would meet if it began then."""
        clear_h = self.time.clear_hours(option, begins_h)
        if clear_h >= 1 / self.plant.equipment[option].parts_per_hour - NOISE_H:
            return None
        rule = self.time.gap_rule(option, int(begins_h + clear_h + NOISE_H))
        halt = "its maintenance begins" if rule == Rule.MAINTENANCE else "its workshop closes"
        return Bar(rule, f"{halt} {_minutes(clear_h)} into the job")

    def first_start_h(self, option: str) -> float:
        ready_h = self.ready_h(option)
        return next((start for start, _ in after(self.time.to_start(option), ready_h)), ready_h)

    def _job_hours(self, option: str) -> int:
        """The hours for which a job that starts as soon as it can keeps its option on."""
        cycle_h = 1 / self.plant.equipment[option].parts_per_hour
        return math.ceil(self.first_start_h(option) + cycle_h - NOISE_H)

    def _hours_within_limit(self, option: str, wanted: int) -> int:
        if (limit := self.plant.equipment[option].max_hours_per_day) is None:
            return wanted
        used = Counter({self.now.date(): self.state.hours_today.get(option, 0)})
        for hour, moment in enumerate(self._outlook.times[self._hour : self._hour + wanted]):
            used[moment.date()] += 1
            if used[moment.date()] > limit:
                return hour
        return wanted

    def _gap(self, option: str) -> Bar:
        rule = self.time.gap_rule(option)
        return Bar(rule, GAPS[rule] + " for a part of the hour" * bool(self.time.to_start(option)))


def _minutes(hours: float) -> str:
    return f"{round(60 * hours, 2):g} min"
