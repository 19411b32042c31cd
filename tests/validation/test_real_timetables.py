"""Agencies' feeds as we simulate them, against what their own files say. `pytest -s` prints the figures."""

from collections import Counter

import numpy as np
import pytest

import tndp_abm as tndp
from tests.router.costs import cost
from tests.router.feed import Feed
from tests.router.search import AS_THE_ROUTER, Router, Walking

FEEDS = {
    "bart": ("bart/gtfs_2016.zip", "2016-03-31"),
    "cairns": ("gtfs/cairns.zip", "2014-09-10"),
    "samtrans": ("gtfs/samtrans.zip", "2017-12-19"),
    "emery": ("gtfs/emery.zip", "2023-01-18"),
    "sao-paulo": ("gtfs/sao-paulo.zip", "2019-05-15"),
    "nyc-subway": ("gtfs/nyc-subway.zip", "2018-09-05"),
    "mexico-city": ("gtfs/mexico-city.zip", "2019-03-13"),
}
LARGE = ("sao-paulo", "nyc-subway", "mexico-city")
START_S = 7 * 3600
END_S = 9 * 3600
JOURNEYS = 200

pytestmark = pytest.mark.slow


def listed_departures(feed, place):
    """How many vehicles leave each place in each second of the period. A trip that is listed twice counts once.

    Of a trip that takes no time at all, as on one of Mexico City's routes, only the first departure can be true.
    """
    distinct = {(trip.route_id, trip.calls) for trip in feed.trips}
    return Counter(
        (place[call.stop], round(call.leave_s))
        for _, calls in distinct
        for call in (calls[:-1] if calls[-1].arrive_s > calls[0].leave_s else calls[:1])
        if START_S <= round(call.leave_s) < END_S
    )


def simulated_departures(city, place):
    """The same, from the record of a day."""
    study = tndp.Study(city, engine="compiled")
    record = study.start(days=1, gaps=False).step().record
    nodes = study.network.nodes
    is_last = np.append(np.diff(nodes.direction) != 0, True)
    call_node = np.repeat(np.arange(len(is_last)), np.diff(record.timetable.call_start))
    leave_s = np.rint(record.calls.leave_ms / 1000).astype(int)
    counts = ~is_last[call_node] & (leave_s >= START_S) & (leave_s < END_S)
    stops = [study.network.stop_ids[stop] for stop in nodes.stop[call_node[counts]]]
    return Counter(zip((place[stop] for stop in stops), leave_s[counts].tolist(), strict=True))


@pytest.mark.parametrize("name", [pytest.param(n, marks=pytest.mark.evidence if n in LARGE else []) for n in FEEDS])
def test_departures_are_simulated_at_their_listed_second(real_data, name):
    file, date = FEEDS[name]
    feed = Feed(real_data / file, date, until_s=END_S)
    place = feed.places()
    listed = listed_departures(feed, place)
    simulated = simulated_departures(tndp.import_gtfs(real_data / file, date=date, synthetic_passengers=5), place)
    alike = (listed & simulated).total()
    print(f"\n{name}: {listed.total():,} listed, {alike:,} of them simulated, {simulated.total() - alike:,} others")
    assert alike >= 0.99 * listed.total()
    assert alike >= 0.98 * simulated.total()  # the others are those trips' later stops


@pytest.mark.evidence
@pytest.mark.parametrize("name", ["bart", "cairns", "samtrans"])
def test_journeys_end_when_the_router_says(real_data, name):
    file, date = FEEDS[name]
    city = tndp.import_gtfs(real_data / file, date=date, synthetic_passengers=JOURNEYS)
    city = city.with_settings(AS_THE_ROUTER).with_settings({"costs.transfer_penalty": 1.5})
    city = city.with_settings({f"modes.{mode}.capacity": JOURNEYS for mode in city.lines["mode"]})
    passengers = tndp.assign(city, learner="equilibrium", engine="compiled").passengers
    router = Router(Feed(real_data / file, date, until_s=END_S + 8 * 3600), Walking(access_m=300))

    outcomes = Counter(outcome(router, passenger) for passenger in passengers.itertuples())
    print(f"\n{name}: {dict(outcomes)}")
    assert outcomes["earlier than the feed allows"] == 0
    assert outcomes["within five minutes"] > 0.95 * (outcomes.total() - outcomes["no journey"])


@pytest.mark.evidence
def test_where_only_time_counts_journeys_end_with_the_routers_earliest(real_data):
    """A passenger chooses one path for her whole interval, so from her own instant another may be quicker."""
    file, date = FEEDS["samtrans"]
    city = tndp.import_gtfs(real_data / file, date=date, synthetic_passengers=600).with_settings(AS_THE_ROUTER)
    city = city.with_settings({"costs.early_per_hour": 0, "modes.bus.capacity": 600})
    router = Router(Feed(real_data / file, date, until_s=END_S + 8 * 3600), Walking(access_m=300))
    late = [
        each.arrival_s > router.journeys(each.origin, each.destination, each.departure_s)[0].arrival_s + 300.001
        for each in tndp.assign(city).passengers.itertuples()
    ]
    print(f"\n{sum(late)} of {len(late)} journeys end over five minutes after the router's")
    assert np.mean(late) < 0.01


def outcome(router, passenger):
    """How a journey compares with the earliest that the router finds from the same instant."""
    if passenger.status == "unserved":
        found = router.journeys(passenger.origin, passenger.destination, START_S)
        return "unserved, with a journey" if found else "no journey"
    found = router.journeys(passenger.origin, passenger.destination, passenger.departure_s)
    if passenger.status == "stranded":
        return "stranded, with a journey" if found else "no journey"
    if not found or passenger.arrival_s < found[0].arrival_s - 5:  # the package rounds each walk to a metre
        return "earlier than the feed allows"
    if passenger.arrival_s <= found[0].arrival_s + 300.001:
        return "within five minutes"
    if passenger.cost <= cost(passenger.departure_s, found[0], passenger.desired_arrival_s):
        return "later but cheaper"
    interval_s = passenger.departure_s // 300 * 300
    first, last = (router.journeys(passenger.origin, passenger.destination, interval_s + s) for s in (0, 300))
    if first[:1] != last[:1]:
        return "later, in an interval that has no one best journey"
    return "later and dearer"
