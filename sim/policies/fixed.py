"""`fixed`: replay a schedule, whatever happens."""

from optimizer.plant.records import Commitment, Conditions, Outlook, Schedule, State
from optimizer.recourse.causal import WorstCostToGo
from optimizer.recourse.dispatch import Dispatcher
from optimizer.recourse.keeper import Keeper
from optimizer.recourse.peaks import safest_peaks_kw
from optimizer.recourse.stage import SecondStage
from petri.case.case import Case
from petri.case.clock import hours_between
from sim.policies.base import Policy, expected_load_kwh
from sim.site import Controller


class Fixed(Policy):
    """One instance can serve many runs that start from the same state."""

    def __init__(self, case: Case, schedule: Schedule) -> None:
        super().__init__(case)
        self._schedule = schedule
        self._dispatcher: Dispatcher | None = None
        self._prices: list[float] = []

    def commit(self, state: State, outlook: Outlook) -> Commitment:
        return self._schedule.commitments[self._hour(outlook)]

    def battery_controller(
        self, state: State, outlook: Outlook, commitment: Commitment, conditions: Conditions
    ) -> Controller:
        if self._schedule.battery_kw is None:
            return super().battery_controller(state, outlook, commitment, conditions)
        kwh = self._schedule.battery_kw[self._hour(outlook)] / self.case.grid.intervals_per_hour
        return lambda _: kwh

    def _plan_battery(
        self, state: State, outlook: Outlook, commitment: Commitment
    ) -> tuple[Dispatcher, int]:
        """One plan serves a short sheet, unless prices are published while it runs."""
        hour = self._hour(outlook)
        prices = outlook.price[: len(self._schedule) - hour].tolist()
        if len(self._schedule) > self.case.planner.horizon_hours or (
            self._dispatcher and prices != self._prices[hour:]
        ):
            return self._look_ahead(hour, state, outlook), 0
        if self._dispatcher is None:
            self._dispatcher, self._prices = (
                self._look_ahead(0, state, outlook, careful=True),
                prices,
            )
        return self._dispatcher, hour

    def _look_ahead(
        self, hour: int, state: State, outlook: Outlook, careful: bool = False
    ) -> Dispatcher:
        """A `careful` one stays within the worst case that `plan` and `validate` give."""
        commitments = self._schedule.commitments[hour : hour + len(outlook)]
        load_kwh = expected_load_kwh(self.case, state, outlook, commitments)
        outlook = outlook.window(0, len(commitments))
        if not careful:
            return Dispatcher(self.case, state, outlook, load_kwh)
        stage = SecondStage.of(self.case, state, outlook)
        peak_kw = safest_peaks_kw(stage, load_kwh)
        dispatcher = Dispatcher(self.case, state, outlook, load_kwh, peak_kw)
        dispatcher.keep(Keeper(WorstCostToGo(stage, load_kwh, peak_kw)))
        return dispatcher

    def _hour(self, outlook: Outlook) -> int:
        return round(hours_between(self._schedule.times[0], outlook.times[0]))
