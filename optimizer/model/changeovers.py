"""Changeovers in the first stage. A workshop stays set up for its last option. A change begins
when another is first on, goes on in that option's open hours, and costs it starts meanwhile."""

import math
from collections import defaultdict
from itertools import permutations
from typing import Any, NamedTuple

from pyomo.core import Constraint, NonNegativeReals, Set, Var

from optimizer.plant.timing import most_starts, phases, whole_hours
from optimizer.rules.set_up import short_cuts
from petri.case.case import Plant
from petri.case.line import Equipment

Model = Any
Change = tuple[str, str, bool]
"""From, to, and whether it is a short cut, which needs a part to have been made in between."""


class Stage(NamedTuple):
    """A changeover at the top of an hour."""

    option: str
    left_h: float


def changing_shops(plant: Plant) -> dict[str, list[str]]:
    """With their options."""
    return {w: own for w, own in plant.choices.items() if plant.workshops[w].changeover_minutes}


def changes(plant: Plant) -> dict[Change, float]:
    """The hours of each."""
    found = {}
    for name, options in changing_shops(plant).items():
        longer = short_cuts(plant, name)
        for a, b in permutations(options, 2):
            found[a, b, (a, b) in longer] = plant.workshops[name].changeover_hours(a, b)
        found |= {(a, b, False): hours for (a, b), (_, hours) in longer.items()}
    return found


def stages(plant: Plant) -> list[Stage]:
    return sorted(
        {
            _stage(option, hours - done)
            for (_, option, _), hours in changes(plant).items()
            for done in range(whole_hours(hours))
        }
    )


def by_ways(plant: Plant) -> list[str]:
    """The options from which a short cut leads."""
    return list(dict.fromkeys(a for a, _, is_short_cut in changes(plant) if is_short_cut))


def parts_lost(plant: Plant, unit: Equipment, changeover_h: float) -> float:
    """Of an hour, to a changeover with this long to go. A job waits for the next hour."""
    most = most_starts(plant, unit)
    if changeover_h > 0 and phases(plant, unit):
        return most
    return min(max(math.ceil(unit.parts_per_hour * changeover_h - 1e-6), 0), most)


def change_over(model: Model, plant: Plant) -> None:
    """It leaves in `model.lost_parts` what each option cannot start."""
    given, options, hours = model.given, changing_shops(plant), changes(plant)
    model.changing_shops = Set(initialize=list(options))
    model.changed = Set(initialize=[option for own in options.values() for option in own])
    model.changes = Set(dimen=3, initialize=list(hours))
    every = (model.changed, model.hours)
    given.was_set_up, given.open_starts = Var(model.changed), Var(*every)
    model.set_up = Var(*every, within=NonNegativeReals)
    model.first_use = Var(*every, within=NonNegativeReals)
    model.change = Var(model.changes, model.hours, within=NonNegativeReals)

    def before(o: str, h: int) -> Any:
        return model.set_up[o, h - 1] if h else given.was_set_up[o]

    def into(o: str, h: int) -> Any:
        return model.first_use[o, h] + _changes(model, h, after=o)

    def require(name: str, rule: Any) -> None:
        model.add_component(name, Constraint(*every, rule=lambda _, o, h: rule(o, h)))

    on, set_up = model.on, model.set_up
    require(
        "setting_up",
        lambda o, h: set_up[o, h] == before(o, h) + into(o, h) - _changes(model, h, before=o),
    )
    require("only_if_set_up", lambda o, h: on[o, h] <= set_up[o, h])
    require("changed_when_on", lambda o, h: into(o, h) <= on[o, h])
    require("changed_from", lambda o, h: _changes(model, h, before=o) <= before(o, h))
    model.one_set_up = Constraint(
        model.changing_shops,
        model.hours,
        rule=lambda _, w, h: sum(set_up[o, h] for o in options[w]) <= 1,
    )
    _take_time(model, plant, hours)
    _earn_short_cuts(model, plant)
    _change_in_blocks(model, plant)


