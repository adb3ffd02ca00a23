"""A validation as tidy tables."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd

from experiments.statistics import wilson_interval
from experiments.validate.days import CAUSES, Days, judged_orders, path_names
from optimizer.plant.records import Order
from optimizer.rules.violation import Violation
from petri.case.clock import HOUR
from sim.calendar.prepare import Inputs

PERCENTILES = (5, 25, 50, 75, 95)


def violation_table(violations: list[Violation]) -> pd.DataFrame:
    rows = [(v.rule.value, v.time, " ".join(v.equipment), v.message) for v in violations]
    return pd.DataFrame(rows, columns=["rule", "time", "equipment", "message"])


def change_table(typed: pd.DataFrame, mended: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell in which two sheets differ."""
    rows = [
        (before["time"], column, before[column], after[column])
        for before, after in zip(typed.to_dict("records"), mended.to_dict("records"), strict=True)
        for column in typed
        if before[column] != after[column]
    ]
    return pd.DataFrame(rows, columns=["time", "column", "before", "after"], dtype=object)


def result_table(days: Days) -> pd.DataFrame:
    """A row a replication."""
    return pd.DataFrame(days.totals).rename_axis("replication").reset_index()


def due_time(inputs: Inputs, order: Order) -> datetime:
    return inputs.case.local(inputs.outlook.times[0].astimezone(UTC) + order.due * HOUR)


def order_table(inputs: Inputs, days: Days) -> pd.DataFrame:
    """The chance that each order is met on time, with its 95% interval, and that it is late."""
    rows = [
        (
            *(order.name, order.product, due_time(inputs, order), order.required),
            *(met / len(days), *wilson_interval(met, len(days)), float(short.mean())),
        )
        for (order, met), short in zip(days.met.items(), days.short.T, strict=True)
    ]
    columns = ["order", "product", "due", "required", "probability", "ci95_low", "ci95_high"]
    table = pd.DataFrame(rows, columns=[*columns, "mean_short"])
    on_time = (days.unpunctual == 0) & np.array([order.due > 0 for order in days.orders], bool)
    delivered, judged = days.short + days.owed == 0, judged_orders(inputs)
    return table.assign(
        on_time=on_time.mean(axis=0),
        mean_owed=days.owed.mean(axis=0),
        late=(delivered & ~on_time).mean(axis=0),
        judged=[order in judged for order in days.orders],
    )


def quantile_table(inputs: Inputs, days: Days) -> pd.DataFrame:
    """A row for each quantity and hour. Charge, shipments so far and stock are at its end."""
    frames = []
    for index, (quantity, name) in enumerate(path_names(inputs)):
        paths = days.paths[:, :, index].astype(float)
        levels = np.percentile(paths, PERCENTILES, axis=0).round(3)
        labels = {"quantity": quantity, "name": name, "time": list(inputs.outlook.times)}
        spread = {f"p{p:02}": level for p, level in zip(PERCENTILES, levels, strict=True)}
        frames.append(pd.DataFrame(labels | {"mean": paths.mean(axis=0).round(3)} | spread))
    return pd.concat(frames, ignore_index=True)


def stoppage_table(inputs: Inputs, days: Days) -> pd.DataFrame:
    """Mean hours lost, for each machine and hour in which it ever lost any."""
    names, times = list(inputs.case.equipment), inputs.outlook.times
    rows = [
        (times[h], names[machine], *days.stopped_hours[machine, h])
        for h, machine in np.argwhere(days.stopped_hours.any(axis=2).T)
    ]
    return pd.DataFrame(rows, columns=["time", "equipment", *(f"{c}_hours" for c in CAUSES)])


def worst_stoppages(inputs: Inputs, days: Days, most: int = 5) -> list[dict[str, object]]:
    """The machines that starve or block longest, each with its worst hour."""
    by_hour, names = days.stopped_hours[:, :, :2], list(inputs.case.equipment)
    hours = by_hour.sum(axis=1)
    ranked = sorted(np.argwhere(hours > 1e-3).tolist(), key=lambda cell: -hours[tuple(cell)])
    return [
        {
            "equipment": names[machine],
            "cause": CAUSES[cause],
            "mean_hours": float(hours[machine, cause]),
            "worst_time": inputs.outlook.times[by_hour[machine, :, cause].argmax()].isoformat(),
        }
        for machine, cause in ranked[:most]
    ]
