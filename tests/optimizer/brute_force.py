"""The planning problem solved the slow way, sharing no code with the planner.

Each on/off schedule leaves one LP, written here from the paper's equations, with a copy of the
second stage for each vertex of the uncertainty set. SciPy solves it.
"""

import math
from itertools import combinations, groupby, product

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array
from scipy.stats import beta


class Lp:
    """Rows and costs are lists of (column, coefficient)."""

    def __init__(self):
        self.bounds, self.at_most, self.equal = [], [], []

    def var(self, low=0.0, high=None):
        self.bounds.append((low, high))
        return len(self.bounds) - 1

    def excess(self, terms, limit):
        """A variable that is at least Σ terms − limit, and at least 0."""
        over = self.var()
        self.at_most.append(([*terms, (over, -1)], limit))
        return over

    def minimise(self, cost):
        dense = np.zeros(len(self.bounds))
        for column, factor in cost:
            dense[column] += factor
        return linprog(dense, *self._matrix(self.at_most), *self._matrix(self.equal), self.bounds)

    def _matrix(self, rows):
        entries = [(i, j, a) for i, (terms, _) in enumerate(rows) for j, a in terms]
        i, j, a = zip(*entries, strict=True)
        return coo_array((a, (i, j)), (len(rows), len(self.bounds))), [side for _, side in rows]


def vertices(plant, hours):
    """(PV low, swing) at each vertex of {0 ≤ u ≤ 1, Σu ≤ Γ} × {|s| ≤ 1, Σ|s| ≤ Γ'}."""
    robust = plant.planner.robust
    lows = [u for u in product((0, 1), repeat=hours) if sum(u) <= plant.pv.budget_hours * robust]
    moved = min(hours, plant.regulation.budget_hours * robust)
    swings = [
        tuple(dict(zip(at, signs, strict=True)).get(h, 0) for h in range(hours))
        for at in combinations(range(hours), moved)
        for signs in product((1, -1), repeat=moved)
    ]
    return list(product(lows, swings))


def kappa(regulation):
    g1, g2, risk = regulation.gamma1, regulation.gamma2, regulation.epsilon
    return (
        g1**0.5 + ((1 - risk) * (g2 - g1) / risk) ** 0.5 if g1 <= risk * g2 else (g2 / risk) ** 0.5
    )


def demand_charges(plant, state, outlook):
    """(price, kW paid for, the intervals that count). The tests' plans all lie in one month."""
    if outlook.tariff:
        month = outlook.tariff.month[0]
        charges = outlook.tariff.demand_charges
        return [(c.prices_per_kw[0], state.peaks[c.name][month], c.counts) for c in charges]
    price = plant.grid.demand_charge_per_kw
    return [(price, state.peak_kw, [True] * len(outlook))] if price else []


