"""What is allowed in a case, but would surprise whoever reads the results without being told."""

from collections.abc import Iterator
from itertools import islice

from optimizer.plant.records import Outlook, State
from optimizer.rules.set_up import short_cuts
from petri.case.case import Case
from sim.calendar.minimum_runs import unusable_options
from sim.calendar.orders import late_cost_of
from sim.inputs.case.keys import join_key


def notices_about(case: Case, opening: State, run: Outlook) -> Iterator[str]:
    """`run` holds the hours that are simulated or planned."""
    yield from _overrunning_jobs(case)
    yield from _short_cuts(case)
    yield from _jobs_that_never_fit(case, run)
    yield from _opening(case, opening)
    yield from _line(case)
    yield from unusable_options(case, run)
    yield from _calendar(case, run)
    yield from _energy(case)


def _opening(case: Case, opening: State) -> Iterator[str]:
    battery = case.battery
    low_kwh, high_kwh = (soc * battery.capacity_kwh for soc in (battery.min_soc, battery.max_soc))
    if not low_kwh - 1e-9 <= opening.soc_kwh <= high_kwh + 1e-9:
        yield (
            f"state.soc_kwh is {opening.soc_kwh:g}, outside the battery's limits of {low_kwh:g} "
            f"to {high_kwh:g} kWh. The run starts from it, and goes no further out."
        )
    for name, parts in opening.stock.items():
        if parts > (capacity := case.buffers[name].capacity or parts):
            yield (
                f"{join_key(('state', 'stock', name))} is {parts}, above the capacity of "
                f"{capacity}. The run starts from it, and adds nothing until there is room."
            )


def _line(case: Case) -> Iterator[str]:
    filled = {supply.buffer for supply in case.supplies.values()} | case.defect_buffers
    filled |= {move.target for move in case.moves.values()}
    filled |= {buffer for unit in case.equipment.values() for buffer in unit.gives}
    needed = [buffer for unit in case.equipment.values() for buffer in unit.takes]
    needed += [product.buffer for product in case.products.values()]
    if dry := [buffer for buffer in dict.fromkeys(needed) if buffer not in filled]:
        yield f"Nothing refills {', '.join(dry)}. Add a supply if the parts are bought."
    ordered = {order.product for order in case.orders.values()}
    for name, product in case.products.items():
        if not (product.order_per_day or name in ordered) and product.max_per_day is None:
            yield f"Nobody buys {name}. Give it order_per_day, max_per_day or an order."


def _calendar(case: Case, run: Outlook) -> Iterator[str]:
    if not any(run.available[option].any() for option in case.options):
        yield (
            f"No hour of these {len(run)} is open, so nothing is made. Check start "
            f"({run.times[0]:%A %Y-%m-%d %H:%M}), shifts, holidays and maintenance."
        )
    firm = {name: o for name, o in case.orders.items() if late_cost_of(case, o) is None}
    if past := [name for name, order in firm.items() if case.hour_of(order.due) < 1]:
        listed = ", ".join(past[:10]) + (f" and {len(past) - 10} more" if past[10:] else "")
        yield f"These orders fall due before the first hour ends, and were left out: {listed}."
    for table in ("regulation", "product_structure"):
        if (end := getattr(case, table).history_end) and case.hour_of(end) > 0:
            yield (
                f"{table} was estimated from hours up to {case.local(end):%Y-%m-%d %H:%M}, after "
                f"the start, so policies know something of the future. Set {table}.history again."
            )


def _energy(case: Case) -> Iterator[str]:
    if (case.pv.file or case.world.pv.file) and not case.pv.peak_kw:
        yield "pv.peak_kw is 0, so the PV file gives nothing. Set it to the array's size."


def _overrunning_jobs(case: Case) -> Iterator[str]:
    """Notices of rates such as 0.333, whose jobs take a few seconds of one more hour."""
    for name, unit in case.equipment.items():
        hours = 1 / unit.parts_per_hour
        if unit.is_long_job and 1e-6 < hours % 1 < min(0.011 * hours, 0.1):
            yield (
                f"{join_key(('equipment', name))}.parts_per_hour is {unit.parts_per_hour:.10g}, so "
                f"a job takes {60 * hours:.7g} minutes and holds its workshop for "
                f"{int(hours) + 1} hours. For {int(hours)} h, write {1 / int(hours):.12g}."
            )


def _jobs_that_never_fit(case: Case, run: Outlook) -> Iterator[str]:
    for name, clear_hours in run.clear_hours.items():
        unit, longest_h = case.equipment[name], float(clear_hours.max())
        if unit.is_long_job and 0 < longest_h < 1 / unit.parts_per_hour - 1e-6:
            yield (
                f"A job of {name} takes {1 / unit.parts_per_hour:.4g} h, but in these hours it can "
                f"work for at most {longest_h:g} h on end, so none may start. Check its "
                f"maintenance, and {join_key(('workshops', str(unit.workshop), 'unattended'))}."
            )


def _short_cuts(case: Case) -> Iterator[str]:
    """One for each workshop."""
    for name, workshop in case.workshops.items():
        for (b, c), (a, _) in islice(short_cuts(case, name).items(), 1):
            yield (
                f"{join_key(('workshops', name, 'changeover_minutes'))} takes "
                f"{60 * workshop.changeover_hours(a, c):g} minutes from {a} to {c}, but less by "
                f"way of {b}. That way is shorter only if {b} makes a part. Check that no pair "
                "is missing."
            )
