"""A run says which rules its policy broke."""

import petriwatt
from petriwatt import Commitment, Policy
from tests.plants import small_case

CASE = {"equipment.saw.min_run_hours": 3, "shifts.day.hours": "00-03"}


class Restless(Policy):
    """It saws in every second hour."""

    def commit(self, state, outlook):
        return Commitment({} if outlook.times[0].hour % 2 else {"saw": 3})


def test_a_run_carries_out_a_house_rules_breach_and_refuses_a_physical_one():
    run = petriwatt.run(small_case(CASE), policy=Restless, hours=5)
    broken = [(found["rule"], found["time"][11:13]) for found in run.summary["violations"]]
    assert broken == [("minimum_run", "01"), ("minimum_run", "03"), ("closed_shift", "04")]
    assert list(run.violations["rule"]) == [rule for rule, _ in broken]
    assert run.hourly["load_kwh"].gt(0).tolist() == [True, False, True, False, False]
    assert any("The rule minimum_run is broken" in notice for notice in run.summary["notices"])


def test_a_study_says_which_policy_breaks_rules():
    study = petriwatt.study(
        small_case(CASE), policies=[Restless, "rule"], replications=2, hours=5, workers=0
    )
    assert study.results.groupby("policy")["violations"].max().to_dict() == {
        f"{__name__}:Restless": 3,
        "rule": 0,
    }
    assert sum("Restless" in n and "rule" in n for n in study.summary["notices"]) == 1
