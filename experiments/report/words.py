"""Numbers, times and lists as a report writes them."""

from collections.abc import Sequence
from datetime import datetime
from math import floor, log10


def number(value: float, *, signed: bool = False) -> str:
    """Whole units from 100 up and three figures below, as in 1,234 and 12.3 and 0.0123."""
    decimals = 0 if abs(value) < 1e-6 else min(4, max(0, 2 - floor(log10(abs(value)))))
    text = f"{abs(value):,.{decimals}f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    sign = "" if text == "0" else "−" if value < 0 else "+" if signed else ""
    return sign + text


def percent(share: float, decimals: int = 0) -> str:
    """Never 0% or 100% for what is not quite that."""
    least = 10**-decimals
    if 1e-9 < share < least / 200:
        return f"<{least:.{decimals}f}%"
    if 1e-9 < 1 - share < least / 200:
        return f">{100 - least:.{decimals}f}%"
    return f"{share:.{decimals}%}".replace("-", "−")


def interval(ends: Sequence[float], *, signed: bool = False) -> str:
    return f"{number(ends[0], signed=signed)} to {number(ends[1], signed=signed)}"


def counted(count: float, noun: str, plural: str | None = None) -> str:
    return f"{number(count)} {noun if count == 1 else plural or noun + 's'}"


def duration(hours: float) -> str:
    return f"{number(hours)} h" if hours >= 2 else f"{number(60 * hours)} min"


def listed(items: Sequence[str], most: int = 4) -> str:
    """As in "a, b and c", or "a, b, c and 5 more"."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def moment(time: datetime, *, year: bool = False) -> str:
    return f"{time:%a} {time.day} {time:%b}{f' {time.year}' * year}, {time:%H:%M}"
