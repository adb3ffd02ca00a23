"""Small batch plants, and the sheets that drive them."""

import pandas as pd

from experiments.sheets.laying import lay_sheet
from sim.inputs.sheet.read import read_sheet
from sim.policies.fixed import Fixed
from tests.plants import simulate, small_case

STATES = {
    "warm_up_minutes": 90,
    "warm_up_kw": 8,
    "shut_down_minutes": 30,
    "shut_down_kw": 2,
    "standby_kw": 3,
    "min_off_hours": 2,
}
"""A warm-up takes 2 h and 12 kWh, a shut-down 1 h and 1 kWh, and a whole restart 5 h."""


def oven_case(settings=None, minutes=240, oven=None, **tables):
    """An oven bakes `raw` to `done` as a or as b, at 10 kW and 1 kW idle. Power costs 1 a kWh."""
    job = {"workshop": "oven", "takes": "raw", "gives": "done", "idle_kw": 1}
    job |= {"parts_per_hour": 60 / minutes, "kwh_per_part": minutes / 6}
    plant = {
        "prices": {"tariff": {"flat": {"price": 1}}},
        "world": {"random": False},
        "buffers": {"raw": {}, "done": {}},
        "supplies": {"dough": {"buffer": "raw"}},
        "workshops": {"oven": oven or {}},
        "equipment": {"a": job, "b": job},
        "products": {"loaf": {"buffer": "done", "price": 100, "max_per_day": 0}},
    }
    return small_case(settings, **plant | tables)


def melt_case(settings=None, **hot):
    """A furnace gives to `hot`, and a caster takes from it. Each takes an hour for a part."""
    rate = {"parts_per_hour": 1, "kwh_per_part": 5}
    return oven_case(
        settings,
        buffers={"raw": {}, "hot": hot, "done": {}},
        workshops={"melting": {}, "casting": {}},
        equipment={
            "furnace": {"workshop": "melting", "takes": "raw", "gives": "hot", **rate},
            "caster": {"workshop": "casting", "takes": "hot", "gives": "done", **rate},
        },
    )


def order(quantity, hour, **terms):
    due = pd.Timestamp("2025-06-02") + pd.Timedelta(hours=hour)
    return {"product": "loaf", "quantity": quantity, "due": due.isoformat(), **terms}


def typed(hours=None, **columns):
    """A sheet from a word an hour, such as a="1 idle - 1". Hours left out are off."""
    cells = {name: text.split() for name, text in columns.items()}
    hours = hours or max(map(len, cells.values()))
    cells = {name: [*words, *["off"] * (hours - len(words))] for name, words in cells.items()}
    times = pd.date_range("2025-06-02", periods=hours, freq="h").strftime("%Y-%m-%d %H:%M")
    table = pd.DataFrame({"time": times, **cells})
    return table.replace("-", "off")


def replayed(case, hours=None, seed=0, **columns):
    """The booked hours. The SNAKES net and the compiled one must agree on them."""
    schedule = lay_sheet(read_sheet(typed(hours, **columns), case), case)[1]
    fired, compiled = (
        simulate(case, Fixed(case, schedule), len(schedule), seed, compiled=flag, traced=True)
        for flag in (False, True)
    )
    assert [hour.output for hour in fired] == [hour.output for hour in compiled]
    return fired


def minutes_of(hours, transition):
    firings = [firing for hour in hours for firing in hour.output.trace]
    return [round(60 * f.time_h, 2) for f in firings if f.transition == transition]
