"""A production line: equipment that turns the parts in some buffers into parts in others.

A press takes a sheet from the buffer `sheets` and gives a blank to `blanks`. Supplies bring
parts in, moves carry them between buffers and products take them out. The net follows from
these (`petri.case.build`); ids are needed only to match a published net.
"""

import math
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, ValidationError

from petri.case.record import Amount, Count, Names, Positive, Record, Share
from petri.case.sales import Product


def as_counts(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    if isinstance(names, list) and all(isinstance(name, str) for name in names):
        return dict(Counter(names))
    return value


Parts = Annotated[dict[str, Annotated[int, Field(ge=1, le=10_000)]], BeforeValidator(as_counts)]
_MOST_MINUTES = 7 * 24 * 60
Minutes = Annotated[float, Field(ge=0, le=_MOST_MINUTES)]
TimeShape = Literal["exponential", "weibull", "lognormal", "gamma", "fixed"]
Spread = Annotated[float, Field(ge=0.001, le=10)]


def _as_changeovers(value: Any) -> Any:
    """A plain union would report each fault twice, once for either form."""
    if isinstance(value, Mapping):
        return TypeAdapter(dict[str, dict[str, Minutes]]).validate_python(value)
    try:
        return TypeAdapter(Minutes).validate_python(None if isinstance(value, bool) else value)
    except ValidationError:
        raise ValueError(
            f"is {value!r}, but must be a number from 0 to {_MOST_MINUTES:,}, or a table like "
            "{ white = { black = 10 }, black = { white = 45 } }"
        ) from None


Changeovers = Annotated[dict[str, dict[str, Minutes]] | float, PlainValidator(_as_changeovers)]


class Buffer(Record):
    """A store of like parts."""

    capacity: Annotated[Count, Field(ge=1)] | None = None
    """Parts that it can hold; no limit if left out."""
    stock: Count = 0
    """Its normal level. A run opens with it, `plan` ends at or above it, and the hourly plans of
    a run head back to it."""
    min_stock: Count = 0
    """Safety stock: plans go below it only to meet an order."""
    scrap_share: Share = 0.0
    """Share of the arriving parts that inspection scraps."""
    transfer_minutes: Minutes = 0.0
    """Time that a part from equipment takes to get here. Supplies and moves take none. A full
    buffer backs its transfer up, and then blocks."""
    max_wait_minutes: Amount | None = None
    """A part that is still here this long after it arrived is spoiled; no limit if left out."""
    holding_cost_per_day: Amount = 0.0
    """Cost of keeping a part here for a day, such as for capital or space. It is booked on the
    stock at the end of each hour."""
    id: str | None = None
    """Id of its place in the net."""
    scrap_id: str | None = None
    """Id of the transition that scraps."""
    value: Amount | None = None
    """Worth of every part here. If left out, a part that is needed is worth its standard cost,
    and any other nothing."""

    @property
    def normal(self) -> int:
        return max(self.stock, self.min_stock)

    @property
    def is_timed(self) -> bool:
        """Whether it has a transfer or a longest wait."""
        return bool(self.transfer_minutes) or self.max_wait_minutes is not None


class Workshop(Record):
    """A group of equipment options, of which at most one is on in an hour."""

    label: str = ""
    """Its name in drawings and reports."""
    warm_up_minutes: Minutes = 0.0
    """Time from cold until it can work. It takes whole hours of a schedule."""
    warm_up_kw: Amount = 0.0
    """Power drawn in those minutes, which are the last of these hours."""
    shut_down_minutes: Minutes = 0.0
    """Time from warm until it is off. It takes whole hours of a schedule."""
    shut_down_kw: Amount = 0.0
    """Power drawn in those minutes, which are the first of these hours."""
    standby_kw: Amount = 0.0
    """Power drawn while it is warm and not working, unless an option that is on idles at more."""
    min_off_hours: Annotated[int, Field(ge=0, le=168)] = 0
    """Hours that it stays off after a shut-down."""
    changeover_minutes: Changeovers = 0.0
    """Time lost when the option changes: one number, or `{ from = { to = minutes } }`, in which
    a missing pair takes none."""
    shifts: Names | None = None
    """The shifts that it works; all of them if left out."""
    unattended: bool = True
    """Whether a job, a part in process or a warm-up may go on in closed hours, as in a kiln."""

    @property
    def warm_up_hours(self) -> int:
        return math.ceil(self.warm_up_minutes / 60)

    @property
    def shut_down_hours(self) -> int:
        return math.ceil(self.shut_down_minutes / 60)

    @property
    def has_states(self) -> bool:
        times = (self.warm_up_minutes, self.shut_down_minutes, self.min_off_hours)
        return any((*times, self.warm_up_kw, self.shut_down_kw, self.standby_kw))

    def changeover_hours(self, before: str | None, after: str) -> float:
        """`before` is None if the workshop is set up for no option yet."""
        if before is None or before == after:
            return 0.0
        minutes = self.changeover_minutes
        return (
            minutes.get(before, {}).get(after, 0) if isinstance(minutes, dict) else minutes
        ) / 60


class EquipmentIds(Record):
    """Ids of one option's nodes in the net. Options may share a machine by sharing ids."""

    start: str
    """The transition that takes the inputs."""
    working: str
    """The place that holds the part in process."""
    finish: str
    """The transition that gives the outputs."""
    reject: str | None = None
    """The transition that gives a defective part to `defects_to`."""
    resources: Names = ()
    """Places whose one token it holds while it works."""


class Equipment(Record):
    """One way to do a workshop's operation, a part at a time."""

    label: str = ""
    """Its name in drawings."""
    workshop: str | None = None
    """The workshop that it is an option of."""
    auxiliary: bool = False
    """In no workshop: it works whenever the plant is open and it has parts."""
    takes: Parts = Field(default_factory=dict)
    """Inputs of one part: a buffer, a list of buffers, or `{ buffer = count }`."""
    gives: Parts = Field(default_factory=dict)
    """Outputs of one good part, written like `takes`."""
    defects_to: str | None = None
    """The buffer that defective parts go to; they are scrapped if left out."""
    parts_per_hour: Annotated[Positive, Field(le=100_000)]
    """Full rate. Below 1, each part is a long job, which holds the workshop until it ends."""
    kwh_per_part: Amount = 0.0
    """Energy of one part, good or not."""
    idle_kw: Amount = 0.0
    """Power drawn in every hour that it is on, beside `kwh_per_part`."""
    startup_kwh: Amount = 0.0
    """Energy of switching on."""
    broken_kw: Amount | None = None
    """Power drawn in place of `idle_kw` while it is broken; `idle_kw` if left out."""
    yield_floor: Share = 1.0
    """Share of good parts in its worst hour."""
    yield_best: Share | None = None
    """Share of good parts in its best hour; `yield_floor` if left out."""
    min_load: Share = 0.5
    """Least quota when on, as a share of the full rate. 1 makes whole batches."""
    min_run_hours: Annotated[int, Field(ge=1, le=168)] = 1
    """Hours that it stays on once started."""
    max_hours_per_day: Annotated[int, Field(ge=0, le=25)] | None = None
    """Hours that it may be on between two midnights."""
    paced: bool | None = None
    """Whether it spreads its quota over the hour, or races through it and then idles. If left
    out, it is paced where the meter's interval is shorter than an hour."""
    continuous: bool = False
    """Its output flows on while it works, as a mill's does, and can be used in the same hour."""
    cycle: Literal["fixed", "exponential", "lognormal", "gamma"] = "fixed"
    """Distribution of the time that a part takes."""
    cycle_cv: Annotated[float, Field(ge=0.001, le=3)] = 0.1
    """Standard deviation over mean of a lognormal or gamma cycle."""
    mtbf_hours: Annotated[Amount, Field(ge=0.001)] | None = None
    """Mean working time between failures; it never fails if left out."""
    failure: TimeShape = "exponential"
    """Distribution of that time."""
    failure_cv: Spread = 1.0
    """Its standard deviation over its mean, if it is Weibull, lognormal or gamma."""
    mttr_hours: Positive = 1.0
    """Mean time to repair."""
    repair: TimeShape = "exponential"
    """Distribution of that time."""
    repair_cv: Spread = 1.0
    """Its standard deviation over its mean, if it is Weibull, lognormal or gamma."""
    ids: EquipmentIds | None = None
    """Ids of its nodes, to match a published net."""
    cost_per_hour: Amount = 0.0
    """Cost of an hour of working or transport time (eqs. 1, 4c)."""
    startup_cost: Amount = 0.0
    """Cost of switching on."""
    parts_per_trip: Positive = 1.0
    """Parts carried to the next buffer at once (eq. 4e)."""
    trip_minutes: Amount = 0.0
    """Time of one such trip (eq. 4e). It costs money and delays nothing; a buffer's
    `transfer_minutes` does."""

    @property
    def cost_per_part(self) -> float:
        transport_hours = self.trip_minutes / 60 / self.parts_per_trip
        return self.cost_per_hour * (1 / self.parts_per_hour + transport_hours)

    @property
    def is_long_job(self) -> bool:
        """Whether it is an option whose one part takes more than an hour."""
        return self.parts_per_hour < 1 and not self.continuous and not self.auxiliary

    @property
    def yield_mean(self) -> float:
        return (self.yield_floor + self.yield_top) / 2

    @property
    def yield_top(self) -> float:
        return self.yield_floor if self.yield_best is None else self.yield_best

    @property
    def availability(self) -> float:
        return 1.0 if self.mtbf_hours is None else 1 / (1 + self.mttr_hours / self.mtbf_hours)


class Supply(Record):
    """Parts that are bought at the moment that a machine finds none."""

    buffer: str
    """Where they arrive."""
    max_per_hour: Count | None = None
    """Most that can arrive in an hour."""
    id: str | None = None
    """Id of its transition in the net."""
    price: Amount = 0.0
    """Cost of a part."""


class Move(Record):
    """Transport that takes no time. It acts when `target` runs dry or `source` is full."""

    source: str
    """The buffer that it takes from."""
    target: str
    """The buffer that it gives to."""
    id: str | None = None
    """Id of its transition in the net."""


class ControlIds(Record):
    """Ids of the hourly control loop, a part of the net with no parts in it."""

    observe: str = "control.observe"
    """The transition that sends the state to the controller."""
    decide: str = "control.decide"
    """The transition that brings the decision back."""
    ready: Names = ("control.ready",)
    """Places that are marked between decisions."""
    planning: str = "control.planning"
    """The place that is marked during a decision."""


class Line(Record):
    buffers: Mapping[str, Buffer]
    """The stores of parts, by name."""
    workshops: Mapping[str, Workshop]
    """The groups of equipment options, by name."""
    equipment: Mapping[str, Equipment]
    """The machines, and the ways to use them, by name."""
    supplies: Mapping[str, Supply] = Field(default_factory=dict)
    moves: Mapping[str, Move] = Field(default_factory=dict)
    products: Mapping[str, Product] = Field(default_factory=dict)
    control: ControlIds = ControlIds()

    @cached_property
    def options(self) -> tuple[str, ...]:
        """The equipment that is switched on and off."""
        return tuple(name for name, unit in self.equipment.items() if not unit.auxiliary)

    @cached_property
    def defect_buffers(self) -> frozenset[str]:
        return frozenset(unit.defects_to for unit in self.equipment.values() if unit.defects_to)

    @cached_property
    def job_shops(self) -> frozenset[str]:
        """The workshops that have a long job. A part of any of their options holds them."""
        return frozenset(str(u.workshop) for u in self.equipment.values() if u.is_long_job)

    @cached_property
    def batch_shops(self) -> tuple[str, ...]:
        """The workshops that have a long job, states or changeovers."""
        return tuple(
            name
            for name, workshop in self.workshops.items()
            if name in self.job_shops or workshop.has_states or workshop.changeover_minutes
        )

    @cached_property
    def has_batches(self) -> bool:
        """Whether it has any long job, state, changeover, transfer or longest wait."""
        return bool(self.batch_shops) or any(buffer.is_timed for buffer in self.buffers.values())

    def options_of(self, workshop: str) -> list[str]:
        return [name for name in self.options if self.equipment[name].workshop == workshop]

    @cached_property
    def choices(self) -> dict[str, list[str]]:
        """The options of each workshop that has more than one."""
        return {w: options for w in self.workshops if len(options := self.options_of(w)) > 1}

    def room_on_the_way(self, buffer: str) -> int:
        """The parts that are in transfer to it when all that feeds it works at the full rate."""
        hours = self.buffers[buffer].transfer_minutes / 60
        units = (self.equipment[name] for name in (self.givers_to(buffer) if hours else ()))
        return sum(
            u.gives.get(buffer, 1) * math.ceil(u.parts_per_hour * hours - 1e-9) for u in units
        )

    def room_with_transfer(self, buffer: str) -> int | None:
        """The most parts that it and its transfer hold together; None if there is no limit."""
        capacity = self.buffers[buffer].capacity
        return capacity and capacity + self.room_on_the_way(buffer)

    @cached_property
    def option_rows(self) -> list[list[int]]:
        """For each workshop that has options, their positions in `options`."""
        rows = ([self.options.index(o) for o in self.options_of(shop)] for shop in self.workshops)
        return [of_workshop for of_workshop in rows if of_workshop]

    def is_made(self, buffer: str) -> bool:
        """Whether any equipment can refill it."""
        return any(self.givers_to(pooled) for pooled in self.upstream_pool(buffer))

    def takers_of(self, buffer: str) -> list[str]:
        return [name for name, unit in self.equipment.items() if buffer in unit.takes]

    def givers_to(self, buffer: str) -> list[str]:
        """The equipment that puts good or defective parts there."""
        units = self.equipment.items()
        return [name for name, unit in units if buffer in unit.gives or buffer == unit.defects_to]

    def upstream_pool(self, buffer: str) -> list[str]:
        """The buffer, and those whose parts moves can bring to it."""
        return _reach(buffer, [(move.target, move.source) for move in self.moves.values()])

    def downstream_pool(self, buffer: str) -> list[str]:
        """The buffer, and those that moves can take its parts to."""
        return _reach(buffer, [(move.source, move.target) for move in self.moves.values()])

    def is_end_product(self, product: str) -> bool:
        """Whether shipping as this product is the only use of its parts."""
        buffer = self.products[product].buffer
        sold_as = [other for other in self.products.values() if other.buffer == buffer]
        return len(sold_as) == len(self.downstream_pool(buffer)) == 1 and not self.takers_of(buffer)


def _reach(first: str, steps: list[tuple[str, str]]) -> list[str]:
    found = [first]
    for here in found:
        found.extend(dict.fromkeys(to for at, to in steps if at == here and to not in found))
    return found