def second_stage(
    lp, plant, state, outlook, load, peaks, scenario, first_battery_kw=None, charges=None
):
    """Eqs. 2, 7, 11a and 17a for one scenario, in kW for each interval of the meter. `load` and
    `peaks` are columns. Gives the cost, and adds the column of each closing charge to `charges`."""
    battery, grid, rules, tariff = plant.battery, plant.grid, plant.regulation, outlook.tariff
    k, b = (rules.draw_coefficient, rules.offset_kw) if plant.planner.regulation_ddu else (0, 0)
    lowest = min(battery.min_soc * battery.capacity_kwh, state.soc_kwh)
    highest = max(battery.max_soc * battery.capacity_kwh, state.soc_kwh)
    opening = soc = lp.var(state.soc_kwh, state.soc_kwh)
    steps, dt, cost = 60 // grid.meter_minutes, grid.meter_minutes / 60, []
    for t, (h, step) in enumerate(product(range(len(outlook)), range(steps))):
        low, swing = scenario[0][h], scenario[1][h]
        charge, discharge, bought = lp.var(), lp.var(), lp.var()
        if t == 0 and first_battery_kw is not None:
            lp.bounds[charge] = (max(-first_battery_kw, 0),) * 2
            lp.bounds[discharge] = (max(first_battery_kw, 0),) * 2
        sold = lp.var(0, 0 if grid.export_price is None else grid.export_limit_kw)
        shape = outlook.base_load_shape_kwh
        above_mean_kw = 0 if shape is None else shape[h, step] / dt
        surplus_kw = max(-outlook.base_load_kwh[h] - above_mean_kw, 0)
        pv = lp.var(0, outlook.pv_kwh[h] * (1 - plant.pv.drop_share * low) + surplus_kw)
        before, soc = soc, lp.var(lowest, highest)
        stored = [
            (charge, dt * battery.charge_efficiency),
            (discharge, -dt / battery.discharge_efficiency),
        ]
        draw = [(bought, 1), (sold, -1)]
        if charges is not None:
            charges.append(soc)
        lp.equal.append(([(before, 1), *stored, (soc, -1)], 0))
        served = [*draw, (pv, 1), (discharge, 1), (charge, -1), (load[h], -1)]
        lp.equal.append((served, above_mean_kw + surplus_kw))
        lp.at_most.append(([(charge, 1), (discharge, 1)], battery.power_kw))
        if not battery.grid_charging:
            lp.at_most.append(([(charge, 1), (pv, -1)], 0))
        expected = outlook.expectation_kwh[h] - b
        expected += swing * kappa(rules) * outlook.expectation_sd_kwh[h]
        mismatch = lp.excess([(bought, 1 + k), (sold, -1 - k)], expected)
        lp.at_most.append(([(bought, -1 - k), (sold, 1 + k), (mismatch, -1)], -expected))
        price = tariff.energy_price[t] + tariff.fee[t] if tariff else outlook.price[h]
        export_price = tariff.export_price[t] if tariff else grid.export_price or 0
        an_hour = [
            (bought, price),
            (sold, -min(price, export_price)),
            (mismatch, rules.cost_per_kwh),
            (discharge, battery.wear_cost_per_kwh),
            (soc, battery.ageing_cost_per_kwh_hour),
        ]
        if rules.band_kw is not None:
            an_hour.append((lp.excess([(mismatch, 1)], rules.band_kw), rules.band_cost_per_kwh))
        if grid.import_limit_kw is not None:
            an_hour.append((lp.excess(draw, grid.import_limit_kw), grid.overload_cost_per_kwh))
        cost += [(column, dt * factor) for column, factor in an_hour]
        billed = zip(demand_charges(plant, state, outlook), peaks, strict=True)
        for (price_per_kw, _, counts), peak in billed:
            if counts[t]:
                cost.append((lp.excess([*draw, (peak, -1)], 0), price_per_kw))
    worth = max(outlook.price.mean(), 0) * battery.discharge_efficiency
    return [*cost, (opening, worth), (soc, -worth)]


def energy_cost(plant, state, outlook, load_kwh, peak_kw, scenario, first_battery_kw=None):
    """The least cost of serving a load in one scenario."""
    return energy_costs(plant, state, outlook, load_kwh, peak_kw, [scenario], first_battery_kw)[0]


def energy_costs(plant, state, outlook, load_kwh, peak_kw, scenarios, first_battery_kw=None):
    """The scenarios share no free variable, so one LP solves them all."""
    lp = Lp()
    load, peak = [lp.var(kwh, kwh) for kwh in load_kwh], [lp.var(kw, kw) for kw in peak_kw[:, 0]]
    costs = [
        second_stage(lp, plant, state, outlook, load, peak, scenario, first_battery_kw)
        for scenario in scenarios
    ]
    solved = lp.minimise([term for cost in costs for term in cost])
    assert solved.success, solved.message
    return [sum(factor * solved.x[column] for column, factor in cost) for cost in costs]


def least_mean_ratio(ratios, counts, strength, confidence):
    """Eqs. 21 and 22, as an LP."""
    total, tail = sum(counts), (1 - confidence) / 2
    intervals = [
        (
            beta.ppf(tail, n, total - n + strength) if n else 0,
            beta.ppf(1 - tail, n + strength, total - n) if n < total else 1,
        )
        for n in counts
    ]
    return linprog(ratios, A_eq=[[1] * len(ratios)], b_eq=[1], bounds=intervals).fun


def zeta_table(plant):
    """(options that must be on, ζ) for each line state, in order."""
    structure = plant.product_structure
    states = list(structure.states.values())
    ratios, counts = [s.ratio for s in states], [s.count[0] for s in states]
    if not states:
        return [((), 1.0)]
    mean = np.average(ratios, weights=counts)
    reference = structure.reference_ratio or mean
    if not plant.planner.structure_ddu:
        return [((), mean / reference)]
    doubt = (structure.prior_strength, structure.confidence)
    return [
        (state.equipment, least_mean_ratio(ratios, once_more, *doubt) / reference)
        for state, once_more in zip(states, counts + np.eye(len(states)), strict=True)
    ]


