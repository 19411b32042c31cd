"""Data for a part of the network must not make cuts to the rest look good, and its trips must all ride."""

import functools
import itertools

import pandas as pd
import pytest

import tndp_abm as tndp
from tests.io.feeds import DATE, every, feed, write_zip

# Red runs north from A to J, and blue east from J to T. The stops are about 1,100 m apart.
RED, BLUE = "ABCDEFGHIJ", "JKLMNOPQRST"
PLACES = {stop: (48 + i / 100, 11) for i, stop in enumerate(RED)}
PLACES |= {stop: (48.09, 11 + i * 0.015) for i, stop in enumerate(BLUE)}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    runs = [
        (route, way, every(15, 330, 660)) for route, own in (("red", RED), ("blue", BLUE)) for way in (own, own[::-1])
    ]
    stops = "stop_id,stop_lat,stop_lon\n" + "".join(f"{stop},{lat},{lon}\n" for stop, (lat, lon) in PLACES.items())
    file = write_zip(tmp_path_factory.mktemp("town") / "town.zip", feed(*runs, stops=stops))
    return lambda **options: tndp.import_gtfs(file, date=DATE, **options)


def trips(stops, hour=8):
    rows = [(*ends, hour, 10) for ends in itertools.combinations(stops, 2)]
    return pd.DataFrame(rows, columns=["from", "to", "hour", "trips"])


def zones(stops):
    return pd.DataFrame([(stop, *PLACES[stop]) for stop in stops], columns=["zone", "lat", "lon"])


def counts(stops, **route):
    return pd.DataFrame({"stop": [*stops], "on": 10, "off": 10, **route})


@pytest.mark.parametrize(
    ("data", "unseen"),
    [
        ({"demand": trips(RED)}, ["blue"]),
        ({"demand": trips("FGHIJKLM")}, ["blue", "red"]),
        ({"demand": trips(RED + "T")}, ["blue"]),
        ({"demand": trips("AEJS")}, []),
        ({"demand": pd.concat([trips(RED), trips(BLUE, hour=17)])}, []),
        ({"demand": trips(RED), "zones": zones(PLACES)}, ["blue"]),
        ({"zones": zones(RED + "KL")}, ["blue"]),
        ({"zones": zones(RED + "KL").assign(population=100, jobs=100)}, ["blue"]),
        ({"zones": zones("ADGJMPS").assign(population=100, jobs=100)}, []),
        ({"counts": counts(RED)}, ["blue"]),
        ({"counts": counts(BLUE, route="blue")}, ["red"]),
        ({"counts": counts(PLACES), "demand": trips(RED)}, ["blue"]),
    ],
    ids=range(12),
)
def test_the_lines_that_the_data_does_not_cover(town, data, unseen):
    assert town(**data).report["demand"]["unseen_lines"] == unseen


def test_no_search_changes_such_a_line_and_no_cut_to_it_saves(town, tmp_path):
    part = town(demand=trips(RED))
    assert "(blue)" in part.warnings[0]
    assert not tndp.import_demand(part, trips(PLACES)).warnings

    def plan(scenario):
        return tndp.optimize(scenario, settings={"search.fresh_seeds": 2}).frequencies

    @functools.cache
    def verdict(**frequencies):
        page = tndp.write_report(tndp.compare(part, frequencies=frequencies, seeds=2), tmp_path / "page.html")
        return page.read_text(encoding="utf-8")

    assert plan(part)["blue"] == 4
    assert plan(part.with_settings({"source.unseen_lines": []}))["blue"] < 4
    assert "no saving is quoted" in verdict(blue=0) and "Total cost" not in verdict(blue=0)
    assert "Total cost" in verdict(red=3)


def test_short_trips_on_a_rare_line_ride_as_they_were_seen_to(tmp_path):
    """A walk from A to C takes 14 minutes, and B is within reach of both. The bus comes once an hour."""
    stops = "stop_id,stop_lat,stop_lon\nA,48,11\nB,48.004,11\nC,48.008,11\nD,48.02,11\n"
    file = write_zip(tmp_path / "feed.zip", feed(("red", "ABCD", every(60, 300, 660)), stops=stops))
    today = tndp.import_gtfs(file, date=DATE, demand=trips("ABCD"))
    shuttle = {"line_id": "new", "mode": "bus", "frequency": 1}
    calls = pd.DataFrame({"line_id": "new", "sequence": [1, 2], "stop_id": ["C", "D"], "run_s": [None, 600]})
    with_shuttle = today.with_tables(
        lines=pd.concat([today.lines, pd.DataFrame([shuttle])]), line_stops=pd.concat([today.line_stops, calls])
    )
    assert tndp.assign(today).riders == 60
    assert tndp.assign(with_shuttle, settings={"demand.elasticity": 0}).riders == 60
