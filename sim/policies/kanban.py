"""One hour of the rule policy: which equipment runs, by the level of the buffers that it feeds.

A buffer that would run dry calls for parts at once, and the call passes upstream. Then the
emptiest buffers are refilled until the line draws its usual load, so that the pace stays level.
"""

import math
from collections.abc import Mapping

from optimizer.plant.records import Outlook, State
from optimizer.rules.rulebook import Rulebook
from petri.case.case import Plant

FULL_ENOUGH = 0.8
"""A refill waits until it has inputs for this share of an hour, to save idle power."""


def usual_load_kwh(plant: Plant, mix: Mapping[str, float]) -> float:
    """What the line draws in an open hour, if it works at a level pace."""
    units = {option: plant.equipment[option] for option in plant.options}
    return sum(
        unit.kwh_per_part * mix[o] + unit.idle_kw * (mix[o] / unit.parts_per_hour)
        for o, unit in units.items()
    )


class Kanban:
    def __init__(
        self,
        plant: Plant,
        state: State,
        outlook: Outlook,
        ranked: list[str],
        mix: Mapping[str, float],
    ) -> None:
        """`ranked` is the options in order of preference; `mix` their usual parts an hour."""
        self._plant, self._state, self._outlook = plant, state, outlook
        self._ranked, self._mix = ranked, mix
        self._expected = {name: float(state.stock.get(name, 0)) for name in plant.buffers}
        for name in state.in_process:
            for buffer, count in plant.equipment[name].gives.items():
                self._expected[buffer] += count
        self._quotas: dict[str, float] = {}
        self._drawn_on: list[str] = []
        self._rules = Rulebook(plant, state, outlook)
        self._owing = [option for option in plant.options if self._rules.must_run(option)]

    def withdraw(self, buffer: str, parts: float) -> None:
        self._expected[buffer] -= parts
        self._drawn_on.append(buffer)

    def fill(self) -> dict[str, float]:
        self._answer_calls()
        for option in self._owing:
            if option not in self._quotas:
                unit = self._plant.equipment[option]
                self._run(
                    option, unit.parts_per_hour * (1 if self._need(option) > 0 else unit.min_load)
                )
        self._answer_calls()
        self._level_load()
        return self._quotas

    def _answer_calls(self) -> None:
        """Work in process must not run out; finished goods must not fall below their level."""
        plant = self._plant
        while self._drawn_on:
            pool = plant.upstream_pool(self._drawn_on.pop(0))
            least = 0 if plant.takers_of(pool[0]) else self._reserve(pool[0])
            for option in self._ranked:
                unit = plant.equipment[option]
                is_low = sum(self._expected[buffer] for buffer in pool) < least - 1e-9
                if is_low and unit.gives.keys() & pool and self._can_run(option):
                    self._run(option, unit.parts_per_hour)

    def _reserve(self, buffer: str) -> float:
        return self._plant.buffers[buffer].stock

    def _target(self, buffer: str) -> float:
        return self._plant.buffers[buffer].stock

    def _capacity(self, buffer: str) -> float:
        return self._plant.buffers[buffer].capacity or math.inf

    def _level_load(self) -> None:
        while ready := [
            o for o in self._ranked if self._mix[o] > 1e-6 and self._can_run(o) and self._is_due(o)
        ]:
            load_kwh = sum(self._energy_kwh(o, parts) for o, parts in self._quotas.items())
            option = self._next_refill(ready, load_kwh)
            if option is None:
                return
            self._run(option, self._refill(option))

    def _next_refill(self, ready: list[str], load_kwh: float) -> str | None:
        option = max(ready, key=self._need)
        added_kwh = self._energy_kwh(option, self._refill(option))
        return None if load_kwh + added_kwh / 2 > usual_load_kwh(self._plant, self._mix) else option

    def _refill(self, option: str) -> float:
        return min(self._rate(option), self._at_hand(option))

    def _is_due(self, option: str) -> bool:
        unit = self._plant.equipment[option]
        enough = max(unit.min_load, FULL_ENOUGH) * unit.parts_per_hour
        return self._need(option) > 0 and self._at_hand(option) >= enough

    def _need(self, option: str) -> float:
        """How far the buffers that it feeds are below their target, in hours of its output."""
        plant, needs = self._plant, []
        for output, count in plant.equipment[option].gives.items():
            pool = plant.upstream_pool(plant.downstream_pool(output)[-1])
            missing = sum(self._target(buffer) - self._expected[buffer] for buffer in pool)
            needs.append(missing / count / self._rate(option))
        return min(needs, default=-math.inf)

    def _at_hand(self, option: str) -> float:
        """Parts that its inputs in stock, or on sale, allow."""
        plant, parts = self._plant, math.inf
        for buffer, count in plant.equipment[option].takes.items():
            pool = plant.upstream_pool(buffer)
            limits = [s.max_per_hour for s in plant.supplies.values() if s.buffer in pool]
            if None not in limits:
                stock = sum(self._expected[b] for b in pool) + sum(filter(None, limits))
                parts = min(parts, stock / count)
        return parts

    def _room(self, option: str) -> float:
        plant, parts = self._plant, math.inf
        for output, count in plant.equipment[option].gives.items():
            pool = plant.downstream_pool(output)
            free = sum(self._capacity(b) - self._expected[b] for b in pool)
            parts = min(parts, max(free, 0) / count)
        return parts

    def _can_run(self, option: str) -> bool:
        plant, state, unit = self._plant, self._state, self._plant.equipment[option]
        taken = (*self._quotas, *(other for other in self._owing if other != option))
        return (
            not any(plant.equipment[other].workshop == unit.workshop for other in taken)
            and state.down_hours.get(option, 0) < 1
            and not self._rules.may_not_run(option)
            and self._room(option) >= unit.min_load * unit.parts_per_hour
        )

    def _run(self, option: str, wanted: float) -> None:
        unit = self._plant.equipment[option]
        self._quotas[option] = quota = min(
            wanted, self._room(option), self._rules.most_starts(option)[0]
        )
        for buffer, count in unit.gives.items():
            self._expected[buffer] += count * quota * unit.yield_mean
        for buffer, count in unit.takes.items():
            self.withdraw(buffer, count * quota)

    def _rate(self, option: str) -> float:
        return self._plant.equipment[option].parts_per_hour

    def _energy_kwh(self, option: str, parts: float) -> float:
        unit = self._plant.equipment[option]
        return unit.kwh_per_part * parts + unit.idle_kw