def within_limits(plant, state, outlook, option, on):
    """Availability, and the daily limit (eq. 4b)."""
    limit = plant.equipment[option].max_hours_per_day
    used = {outlook.times[0].date(): state.hours_today.get(option, 0)}
    for h in np.flatnonzero(on):
        day = outlook.times[h].date()
        used[day] = used.get(day, 0) + 1
        if not outlook.available[option][h] or (limit is not None and used[day] > limit):
            return False
    return True


def hours_owed(plant, state, outlook, option):
    """As much of a minimum run that is under way as the limits allow."""
    run = state.run_hours.get(option, 0)
    owed = min(max(plant.equipment[option].min_run_hours - run, 0), len(outlook)) if run else 0
    while not within_limits(plant, state, outlook, option, [1] * owed):
        owed -= 1
    return owed


def is_allowed(plant, state, outlook, option, on):
    """Eqs. 4b and 5. The horizon's end may cut a run short."""
    runs = [(is_on, len(list(hours))) for is_on, hours in groupby(on)]
    finished = runs[1:-1] if state.run_hours.get(option) else runs[:-1]
    return (
        within_limits(plant, state, outlook, option, on)
        and all(on[: hours_owed(plant, state, outlook, option)])
        and all(n >= plant.equipment[option].min_run_hours for is_on, n in finished if is_on)
    )


def schedules(plant, state, outlook):
    """Each is the set of options that are on in each hour, at most one a workshop (eq. 4a)."""
    by_workshop = []
    for workshop in plant.workshops:
        options = [name for name, unit in plant.equipment.items() if unit.workshop == workshop]
        by_workshop.append(
            [
                picks
                for picks in product([None, *options], repeat=len(outlook))
                if all(
                    is_allowed(plant, state, outlook, o, [p == o for p in picks]) for o in options
                )
            ]
        )
    for picks in product(*by_workshop):
        yield [set(hour) - {None} for hour in zip(*picks, strict=True)]


def run_equipment(lp, plant, state, outlook, schedule):
    """Eqs. 4c-4e. Gives the columns of the quotas and of the load, and the cost."""
    one, quota, load, cost = lp.var(1, 1), {}, [], []
    owed = {name: hours_owed(plant, state, outlook, name) for name in state.run_hours}
    for h, (before, on) in enumerate(zip([state.run_hours, *schedule], schedule, strict=False)):
        kwh = [(one, outlook.base_load_kwh[h])]
        for name, unit in plant.equipment.items():
            if name not in on and not unit.auxiliary:
                continue
            rate, excused = unit.parts_per_hour, h < owed.get(name, 0)
            least = 0 if unit.auxiliary else unit.min_load * rate
            quota[name, h] = parts = lp.var(0 if excused else least, rate)
            hours_a_part = 1 / rate + unit.trip_minutes / 60 / unit.parts_per_trip
            kwh += [(one, unit.idle_kw), (parts, unit.kwh_per_part)]
            cost.append((parts, unit.cost_per_hour * hours_a_part))
            if name in on and name not in before:
                kwh.append((one, unit.startup_kwh))
                cost.append((one, unit.startup_cost))
            if excused:
                # A part below the minimum load is charged what it would cost at the dearest.
                dearest = max(outlook.price.max() + plant.regulation.cost_per_kwh, 0)
                price = unit.cost_per_hour * hours_a_part
                price += dearest * (unit.kwh_per_part + unit.idle_kw / rate)
                cost.append((lp.excess([(parts, -1)], -least), price))
        load.append(lp.var(None))
        lp.equal.append(([*kwh, (load[-1], -1)], 0))
    return quota, load, cost


def sell(lp, plant, outlook, schedule, zetas):
    """Eqs. 1 and 22. Gives the shipments' columns by buffer and hour, and the cost."""
    shipped, cost = {}, []
    for order in outlook.orders:
        item, total = plant.products[order.product], []
        for h in range(max(order.opens, 0), order.due):
            zeta = next(z for needs, z in zetas if schedule[h].issuperset(needs))
            total.append(lp.var())
            shipped.setdefault((item.buffer, h), []).append(total[-1])
            cost.append((total[-1], -order.price * (zeta if item.by_product else 1)))
        lp.at_most.append(([(parts, 1) for parts in total], order.limit))
        short = lp.excess([(parts, -1) for parts in total], -order.required)
        cost.append((short, order.shortfall_cost))
    return shipped, cost


