"""What a plant's own history shows to a planner that has no model of the dependence.

Such a planner does not see the numbers of the case, which hold at no draw and with no combination
on. It sees their averages over the way that the plant is run.
"""

import pickle
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from optimizer.planner import Planner
from optimizer.plant.records import Commitment, Floats, Outlook, State
from optimizer.plant.uncertainty import yield_losses
from optimizer.search.highs import SolverFailure
from petri.case.case import Plant

_ANY_GAP = 10.0


def observed_expectation(plant: Plant, outlook: Outlook) -> Outlook:
    """A plant that draws what is expected sees E = μ − B − K·E (eq. 11a), and so (μ − B)/(1 + K).

    That is also the draw at which the true mismatch is zero, so no fixed figure is a better aim.
    """
    offset_kw, factor = plant.regulation.offset_kw, 1 + plant.regulation.draw_coefficient
    return replace(
        outlook,
        expectation_kwh=(outlook.expectation_kwh - offset_kw) / factor,
        expectation_sd_kwh=outlook.expectation_sd_kwh / factor,
        later=outlook.later and observed_expectation(plant, outlook.later),
    )


class YieldHistory:
    """The yield that each machine has lost to combinations, on average over its parts."""

    def __init__(self, plant: Plant, outlook: Outlook) -> None:
        """It opens with a day that is planned from normal stock, blind to the combinations."""
        self._plant = plant
        self._parts: Counter[str] = Counter()
        self._lost: Counter[str] = Counter()
        plant_json = plant.model_dump_json(include=set(Plant.model_fields))
        self.add(_blind_day(plant_json, pickle.dumps(outlook)))

    def add(self, hours: Iterable[Commitment]) -> None:
        units = self._plant.equipment
        for hour in hours:
            losses = yield_losses(self._plant, hour.quotas)
            # Auxiliary equipment has no quota, so its hours count alike.
            working = {n: 1.0 for n, unit in units.items() if unit.auxiliary and hour.quotas}
            for name, quota in (working | dict(hour.quotas)).items():
                parts = min(quota, units[name].parts_per_hour)
                self._parts.update({name: parts})
                self._lost.update({name: parts * losses.get(name, 0.0)})

    def mean_losses(self) -> Floats:
        """By equipment."""
        return np.array([self._lost[n] / (self._parts[n] or 1) for n in self._plant.equipment])


@lru_cache(maxsize=4)
def _blind_day(plant_json: str, packed_outlook: bytes) -> tuple[Commitment, ...]:
    """It is the same for each replication of a study, so its arguments are ones that hash."""
    plant = Plant.model_validate_json(plant_json, extra="ignore")
    rough = {"method": "fast", "gap": _ANY_GAP, "whole_parts": False}
    blind = plant.model_copy(update={"planner": plant.planner.model_copy(update=rough)})
    normal = State({name: buffer.normal for name, buffer in plant.buffers.items()})
    with suppress(SolverFailure):
        if solution := Planner(blind, 0).plan(normal, pickle.loads(packed_outlook)).solution:
            return solution.schedule.commitments
    return ()
