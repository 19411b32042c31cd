"""Exported feeds are checked by gtfs-guru, a validator from elsewhere, and by importing them again."""

import csv
import io
import zipfile

import gtfs_guru
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tndp_abm import InputError, Network, assign, export_gtfs, import_gtfs, load_result, load_scenario

from .feeds import DATE, STOPS, every, feed, write_zip


def errors_in(path):
    return [notice.code for notice in gtfs_guru.validate(str(path), date=DATE).errors()]


def rows_of(path, name):
    with zipfile.ZipFile(path) as archive:
        return list(csv.DictReader(io.StringIO(archive.read(f"{name}.txt").decode())))


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    stops = """stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
S,Central,48.0,11.0,1,
A,Central 1,48.001,11.0,0,S
B,Central 2,48.002,11.0,0,S
C,=Cedar,48.02,11.0,,
D,=Cedar,48.0202,11.0,,
E,"Elm, north",48.04,11.0,,
"""
    runs = ("007", "ACE", every(10)), ("007", "EDB", every(10, 423)), ("007", "AC", every(20, 431))
    transfers = "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nA,C,2,900\n"
    files = feed(*runs, stops=stops, transfers=transfers)
    return import_gtfs(write_zip(tmp_path_factory.mktemp("city") / "feed.zip", files), date=DATE)


def test_the_validator_can_fail(tmp_path):
    assert errors_in(write_zip(tmp_path / "f.zip", feed())) == []
    assert "foreign_key_violation" in errors_in(write_zip(tmp_path / "f.zip", feed(stops=STOPS.replace("B,", "Z,"))))


def test_an_export_is_valid_and_keeps_the_agencys_ids(city, tmp_path):
    path = export_gtfs(city.with_frequencies({"007": 12, "007-2": 1}), tmp_path / "new.zip")
    assert errors_in(path) == []
    assert [route["route_id"] for route in rows_of(path, "routes")] == ["007"]
    assert rows_of(path, "agency")[0]["agency_timezone"] == "Europe/Berlin"
    stops = {stop["stop_id"]: stop for stop in rows_of(path, "stops")}
    assert (stops["B"]["parent_station"], stops["B"]["stop_lat"], stops["D"]["stop_name"]) == ("S", "48.002", "=Cedar")
    assert {call["stop_id"] for call in rows_of(path, "stop_times")} == set("ABCDE")
    assert len(rows_of(path, "trips")) == 2 * 24 + 2


def test_an_unchanged_scenario_comes_back_as_it_was(city, tmp_path):
    again = import_gtfs(export_gtfs(city, tmp_path / "new.zip"))
    assert again.report["date"] == DATE
    for name in ("stops", "line_stops", "walks"):
        assert again.tables[name].equals(city.tables[name]), name


@settings(max_examples=12)
@given(st.lists(st.integers(5, 400).map(lambda n: n / 10), min_size=2, max_size=2))
def test_chosen_frequencies_survive_a_round_trip(city, tmp_path, frequencies):
    chosen = dict(zip(city.frequencies, frequencies, strict=True))
    assert import_gtfs(export_gtfs(city.with_frequencies(chosen), tmp_path / "new.zip")).frequencies == chosen


def test_a_scenario_with_no_feed_and_no_latitudes(tmp_path):
    scenario = load_scenario("sioux-falls").with_frequencies({"1": 7, "A": 13.5})
    path = export_gtfs(scenario, tmp_path / "new.zip", date=DATE)
    assert errors_in(path) == []
    again = import_gtfs(path)
    assert again.frequencies == scenario.frequencies
    assert again.lines["mode"].tolist() == scenario.lines["mode"].tolist()
    assert abs(Network(again).rides.ms.max() - Network(scenario).rides.ms.max()) <= 1000
    nowhere = scenario.with_tables(stops=scenario.stops[["stop_id"]])
    assert errors_in(export_gtfs(nowhere, path, date=DATE)) == []
    assert import_gtfs(path).walks.empty


def test_the_command_takes_a_result_and_never_replaces_another_feed(cli, city, tmp_path):
    assign(city.with_frequencies(5), days=1, engine="compiled").save("result")
    for _ in range(2):
        assert cli("export-gtfs", "result", "--out", "new.zip").code == 0
    assert import_gtfs("new.zip").frequencies == {"007": 5, "007-2": 5}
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
