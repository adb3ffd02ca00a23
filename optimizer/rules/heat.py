"""The states of a workshop, hour by hour. An oven must warm up before it bakes.

    cold --asked--> warming --> warm --not asked--> stopping --> resting --> cold

Options work only in warm hours. A phase that has begun completes, and one of no length is passed
at once. The floor, the rules, the sheet and the planner all follow `advance`.
"""

from optimizer.plant.records import COLD, WARM, Heat
from optimizer.plant.timing import restart_hours
from petri.case.line import Equipment, Line, Workshop


def advance(workshop: Workshop, heat: Heat, asked: bool, halted: bool = False) -> tuple[Heat, Heat]:
    """From the heat at the top of an hour: that during the hour, and that at its end.

    A workshop is `asked` if it is told to be warm, if one of its options is told to be on and is
    available, or if it holds a long job. During an hour, `hours_left` includes that hour.
    A warm-up that is `halted` stays where it is, and the hour counts as cold.
    """
    if halted and workshop.warm_up_hours and heat.phase in ("cold", "warming"):
        return COLD, heat
    if heat.phase == "cold" and asked:
        heat = _settled(workshop, Heat("warming", workshop.warm_up_hours))
    elif heat.phase == "warm" and not asked:
        heat = _settled(workshop, Heat("stopping", workshop.shut_down_hours))
    if not heat.hours_left:
        return heat, heat
    return heat, _settled(workshop, Heat(heat.phase, heat.hours_left - 1))


def state_kwh(
    workshop: Workshop, during: Heat, is_on: bool, start_h: float = 0.0, end_h: float = 1.0
) -> float:
    """What the workshop itself draws in a part of an hour. `is_on`: one of its options is.

    A warm-up draws in the last minutes of its hours, and a shut-down in the first.
    """
    if during.phase == "warming":
        begins_h = during.hours_left - workshop.warm_up_minutes / 60
        return workshop.warm_up_kw * max(end_h - max(start_h, begins_h), 0.0)
    if during.phase == "stopping":
        ends_h = workshop.shut_down_minutes / 60 - (workshop.shut_down_hours - during.hours_left)
        return workshop.shut_down_kw * max(min(end_h, ends_h) - start_h, 0.0)
    return workshop.standby_kw * (end_h - start_h) if during.phase == "warm" and not is_on else 0.0


def stands_by(workshop: Workshop, gap_hours: int) -> bool:
    """Whether to stay warm between two hours of work that are this many hours apart."""
    restart_kwh = (
        workshop.shut_down_kw * workshop.shut_down_minutes
        + workshop.warm_up_kw * workshop.warm_up_minutes
    ) / 60
    return (
        gap_hours < max(restart_hours(workshop), 1) or gap_hours * workshop.standby_kw < restart_kwh
    )


def top_up_kw(line: Line, unit: Equipment) -> float:
    """Beside `idle_kw`, while an option is on but not working: it must still stay warm."""
    workshop = line.workshops.get(str(unit.workshop))
    return max(workshop.standby_kw - unit.idle_kw, 0.0) if workshop else 0.0


def _settled(workshop: Workshop, heat: Heat) -> Heat:
    """A phase with no hours left gives way to the next."""
    if heat.hours_left:
        return heat
    if heat.phase == "stopping" and workshop.min_off_hours:
        return Heat("resting", workshop.min_off_hours)
    return WARM if heat.phase == "warming" else COLD
