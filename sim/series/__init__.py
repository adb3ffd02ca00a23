"""Price, PV and load files, read as their publishers ship them and turned into hours."""

from sim.series.hourly import hourly_energy, hourly_prices, hourly_pv
from sim.series.reader import read_series
from sim.series.record import Gap, Series, SeriesSpec
from sim.series.units import Unit, currency_code
from sim.series.zones import parse_zone

__all__ = [
    "Gap",
    "Series",
    "SeriesSpec",
    "Unit",
    "currency_code",
    "hourly_energy",
    "hourly_prices",
    "hourly_pv",
    "parse_zone",
    "read_series",
]
