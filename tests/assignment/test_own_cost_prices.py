"""Prices under a user's own cost function, against values worked out on paper."""

import pytest

import tndp_abm as tndp
from tests.builders import run_day, scenario


def fines(journeys, rates):
    delay_s = journeys.arrival_s - journeys.desired_arrival_s
    return 1.0 * (delay_s < -rates.tolerance_s) + 3.0 * (delay_s > rates.tolerance_s)


def test_a_walker_is_fined_for_just_the_share_of_the_interval_that_is_early_or_late():
    """A walk of 70 s is on time for 08:00, give or take 45 s, if it starts between 07:58:05 and 07:59:35."""
    times = {"time.first_departure": "07:55", "time.last_departure": "08:05", "time.interval_s": 300}
    settings = times | {"costs.desired_arrival": "08:00", "costs.tolerance_s": 45}
    town = scenario({"1": "AB"}, {"AB": 1}, settings, walks=[{"from_stop": "A", "to_stop": "B", "walk_s": 70}])
    day = run_day(town, [3300], "compiled")
    prices = tndp.Day(day.record, day.choices, fines).probe_costs
    on_foot = day.choices.paths.labels().index("walk")
    assert prices[on_foot] == pytest.approx([(1 * 185 + 3 * 25) / 300, 3], abs=1e-4)  # departures are whole ms
