"""What the line draws in an hour: for its parts, and for being on, broken or warm."""

from collections.abc import Collection, Mapping, Sequence

from optimizer.plant.records import Heat
from optimizer.rules.heat import state_kwh, top_up_kw
from petri.case.case import Plant
from sim.floor.machine import Machine


class Power:
    def __init__(self, plant: Plant, machines: Mapping[str, Machine]) -> None:
        self._plant, self._units, self._machines = plant, plant.equipment, machines
        self._steps = plant.grid.intervals_per_hour
        units = plant.equipment.items()
        self._top_up_kw = {name: kw for name, unit in units if (kw := top_up_kw(plant, unit))}
        self._per_part = {name: unit.kwh_per_part for name, unit in units if unit.kwh_per_part}
        self._idlers = {name for name, u in units if u.idle_kw or u.broken_kw is not None}
        self.load_kwh: list[float] = []
        """In each interval of the meter."""

    def open_hour(
        self,
        hour: int,
        on: Collection[str],
        switched_on: Sequence[str],
        heat: Mapping[str, Heat],
        in_process: Mapping[str, float],
    ) -> None:
        self._hour, self._on, self._heat, self._in_process = hour, on, heat, in_process
        starting_kwh = sum(self._units[name].startup_kwh for name in switched_on)
        self.load_kwh, self._worked_kwh = [starting_kwh / self._steps] * self._steps, 0.0

    def read(
        self, start_h: float, end_h: float, active: Sequence[Machine], powered: Sequence[str]
    ) -> None:
        """At the end of this part of the hour, which lies within one interval."""
        per_part = self._per_part
        so_far_kwh = sum(per_part[m.name] * self._worked(m) for m in active if m.name in per_part)
        so_far_kwh += sum(self._topped_up_kwh(o, end_h) for o in self._top_up_kw if o in self._on)
        kwh = so_far_kwh - self._worked_kwh + self._idle_kwh(powered, start_h, end_h)
        self.load_kwh[int(start_h * self._steps)] += kwh
        self._worked_kwh = so_far_kwh

    def _worked(self, machine: Machine) -> float:
        """Parts' worth, in this hour so far."""
        return machine.started + self._in_process.get(machine.name, 0.0) - machine.share_left()

    def _topped_up_kwh(self, name: str, hours: float) -> float:
        """In this hour so far, for the time in which it has not worked."""
        unit, machine = self._units[name], self._machines[name]
        hours -= self._worked(machine) / unit.parts_per_hour
        hours -= 0.0 if unit.broken_kw is None else machine.broken_hours(self._hour)
        return self._top_up_kw[name] * max(hours, 0.0)

    def _idle_kwh(self, powered: Sequence[str], start_h: float, end_h: float) -> float:
        """All that is drawn beside the parts' own energy."""
        kwh = 0.0
        for name in filter(self._idlers.__contains__, powered):
            unit = self._units[name]
            kwh += unit.idle_kw * (end_h - start_h)
            if unit.broken_kw is not None:
                broken_h = self._machines[name].broken_hours(self._hour + start_h)
                kwh += (unit.broken_kw - unit.idle_kw) * broken_h
        for name, during in self._heat.items():
            is_on = any(self._units[option].workshop == name for option in self._on)
            kwh += state_kwh(self._plant.workshops[name], during, is_on, start_h, end_h)
        return kwh
