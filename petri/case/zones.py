"""Time zones, as people name them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from petri.errors import InputError, suggest

# CST and IST are left out: each is the name of several zones.
_ABBREVIATIONS = {
    -8: "PST",
    -7: "PDT MST",
    -6: "MDT",
    -5: "CDT EST",
    -4: "EDT",
    0: "Z UTC GMT WET",
    1: "WEST BST CET MEZ",
    2: "CEST MESZ EET",
    3: "EEST",
    9: "JST KST",
    10: "AEST",
    11: "AEDT",
}
_ABBREVIATED_HOURS = {
    name: hours for hours, names in _ABBREVIATIONS.items() for name in names.split()
}
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+−-])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)


@cache
def parse_zone(name: str) -> tzinfo:
    """The zone of an IANA name or of an offset such as +08:00."""
    name = name.strip()
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if _OFFSET.fullmatch(name) and (minutes := offset_minutes(name)) is not None:
        return timezone(timedelta(minutes=minutes))
    if known := zone_names().get(name.casefold().replace(" ", "_")):
        return ZoneInfo(known)
    cities = {zone.rpartition("/")[2].casefold(): zone for zone in zone_names().values()}
    hint = suggest(cities.get(name.casefold(), name), zone_names().values())
    if not hint.startswith("Did you mean"):
        hint = "Give a name such as Europe/Berlin, or an offset such as +08:00."
    raise InputError(f"{name!r} is not a time zone. {hint}")


def offset_minutes(text: str) -> int | None:
    """What +01:00 or CEST adds to UTC; None for anything else."""
    if match := _OFFSET.fullmatch(text):
        minutes = int(match[2]) * 60 + int(match[3] or 0)
        return None if minutes > 14 * 60 else minutes if match[1] == "+" else -minutes
    hours = _ABBREVIATED_HOURS.get(text.upper())
    return None if hours is None else hours * 60


@cache
def zone_names() -> dict[str, str]:
    return {name.casefold(): name for name in sorted(available_timezones() - {"localtime"})}
