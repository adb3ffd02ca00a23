"""The rules that a commitment breaks, as far as that is known before the hour is run."""

import math
from collections.abc import Iterator, Mapping

from optimizer.plant.records import WARM, Commitment
from optimizer.rules.open_time import WHOLE
from optimizer.rules.rulebook import GAPS, Bar, Rulebook, Switched
from optimizer.rules.violation import Rule, Violation


class Breaches:
    """`quotas` are in whole parts. `hours_run` is how long the run has lasted."""

    def __init__(
        self,
        rules: Rulebook,
        commitment: Commitment,
        switched: Switched,
        quotas: Mapping[str, float],
        hours_run: int,
    ) -> None:
        self._rules, self._plant, self._state = rules, rules.plant, rules.state
        self._commitment, self._switched, self._quotas = commitment, switched, quotas
        self._hours_run = hours_run

    def __iter__(self) -> Iterator[Violation]:
        yield from self._one_option()
        yield from self._closed_hours()
        yield from self._minimum_run()
        yield from self._daily_use()
        yield from self._states()
        units = self._plant.equipment
        for option, asked in self._commitment.quotas.items():
            rate = units[option].parts_per_hour
            if asked < math.inf and asked > math.ceil(rate) + 1e-6:
                text = f"{option} is given {asked:g} parts, but makes at most {rate:g} an hour."
                yield self._broken(Rule.CAPACITY, option, text)
            elif option in self._quotas and option in self._switched.told:
                yield from self._turn(option)

    def _broken(self, rule: Rule, option: str, message: str, subject: str = "") -> Violation:
        return Violation(rule, self._rules.now, (option,), message, subject)

    def _one_option(self) -> Iterator[Violation]:
        """Eq. 4a."""
        for workshop, options in self._plant.choices.items():
            if len(on := tuple(o for o in options if o in self._commitment.quotas)) > 1:
                message = f"{' and '.join(on)} are on together, but {workshop} runs one at a time."
                yield Violation(Rule.ONE_OPTION, self._rules.now, on, message)

    def _closed_hours(self) -> Iterator[Violation]:
        """An option that holds a job may be named in them, but may start nothing."""
        rules, asked, told = self._rules, self._commitment.quotas, self._switched.told
        for option in asked if len(asked) > len(told) else ():
            holds = any(job.option == option for job in rules.jobs.values())
            if option not in told and (asked[option] or not holds):
                rule = rules.time.gap_rule(option)
                when = (
                    "during its maintenance" if rule == Rule.MAINTENANCE else f"while {GAPS[rule]}"
                )
                yield self._broken(rule, option, f"{option} is on {when}.")

    def _minimum_run(self) -> Iterator[Violation]:
        """Eq. 5. Nobody is to blame for a machine that is down or held up with its job, or for a
        run from before the start that cannot go on."""
        state = self._state
        for option, run in state.run_hours.items():
            if option in self._commitment.quotas or option in self._switched.on:
                continue
            unit = self._plant.equipment[option]
            is_held_up = option in state.down_hours or (
                unit.is_long_job and option in state.in_process
            )
            if run >= unit.min_run_hours or is_held_up:
                continue
            if run <= self._hours_run or self._rules.hours_owed(option):
                text = (
                    f"{option} stops after {run} h, but its minimum run is {unit.min_run_hours} h."
                )
                yield self._broken(Rule.MINIMUM_RUN, option, text)

    def _daily_use(self) -> Iterator[Violation]:
        """Eq. 4b."""
        for option in self._switched.on:
            limit = self._plant.equipment[option].max_hours_per_day
            if limit is not None and (used := self._state.hours_today.get(option, 0)) >= limit:
                text = f"{option} is on again after {used} h that day, but its limit is {limit} h."
                yield self._broken(
                    Rule.DAILY_USE, option, text, f"{option} {self._rules.now.date()}"
                )

    def _states(self) -> Iterator[Violation]:
        rules, now = self._rules, self._rules.now
        for name, during in self._switched.during.items():
            if during == WARM:
                continue
            options = self._plant.options_of(name)
            told = tuple(option for option in options if option in self._switched.told)
            if (told or name in self._commitment.warm) and (bar := rules.may_not_warm(name)):
                message = f"{name} is to be warm, but {bar.cause}."
                yield Violation(bar.rule, now, told or tuple(options), message)
            elif working := tuple(option for option in told if self._commitment.quotas[option]):
                hours = rules.hours_until_warm(name)
                message = f"{working[0]} is to work, but {name} needs {hours} h more to warm up."
                yield Violation(Rule.NOT_WARM, now, working, message)

    def _turn(self, option: str) -> Iterator[Violation]:
        """Whether the workshop is free for this option, and has the time for its quota."""
        rules, unit, quota = self._rules, self._plant.equipment[option], self._quotas[option]
        if unit.workshop in self._plant.batch_shops:
            if bar := rules.is_taken(option):
                job = rules.jobs.get(unit.workshop)
                if not (job and job.option in self._commitment.quotas):  # else one_option says so
                    yield self._broken(bar.rule, option, f"{option} is on, but {bar.cause}.")
                return
        elif rules.time.to_start(option) == WHOLE and quota >= unit.min_load * unit.parts_per_hour:
            return
        most, bar = rules.time_for_starts(option)
        if quota > most and (quota < math.inf or not rules.time.to_start(option)):
            yield self._too_many(option, most, bar)
        least = 0.0 if unit.is_long_job else unit.min_load * unit.parts_per_hour
        lost = math.ceil(unit.parts_per_hour * (1 - rules.free_hours(option)) - 1e-6)
        if quota + lost < math.floor(least + 1e-9):
            text = f"{option} is on below its minimum load of {least:g} parts."
            yield self._broken(Rule.MINIMUM_LOAD, option, text, option)

    def _too_many(self, option: str, most: int, bar: Bar) -> Violation:
        quota = self._quotas[option]
        told = "is on" if quota == math.inf else f"is given {quota:g} to start"
        text = f"{option} {told}, but {bar.cause}, so it can start {most or 'none'} in this hour."
        return self._broken(bar.rule, option, text)