def _take_time(model: Model, plant: Plant, hours: dict[Change, float]) -> None:
    """A changeover moves on a stage each hour, unless it `stays` since that hour has a gap."""
    given, own_stages = model.given, stages(plant)
    number = {stage: i for i, stage in enumerate(own_stages)}
    model.stages = Set(initialize=range(len(own_stages)))
    by_stage, by_option = (model.stages, model.hours), (model.changed, model.hours)
    given.stays, given.loses, given.lost_parts = Var(*by_stage), Var(*by_stage), Var(*by_option)
    given.changing = Var(model.changing_shops, model.hours)
    model.unfinished_change = carried = Var(*by_stage, within=NonNegativeReals)
    begun: dict[tuple[int, int], Any] = defaultdict(int)
    at_once = dict.fromkeys(model.set_up, 0)
    later = {key: given.lost_parts[key] for key in model.set_up}
    under_way = {key: given.changing[key] for key in given.changing}
    for *change, h in model.change:
        option, var = change[1], model.change[(*change, h)]
        under_way[plant.equipment[option].workshop, h] += var
        if (i := number.get(_stage(option, hours[change[0], option, change[2]]))) is not None:
            begun[i, h] += var
            at_once[option, h] += given.loses[i, h] * var
    for i, h in carried:
        option = own_stages[i].option
        later[option, h] += given.loses[i, h] * carried[i, h]
        under_way[plant.equipment[option].workshop, h] += carried[i, h]
    model.lost_parts = {key: at_once[key] + later[key] for key in model.set_up}

    def carry(_: Model, i: int, h: int) -> Any:
        if not h:
            return carried[i, h] == 0
        left = given.stays[i, h - 1] * (begun[i, h - 1] + carried[i, h - 1])
        option, left_h = own_stages[i]
        if (j := number.get(_stage(option, left_h + 1))) is not None:
            left += (1 - given.stays[j, h - 1]) * (begun[j, h - 1] + carried[j, h - 1])
        return carried[i, h] == left

    most, quota = given.open_starts, model.quota
    model.unfinished_hours = defaultdict(int)
    for i, (option, left_h) in enumerate(own_stages):
        at_end = i, model.hours.last()
        then_h = left_h - (1 - given.stays[at_end]) * min(left_h, 1)
        model.unfinished_hours[option] += then_h * (begun[at_end] + carried[at_end])
    model.carry_change = Constraint(*by_stage, rule=carry)
    model.after_change = Constraint(
        *by_option, rule=lambda m, *key: quota[key] + at_once[key] <= most[key] * m.on[key]
    )
    model.after_long_change = Constraint(
        *by_option, rule=lambda _, *key: quota[key] + later[key] <= most[key]
    )
    model.one_change = Constraint(
        model.changing_shops, model.hours, rule=lambda _, w, h: under_way[w, h] <= 1
    )


def _change_in_blocks(model: Model, plant: Plant) -> None:
    """A block has no order of work, so `changing` only takes a workshop's time. It need not change
    to the option that the horizon leaves it set up for, nor to its very first."""
    given, options, last = model.given, changing_shops(plant), model.hours.last()
    every = (model.changing_shops, model.blocks)
    given.later_change_hours, given.later_change_room = Var(model.changed), Var(*every)
    given.first_use_hours = Var(model.changing_shops)
    given.change_beyond_sight = Var(model.changing_shops)
    model.changing = Var(*every, within=NonNegativeReals)

    def paid(m: Model, w: str) -> Any:
        owed = sum(
            given.later_change_hours[o] * (1 - m.set_up[o, last]) + m.unfinished_hours[o]
            for o in options[w]
        )
        spared = given.first_use_hours[w] * (1 - sum(m.set_up[o, last] for o in options[w]))
        return (
            sum(m.changing[w, t] for t in m.blocks) + given.change_beyond_sight[w] >= owed - spared
        )

    model.changed_in_blocks = Constraint(list(options) if model.blocks else [], rule=paid)
    model.changed_first = Constraint(
        *every, rule=lambda m, *key: m.changing[key] <= given.later_change_room[key]
    )


def _earn_short_cuts(model: Model, plant: Plant) -> None:
    """An option is `unused` from the change to it until it has made a part that is wanted."""
    given = model.given
    model.by_ways = Set(initialize=by_ways(plant))
    every = (model.by_ways, model.hours)
    given.was_unused, given.is_wanted = Var(model.by_ways), Var(model.by_ways)
    model.unused = Var(*every, within=NonNegativeReals)

    def before(o: str, h: int) -> Any:
        return model.unused[o, h - 1] if h else given.was_unused[o]

    def follow(m: Model, o: str, h: int) -> Any:
        cleared = given.is_wanted[o] * m.quota[o, h] + _changes(m, h, before=o)
        return m.unused[o, h] >= before(o, h) + _changes(m, h, after=o) - cleared

    def earned(m: Model, o: str, h: int) -> Any:
        taken = sum(
            m.change[a, b, is_short, h] for a, b, is_short in m.changes if a == o and is_short
        )
        return taken + before(o, h) <= 1

    model.still_unused = Constraint(*every, rule=follow)
    model.short_cut_earned = Constraint(*every, rule=earned)


def _changes(model: Model, hour: int, before: str | None = None, after: str | None = None) -> Any:
    return sum(
        model.change[a, b, k, hour] for a, b, k in model.changes if before == a or after == b
    )


def _stage(option: str, left_h: float) -> Stage:
    return Stage(option, round(left_h, 6))
