"""What the plant's rules leave open to one workshop in one hour."""

import math
from collections import Counter

from optimizer.model.data import hours_allowed, hours_still_owed
from optimizer.plant.heat import advance
from optimizer.plant.occupancy import NOISE_H, running_job
from optimizer.plant.records import COLD, WARM, Outlook, State
from petri.case.case import Case


class WorkshopHour:
    """Each answer that is a text is the reason for it."""

    def __init__(self, case: Case, name: str, state: State, outlook: Outlook) -> None:
        self._case, self._state, self._outlook = case, state, outlook
        self._workshop = workshop = case.workshops[name]
        self._job, self._job_h = (
            running_job(case, state, name) if name in case.job_shops else (None, 0.0)
        )
        self._set_up_for = state.set_up_for.get(name)
        self._changing_h = state.changeover_hours.get(name, 0.0)
        has_states = name in case.batch_shops and workshop.has_states
        heat = advance(workshop, state.heat.get(name, COLD), True)[0] if has_states else WARM
        self.is_warm = heat.phase == "warm"
        """In this hour, if it is asked to be."""
        self.is_resting = heat.phase in ("stopping", "resting")

    def must_run(self, option: str) -> str | None:
        if option == self._job:
            return "its job is not over"
        case, state = self._case, self._state
        is_early = 0 < state.run_hours.get(option, 0) < case.equipment[option].min_run_hours
        if is_early and hours_still_owed(case, state, self._outlook, option):
            return "its minimum run is not over"
        return None

    def may_not_run(self, option: str) -> str | None:
        if not self._outlook.available[option][0]:
            return "it is out of shift or under maintenance"
        if self.is_resting:
            return "its workshop may not be restarted yet"
        if self._changing_h and option != self._set_up_for:
            return f"the changeover to {self._set_up_for} is not over"
        is_on = self._state.run_hours.get(option)
        needed = 1 if is_on else self._case.equipment[option].min_run_hours
        if not (allowed := hours_allowed(self._case, self._state, self._outlook, option, needed)):
            return "it has had its hours for the day"
        return "there is no time left for its minimum run" if allowed < needed else None

    def most_parts(self, option: str) -> tuple[float, str]:
        """That an option which is on can start, beside the limit of its rate."""
        unit = self._case.equipment[option]
        changing_h = self._changing_h + self._workshop.changeover_hours(self._set_up_for, option)
        busy_h = self._job_h + changing_h
        cause = "its last job is not over" if self._job_h else "of its changeover"
        if not self._outlook.available[option][0]:
            return 0.0, "it is out of shift or under maintenance"
        if busy_h > 1 - NOISE_H:
            return 0.0, cause
        if not unit.is_long_job:
            return unit.parts_per_hour * (1 - busy_h), cause
        if (quarters := self._outlook.open_quarters.get(option)) is not None:
            busy_h = max(busy_h, float(quarters[0].argmax()) / 4)
        fits = self._fits_the_days(option, math.ceil(busy_h + 1 / unit.parts_per_hour - NOISE_H))
        return float(fits), "another job would pass its hours for the day"

    def _fits_the_days(self, option: str, hours: int) -> bool:
        if (limit := self._case.equipment[option].max_hours_per_day) is None:
            return True
        times = self._outlook.times
        used = Counter(moment.date() for moment in times[:hours])
        used[times[0].date()] += self._state.hours_today.get(option, 0)
        return max(used.values()) <= limit
