"""The plant at the start of a run, from the case's `[state]`."""

import math
from collections import Counter
from datetime import datetime

from optimizer.plant.records import WARM, State, daily_order_name
from petri.case.case import Case


def opening_line(case: Case) -> State:
    """All of the opening state but the meter's peaks."""
    given, battery, start = case.state, case.battery, case.local(case.start)
    normal = {name: 0 if given.empty else buffer.normal for name, buffer in case.buffers.items()}
    stock, units = {**normal, **given.stock}, case.equipment
    midway_kwh = battery.capacity_kwh * (battery.min_soc + battery.max_soc) / 2
    jobs = {
        name: max(math.ceil(1 / units[name].parts_per_hour - minutes / 60 - 1e-6), 1)
        for name, minutes in given.minutes_left.items()
        if units[name].is_long_job
    }
    running = jobs | dict(given.running)
    at_work = {str(units[o].workshop): o for o in (*given.minutes_left, *running)}
    since_midnight = -round(case.hour_of(datetime(start.year, start.month, start.day)))
    run_today = {name: min(hours, since_midnight) for name, hours in running.items()}
    return State(
        stock=stock,
        soc_kwh=midway_kwh if given.soc_kwh is None else given.soc_kwh,
        peak_kw=given.peak_kw,
        run_hours=running,
        hours_today={**run_today, **given.hours_today},
        in_process={
            name: min(minutes / 60 * units[name].parts_per_hour, 1.0)
            for name, minutes in given.minutes_left.items()
        },
        down_hours=case.outage_hours(0),
        outage_hours=case.outage_hours(0),
        shipped={daily_order_name(p, start.date()): n for p, n in given.shipped_today.items()},
        line_states_seen=Counter(),
        heat={
            name: WARM
            for name, workshop in case.workshops.items()
            if workshop.has_states and (name in given.warm or name in at_work)
        },
        set_up_for={
            name: option
            for name, workshop in case.workshops.items()
            if workshop.changeover_minutes
            and (option := given.set_up_for.get(name, at_work.get(name)))
        },
        waited={
            name: ((0.0, stock[name]),)
            for name, buffer in case.buffers.items()
            if buffer.max_wait_minutes is not None and stock[name]
        },
    )
