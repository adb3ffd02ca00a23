"""Options that no lone plan can use, since their shortest run does not fit the line or its shifts.

Each test is generous to the option, so one that is named really cannot run as described.
"""

import math
from collections.abc import Iterator
from itertools import groupby

from optimizer.plant.records import Outlook
from optimizer.plant.timing import sustained_share
from petri.case.case import Case
from sim.inputs.case.keys import join_key


def unusable_options(case: Case, run: Outlook) -> Iterator[str]:
    for name in case.options:
        unit, key = case.equipment[name], join_key(("equipment", name))
        parts = 0 if unit.is_long_job else unit.min_load * unit.parts_per_hour * unit.min_run_hours
        hours, worst_yield = unit.min_run_hours, unit.yield_floor - _worst_loss(case, name)
        limits = [
            (_most_from(case, buffer, hours) / count, f"{buffer} can feed")
            for buffer, count in unit.takes.items()
        ] + [
            (_room_in(case, buffer, hours) / kept, f"{buffer} has room for")
            for buffer, count in unit.gives.items()
            if (kept := count * worst_yield * (1 - case.buffers[buffer].scrap_share)) > 0
        ]
        most, cause = min(limits, default=(math.inf, ""))
        if parts > most + 1e-9:
            in_a_run = " An hourly replan still uses it, starved or blocked."
            yield (
                f"Plans leave {key} off: its shortest run is {parts:g} parts, but {cause} at most "
                f"{most:.4g} in that time. Lower its min_load ({unit.min_load:g})."
                + in_a_run
                * (sustained_share(case, unit) < 1)
            )
        spells = [(is_open, len(list(span))) for is_open, span in groupby(run.available[name])]
        whole = [length for is_open, length in spells[1:-1] if is_open]
        if whole and max(length for is_open, length in spells if is_open) < hours:
            yield (
                f"{key}.min_run_hours is {hours}, but it is open for only {max(whole)} hours at "
                "a time, and no plan starts a run that it cannot finish."
            )


def _worst_loss(case: Case, name: str) -> float:
    return sum(max(c.yield_loss, 0) for c in case.combinations.values() if c.affects == name)


def _most_from(case: Case, buffer: str, hours: int) -> float:
    """Parts, if the buffers start full and all that fills them runs flat out."""
    pool = case.upstream_pool(buffer)
    limits = [supply.max_per_hour for supply in case.supplies.values() if supply.buffer in pool]
    bought = sum(math.inf if limit is None else limit for limit in limits)
    givers = [(b, case.equipment[name]) for b in pool for name in case.givers_to(b)]
    made = sum(unit.parts_per_hour * unit.gives.get(b, 1) for b, unit in givers)
    return _capacity(case, pool) + hours * (bought + made)


def _room_in(case: Case, buffer: str, hours: int) -> float:
    """Parts, if the buffers start empty and all that empties them runs flat out."""
    pool = case.downstream_pool(buffer)
    if any(product.buffer in pool for product in case.products.values()):
        return math.inf
    takers = [(b, case.equipment[name]) for b in pool for name in case.takers_of(b)]
    return _capacity(case, pool) + hours * sum(u.parts_per_hour * u.takes[b] for b, u in takers)


def _capacity(case: Case, buffers: list[str]) -> float:
    return sum(case.room_with_transfer(buffer) or math.inf for buffer in buffers)
