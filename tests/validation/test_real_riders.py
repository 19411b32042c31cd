"""Riders won and lost on agencies' feeds, with an import's defaults. `pytest -s` prints the figures."""

import functools
import math

import pandas as pd
import pytest

import tndp_abm as tndp
from tndp_abm.core.units import parse_clock
from tndp_abm.jobs.what_if import with_closed_stop

FEEDS = {
    "cairns": ("gtfs/cairns.zip", "2014-09-10"),
    "samtrans": ("gtfs/samtrans.zip", "2017-12-19"),
    "bart": ("bart/gtfs_2016.zip", "2016-03-31"),
    "emery": ("gtfs/emery.zip", "2023-01-18"),
}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def today(real_data):
    @functools.cache
    def run(name):
        file, date = FEEDS[name]
        demand = real_data / "bart/od_2016-03-31_hourly.csv" if name == "bart" else None
        return tndp.assign(tndp.import_gtfs(real_data / file, date=date, demand=demand))

    return run


@pytest.mark.parametrize("name", [pytest.param(n, marks=pytest.mark.evidence if n == "bart" else []) for n in FEEDS])
def test_todays_service_carries_todays_trips_without_a_warning(today, name):
    result = today(name)
    trips = result.scenario.demand["passengers"].sum()
    print(f"\n{name}: {result.riders:,} riders of {trips:,.0f} trips")
    assert result.riders >= 0.99 * trips
    assert result.warnings == []


def seconds(clock):
    return -parse_clock(clock[1:]) if clock.startswith("-") else parse_clock(clock)


def rescheduled(city, *, more):
    """Every second trip of each direction is dropped; or, for `more`, repeated halfway to the next."""
    calls = city.trips.drop(columns="next_trip", errors="ignore")
    trips = calls.groupby("trip_id").first()
    trips = trips.assign(start_s=trips["departure"].map(seconds)).sort_values("start_s")
    directions = trips.groupby(["line_id", "direction"])
    is_second = directions.cumcount() % 2 == 1
    if not more:
        return city.with_tables(trips=calls[~calls["trip_id"].map(is_second)]), (~is_second).mean()
    earlier_s = (directions["start_s"].diff() // 120 * 60)[is_second]
    added = calls[calls["trip_id"].isin(earlier_s.index)].copy()
    for column in ("arrival", "departure"):
        times = zip(added[column], added["trip_id"].map(earlier_s), strict=True)
        added[column] = [clock and tndp.format_clock(seconds(clock) - by_s) for clock, by_s in times]
    added["trip_id"] += " again"
    return city.with_tables(trips=pd.concat([calls, added])), 1 + is_second.mean()


def elasticity(before, changed, factor):
    return math.log(tndp.assign(changed).riders / before.riders) / math.log(factor)


@pytest.mark.evidence
@pytest.mark.parametrize("more", [False, True])
def test_the_service_elasticity_is_as_published(today, more):
    before = today("cairns")
    found = elasticity(before, *rescheduled(before.scenario, more=more))
    print(f"\nCairns, {'half as many again' if more else 'half the trips'}: {found:.2f}")
    assert 0.25 <= found <= 0.6


def test_closing_a_stop_beside_another_costs_its_riders_about_the_walk(today):
    """The loss is far within a crowded run's gap, so it is measured with room for all."""
    usual = today("cairns")
    city = usual.scenario
    (stop,) = city.stops["stop_id"][city.stops["name"].str.contains("Abbott St C17")]
    assert tndp.assign(with_closed_stop(city, stop)).user_cost == pytest.approx(usual.user_cost, rel=0.02)

    roomy = city.with_settings({"modes.bus.capacity": 999}).with_today()
    before, after = tndp.assign(roomy), tndp.assign(with_closed_stop(roomy, stop))
    ends = before.legs.groupby("passenger_id").agg({"board_stop": "first", "alight_stop": "last"})
    users = (ends == stop).any(axis=1).sum()
    loss = after.user_cost - before.user_cost
    walk = 21 * 2 * 1.3 * 319 / 1.4 / 3600  # the next stop is 319 m away
    print(f"\n{users} lose {loss / users:.2f} each, for a walk of {walk:.2f}; the city {loss / before.user_cost:.2%}")
    assert 0.25 * walk < loss / users < 1.25 * walk  # some ride less for it, and some find a better way


def test_withdrawing_a_route_loses_riders(today):
    before = today("cairns")
    after = tndp.assign(before.scenario, frequencies={"150": 0})
    print(f"\nWithout route 150: {after.riders:,} riders, against {before.riders:,}")
    assert after.riders < 0.99 * before.riders
    assert after.user_cost > before.user_cost
