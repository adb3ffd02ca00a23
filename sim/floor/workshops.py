"""Workshops that are more than a choice of option: a job holds them, they warm up, and they are
changed over. The others need no object."""

from collections.abc import Collection

from simpy import Environment, Event

from optimizer.plant.heat import advance
from optimizer.plant.records import COLD, Commitment, State
from petri.case.case import Plant
from sim.floor.machine import Cause, Machine, Sleeper, Stoppage, wake_all
from sim.floor.timing import settled_hours


class Shop:
    def __init__(
        self, plant: Plant, name: str, opening: State, env: Environment, wake_list: list[Sleeper]
    ) -> None:
        self.name, self.workshop = name, plant.workshops[name]
        self._env, self._wake_list, self._units = env, wake_list, plant.equipment
        self._is_exclusive = name in plant.job_shops
        self.machines: list[Machine] = []
        self.heat = self.during = opening.heat.get(name, COLD)
        """At the top of the next hour, and during this one."""
        self.set_up_for = opening.set_up_for.get(name)
        self._wanted: str | None = None
        self._changing_h, self._ready_h = 0.0, opening.changeover_hours.get(name, 0.0)
        if self._ready_h:
            env.timeout(settled_hours(0, self._ready_h)).callbacks.append(self._changed_over)

    def open_hour(self, commitment: Commitment, told: Collection[str]) -> list[str]:
        """Its options that are on, of those that are `told` to be and are available."""
        job = next((m for m in self.machines if m.holding and self._is_long(m)), None)
        on = [machine.name for machine in self.machines if machine.name in told]
        if self.workshop.has_states:
            asked = bool(on or job or self.name in commitment.warm)
            self.during, self.heat = advance(self.workshop, self.heat, asked)
            on = on if self.during.phase == "warm" else []
        self._wanted = next((o for o in on if not job or o != job.name), None)
        self.hand_over()
        return [*on, job.name] if job and job.stopped != "blocked" else on

    def hand_over(self) -> None:
        """Once no job holds it, a changeover begins, and the options that waited try again."""
        if self._is_held():
            return
        if self.workshop.changeover_minutes and self._wanted not in (None, self.set_up_for):
            self._change_over(str(self._wanted))
        self._wake_list += [m for m in self.machines if m.stopped == "waiting"]

    def obstacle(self, machine: Machine) -> Cause | None:
        """Why this machine, which is free, cannot start."""
        if self._is_held() or self.set_up_for not in (None, machine.name):
            return "waiting"
        return "changeover" if self.changeover_hours else None

    @property
    def changeover_hours(self) -> float:
        """Still to go."""
        return max(round(self._ready_h - self._env.now, 7), 0.0)

    def changeovers(self, hour: int) -> list[Stoppage]:
        start_h, end_h = max(self._changing_h, hour), min(self._ready_h, hour + 1)
        stoppage = Stoppage(str(self.set_up_for), "changeover", start_h, end_h)
        return [stoppage] if end_h - start_h > 1e-6 else []

    def _is_long(self, machine: Machine) -> bool:
        return self._units[machine.name].is_long_job

    def _is_held(self) -> bool:
        return self._is_exclusive and any(machine.holding for machine in self.machines)

    def _change_over(self, option: str) -> None:
        """One that is asked for before the last has ended follows it."""
        now_h, left_h = self._env.now, self.changeover_hours
        hours, self.set_up_for = self.workshop.changeover_hours(self.set_up_for, option), option
        if hours:
            self._changing_h, self._ready_h = now_h, now_h + settled_hours(now_h, left_h + hours)
            self._env.timeout(self._ready_h - now_h).callbacks.append(self._changed_over)

    def _changed_over(self, _: Event) -> None:
        self._wake_list += self.machines
        wake_all(self._wake_list)


class ShopMachine(Machine):
    """An option of a `Shop`, which it asks before each start."""

    __slots__ = ("shop",)
    shop: Shop

    def start(self) -> None:
        self.shop.hand_over()
        wants_to = self.started < self.quota and not self.closed
        obstacle = self.shop.obstacle(self) if wants_to else None
        if self.stopped and self.stopped != (obstacle or "starved"):
            self.resume()
        if obstacle is None:
            super().start()
        elif obstacle == "waiting" and not self.stopped:
            self._stop(obstacle)
