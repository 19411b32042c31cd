"""Exported feeds are checked by gtfs-guru, a validator from elsewhere, and by importing them again."""

import csv
import io
import zipfile
from dataclasses import replace
from pathlib import Path

import gtfs_guru
import pytest

from tndp_abm import InputError, Network, assign, export_gtfs, import_gtfs, load_result, load_scenario

from .feeds import (
    DATE,
    STATION_STOPS,
    STOPS,
    TRANSFERS,
    edited,
    every,
    feed,
    rules_of,
    trips_of,
    with_blocks,
    write_zip,
)

PROMISES = Path(__file__).parents[1] / "promises"


def errors_in(path):
    return [notice.code for notice in gtfs_guru.validate(str(path), date=DATE).errors()]


def rows_of(path, name):
    with zipfile.ZipFile(path) as archive:
        return list(csv.DictReader(io.StringIO(archive.read(f"{name}.txt").decode())))


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    runs = [
        ("007", "ACE", every(10, 360, 600)),
        ("007", "EDB", every(10, 363, 600)),
        ("007", "AC", every(20, 431)),
        ("08", "BCE", [425]),  # the first pattern, from another platform
    ]
    rows = "A,E,2,900\nS,S,2,120\nC,D,3,,007,08\nC,D,1,,,,t9,t33\n"
    files = with_blocks(feed(*runs, stops=STATION_STOPS, transfers=TRANSFERS + rows), t8="b", t33="b")
    files = edited(files, "stop_times", "t9,07:24:00,07:25:00,C,2,,", "t9,07:24:31,07:26:02,C,2,1,")
    files = edited(edited(files, "trips", ",t7,", ",0007,"), "stop_times", "t7,", "0007,")
    return import_gtfs(write_zip(tmp_path_factory.mktemp("city") / "feed.zip", files), date=DATE)


def test_the_validator_can_fail(tmp_path):
    assert errors_in(write_zip(tmp_path / "f.zip", feed())) == []
    assert "foreign_key_violation" in errors_in(write_zip(tmp_path / "f.zip", feed(stops=STOPS.replace("B,", "Z,"))))


def test_an_import_that_has_lost_its_feed_gives_a_valid_one_with_the_agencys_ids(city, tmp_path):
    path = export_gtfs(replace(city, feed=b"").with_frequencies({"007-2": 1}), tmp_path / "new.zip")
    assert errors_in(path) == []
    assert {route["route_id"]: route["route_short_name"] for route in rows_of(path, "routes")} == {
        "007": "007",
        "08": "08",
    }
    assert rows_of(path, "agency")[0]["agency_timezone"] == "Europe/Berlin"
    stops = {stop["stop_id"]: stop for stop in rows_of(path, "stops")}
    assert (stops["B"]["parent_station"], stops["B"]["stop_lat"], stops["D"]["stop_name"]) == ("S", "48.002", "=Cedar")
    assert {call["stop_id"] for call in rows_of(path, "stop_times")} == set("ABCDE")
    trips = {trip["trip_id"]: trip["route_id"] for trip in rows_of(path, "trips")}
    assert len(trips) == 2 * 24 + 1 + 3  # line 007-2 keeps its first and last, and one between
    assert (trips["0007"], trips["007-2_0_1"]) == ("007", "007")


@pytest.mark.parametrize("keeps_feed", [True, False])
def test_an_unchanged_import_comes_back_as_it_was(city, tmp_path, keeps_feed):
    again = import_gtfs(export_gtfs(city if keeps_feed else replace(city, feed=b""), tmp_path / "new.zip"))
    assert again.report["date"] == DATE
    assert rules_of(again) == rules_of(city)
    for name in ("stops", "line_stops", "walks", "trips"):
        assert again.tables[name].equals(city.tables[name]), name
    assert again.frequencies == city.frequencies
    assert len(rules_of(city)) == 5


def test_a_window_limits_the_listed_trips(city, tmp_path):
    path = export_gtfs(city, tmp_path / "new.zip", start="07:00", end="07:10")
    assert errors_in(path) == []
    assert [trip["trip_id"] for trip in rows_of(path, "trips")] == ["t31", "0007", "t55"]


@pytest.mark.parametrize(("files", "language"), [({"feed_info": "feed_lang\nde\n"}, "de"), ({}, "und")])
def test_a_new_feed_has_the_agencys_language_and_fare(load, tmp_path, files, language):
    fares = "fare_id,price,currency_type,payment_method,transfers\na,2.5,USD,0,0\n"
    path = export_gtfs(load(feed(fare_attributes=fares, **files)), tmp_path / "new.zip", start="07:00")
    assert errors_in(path) == [] and rows_of(path, "feed_info")[0]["feed_lang"] == language
    assert import_gtfs(path).report["fares"] == {"red": 2.5}


