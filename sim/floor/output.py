"""The floor's record of an hour."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from optimizer.plant.records import Heat, Order
from optimizer.rules.violation import Violation
from sim.floor.machine import Stoppage
from sim.floor.trace import Firing


@dataclass(frozen=True)
class Output:
    """What the floor did in one hour. A name that is missing from a mapping stands for 0."""

    on: Mapping[str, float]
    """The options that were on, with their quotas in whole parts."""
    switched_on: tuple[str, ...]
    started: Mapping[str, int]
    good: Mapping[str, int]
    defective: Mapping[str, int]
    work: Mapping[str, float]
    """Parts' worth of work done, with a part that spans two hours split between them."""
    interval_load_kwh: tuple[float, ...]
    """The line's, without the site's base load, in each interval of the meter."""
    bought: Mapping[str, int]
    scrapped: Mapping[str, int]
    """By the buffer at which inspection scrapped them."""
    delivered: Mapping[Order, int]
    short: Mapping[Order, int]
    """For each order that closed at the end of this hour, the parts that it never got."""
    fell_due: Mapping[Order, int]
    """For each order that fell due at the end of this hour, the parts missing; 0 if it was met.
    The first hour also has those that were overdue at the start."""
    overdue: Mapping[Order, int]
    """For each order past its due time, the parts missing at the top of this hour, if any."""
    stoppages: tuple[Stoppage, ...]
    deadlock: tuple[str, ...]
    """Buffers that block a machine, and that nothing can empty any more."""
    firings: int
    trace: tuple[Firing, ...]
    spoiled: Mapping[str, int] = field(default_factory=dict)
    """By the buffer in which they waited too long."""
    heat: Mapping[str, Heat] = field(default_factory=dict)
    """During this hour, for each workshop with states."""
    violations: list[Violation] = field(default_factory=list)
    """The rules that were broken in this hour."""

    @property
    def load_kwh(self) -> float:
        return sum(self.interval_load_kwh)
