import os
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import tndp_abm as tndp
from tests.io.feeds import DATE, STOPS, edited, every, feed, write_zip
from tndp_abm.io.gtfs.shapes import direction_shapes
from tndp_abm.jobs.what_if import with_new_line

# Its A lies 111 m from the other feed's D. Both have a route "red", and trips "t1" and on.
NORTH_STOPS = "stop_id,stop_name,stop_lat,stop_lon\nA,Halt,48.031,11.0\nX,Fell,48.09,11.0\nY,Tarn,48.15,11.0\n"
NORTH = feed(("red", "AXY", every(30)), ("red", "YXA", every(30)), stops=NORTH_STOPS)
TRIPS = pd.DataFrame({"origin": ["Alder"], "destination": ["Y"], "trips": [20], "time": "08:30"})


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("feeds")
    return write_zip(folder / "south.zip", feed(stops=STOPS)), write_zip(folder / "north.zip", NORTH)


@pytest.fixture(scope="module")
def city(files, tmp_path_factory):
    return tndp.load_scenario(tndp.import_gtfs(*files, demand=TRIPS).save(tmp_path_factory.mktemp("saved") / "city"))


def members(file):
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist() if not name.startswith("tndp_")}


def alone(file, tmp_path):
    return tndp.export_gtfs(tndp.import_gtfs(file, date=DATE, synthetic_passengers=10), tmp_path / "alone.zip")


def test_only_clashing_ids_change_and_passengers_walk_across(city):
    assert set(city.stops["stop_id"]) == {"south:A", "B", "C", "D", "north:A", "X", "Y"}
    assert city.frequencies == {"north:red": 2, "south:red": 3}
    assert city.walks[["from_stop", "to_stop", "length_m"]].to_numpy().tolist() == [["D", "north:A", 145]]
    assert {line for line, _ in direction_shapes(city)} == set(city.frequencies)
    legs = tndp.assign(city, days=2, settings={"demand.elasticity": 0}).legs
    assert legs["line_id"].value_counts().to_dict() == {"south:red": 20, "north:red": 20}


def test_no_feed_is_free_beside_one_with_fares(files, tmp_path):
    fares = {"fare_attributes": "fare_id,price,currency_type,transfers\nride,2,EUR,0\n"}
    north, south = (write_zip(tmp_path / f"{i}.zip", own | fares) for i, own in enumerate([NORTH, feed()]))
    assert tndp.import_gtfs(north, south, demand=TRIPS).lines["fare"].tolist() == [2, 2]
    assert tndp.import_gtfs(north, files[0], demand=TRIPS).lines["fare"].isna().all()


def test_each_agency_gets_its_own_feed_back(city, files, tmp_path):
    tndp.export_gtfs(city, tmp_path / "out")
    for file in files:
        assert members(tmp_path / "out" / file.name) == members(alone(file, tmp_path))
    assert set(members(tndp.export_gtfs(city, tmp_path / "both.zip"))) == {"north.zip", "south.zip"}


def test_a_plan_goes_to_the_feed_that_it_changes(city, files, tmp_path):
    plan = with_new_line(city.with_frequencies({"north:red": 4}), "link", ["C", "north:A", "X"], 30)
    tndp.export_gtfs(plan, tmp_path / "out")
    assert members(tmp_path / "out/south.zip") == members(alone(files[0], tmp_path))
    north = tndp.import_gtfs(tmp_path / "out/north.zip", date=DATE, synthetic_passengers=10)
    assert north.frequencies == {"link": 2, "red": 4}
    assert set(north.stops["stop_id"]) == {"A", "C", "X", "Y"}


def test_feeds_that_make_no_city_are_refused(files, tmp_path):
    for problem, other in {
        "same as an earlier feed": feed(stops=STOPS),
        "different time zones": edited(NORTH, "agency", "Europe/Berlin", "Europe/London"),
        "no day of service in common": edited(NORTH, "calendar", "20240304,20240329", "20250303,20250328"),
    }.items():
        with pytest.raises(tndp.InputError, match=problem):
            tndp.import_gtfs(files[0], write_zip(tmp_path / "other.zip", other))


@pytest.mark.slow
@pytest.mark.skipif("TNDP_TEST_DATA" not in os.environ, reason="TNDP_TEST_DATA is unset")
def test_samtrans_with_caltrain(tmp_path):
    data = Path(os.environ["TNDP_TEST_DATA"])
    files = {"samtrans": data / "gtfs/samtrans.zip", "caltrain": data / "caltrain/gtfs.zip"}
    city = tndp.import_gtfs(*files.values(), date="2017-12-19", synthetic_passengers=1000)
    legs = tndp.assign(city, days=2).legs
    feeds = legs["line_id"].map(city.lines.set_index("line_id")["gtfs_feed"])
    assert (feeds.groupby(legs["passenger_id"]).nunique() == 2).sum() > 50
    tndp.export_gtfs(city, tmp_path / "out")
    for name, file in files.items():
        before, after = (
            tndp.import_gtfs(each, date="2017-12-19", synthetic_passengers=10).trips
            for each in (file, tmp_path / f"out/{name}.zip")
        )
        calls = ["line_id", "stop_id", "arrival", "departure"]
        assert sorted(before[calls].to_numpy().tolist()) == sorted(after[calls].to_numpy().tolist())
