"""A run's firings, packed for the page's script to replay on the picture of the net."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from petri.case.build import LineNet
from petri.case.clock import consecutive_hours
from petri.drawing.scene import can_draw
from petri.drawing.svg import net_svg
from petriwatt.report import style
from petriwatt.report.page import Widget
from petriwatt.report.run.data import RunData
from petriwatt.report.run.floor_plots import buffer_scales
from petriwatt.report.saved import Saved

MAX_FIRINGS = 600_000
"""About 3 MB of the page. A run with more is replayed up to the hour in which it passes this."""


@dataclass(frozen=True)
class Replay:
    """Places and transitions are numbered as in the net."""

    opening: np.ndarray
    effects: list[list[tuple[int, int]]]
    """(place, change) for each kind of firing: 2t for transition t, 2t + 1 on a defective part."""
    kinds: np.ndarray
    minutes: np.ndarray
    """The first whole minute at which each firing shows. Minute 60 shows the first hour's close."""


def read_replay(saved: Saved, run: RunData) -> Replay:
    line, events = run.case.line_net, saved.table("events.csv", run.summary.firings)
    index_of = {step.id: index for index, step in enumerate(line.net.transitions)}
    steps = np.array([index_of[id] for id in events.names("transition", index_of)], int)
    # Firings on the stroke of an hour may close it or open the next; the control loop tells which.
    hours = np.cumsum(steps == index_of[run.case.control.observe]) - 1
    time_h = events.numbers("time_h")
    in_order = (np.abs(time_h - hours - 0.5) < 0.5001) & (np.diff(time_h, prepend=0) >= 0)
    events.require("time_h", in_order, "in the order of the firings")
    ids = [id for unit in line.equipment.values() for id in (unit.start, unit.finish, unit.reject)]
    counted = run.work[["started", "good", "defective"]].to_numpy().sum()
    if np.isin(steps, [index_of[id] for id in ids if id]).sum() != counted:
        raise saved.damaged("equipment.csv", "does not count the parts that events.csv does")
    stock = {line.buffers[str(name)]: parts for name, parts in run.stock.iloc[0].items()}
    replay = Replay(
        opening=np.array([stock.get(place.id, place.tokens) for place in line.net.places], int),
        effects=_effects(line),
        kinds=2 * steps + ~events.flags("good"),
        minutes=np.clip(np.ceil(60 * time_h), 60 * hours + 1, 60 * hours + 60).astype(int),
    )
    closing = marking_at(replay, 60 * len(run.times))[_buffer_places(line)]
    if (closing != run.stock.iloc[-1]).any():
        raise saved.damaged("events.csv", "does not lead from stock.csv to hourly.csv's last stock")
    return replay


def marking_at(replay: Replay, minute: int) -> np.ndarray:
    marking = replay.opening.copy()
    for kind, count in enumerate(np.bincount(replay.kinds[replay.minutes <= minute])):
        for place, change in replay.effects[kind]:
            marking[place] += count * change
    return marking


def replay_widget(run: RunData, replay: Replay) -> Widget:
    net, line = run.case.net, run.case.line_net
    hours = len(run.times)
    if len(replay.kinds) > MAX_FIRINGS:
        hours = max(1, (replay.minutes[MAX_FIRINGS] - 1) // 60)
    shown = replay.minutes <= 60 * hours
    scales, places = buffer_scales(run), _buffer_places(line)
    buffers = [
        {"name": name, "place": place, "capacity": buffer.capacity, "full": scales[name]}
        for (name, buffer), place in zip(run.case.buffers.items(), places, strict=True)
    ]
    clock = consecutive_hours(run.times[0], hours + 1)
    data = {
        "opening": replay.opening.tolist(),
        "effects": replay.effects,
        "kinds": replay.kinds[shown].tolist(),
        "perMinute": np.bincount(replay.minutes[shown], minlength=60 * hours + 1).tolist(),
        "buffers": buffers,
        "working": [i for i, place in enumerate(net.places) if place.id in line.colouring.places],
        "startMs": round(1000 * clock[0].timestamp()),
        "offsetMinutes": [int(time.utcoffset().total_seconds() // 60) for time in clock],  # type: ignore[union-attr]
        "heat": style.heat_steps(21),
    }
    # net_svg escapes every name, so its text is the one piece of markup that is let through.
    picture = Markup(net_svg(net)) if can_draw(net) else None
    content = {"data": data, "picture": picture, "hours": hours, "whole": hours == len(run.times)}
    return Widget("replay.html", content)


def _buffer_places(line: LineNet) -> list[int]:
    index_of = {place.id: index for index, place in enumerate(line.net.places)}
    return [index_of[id] for id in line.buffers.values()]


def _effects(line: LineNet) -> list[list[tuple[int, int]]]:
    places = {place.id: index for index, place in enumerate(line.net.places)}
    changes: dict[str, tuple[Counter[int], Counter[int]]] = {
        step.id: (Counter(), Counter()) for step in line.net.transitions
    }
    for arc in line.net.arcs:
        if arc.source in places:
            for change in changes[arc.target]:
                change[places[arc.source]] -= arc.weight
        else:
            good, defective = changes[arc.source]
            good[places[arc.target]] += arc.weight
            if (arc.source, arc.target) not in line.colouring.good_only:
                defective[places[arc.target]] += arc.weight
    return [list(change.items()) for pair in changes.values() for change in pair]
