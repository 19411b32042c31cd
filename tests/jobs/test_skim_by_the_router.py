"""Skims of small random feeds, against a journey planner that shares no code with the package."""

from itertools import permutations

import numpy as np
import pytest

import tndp_abm as tndp
from tests.io.feeds import noted
from tests.router.feed import Feed
from tests.router.random_feed import DATE, FEATURES, write_random_feed
from tests.router.search import AS_THE_ROUTER, Router
from tndp_abm.paths.scan import LONGEST_JOURNEY_MS
from tndp_abm.paths.travel_times import median_times_ms


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_mean_and_median_journey_times(tmp_path, seed):
    write_random_feed(tmp_path / "feed", seed, FEATURES)
    scenario = tndp.import_gtfs(tmp_path / "feed", date=DATE, start="07:30", end="08:00", synthetic_passengers=10)
    result = tndp.assign(scenario, settings=AS_THE_ROUTER | {"walking.access_m": 0}, engine="compiled", days=1)
    skims = tndp.skim(result).set_index(["origin", "destination"])
    total_s = skims[["ride_s", "wait_s", "walk_s"]].sum(axis=1)
    network = tndp.Network(result.scenario)
    medians_ms = median_times_ms(tndp.Timetable(network), LONGEST_JOURNEY_MS, lambda _: None)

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
        if len(times_s) >= 15:
            median_s = medians_ms[tuple(network.zone_numbers(list(pair)))] / 1000
            assert median_s == pytest.approx(sorted(times_s)[14], abs=1), pair
    assert compared > 0
