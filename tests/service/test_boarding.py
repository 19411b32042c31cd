"""Probes board as the Mesa passengers do."""

import numpy as np
import pytest

from tests.builders import run_day, scenario


def test_of_two_vehicles_that_leave_together_the_earlier_trip_is_taken():
    """Every 20 s one trip starts at A while the one before it leaves A for the second time, and so is 20 s quicker."""
    line = {"stops": "ABAC", "run_s": [0, 10, 10, 300], "frequency": 180}
    city = scenario({"1": line}, {"AC": 10}, {"network.boarding": "any-line"})
    day = run_day(city, 15 + 30 * np.arange(10))
    assert day.journeys.ride_s.tolist() == [300] * 10
    assert day.probe_costs[0, 0] == pytest.approx(day.passenger_costs.mean())
