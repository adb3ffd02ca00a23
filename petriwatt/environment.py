"""Any case as a Gymnasium environment: a step is an hour, and its reward that hour's profit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike, NDArray

from experiments.cases import load_case
from optimizer.plant.records import Outlook, State
from petri.case.case import Case
from petri.errors import InputError
from sim.agent.actions import BATTERY, Actions
from sim.agent.observations import Observations
from sim.calendar.prepare import prepare
from sim.loop import Loop
from sim.world import World

Observation = NDArray[np.float32]
Info = dict[str, Any]


class Environment(gymnasium.Env[Observation, ArrayLike]):
    def __init__(
        self,
        case: str | Path | Case = "engine-line",
        *,
        hours: int = 24,
        settings: Mapping[str, Any] | None = None,
        render_mode: str | None = None,
    ) -> None:
        """It draws nothing. `render_mode` is taken because training libraries pass one."""
        self.case = load_case(case, settings)
        self._inputs = inputs = prepare(self.case, hours)
        # Every episode has the same outlooks, and no caller is handed one. A week's are kept.
        self._outlooks = [inputs.known_at(hour) for hour in range(min(inputs.hours, 168) + 1)]
        self.notices = inputs.notices
        self._actions, self._observations = Actions(self.case), Observations(self.case)
        self.action_names = self._actions.names
        self.observation_names = self._observations.names(inputs.opening, inputs.known_at(0))
        self.action_space, self.observation_space = (
            gymnasium.spaces.Box(-1.0, 1.0, (len(names),), np.float32)
            for names in (self.action_names, self.observation_names)
        )
        self._loop: Loop | None = None
        self._day: tuple[int, int] | None = None

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        """A seed gives the world of `run`. With none, the next replication of a study follows."""
        super().reset(seed=seed)
        if seed is None and self._day:
            self._day = self._day[0], self._day[1] + 1
        else:
            self._day = int(self.np_random.integers(2**31)) if seed is None else seed, 0
        self._loop = Loop(self._inputs, World(self._inputs, *self._day))
        self._seen = self._observe(self._loop)
        info = {"seed": self._day[0], "replication": self._day[1]}
        return self._observations.of(*self._seen), info

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, Info]:
        """An episode is cut off after its hours. The plant itself never comes to an end."""
        if self._loop is None or self._loop.done:
            raise InputError("The environment has no episode under way. Call reset first.")
        commitment, battery_kw, changes = self._actions.decide(action, *self._seen)
        kwh = battery_kw / self.case.grid.intervals_per_hour
        hour = self._loop.advance(commitment, lambda _: kwh)
        if abs((done_kw := hour.energy.battery_kwh) - battery_kw) > 1e-6:
            changes[BATTERY] = f"{done_kw:.4g} kW, since it could not do {battery_kw:.4g} kW"
        self._seen = self._observe(self._loop)
        info = {
            "changes": changes,
            "commitment": commitment,
            "revenue": hour.revenue,
            "cost": hour.cost,
            "stock_change": hour.stock_change,
            "violations": [found.as_json() for found in hour.breaches],
        }
        return self._observations.of(*self._seen), float(hour.profit), False, self._loop.done, info

    def _observe(self, loop: Loop) -> tuple[State, Outlook]:
        is_kept = loop.hour < len(self._outlooks)
        return (loop.state, self._outlooks[loop.hour]) if is_kept else loop.observe()
