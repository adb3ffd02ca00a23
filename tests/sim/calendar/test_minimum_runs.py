"""An option that no plan can use is named, since a plan that makes nothing explains nothing."""

import pytest

from experiments.cases import BUNDLED, load_case
from optimizer.planner import Planner
from sim.calendar.minimum_runs import unusable_options
from sim.calendar.prepare import prepare
from tests.plants import small_case


@pytest.mark.parametrize(
    ("settings", "option", "notice"),
    [
        ({"equipment.saw.parts_per_hour": 100}, "saw", "50 parts, but cut has room for at most 26"),
        ({"equipment.drill.parts_per_hour": 100}, "drill", "50 parts, but cut can feed at most 26"),
        (
            {"equipment.saw.min_run_hours": 9, "shifts.day.hours": "08-16"},
            "saw",
            "min_run_hours is 9, but it is open for only 8 hours",
        ),
    ],
)
def test_an_option_whose_shortest_run_does_not_fit_is_named(settings, option, notice):
    case = small_case(settings)
    inputs = prepare(case, 24).closed()
    assert any(notice in text and f"equipment.{option}" in text for text in inputs.notices)
    plan = Planner(case).plan(inputs.opening, inputs.outlook)
    assert not any(option in hour.quotas for hour in plan.solution.schedule.commitments)


def test_a_run_that_just_fits_is_not_named_and_nor_is_any_bundled_option():
    for case in [small_case({"equipment.saw.parts_per_hour": 52}), *map(load_case, BUNDLED)]:
        assert list(unusable_options(case, prepare(case, 48).outlook)) == []
