"""Searching a timetable whose lines run listed trips."""

from pathlib import Path

import pytest

import tndp_abm as tndp


@pytest.fixture(scope="module")
def town():
    """Lines 007 and 8 are listed at 1.5 and 1 an hour, night has no trip in the period, and T runs at a headway."""
    effort = {"days": 2, "runs_per_line": 8, "replications": 2, "fresh_seeds": 2}
    return tndp.load_scenario(Path(__file__).parents[1] / "promises/format-2/scenario", {"search": effort})


def test_a_search_that_has_left_a_listed_lines_frequency_can_come_back_to_it(town):
    def total_cost(frequencies):  # the first move down is cut short at the bound of 1, and gains
        return {1.5: 0, 1: 5}.get(frequencies[0], 10) if frequencies[3] != 6 else 100 + frequencies[0]

    assert tndp.hooke_jeeves(total_cost, tndp.SearchSpace.of(town))[0] == 1.5


@pytest.mark.parametrize("method", ["hooke-jeeves", "robust", "guided"])
def test_a_search_starts_from_the_listed_trips_and_resumes_to_the_same_answer(town, method, tmp_path):
    options = {"method": method, "engine": "compiled", "checkpoint": tmp_path / "saved"}
    result = tndp.optimize(town, settings={"constraints.budget": "today"}, **options)
    today = tndp.assign(town, days=2, engine="compiled")
    assert result.summary["baseline"]["total_cost"] == today.total_cost
    assert result.operating_cost <= today.operating_cost
    assert set(result.evaluations["f_night"]) == {0}
    assert tndp.optimize(town, settings={"constraints.budget": "today"}, **options).summary == result.summary


def test_check_warns_of_demand_that_the_service_cannot_meet(town):
    evening = town.with_tables(demand=town.demand.assign(desired_arrival="17:00"))
    assert sum("cannot come near their time" in warning for warning in tndp.check_scenario(evening).warnings) == 1
    assert not any("their time" in warning for warning in tndp.check_scenario(town).warnings)
