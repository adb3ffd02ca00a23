"""What a policy is told each hour, and what it answers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.plant.tariff import Peaks, Tariff

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Order:
    """Parts of one product that can be shipped in a window of hours."""

    name: str
    product: str
    opens: int
    """Its first hour, counted from the outlook's first; negative if it is already open."""
    due: int
    """The hour after the last in which it is on time. 0 or less if it is overdue."""
    required: int
    limit: int
    """The most that the customer takes; at least `required`."""
    price: float
    shortfall_cost: float
    late_cost: float = 0.0
    """For each part that is missing at the top of an hour, from `due` until it closes."""
    late_hours: int = 0
    """How long after `due` it still takes what it requires."""

    def __hash__(self) -> int:
        return hash(self.name)  # each shipped part is counted by its order

    @property
    def is_daily(self) -> bool:
        return bool(re.fullmatch(rf"{re.escape(self.product)} \d{{4}}-\d\d-\d\d", self.name))

    @property
    def closes(self) -> int:
        """The hour after its last. What is then missing is short."""
        return self.due + self.late_hours


def daily_order_name(product: str, day: date) -> str:
    return f"{product} {day}"


@dataclass(frozen=True)
class Outlook:
    """What is known of the coming hours. Each array has a value an hour."""

    times: tuple[datetime, ...]
    """When each hour starts, in the plant's zone."""
    price: Floats
    pv_kwh: Floats
    base_load_kwh: Floats
    expectation_kwh: Floats
    """μ: the mean of the grid's expectation, before the draw moves it."""
    expectation_sd_kwh: Floats
    available: Mapping[str, NDArray[np.bool_]]
    """For each piece of equipment, the hours in a shift and out of maintenance."""
    orders: tuple[Order, ...]
    later: "Outlook | None" = None
    """The days after these hours, with forecast prices. Its orders count from its own first."""
    tariff: Tariff | None = None
    """By meter interval. `price` is each hour's mean of its import price."""
    base_load_shape_kwh: Floats | None = None
    """By hour and meter interval: how far the base load is above an even share of its hour."""
    open_quarters: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    """By hour and quarter, for equipment that is ever open for only a part of an hour."""
    maintenance: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    """By hour and quarter, for equipment that has any."""
    clear_hours: Mapping[str, Floats] = field(default_factory=dict)
    """By hour and quarter, for equipment whose work in process is ever halted: the time from the
    start of that quarter until it next is."""

    def __len__(self) -> int:
        return len(self.times)

    def open_share(self, name: str) -> Floats:
        """The part of each hour in which this equipment can work."""
        quarters = self.open_quarters.get(name)
        return self.available[name] * (1.0 if quarters is None else quarters.mean(axis=1))

    def followed_by(self, later: "Outlook") -> "Outlook":
        """With the hourly series and the calendar of both."""
        joined: dict[str, Any] = {"times": self.times + later.times}
        for name, own in vars(self).items():
            if isinstance(own, np.ndarray) and getattr(later, name) is not None:
                joined[name] = np.concatenate([own, getattr(later, name)])
            elif isinstance(own, Mapping):
                joined[name] = {k: np.concatenate([own[k], getattr(later, name)[k]]) for k in own}
        return replace(self, **joined, later=None)

    def window(self, first: int, hours: int) -> "Outlook":
        """A copy of some hours, which holds nothing of the others."""
        span, tariff, shape = slice(first, first + hours), self.tariff, self.base_load_shape_kwh
        steps = round(1 / tariff.interval_hours) if tariff else 1
        return Outlook(
            self.times[span],
            self.price[span].copy(),
            self.pv_kwh[span].copy(),
            self.base_load_kwh[span].copy(),
            self.expectation_kwh[span].copy(),
            self.expectation_sd_kwh[span].copy(),
            {name: flags[span].copy() for name, flags in self.available.items()},
            tuple(
                replace(order, opens=order.opens - first, due=order.due - first)
                for order in self.orders
                if order.closes > first and order.opens < first + hours
            ),
            tariff=tariff and tariff.window(steps * first, steps * hours),
            base_load_shape_kwh=None if shape is None else shape[span].copy(),
            open_quarters={name: flags[span].copy() for name, flags in self.open_quarters.items()},
            maintenance={name: flags[span].copy() for name, flags in self.maintenance.items()},
            clear_hours={name: hours[span].copy() for name, hours in self.clear_hours.items()},
        )


