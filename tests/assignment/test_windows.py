"""When groups may leave: near their desired arrival on a long day, or when the demand says."""

import numpy as np
import pytest

import tndp_abm as tndp
from tests.builders import listed_scenario, scenario

LEARNERS = ["ce", "msa", "equilibrium", "memory"]
HOURLY = {"1": {"stops": "AB", "frequency": 1, "capacity": 500}}


def all_day(first, last, arrivals):
    demand = [{"origin": "A", "destination": "B", "passengers": 30, "desired_arrival": time} for time in arrivals]
    return scenario(HOURLY, demand, {"time.first_departure": first, "time.last_departure": last})


@pytest.mark.parametrize("cost", [tndp.generalised_cost, lambda *both: tndp.generalised_cost(*both)])
def test_a_long_day_has_narrow_tables_and_the_prices_of_a_short_one(cost):
    day = (
        tndp.Study(all_day("04:00", "23:00", ["06:20", "14:20", "22:20"]), engine="compiled", cost=cost).start().step()
    )
    assert day.probe_costs.shape == (3, 72)
    # The best interval ends as the bus leaves: 2.5 minutes' wait and 5 on board, and 10 early beyond the tolerance.
    assert day.probe_costs.min(axis=1) == pytest.approx(7 * 7.5 / 60 + 4 * 10 / 60, abs=1e-4)


@pytest.mark.parametrize("learner", LEARNERS)
def test_everyone_leaves_near_her_own_time_on_a_long_day(learner):
    result = tndp.assign(all_day("04:00", "23:00", ["06:20", "22:20"]), learner=learner, engine="compiled")
    passengers = result.passengers
    assert (passengers["desired_arrival_s"] - passengers["departure_s"]).abs().median() < 3600
    used = result.choices[result.choices["passengers"] > 0]
    assert set(used["interval_start_s"]) == set(passengers["departure_s"] // 300 * 300)


@pytest.mark.parametrize("learner", LEARNERS)
def test_those_who_turn_up_at_random_wait_half_a_headway_and_are_never_late(learner):
    bus = tndp.Line("1", stops=["A", "B"], minutes=[5], headway=10, capacity=1000)
    town = tndp.Scenario.from_lines([bus], trips={("A", "B"): 3000}, departure="07:00", departure_until="07:30")
    passengers = tndp.assign(town, learner=learner, engine="compiled", days=3).passengers
    assert passengers["departure_s"].between(7 * 3600, 7.5 * 3600).all()
    assert passengers["wait_s"].mean() == pytest.approx(300, rel=0.03)
    assert passengers["cost"].mean() == pytest.approx(7 * 10 / 60, rel=0.02)


def test_those_whose_departure_is_given_choose_the_path_that_suits_it():
    trips = {"early": ("AB", [10, 30]), "late": ("AB", [60, 65])}
    demand = [{"origin": "A", "destination": "B", "passengers": 1, "departure": time} for time in ("07:05", "07:40")]
    town = listed_scenario(trips, demand, {"learning.paths": 1, "network.boarding": "chosen-line"})
    result = tndp.assign(town, learner="equilibrium", engine="compiled")
    assert result.passengers["departure_s"].tolist() == [7 * 3600 + 300, 7 * 3600 + 2400]
    assert result.passengers["path"].tolist() == ["early:A>B", "late:A>B"]


def test_with_given_departures_the_search_follows_the_square_root_rule():
    """Waiting costs 7 x passengers / (2 x frequency), and a bus an hour costs 40."""
    for passengers in (200, 800, 1800):
        bus = tndp.Line("1", stops=["A", "B"], minutes=[5], capacity=2000)
        town = tndp.Scenario.from_lines([bus], {("A", "B"): passengers}, departure="07:00", departure_until="09:00")
        best = tndp.optimize(town, engine="compiled")
        assert best.frequencies["1"] == pytest.approx(np.sqrt(7 * passengers / 80), rel=0.2)


def test_one_who_comes_just_as_her_bus_leaves_is_priced_as_catching_it():
    bus = tndp.Line("1", stops=["A", "B"], minutes=[6], headway=30)
    day = tndp.Study(tndp.Scenario.from_lines([bus], {("A", "B"): 1}, departure="07:30")).start().step()
    assert [day.passenger_costs[0], day.probe_costs[0, 0]] == pytest.approx([0.7, 0.7], abs=1e-5)
