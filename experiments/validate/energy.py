"""What a schedule's energy costs: as forecast, and in its worst case."""

from dataclasses import dataclass, replace

import numpy as np

from experiments.validate.rules import CalmDay
from optimizer.plant.metering import interval_base_kwh
from optimizer.plant.records import Floats
from optimizer.recourse.causal import WorstCostToGo
from optimizer.recourse.oracle import worst_case
from optimizer.recourse.peaks import safest_peaks_kw
from optimizer.recourse.stage import Scenario, SecondStage
from petri.case.energy import Battery
from sim.calendar.prepare import Inputs


@dataclass(frozen=True)
class EnergyCost:
    """Power, mismatch, battery wear and charges, net of the charge that is left at the end."""

    forecast: float
    worst: float
    scenario: Scenario


def energy_cost(inputs: Inputs, day: CalmDay) -> EnergyCost:
    """A battery that the sheet fixes is part of the load. Any other cannot see ahead."""
    case, fixed_cost = inputs.case, 0.0
    load_kwh = np.ravel([hour.output.interval_load_kwh for hour in day.hours])
    load_kwh += interval_base_kwh(case, inputs.outlook)[: len(load_kwh)]
    settings = case.planner.model_copy(update={"robust": True, "regulation_ddu": True})
    plant = case.model_copy(update={"planner": settings})
    stage = SecondStage.of(plant, inputs.opening, inputs.outlook)
    if day.schedule.battery_kw is not None:
        intervals = [interval for hour in day.hours for interval in hour.energy.intervals]
        given_kwh, soc_kwh = np.transpose([(i.battery_kwh, i.soc_kwh) for i in intervals])
        fixed_cost = float(
            case.battery.wear_cost_per_kwh * given_kwh.clip(0).sum()
            + stage.plant.battery.ageing_cost_per_kwh_hour * soc_kwh.sum()
            + stage.charge_value * (stage.soc_kwh - soc_kwh[-1])
        )
        load_kwh = load_kwh - given_kwh
        stage = replace(
            stage, plant=stage.plant.model_copy(update={"battery": Battery()}), soc_kwh=0.0
        )
    forecast, _ = _at_best_peak(replace(stage, pv_budget=0, swing_budget=0), load_kwh)
    worst, scenario = _at_best_peak(stage, load_kwh)
    return EnergyCost(forecast + fixed_cost, worst + fixed_cost, scenario)


def _at_best_peak(stage: SecondStage, load_kwh: Floats) -> tuple[float, Scenario]:
    """As in a plan, the peaks to stay under are chosen before the day, and billed."""
    peak_kw = safest_peaks_kw(stage, load_kwh)
    cost = stage.peaks.cost(peak_kw) + WorstCostToGo(stage, load_kwh, peak_kw).opening_cost
    return cost, worst_case(stage, load_kwh, peak_kw).scenario
