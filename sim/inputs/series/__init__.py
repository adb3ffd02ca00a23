"""Price, PV and load files, read as their publishers ship them and turned into hours."""

from sim.inputs.series.reader import read_series
from sim.inputs.series.series import Gap, Series, SeriesSpec
from sim.inputs.series.units import Unit, currency_code

__all__ = [
    "Gap",
    "Series",
    "SeriesSpec",
    "Unit",
    "currency_code",
    "read_series",
]