class Heat(NamedTuple):
    """Where a workshop with states is in its cycle. `optimizer.rules.heat` moves it on."""

    phase: Literal["cold", "warming", "warm", "stopping", "resting"]
    hours_left: int = 0
    """What remains of a warming, stopping or resting phase: at least 1. Otherwise 0."""


COLD, WARM = Heat("cold"), Heat("warm")
Lots = tuple[tuple[float, int], ...]
"""Pairs of hours and parts."""


@dataclass(frozen=True)
class State:
    """The plant at the top of an hour. A name that is missing from a mapping stands for 0."""

    stock: Mapping[str, int]
    soc_kwh: float = 0.0
    peak_kw: float = 0.0
    """The highest draw so far in the billing month."""
    run_hours: Mapping[str, int] = field(default_factory=dict)
    """How long each option that is on has been on."""
    hours_today: Mapping[str, int] = field(default_factory=dict)
    in_process: Mapping[str, float] = field(default_factory=dict)
    """For each machine that holds a part, the share of its work still to do."""
    down_hours: Mapping[str, float] = field(default_factory=dict)
    """For each machine that is down, the time that its repair is expected to take."""
    shipped: Mapping[str, int] = field(default_factory=dict)
    """Parts already shipped, by the name of each order that has not closed."""
    line_states_seen: Mapping[tuple[str, int], int] = field(default_factory=dict)
    """Hours of this run in each line state, by state and hour of the day (eq. 19b)."""
    peaks: Peaks = field(default_factory=dict)
    """The highest draws that each demand charge has seen, by billing period."""
    heat: Mapping[str, Heat] = field(default_factory=dict)
    """For each workshop with states; cold if it is missing."""
    set_up_for: Mapping[str, str] = field(default_factory=dict)
    """For each workshop with changeovers, the last option that was on. If it is missing, the
    first option needs no changeover."""
    changeover_hours: Mapping[str, float] = field(default_factory=dict)
    """For each workshop that is changing over to that option, the time still to go."""
    in_transfer: Mapping[str, Lots] = field(default_factory=dict)
    """By buffer, (hours until arrival, parts), soonest first. They are not in `stock`."""
    waited: Mapping[str, Lots] = field(default_factory=dict)
    """For each buffer with a longest wait, its stock as (hours waited, parts), oldest first."""
    outage_hours: Mapping[str, float] = field(default_factory=dict)
    """Those of `down_hours` that are known for certain, as a breakdown's repair is not."""
    changed_from: Mapping[str, tuple[str, float]] = field(default_factory=dict)
    """For each workshop that has made nothing since it was changed over: the last option that
    made a part, and the hours of changeover since."""


@dataclass(frozen=True)
class Commitment:
    """What the line is told to do for one hour."""

    quotas: Mapping[str, float]
    """Parts to start, for each option that is on: 0 is on and idle, `math.inf` is flat out."""
    sales: Mapping[str, float] = field(default_factory=dict)
    """Most parts to ship, by product or by order. A product that is left out ships what its
    customers take if its parts have no other use, and otherwise what its orders require."""
    warm: frozenset[str] = frozenset()
    """Workshops to warm up or to keep warm, although none of their options is on."""


@dataclass(frozen=True)
class Conditions:
    """What is revealed of an hour once the line is committed."""

    pv_kwh: float
    base_load_kwh: float
    expectation_kwh: float
    """The grid's expectation at no draw. Each kWh drawn lowers it by K (eq. 11a)."""


class Reading(NamedTuple):
    """One meter interval, as the battery's controller sees it."""

    interval: int
    """Within the hour."""
    soc_kwh: float
    peaks: Peaks
    load_kwh: float
    """Negative where the site has a surplus before PV."""
    pv_kwh: float
    expectation_kwh: float


@dataclass(frozen=True)
class Schedule:
    """A commitment for each of some consecutive hours."""

    times: tuple[datetime, ...]
    commitments: tuple[Commitment, ...]
    battery_kw: tuple[float, ...] | None = None
    """Positive is discharge. If None, the battery is dispatched hour by hour."""

    def __len__(self) -> int:
        return len(self.times)
