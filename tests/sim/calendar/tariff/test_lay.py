from datetime import date

import numpy as np
import pytest

from petri.case.clock import consecutive_hours
from petri.errors import InputError
from sim.calendar.open_hours import lay_quarters
from sim.calendar.prepare import prepare
from sim.calendar.tariff import lay_tariff, opening_peaks
from tests.sim.inputs.case.shop import shop, write_series

PEAK = {"peak": {"price": 0.4, "hours": "08-20", "days": "mon-fri"}, "other": {"price": 0.1}}
HOLIDAY = {"holidays": [date(2025, 6, 2)], "prices.tariff": PEAK}


def laid(settings, count=24, needed=None, start="2025-06-02T00:00", **more):
    case = shop(settings=settings, start=start)
    tariff, notices = lay_tariff(case, case.local(case.start), count, needed, **more)
    return tariff, " ".join(notices)


def test_a_price_that_changes_within_an_interval_is_averaged_by_time():
    periods = {"day": {"price": 0.4, "hours": "05:30-23:15"}, "night": {"price": 0.1}}
    hourly, said = laid({"prices.tariff": periods})
    assert hourly.energy_price[[4, 5, 6, 23]] == pytest.approx([0.1, 0.25, 0.4, 0.175])
    assert "prices.tariff were averaged" in said
    fine, said = laid({"prices.tariff": periods, "grid.meter_minutes": 15})
    assert (fine.energy_price[20:].tolist(), said) == ([0.1, 0.1, 0.4, 0.4], "")


def test_fees_add_up_on_a_price_file_and_taxes_raise_what_they_name(tmp_path):
    file = write_series(tmp_path / "p.csv", "EUR/MWh", [40, 80, 100, 100] * 24, minutes=15)
    tariff, said = laid(
        {
            "prices.file": file,
            "prices.fees": {"grid": {"price": 0.12}, "early": {"price": 0.03, "hours": "00-01"}},
            "prices.taxes": {"vat": {"share": 0.2}, "city": {"share": 0.05, "on": "energy"}},
            "prices.fixed_per_month": 100,
            "prices.fixed_per_day": 1,
            "grid.demand_charge_per_kw": 10,
        }
    )
    assert tariff.energy_price == pytest.approx(0.08 * 1.25)
    assert tariff.fee[:2] == pytest.approx([0.15 * 1.2, 0.12 * 1.2])
    assert tariff.fixed_per_month @ tariff.month_share == pytest.approx(130 * 1.2 / 30)
    assert tariff.demand_charges[0].price_per_kw(0) == pytest.approx(12)
    for words in ("prices.tariff is not used", "prices.file were averaged", "hourly peaks"):
        assert words in said


@pytest.mark.parametrize(
    ("settings", "day_cost", "is_told"),
    [
        ({}, 12 * 0.4 + 12 * 0.1, True),
        ({"prices.tariff.other.days": "mon-sun,holiday"}, 24 * 0.1, False),
        ({"prices.holidays_as": "sun"}, 24 * 0.1, False),
        ({"prices.tariff.peak.days": "holiday"}, 12 * 0.4 + 12 * 0.1, False),
    ],
)
def test_a_holiday_is_its_weekday_unless_the_tariff_knows_holidays(settings, day_cost, is_told):
    tariff, said = laid(HOLIDAY | settings)
    assert tariff.energy_price.sum() == pytest.approx(day_cost)
    assert ("billed as any Monday" in said) == is_told


def test_export_is_priced_by_period_or_by_file_and_carbon_by_file(tmp_path):
    periods = {"grid.export.tariff.early": {"price": 0.09, "hours": "00-01"}}
    assert laid(periods, 2)[0].export_price.tolist() == [0.09, 0]
    assert shop(settings=periods).grid.max_export_kw == np.inf
    assert laid(periods | {"grid.export_price": 0.04}, 2)[0].export_price.tolist() == [0.09, 0.04]
    files = {
        "grid.export.file": write_series(tmp_path / "e.csv", "EUR/MWh", [50, -10]),
        "carbon.file": write_series(tmp_path / "c.csv", "Intensity gCO₂eq/kWh (LCA)", [400, 250]),
        "carbon.price_per_tonne": 100,
    }
    tariff, _ = laid(files, 2)
    assert tariff.export_price == pytest.approx([0.05, -0.01])
    assert tariff.import_price == pytest.approx([1.04, 1.025])


