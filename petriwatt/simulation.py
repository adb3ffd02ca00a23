"""The closed loop, stepped by the caller."""

import math
from collections.abc import Mapping
from copy import deepcopy
from numbers import Real
from pathlib import Path
from typing import Any

from experiments.cases import load_case
from experiments.folders.sources import files_read
from experiments.run.run import RunRecord
from optimizer.plant.records import Commitment, Conditions, Outlook, State
from petri.case.case import Case
from petri.errors import InputError
from petriwatt.results import Run
from sim.calendar.prepare import prepare
from sim.ledger import Hour
from sim.loop import Loop, check_commitment
from sim.policies.base import Policy
from sim.policies.catalogue import make_policy
from sim.world import World


class Simulation:
    """A run that a program steers itself: `observe`, `commit` and `advance`, once an hour.

    Its arguments are those of `run`, and the same seed gives the same world.
    """

    def __init__(
        self,
        case: str | Path | Case = "engine-line",
        *,
        hours: int = 24,
        seed: int = 0,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        self.case = load_case(case, settings)
        self._inputs, self._seed = prepare(self.case, hours), seed
        self._read = files_read(case, settings)
        self._world = World(self._inputs, seed)
        self._loop = Loop(self._inputs, self._world, traced=True)
        self._caller = _Caller(self.case)
        self._commitment: Commitment | None = None
        self._booked: list[Hour] = []

    @property
    def done(self) -> bool:
        return self._loop.done

    def policy(self, policy: str | type[Policy]) -> Policy:
        """A built-in policy or a user's, ready to be asked for this run's commitments."""
        return make_policy(policy, self.case, self._world)

    def observe(self) -> tuple[State, Outlook]:
        """What a policy is told at the top of this hour."""
        return self._loop.observe(far=True)

    def commit(self, commitment: Commitment) -> Conditions:
        """Set the line for this hour, once. That reveals the hour's conditions."""
        if self.done:
            raise InputError(f"Simulation.commit: all {self._inputs.hours} hours have been run.")
        if self._commitment is not None:
            raise InputError("Simulation.commit: this hour is committed. Call advance next.")
        if not isinstance(commitment, Commitment):
            raise InputError(f"Simulation.commit was given {commitment!r}, but takes a Commitment.")
        check_commitment("Simulation.commit", self.case, self._loop.observe()[1], commitment)
        # A copy, since the caller may go on to change its own mappings.
        self._commitment = deepcopy(commitment)
        return self._loop.reveal()

    def advance(self, battery: float | Policy | None = None) -> float:
        """Run and book the hour, and give its profit.

        `battery` is a power in kW, positive to discharge, or the policy that is to dispatch it.
        If left out, it is dispatched as for a policy with no `dispatch` of its own.
        """
        if (commitment := self._commitment) is None:
            raise InputError("Simulation.advance: this hour has no commitment. Call commit first.")
        if battery is None or isinstance(battery, Policy):
            policy = battery or self._caller
            seen = self._loop.observe(far=policy.looks_far)
            controller = policy.battery_controller(*seen, commitment, self._loop.reveal())
            hour = self._loop.advance(commitment, controller, policy.planning)
        elif isinstance(battery, Real) and not math.isnan(battery):
            kwh = float(battery) / self.case.grid.intervals_per_hour
            hour = self._loop.advance(commitment, lambda _: kwh)
        else:
            raise InputError(
                f"Simulation.advance was given {battery!r}, but takes a power in kW or a Policy."
            )
        self._commitment = None
        self._booked.append(hour)
        return hour.profit

    def result(self) -> Run:
        """The hours so far, as `run` would give them. Its `violations` are the rules broken."""
        if not self._booked:
            raise InputError("Simulation.result: no hour has been run. Call commit and advance.")
        # Only a replay of its schedule can repeat it, so that is the policy that it names.
        record = RunRecord(self._inputs, "fixed", self._seed, list(self._booked))
        return Run._of(record, self._read)


class _Caller(Policy):
    """Stands for the program where a policy is needed. It only ever dispatches."""

    def commit(self, state: State, outlook: Outlook) -> Commitment:
        raise NotImplementedError
