"""Passengers on random feeds, against the router.

Every time is a whole minute, and so is each interval. So one journey is best for a whole interval, and a passenger
at equilibrium should pay just what the router's best costs.
"""

import itertools
import math
import random

import pandas as pd
import pytest

import tndp_abm as tndp
from tests.router.costs import cost
from tests.router.feed import Feed
from tests.router.random_feed import DATE, FEATURES, write_random_feed
from tests.router.search import AS_THE_ROUTER, Router, Walking
from tests.seeds import each_seed

# A change takes a minute, and a walk between two places two more.
WALKING = Walking(speed_m_s=217 / 120, boarding_m=0, alighting_m=108)
SETTINGS = {
    "walking": {"speed_m_s": WALKING.speed_m_s, "access_m": 0, "boarding_m": 0, "alighting_m": WALKING.alighting_m},
    "time": {"first_departure": "07:00", "last_departure": "08:30", "interval_s": 60},
    "costs.transfer_penalty": 1.5,
    "equilibrium.tolerance": 1e-6,
    "equilibrium.days": 40,
}


def faults(folder, seed, features=FEATURES, engine="compiled"):
    """Each way in which a run on this seed's feed differs from the router."""
    write_random_feed(folder, seed, features)
    feed = Feed(folder, DATE)
    router = Router(feed, WALKING)
    places = sorted({router.place[call.stop] for trip in feed.trips for call in trip.calls})
    pairs = random.Random(seed).sample(
        list(itertools.permutations(places, 2)), min(10, len(places) * (len(places) - 1))
    )
    demand = pd.DataFrame(pairs, columns=["origin", "destination"]).assign(passengers=1, desired_arrival="08:15")
    city = tndp.import_gtfs(folder, date=DATE, demand=demand).with_settings(AS_THE_ROUTER)
    result = tndp.assign(city, settings=SETTINGS, learner="equilibrium", engine=engine)

    found = []
    for passenger in result.passengers.itertuples():
        trip = f"{passenger.origin} to {passenger.destination}"
        least, departure_s, best = cheapest(router, passenger)
        if passenger.status != "arrived":
            if best:
                found.append(f"{trip} is {passenger.status}, but could leave at {departure_s} by {best}")
            continue
        from_mid_minute = passenger.cost
        if passenger.ride_s:  # she would have caught the same vehicle
            from_mid_minute += (passenger.departure_s % 60 - 30) * 21 / 3600
        if from_mid_minute != pytest.approx(least, abs=0.01):
            paid = f"{from_mid_minute:.2f} from {passenger.departure_s} to {passenger.arrival_s} by {passenger.path}"
            found.append(f"{trip} pays {paid}, not {least:.2f} from {departure_s} by {best}")
    return found


def cheapest(router, passenger):
    """The least cost of leaving in the middle of any minute, with its departure and journey."""
    best = (math.inf, None, None)
    for departure_s in range(7 * 3600 + 30, 8 * 3600 + 1800, 60):
        for journey in router.journeys(passenger.origin, passenger.destination, departure_s, slack_s=1800):
            price = cost(departure_s, journey, passenger.desired_arrival_s)
            if price < best[0]:
                best = (price, departure_s, journey)
    return best


@each_seed(2, 6)
def test_passengers_pay_what_the_routers_best_journey_costs(tmp_path, seed):
    assert faults(tmp_path, seed) == []
