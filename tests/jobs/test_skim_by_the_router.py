"""Skims of small random feeds, against a journey planner that shares no code with the package."""

from itertools import permutations

import numpy as np
import pytest

import tndp_abm as tndp
from tests.io.feeds import noted
from tests.router.feed import Feed
from tests.router.random_feed import DATE, FEATURES, write_random_feed
from tests.router.search import AS_THE_ROUTER, Router

# A path names lines, not trips, so a probe may board ahead of the one vehicle on which she could have stayed seated.
LEFT_OUT = {"blocks", "loops"}


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_mean_journey_times(tmp_path, seed):
    write_random_feed(tmp_path / "feed", seed, FEATURES - LEFT_OUT)
    scenario = tndp.import_gtfs(tmp_path / "feed", date=DATE, start="07:30", end="08:00", synthetic_passengers=10)
    result = tndp.assign(scenario, settings=AS_THE_ROUTER | {"walking.access_m": 0}, engine="compiled", days=1)
    skims = tndp.skim(result).set_index(["origin", "destination"])
    total_s = skims[["ride_s", "wait_s", "walk_s"]].sum(axis=1)

    feed = Feed(tmp_path / "feed", DATE)
    booked = noted(scenario, "dropped", "on-demand")  # which an import sets aside, and the router would ride
    feed.trips = [trip for trip in feed.trips if trip.trip_id not in booked]
    router = Router(feed)
    compared = 0
    for pair in permutations(scenario.stops["stop_id"], 2):
        found = {at_s: router.journeys(*pair, at_s) for at_s in range(27_030, 28_800, 60)}
        times_s = [journeys[0].arrival_s - at_s for at_s, journeys in found.items() if journeys]
        assert skims["reachable"][pair] == pytest.approx(len(times_s) / 30), pair
        if times_s:
            assert total_s[pair] == pytest.approx(np.mean(times_s), abs=1), pair
            compared += 1
    assert compared > 0