def yield_of(plant, name, on):
    """Eq. 8."""
    unit = plant.equipment[name]
    rate = unit.yield_floor if plant.planner.robust else (unit.yield_floor + unit.yield_top) / 2
    active = [c for c in plant.combinations.values() if on.issuperset(c.equipment)]
    return rate - plant.planner.yield_ddu * sum(c.yield_loss for c in active if c.affects == name)


def keep_stock(lp, plant, state, schedule, quota, shipped):
    """Eq. 6. Gives the cost.

    A part made in an hour can be shipped in it, but worked on only as far as the buffer is too
    small for an hour's work. At a rate that is not whole, an hour's last part ends in the next.
    """
    cost, running_over = [], []
    for b, buffer in plant.buffers.items():
        held = state.stock.get(b, 0)
        opening = stock = lp.var(held, held)
        hourly = max(u.parts_per_hour * u.takes.get(b, 0) for u in plant.equipment.values())
        fewest = min(0, (buffer.capacity or math.inf) - hourly)
        for h, on in enumerate(schedule):
            working = [
                (e, unit, quota[e, h]) for e, unit in plant.equipment.items() if (e, h) in quota
            ]
            taken = [(parts, -unit.takes.get(b, 0)) for _, unit, parts in working]
            sent = [(parts, -1) for parts in shipped.get((b, h), [])]
            bought, made, running_over = [], running_over if h else [], []
            for supply in plant.supplies.values():
                if supply.buffer == b:
                    bought.append((lp.var(0, supply.max_per_hour), 1))
                    cost.append((bought[-1][0], supply.price))
            for e, unit, parts in working:
                good = yield_of(plant, e, on)
                arriving = good * unit.gives.get(b, 0) + (1 - good) * (unit.defects_to == b)
                late = 1 / unit.parts_per_hour if unit.parts_per_hour % 1 else 0
                made.append((parts, (1 - late) * arriving * (1 - buffer.scrap_share)))
                running_over.append((parts, late * arriving * (1 - buffer.scrap_share)))
            before, left = stock, lp.var(fewest)
            stock = lp.var(0, buffer.capacity and max(buffer.capacity, held))
            lp.at_most.append(([*bought, *taken, *sent], 0))
            lp.equal.append(([(before, 1), *bought, *taken, (left, -1)], 0))
            lp.equal.append(([(left, 1), *made, *sent, (stock, -1)], 0))
        cost += [(opening, buffer.value), (stock, -buffer.value)]
        cost += [(parts, -buffer.value * share) for parts, share in running_over]
    return cost


def schedule_cost(plant, state, outlook, schedule, scenarios, zetas, quotas=None):
    """The least worst-case cost of a schedule, and the scenarios that bind. `quotas` fixes them."""
    lp = Lp()
    charges = demand_charges(plant, state, outlook)
    psi, peak = lp.var(None), [lp.var(paid_kw) for _, paid_kw, _ in charges]
    quota, load, cost = run_equipment(lp, plant, state, outlook, schedule)
    for key, parts in (quotas or {}).items():
        lp.at_most += [([(quota[key], 1)], parts + 1e-6), ([(quota[key], -1)], 1e-6 - parts)]
    shipped, sales = sell(lp, plant, outlook, schedule, zetas)
    cost += sales + keep_stock(lp, plant, state, schedule, quota, shipped)
    costs = [second_stage(lp, plant, state, outlook, load, peak, s) for s in scenarios]
    lp.at_most += [([*terms, (psi, -1)], 0) for terms in costs]
    peak_cost = [(kw, price) for kw, (price, _, _) in zip(peak, charges, strict=True)]
    solved = lp.minimise([*cost, (psi, 1), *peak_cost])
    if solved.status == 2:
        return math.inf, []
    assert solved.success, solved.message
    weights = solved.ineqlin.marginals[-len(scenarios) :]
    binding = [s for s, weight in zip(scenarios, weights, strict=True) if weight < -1e-9]
    return solved.fun - sum(price * paid_kw for price, paid_kw, _ in charges), binding


def optimum(plant, state, outlook):
    """A schedule that loses against a few of the vertices needs no trial against them all."""
    every, zetas = vertices(plant, len(outlook)), zeta_table(plant)
    best, few = math.inf, every[:1]
    for schedule in schedules(plant, state, outlook):
        if schedule_cost(plant, state, outlook, schedule, few, zetas)[0] < best:
            cost, binding = schedule_cost(plant, state, outlook, schedule, every, zetas)
            if cost < best:
                best, few = cost, binding
    return best
