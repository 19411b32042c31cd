"""The model against results that can be derived on paper."""

import math

import numpy as np
import pytest

import tndp_abm as tndp
from tests.builders import after_seven_s, run_day, scenario

NO_SCHEDULE_PENALTY = {"costs.early_per_hour": 0, "costs.late_per_hour": 0}


@pytest.mark.parametrize("frequency", [4, 12])
def test_random_arrivals_wait_half_a_headway(frequency):
    count, headway_s = 4000, 3600 / frequency
    city = scenario({"1": {"stops": "AB", "frequency": frequency, "capacity": count}}, {"AB": count})
    day = run_day(city, np.random.default_rng(1).uniform(0, 7199.999, count))
    standard_error_s = headway_s / math.sqrt(12 * count)
    assert day.journeys.wait_s.mean() == pytest.approx(headway_s / 2, abs=3 * standard_error_s)


def test_a_bottlenecks_waits_are_the_distance_between_its_cumulative_curves():
    arrivals_s = np.sort(np.random.default_rng(2).uniform(0, 1800, 600).round(3))  # 1,200 an hour, against 480
    day = run_day(scenario({"1": {"stops": "AB", "frequency": 12, "capacity": 40}}, {"AB": 600}), arrivals_s)
    buses_s = 300 * np.arange(30)
    departed = [0]
    for bus_s in buses_s:
        departed.append(min(departed[-1] + 40, (arrivals_s <= bus_s).sum()))
    leaves_s = buses_s[np.searchsorted(departed[1:], np.arange(1, 601))]  # the inverse of the departure curve
    np.testing.assert_allclose(day.journeys.wait_s, leaves_s - arrivals_s, atol=1e-6)
    assert day.journeys.wait_s.max() > 2000


def test_a_full_platform_holds_people_back():
    day = run_day(scenario({"1": {"stops": "AB", "platform_capacity": 3}}, {"AB": 8}), np.arange(1, 9))
    assert after_seven_s(day.record.legs.leave_ms) == [600] * 3 + [1200] * 3 + [1800] * 2
    assert day.denied_boardings == 5 + 2


def test_the_default_platform_changes_nobodys_journey():
    default = tndp.assign("one-line", days=5)
    assert default.denied_boardings > 0
    assert default.legs.equals(tndp.assign("one-line", days=5, settings={"modes.bus.platform_capacity": 9999}).legs)


@pytest.mark.parametrize(("passengers", "operating_cost"), [(40_000, 1400), (40_000, 5600)])
def test_the_search_finds_the_square_root_frequency(passengers, operating_cost):
    # Z = 7 x passengers / (2 f) + operating_cost x f + a constant. One interval: nobody can time their arrival.
    line = {"stops": "AB", "frequency": 16, "capacity": passengers, "operating_cost": operating_cost}
    city = scenario({"1": line}, {"AB": passengers}, NO_SCHEDULE_PENALTY | {"time.interval_s": 7200})
    best = tndp.optimize(city, days=1, engine="compiled")
    assert best.frequencies["1"] == math.sqrt(7 * passengers / (2 * operating_cost))


@pytest.mark.parametrize("learner", ["ce", "msa"])
@pytest.mark.parametrize("frequency", [6, 10, 30])
def test_probes_price_a_day_within_3_percent_of_what_was_paid(learner, frequency):
    settings = {"demand.scale": 5}
    day = tndp.assign("sioux-falls", frequencies=frequency, settings=settings, learner=learner, engine="compiled").day
    assert (day.flows * day.probe_costs).sum() == pytest.approx(day.user_cost, rel=0.03)
