"""Workshops that a job holds, or that are changed over. The others need no object."""

import math
from collections.abc import Collection

from simpy import Environment, Event

from optimizer.plant.records import State
from optimizer.rules.open_time import NOISE_H, OpenTime, length_h, stretches
from optimizer.rules.rulebook import Rulebook
from optimizer.rules.set_up import SetUp
from petri.case.case import Plant
from sim.floor.machine import Cause, Machine, Sleeper, Stoppage, wake_all
from sim.floor.timing import settled_hours


class Shop:
    def __init__(
        self, plant: Plant, name: str, opening: State, env: Environment, wake_list: list[Sleeper]
    ) -> None:
        self.name, self.workshop = name, plant.workshops[name]
        self._env, self._wake_list = env, wake_list
        self._is_exclusive = name in plant.job_shops
        self.machines: list[Machine] = []
        self.set_up = SetUp.of(opening, name)
        """With the time that its changeover will have left at the end of this hour."""
        self.changeovers: list[Stoppage] = []
        """In this hour."""
        self._wanted: str | None = None
        self._time: OpenTime
        self._hour, self._ready_h = 0, 0.0

    def open_hour(self, hour: int, rules: Rulebook, working: Collection[str]) -> None:
        """`working` is the options that are told to be on, and are."""
        self._hour, self._time, self.changeovers = hour, rules.time, []
        job = rules.jobs.get(self.name)
        own = (m.name for m in self.machines if m.name in working)
        self._wanted = next((option for option in own if not job or option != job.option), None)
        if not self._begins_changeover() and self.set_up.left_h:
            self._change_over()
        self.hand_over()

    def hand_over(self) -> None:
        """Once no job holds it, a changeover begins, and the options that waited try again."""
        if self._begins_changeover():
            self.set_up = self.set_up.towards(self.workshop, str(self._wanted))
            self._change_over()
        if not self._is_held():
            self._wake_list += [m for m in self.machines if m.stopped == "waiting"]

    def obstacle(self, machine: Machine) -> Cause | None:
        """Why this machine, which is free, cannot start."""
        if self._is_held() or self.set_up.option not in (None, machine.name):
            return "waiting"
        return "changeover" if self._ready_h - self._env.now > 1e-7 else None

    def _is_held(self) -> bool:
        return self._is_exclusive and any(machine.holding for machine in self.machines)

    def _begins_changeover(self) -> bool:
        is_other = self._wanted not in (None, self.set_up.option)
        return is_other and bool(self.workshop.changeover_minutes) and not self._is_held()

    def _change_over(self) -> None:
        """As far as the rest of this hour is open for the new option."""
        now_h, hour, (option, left_h, *_) = self._env.now, self._hour, self.set_up
        work = stretches(self._time.to_start, str(option), now_h - hour, left_h)
        done = [span for span in work if span[0] < 1]
        self.changeovers += [
            Stoppage(str(option), "changeover", hour + a, hour + b) for a, b in done
        ]
        left_h = round(left_h - length_h(done), 7)
        self.set_up = self.set_up._replace(left_h=left_h if left_h > NOISE_H else 0.0)
        self._ready_h = math.inf if self.set_up.left_h else now_h
        if done and not self.set_up.left_h:
            self._ready_h += settled_hours(now_h, hour + done[-1][1] - now_h)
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
        wants_to, started = self.started < self.quota and not self.closed, self.started
        obstacle = self.shop.obstacle(self) if wants_to else None
        if self.stopped and self.stopped != (obstacle or "starved"):
            self.resume()
        if obstacle is None:
            super().start()
            if self.started > started:
                self.shop.set_up, self.started_h = self.shop.set_up.used(), self._env.now
        elif obstacle == "waiting" and not self.stopped:
            self._stop(obstacle)