def test_only_needed_intervals_must_be_in_a_file(tmp_path):
    settings = {"prices": {"file": write_series(tmp_path / "p.csv", "EUR/kWh", range(24))}}
    tariff, said = laid(settings | {"grid.meter_minutes": 30}, 48 * 36, 48)
    assert (tariff.energy_price.tolist(), said) == (np.repeat(range(24), 2).tolist() * 36, "")
    assert "2025-06-03 00:00 to 2025-06-03 06:00" in laid(settings, 99, 24, told=30)[1]
    with pytest.raises(InputError, match="no values for 2025-06-03 00:00 to 2025-06-03 01:00"):
        laid(settings, 99, 25)


def test_a_demand_window_counts_every_interval_that_it_touches():
    charge = {"price_per_kw": 5, "hours": "08:45-10:15", "also": {"late": {"hours": "23-24"}}}
    charges = {"day": charge, "year": {"price_per_kw": 50, "period": "year"}}
    day, year = laid({"grid.demand_charges": charges})[0].demand_charges
    assert np.flatnonzero(day.counts).tolist() == [8, 9, 10, 23]
    assert (day.share.sum(), day.left[0]) == pytest.approx((1 / 30, 29 / 30))
    assert (year.period[0], year.share.sum()) == pytest.approx((2025, 1 / 365))


def test_the_states_peak_stands_in_only_for_charges_on_all_hours():
    charges = {
        "day": {"price_per_kw": 5, "hours": "08-20", "ratchet_share": 0.5},
        "year": {"price_per_kw": 50, "period": "year"},
    }
    state = {"peak_kw": 70, "peaks_kw": {"year": 90}, "earlier_peaks_kw": {"day": {"2025-05": 60}}}
    grid, june = {"demand_charges": charges, "demand_charge_per_kw": 1}, 12 * 2025 + 5
    assert opening_peaks(shop(settings={"grid": grid, "state": state})) == {
        "monthly": {june: 70},
        "day": {june - 1: 60, june: 0},
        "year": {2025: 90},
    }


def quarters_open(settings, hours=24):
    case = shop(settings=settings)
    times = consecutive_hours(case.local(case.start), hours)
    return lay_quarters(case, times).open["press"], prepare(case, hours).outlook.available["press"][
        :hours
    ]


def test_shifts_and_maintenance_change_on_the_quarter_hour():
    job = {"equipment": "press", "hours": "12-12:15"}
    quarters, hours = quarters_open({"shifts.day.hours": "07:30-16:00", "maintenance.oil": job})
    assert quarters.sum() / 4 == 8.25
    assert quarters[[7, 12]].tolist() == [[False, False, True, True], [False, True, True, True]]
    assert np.flatnonzero(hours).tolist() == list(range(7, 16))


@pytest.mark.parametrize(("minutes", "lost"), [(60, 8), (30, 4), (15, 3)])
def test_dated_maintenance_takes_the_meter_intervals_that_it_touches(minutes, lost):
    job = {"equipment": "press", "start": "2025-06-02T01:30", "end": "2025-06-02T02:10"}
    quarters, _ = quarters_open({"maintenance.oil": job, "grid.meter_minutes": minutes})
    assert (~quarters).sum() == lost


def test_only_a_shift_that_names_holidays_works_on_them():
    shifts = {"night": {"hours": "22-06"}, "watch": {"hours": "10-12", "days": "holiday"}}
    _, hours = quarters_open(HOLIDAY | {"shifts": shifts}, 48)
    assert np.flatnonzero(hours).tolist() == [*range(6), 10, 11, 46, 47]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"prices.tariff.other.hours": "00:10-24"}, "whole hours or quarters"),
        ({"prices.tariff.other.hours": "00:15-24"}, "no price for 00:00 on Mon"),
        ({"grid.meter_minutes": 20}, "one of 60, 30, 15"),
        ({"prices.taxes.vat.share": 19}, "Did you mean 0.19"),
        ({"state.peaks_kw.day": 1}, "not a demand charge"),
        ({"grid.demand_charges.a.price_per_kw": "[1, 2]"}, "each of 12 months"),
        (
            {"grid.demand_charges.a": {"price_per_kw": 1, "period": "year", "ratchet_share": 1}},
            "only a monthly peak",
        ),
        (
            {"grid.demand_charge_per_kw": 1, "state.earlier_peaks_kw.monthly.May": 1},
            "is not a month",
        ),
        (
            {
                "prices.tariff": {
                    "week": {"price": 1, "days": "mon-fri"},
                    "end": {"price": 1, "days": "sat-sun"},
                },
                "prices.fees.extra": {"price": 1, "days": "holiday"},
            },
            "no price for 00:00 on holidays",
        ),
    ],
)
def test_a_faulty_tariff_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        shop(settings=settings)
