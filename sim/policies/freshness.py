"""Whether a part that starts now will be taken in time, at every stage with a longest wait."""

import math

from optimizer.rules.open_time import NOISE_H, stretches
from optimizer.rules.open_time import ends_h as work_ends_h
from optimizer.rules.rulebook import Rulebook
from sim.policies.requirements import Requirements


class Freshness:
    """It books the workshops downstream for each such part, from those already on their way."""

    def __init__(self, rules: Rulebook, needed: Requirements) -> None:
        plant, state = rules.plant, rules.state
        self._plant, self._time, self._rank = plant, rules.time, needed.rank
        self._unbooked: dict[str, float] = dict(needed.starts)
        self._free: dict[str, tuple[float, str | None]] = {}
        """For each workshop, when it is next free, and what it is then set up for."""
        left_h = {name: rules.part_ends_h(name) for name in state.in_process}
        for name in plant.workshops:
            busy_h = max((left_h.get(option, 0.0) for option in plant.options_of(name)), default=0)
            set_up_for = state.set_up_for.get(name)
            ready_h = rules.ready_h(set_up_for) if set_up_for else 0.0
            self._free[name] = max(busy_h, ready_h, rules.hours_until_warm(name)), set_up_for
        lots = [(0.0, name, parts) for name, own in state.waited.items() for _, parts in own]
        lots += [(h, name, parts) for name, own in state.in_transfer.items() for h, parts in own]
        lots += [lot for name, hours in left_h.items() for lot in self._outputs(name, hours, 1)]
        # The parts furthest down the line reach each workshop first.
        for lot in sorted(lots, key=lambda lot: (self._stages_after(lot[1], ()), lot)):
            self._book(*lot, ())

    def admits(self, option: str, ends_h: float) -> bool:
        """If so, one more part of this option is booked."""
        before = dict(self._free), dict(self._unbooked)
        if all(self._book(*lot, (option,)) for lot in self._outputs(option, ends_h, 1)):
            return True
        self._free, self._unbooked = before
        return False

    def _stages_after(self, buffer: str, path: tuple[str, ...]) -> int:
        plant = self._plant
        if plant.buffers[buffer].max_wait_minutes is None or buffer in path:
            return 0
        onward = {b for name in plant.takers_of(buffer) for b in plant.equipment[name].gives}
        return 1 + max((self._stages_after(b, (*path, buffer)) for b in onward), default=0)

    def _outputs(self, name: str, ends_h: float, starts: float) -> list[tuple[float, str, int]]:
        buffers, gives = self._plant.buffers, self._plant.equipment[name].gives.items()
        return [
            (ends_h + buffers[b].transfer_minutes / 60, b, math.ceil(starts * count))
            for b, count in gives
        ]

    def _book(self, arrives_h: float, buffer: str, parts: int, path: tuple[str, ...]) -> bool:
        plant, wait_minutes = self._plant, self._plant.buffers[buffer].max_wait_minutes
        takers = [name for name in plant.takers_of(buffer) if name not in path]
        if wait_minutes is None or not takers:
            return True
        if needed := [name for name in takers if self._unbooked.get(name, 0) > 0]:
            soonest = min(self._rank[name][0] for name in needed)
            takers = [name for name in needed if self._rank[name][0] == soonest]
        begins_h, taker = min((self._first_start(name, arrives_h), name) for name in takers)
        unit = plant.equipment[taker]
        starts = parts / unit.takes[buffer]
        self._unbooked[taker] = self._unbooked.get(taker, 0) - starts
        ends_h = begins_h + starts / unit.parts_per_hour
        self._free[unit.workshop or taker] = ends_h, taker
        onward = [self._book(*lot, (*path, taker)) for lot in self._outputs(taker, ends_h, starts)]
        return begins_h - arrives_h <= wait_minutes / 60 + NOISE_H and all(onward)

    def _first_start(self, name: str, arrives_h: float) -> float:
        unit, to_start = self._plant.equipment[name], self._time.to_start
        begins_h, set_up_for = self._free.get(unit.workshop or name, (0.0, None))
        if unit.workshop and (
            changing_h := self._plant.workshops[unit.workshop].changeover_hours(set_up_for, name)
        ):
            begins_h = max(math.ceil(begins_h - NOISE_H), math.floor(arrives_h))
            begins_h = work_ends_h(to_start, name, begins_h, changing_h)
        return next(stretches(to_start, name, max(begins_h, arrives_h), 1.0))[0]
