"""When a machine can work. Closed hours, maintenance and outages are all gaps in its time.

Nothing starts in a gap, and no changeover goes on. Parts in process, long jobs and warm-ups halt
too, except in the closed hours of a workshop that may run unattended.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from itertools import count, groupby

from optimizer.plant.records import Outlook
from optimizer.rules.violation import Rule

NOISE_H = 1e-6

Span = tuple[float, float]
Spans = tuple[Span, ...]
"""Parts of one hour, from its top."""

WHOLE: Spans = ((0.0, 1.0),)


class OpenTime:
    """Hours count from the outlook's hour `first`. Time beyond the outlook is taken as open."""

    def __init__(self, outlook: Outlook, outage_hours: Mapping[str, float], first: int = 0) -> None:
        self._outlook, self._outage_hours, self._first = outlook, outage_hours, first
        self._hours = len(outlook) - first

    def with_gaps(self, names: Iterable[str]) -> list[str]:
        """Those that are not open for all of the first hour."""
        outlook, out = self._outlook, self._outage_hours
        if outlook.open_quarters or out:
            return [name for name in names if self.to_start(name) != WHOLE]
        return [name for name in names if not outlook.available[name][self._first]]

    def to_start(self, name: str, hour: int = 0) -> Spans:
        """When it can start a part, or be changed over to."""
        spans, at = WHOLE, self._first + hour
        if hour < self._hours:
            if (quarters := self._outlook.open_quarters.get(name)) is not None:
                spans = _spans(tuple(quarters[at].tolist()))
            elif not self._outlook.available[name][at]:
                return ()
        return (
            after(spans, self._outage_hours[name] - hour) if name in self._outage_hours else spans
        )

    def to_go_on(self, name: str, hour: int = 0) -> Spans:
        """When work that it has begun goes on."""
        spans = WHOLE
        if hour < self._hours and (clear := self._outlook.clear_hours.get(name)) is not None:
            spans = _spans(tuple((clear[self._first + hour] > 0).tolist()))
        return (
            after(spans, self._outage_hours[name] - hour) if name in self._outage_hours else spans
        )

    def halts_warm_up(self, options: Iterable[str], hour: int = 0) -> bool:
        """A warm-up takes whole hours, in each of which some option must be fit to work."""
        return WHOLE not in (self.to_go_on(option, hour) for option in options)

    def clear_hours(self, name: str, at_h: float) -> float:
        """For how long work that begins then can go on without a halt."""
        hour, quarter = divmod(int(4 * at_h + NOISE_H), 4)
        if hour >= self._hours or (clear := self._outlook.clear_hours.get(name)) is None:
            return math.inf
        return float(clear[self._first + hour, quarter]) - (at_h - hour - quarter / 4)

    def gap_rule(self, name: str, hour: int = 0) -> Rule:
        """The rule that a gap in this hour belongs to."""
        serviced = self._outlook.maintenance.get(name)
        if serviced is not None and (hour >= self._hours or serviced[self._first + hour].any()):
            return Rule.MAINTENANCE
        if self._outage_hours.get(name, 0) <= hour:
            return Rule.CLOSED_SHIFT
        is_in_shift = hour >= self._hours or self._outlook.available[name][self._first + hour]
        return Rule.OUTAGE if is_in_shift else Rule.CLOSED_SHIFT


def length_h(spans: Iterable[Span]) -> float:
    return sum(end - start for start, end in spans)


def covers(spans: Spans, at_h: float) -> bool:
    return any(start <= at_h < end for start, end in spans)


def after(spans: Spans, at_h: float) -> Spans:
    return tuple((max(start, at_h), end) for start, end in spans if end > at_h + NOISE_H)


def stretches(
    spans_in: Callable[[str, int], Spans], name: str, begins_h: float, hours: float
) -> Iterator[Span]:
    """When work of so many hours gets done. No stretch spans two hours."""
    for hour in count(int(begins_h)):
        for start, end in after(spans_in(name, hour), begins_h - hour):
            if hours <= NOISE_H:
                return
            yield hour + start, hour + min(end, start + hours)
            hours -= end - start
        if hours <= NOISE_H:
            return


def ends_h(
    spans_in: Callable[[str, int], Spans], name: str, begins_h: float, hours: float
) -> float:
    return max((end for _, end in stretches(spans_in, name, begins_h, hours)), default=begins_h)


@cache
def _spans(quarters: tuple[bool, ...]) -> Spans:
    runs = (list(run) for is_open, run in groupby(range(4), quarters.__getitem__) if is_open)
    return tuple((run[0] / 4, (run[-1] + 1) / 4) for run in runs)
