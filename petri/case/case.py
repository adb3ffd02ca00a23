"""A case: a line, its energy system, its calendar and its world."""

from collections.abc import Mapping
from datetime import date, datetime
from functools import cached_property
from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from petri.case.build import LineNet, build_net
from petri.case.calendar import Maintenance, Shift
from petri.case.clock import Time, Zone, hours_between, localise
from petri.case.dependence import Combination, ProductStructure
from petri.case.energy import Battery, Grid, Load, Pv, Regulation
from petri.case.line import Line
from petri.case.neighbours import Neighbours, find_neighbours
from petri.case.planner import PlannerSettings
from petri.case.sales import DatedOrder
from petri.case.series import SeriesFile
from petri.case.state import OpeningState
from petri.case.tariff import Carbon, Prices
from petri.case.world import WorldSettings
from petri.case.zones import parse_zone
from petri.errors import suggest
from petri.net import Net

FORMAT = 1
_TABLES_WITH_FILES = ("grid", "regulation", "product_structure", "world")


class Plant(Line):
    """What a planner knows: a line with its energy system and uncertainties."""

    combinations: Mapping[str, Combination] = Field(default_factory=dict)
    product_structure: ProductStructure = ProductStructure()
    battery: Battery = Battery()
    pv: Pv = Pv()
    grid: Grid = Grid()
    regulation: Regulation = Regulation()
    planner: PlannerSettings = PlannerSettings()


class Case(Plant):
    """A plant, its calendar and its world. Build one with `load_case`."""

    format: Literal[1] = 1
    """Version of the case format."""
    name: str = "plant"
    """Shown in summaries and reports."""
    currency: str
    """The currency of every price and cost, such as EUR."""
    timezone: Zone
    """The plant's zone, such as Europe/Berlin or +08:00."""
    start: Time
    """The first hour of a run, in that zone."""
    holidays: tuple[date, ...] = ()
    """Days with no shifts and no daily orders, which a tariff may treat apart."""
    orders: Mapping[str, DatedOrder] = Field(default_factory=dict)
    shifts: Mapping[str, Shift] = Field(default_factory=dict)
    maintenance: Mapping[str, Maintenance] = Field(default_factory=dict)
    prices: Prices
    """The price of imported power: a file if one is named, else the tariff."""
    carbon: Carbon = Carbon()
    load: Load = Load()
    state: OpeningState = OpeningState()
    world: WorldSettings = WorldSettings()

    @field_validator("planner")
    @classmethod
    def _plans_last(cls, planner: PlannerSettings) -> PlannerSettings:
        if planner.replan_hours > planner.horizon_hours:
            raise ValueError(
                f"has replan_hours = {planner.replan_hours}, but a plan lasts only its "
                f"horizon_hours, which is {planner.horizon_hours}. Lower the one or raise the other"
            )
        return planner

    @field_validator("world")
    @classmethod
    def _world_has_its_causes(cls, world: WorldSettings, info: ValidationInfo) -> WorldSettings:
        """A table that has faults of its own is missing from `info`."""
        known = info.data.get("combinations", world.yield_losses)
        for name in world.yield_losses:
            if name not in known:
                hint = suggest(name, known)
                raise ValueError(
                    f"has yield_losses.{name}, which is no combination. {hint}".strip()
                )
        structure = info.data.get("product_structure")
        if world.by_product_dependence and structure and not structure.states:
            raise ValueError("has a by_product_dependence, but product_structure names no states")
        return world

    @cached_property
    def remarks(self) -> list[str]:
        """Notices from loading. They travel with the case, but are no part of its value."""
        return []

    @cached_property
    def line_net(self) -> LineNet:
        return build_net(self, self.name)

    @cached_property
    def neighbours(self) -> dict[str, Neighbours]:
        return find_neighbours(self, self.line_net)

    @property
    def net(self) -> Net:
        return self.line_net.net

    @property
    def holidays_apart(self) -> bool:
        """Whether the tariff knows holidays. If not, each is billed as its weekday."""
        prices, grid = self.prices, self.grid
        windows = [window for charge in grid.demand_charges.values() for window in charge.windows]
        windows += [*prices.tariff.values(), *prices.fees.values(), *grid.export.tariff.values()]
        return bool(prices.holidays_as) or any("holiday" in window.days for window in windows)

    @property
    def tariff_holidays(self) -> tuple[date, ...]:
        return self.holidays if self.holidays_apart else ()

    def series_files(self) -> dict[tuple[str, ...], SeriesFile]:
        """Every table that can name a file, by its key."""
        owners = {(): self} | {(name,): getattr(self, name) for name in _TABLES_WITH_FILES}
        return {
            (*key, name): table
            for key, owner in owners.items()
            for name, table in owner
            if isinstance(table, SeriesFile)
        }

    def local(self, moment: datetime) -> datetime:
        return localise(moment, parse_zone(self.timezone))

    def outage_hours(self, hour: int) -> dict[str, float]:
        """How much longer each machine that is out in this hour of a run stays out."""
        left = {name: h - hour for name, h in self.state.down_hours.items() if h > hour}
        for outage in self.world.outages.values():
            if outage.after_hours <= hour < (end := outage.after_hours + outage.hours):
                left |= {name: max(end - hour, left.get(name, 0)) for name in outage.equipment}
        return left

    def hour_of(self, moment: datetime) -> float:
        """Real hours from the start."""
        return hours_between(self.local(self.start), self.local(moment))
