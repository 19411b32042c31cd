"""Any export of a valid feed is valid, and leaves the other dates' riders alone."""

import datetime
import random

import gtfs_guru
import pytest

from tndp_abm import Network, export_gtfs, import_gtfs
from tndp_abm.io.gtfs.values import format_time
from tndp_abm.jobs.what_if import with_closed_stop
from tndp_abm.service.changes import listed_lines

from . import feed_checker as checker
from .feeds import CALENDAR, DATE, FREQUENCIES, TRANSFERS, feed, write_zip

DAY = datetime.date.fromisoformat(DATE)
PERIODS = [(7, 9), (0, 2), (7, 9), (23, 25)]
SERVICES = "daily,1,1,1,1,1,1,1,20240301,20240331\nfriday,0,0,0,0,1,0,0,20240301,20240331\n"
DATES = "service_id,date,exception_type\nonce,20240314,1\ndaily,20240320,2\nweek,20240308,2\n"


def random_feed(rng, hours):
    """Vehicles go to and fro round the period. At night, some trips belong to one service day and some to the next."""
    trips, calls, links = ["route_id,service_id,trip_id,block_id"], [], []

    def add(route, stops, minute, service, block, standing=(0, 0)):
        trip = f"t{len(trips)}"
        trips.append(f"{route},{service},{trip},{block}")
        for i, stop in enumerate(stops):
            times = minute + 5 * i - standing[0] * (i == 0), minute + 5 * i + standing[1] * (i == len(stops) - 1)
            calls.append(f"{trip},{format_time(round(60 * times[0]))},{format_time(round(60 * times[1]))},{stop},{i}\n")
        return trip

    for vehicle in range(6):
        route, stops = [("r", "ABCD"), ("g", "DEA"), ("b", "BCEB")][vehicle % 3]
        usual = rng.choice(["week", "daily", "daily"])
        block = rng.choice([f"v{vehicle}", f"v{vehicle}", ""])
        minute = 60 * hours[0] - rng.randrange(60, 120)
        if minute < 0:
            minute = rng.choice([minute + 1440, rng.randrange(10, 30)])
        minute += vehicle / 60  # so that no trip duplicates another
        before = None
        for _ in range(10):
            standing = rng.choice([(0, 0), (0, 0), (8, 0), (2, 6)])
            minute += standing[0]
            is_late = 60 * hours[1] < minute < 60 * hours[1] + 300
            trip = add(route, stops, minute, "friday" if is_late and rng.random() < 0.2 else usual, block, standing)
            if before and rng.random() < 0.4:
                links.append(f"{stops[0]},{stops[0]},{rng.choice('1455')},,,,{before},{trip}\n")
            minute += 5 * (len(stops) - 1) + standing[1] + rng.choice([0, 3, 6, 20])
            before, stops = trip, stops if stops[0] == stops[-1] else stops[::-1]
    for service in ("week", "once"):  # so that the plan's dates are few
        add("r", "AB", 60 * hours[0] + rng.randrange(60), service, "")
    repeated = add("f", "EC", 0, "daily", "")
    return feed(
        routes="route_id,route_short_name,route_type\n" + "".join(f"{r},{r},{rng.choice('331')}\n" for r in "rgbf"),
        trips="\n".join(trips) + "\n",
        stop_times="trip_id,arrival_time,departure_time,stop_id,stop_sequence\n" + "".join(calls),
        calendar=CALENDAR + SERVICES,
        calendar_dates=DATES,
        transfers=TRANSFERS + "".join(links),
        frequencies=f"{FREQUENCIES}{repeated},{hours[0]:02d}:20:00,{hours[1] + 1:02d}:00:00,1800\n",
    )


def errors_in(path):
    return {notice.code for notice in gtfs_guru.validate(str(path), date=DATE).errors()}


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 24))])
def test_an_export_is_valid_and_changes_nothing_on_other_dates(tmp_path, seed):
    rng = random.Random(seed)
    hours = PERIODS[seed % len(PERIODS)]
    original = write_zip(tmp_path / "feed.zip", random_feed(rng, hours))
    assert errors_in(original) == set()
    city = import_gtfs(original, date=DATE, start=f"{hours[0]}:00", end=f"{hours[1]}:00", synthetic_passengers=1)
    lines = zip(city.frequencies, listed_lines(Network(city)).values(), strict=True)
    changed = {
        key: rng.choice([0, *line.choices(1, 6)]) for key, line in lines if line.has_way_back and rng.random() < 0.6
    }
    plan = city.with_frequencies(changed)
    if hours[0] == 7 and rng.random() < 0.5:
        plan = with_closed_stop(plan, rng.choice("ABC"))

    path = export_gtfs(plan, tmp_path / "new.zip")
    assert errors_in(path) == set()
    old, new = checker.Files(original), checker.Files(path)
    first_s = 3600 * max(0, hours[1] - 24)
    day_s = first_s, min(first_s, 3600 * hours[0] - 900) + checker.DAY_S  # short of trips that reach the next period
    others = [day for day in old.dates() if day not in new.plan_dates()]
    assert DAY in new.plan_dates() and len(others) > 10
    for day in others:
        assert checker.what_riders_can_do(new, day, day_s) == checker.what_riders_can_do(old, day, day_s), day
    for day in old.dates():
        assert checker.bad_links(new, day) == [], day
    if plan.line_stops.equals(city.line_stops):  # then after the period, the plan's own dates are as they were too
        later_s = 3600 * hours[1], 3600 * (hours[1] + 12)
        for day in new.plan_dates():
            assert checker.what_riders_can_do(new, day, later_s) == checker.what_riders_can_do(old, day, later_s), day