def test_trips_that_set_out_before_midnight_come_back_too(load, tmp_path):
    night = load(feed(("night", "ABC", every(30, 23 * 60 + 25, 25 * 60))), start="00:00", end="01:00")
    path = export_gtfs(night, tmp_path / "new.zip")
    assert errors_in(path) == []
    assert trips_of(import_gtfs(path, date=DATE, start="00:00", end="01:00")) == trips_of(night)


@pytest.mark.slow
@pytest.mark.parametrize("trips", [(1, 1), (60, 1), (7, 60), (23, 38)])
def test_chosen_frequencies_survive_a_round_trip(city, tmp_path, trips):
    chosen = {"007": 0.25 + trips[0] / 2, "007-2": trips[1] / 2}  # whole round trips, on top of today's odd one
    free = city.with_settings({"standards.first_and_last": False})
    path = export_gtfs(free.with_frequencies(chosen), tmp_path / "new.zip")
    assert errors_in(path) == []
    assert import_gtfs(path).frequencies == chosen


def test_a_hand_made_scenario_with_listed_lines_and_others(tmp_path):
    town = load_scenario(PROMISES / "format-2/scenario")
    path = export_gtfs(town, tmp_path / "new.zip", date=DATE)
    assert errors_in(path) == []
    again = import_gtfs(path, date=DATE, start="07:00", end="08:00")
    assert again.frequencies == {"007": 1.5, "8": 1, "T": 6}
    assert [call[0] for call in trips_of(again)["002", "7"]] == ["01", "02b", "03"]


def test_an_import_saved_in_format_1_opens_runs_and_exports(tmp_path):
    old = load_scenario(PROMISES / "import-format-1")
    assert old.trips.empty and old.frequencies == {"007": 6, "007-2": 3}
    assert assign(old, days=2, engine="compiled").summary["passengers"]["arrived"] == 60
    path = export_gtfs(old, tmp_path / "new.zip")
    assert errors_in(path) == []
    assert {call["stop_id"] for call in rows_of(path, "stop_times")} == set("ABCDE")
    assert import_gtfs(path).frequencies == old.frequencies


def test_a_scenario_with_no_feed_and_no_latitudes(tmp_path):
    scenario = load_scenario("sioux-falls").with_frequencies({"1": 7, "A": 13.5})
    path = export_gtfs(scenario, tmp_path / "new.zip", date=DATE)
    assert errors_in(path) == []
    again = import_gtfs(path)
    assert again.frequencies == scenario.frequencies
    assert again.lines["mode"].tolist() == scenario.lines["mode"].tolist()
    assert abs(Network(again).nodes.arrive_ms.max() - Network(scenario).nodes.arrive_ms.max()) <= 1000
    nowhere = scenario.with_tables(stops=scenario.stops[["stop_id"]])
    assert errors_in(export_gtfs(nowhere, path, date=DATE)) == []
    assert import_gtfs(path).walks.empty


def test_the_command_takes_a_result_and_never_replaces_another_feed(cli, city, tmp_path):
    assign(city.with_frequencies({"007-2": 5}), days=1, engine="compiled").save("result")
    for _ in range(2):
        assert cli("export-gtfs", "result", "--out", "new.zip").code == 0
    assert import_gtfs("new.zip").frequencies == {"007": 6.25, "007-2": 5}
    before = write_zip(tmp_path / "agency.zip", feed()).read_bytes()
    refused = cli("export-gtfs", "result", "--out", "agency.zip")
    assert refused.code == 2 and "would be lost" in refused.err
    assert (tmp_path / "agency.zip").read_bytes() == before
    with pytest.raises(InputError, match="not a time zone"):
        export_gtfs(city, "other.zip", timezone="Berlin")


def test_names_like_formulas_stay_text_in_every_table_and_load_back(load, tmp_path):
    ids = ["=1+1", "+49", "-x", "@SUM(A1)"]
    stops = "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(f"{s},{s},48.0{i},11\n" for i, s in enumerate(ids))
    result = assign(load(feed(("=cmd()", ids, every(20)), stops=stops)), days=1, engine="compiled")
    folder = result.save(tmp_path / "result")
    cells = {
        cell for file in folder.rglob("*.csv") for row in csv.reader(file.read_text().splitlines()) for cell in row
    }
    assert {f"'{text}" for text in [*ids, "=cmd()"]} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@", "-x"))]
    loaded = load_result(folder)
    assert {*loaded.legs["board_stop"], *loaded.legs["alight_stop"]} == set(ids) == set(loaded.scenario.stops["name"])
    assert set(loaded.loads["line_id"]) == {"=cmd()"}
    assert {stop["stop_id"] for stop in rows_of(export_gtfs(folder, tmp_path / "new.zip"), "stops")} == set(ids)
