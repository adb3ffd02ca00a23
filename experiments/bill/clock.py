"""The clock on which a meter file is billed: its own."""

from zoneinfo import available_timezones

import numpy as np

from petri.case.zones import parse_zone
from petri.errors import InputError
from sim.calendar.wall import utc_offsets
from sim.inputs.series import Series

_WELL_KNOWN = (
    *(f"Europe/{city}" for city in ("Berlin", "London", "Helsinki")),
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles")),
)


def billing_clock(series: Series, given: str | None, tariffs: str | None) -> tuple[str, list[str]]:
    """A zone, and notices. `given` is the user's zone for the file, `tariffs` the tariff's."""
    name = given or series.timezone
    if series.clock_changes and not given:
        name = _zone_with(series, [tariffs] if tariffs else [])
    clock, hours = parse_zone(name), np.arange(series.first_minute, series.end_minute, 60)
    if tariffs and (utc_offsets(hours, clock) != utc_offsets(hours, parse_zone(tariffs))).any():
        doubt = f"the tariff is in {tariffs}"
    elif name == "UTC" and not (tariffs or given):
        doubt = "a tariff's hours are local"
    else:
        return tariffs or name, []
    return name, [
        f"{series.file}: was billed on its own clock, {name}, though {doubt}. Times with an "
        "offset or a Z are billed on any other with --timezone."
    ]


def _zone_with(series: Series, preferred: list[str]) -> str:
    """Times with offsets that change name no zone, but any that changes with them will do."""
    minutes, offsets = np.array(series.clock_changes).T
    for name in [*preferred, *_WELL_KNOWN, *sorted(available_timezones())]:
        clock = parse_zone(name)
        if all(utc_offsets(m, clock) == o for m, o in zip(minutes[:, None], offsets, strict=True)):
            return name
    raise InputError(f"{series.file}: its offsets fit no time zone. Name one with --timezone.")
