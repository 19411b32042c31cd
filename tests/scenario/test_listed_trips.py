"""Format 2's tables, on the folder that later versions must go on reading."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import tndp_abm as tndp
from tndp_abm.scenario.demand_times import mistimed_demand
from tndp_abm.scenario.listed import listed_calls

SAVED = Path(__file__).parents[1] / "promises/format-2/scenario"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAVED, tmp_path / "copy")


@pytest.fixture(scope="module")
def town():
    return tndp.load_scenario(SAVED)


def test_a_scenario_of_format_2_opens_whole_and_is_saved_whole(town, tmp_path):
    assert {name: len(table) for name, table in town.tables.items() if len(table)} == {
        "stops": 5, "lines": 4, "line_stops": 11, "demand": 3, "counts": 1, "trips": 15, "transfers": 5,
    }  # fmt: skip
    assert town.frequencies == {"007": 1.5, "8": 1, "night": 0, "T": 6}
    assert (town.settings.time.period_s, town.settings.costs.unserved) == ((7 * 3600, 8 * 3600), 150)
    again = tndp.load_scenario(town.save(tmp_path / "again"))
    assert again.settings == town.settings
    for name, table in town.tables.items():
        pd.testing.assert_frame_equal(again.tables[name].reset_index(drop=True), table.reset_index(drop=True))


@pytest.mark.parametrize("engine", ["agents", "compiled"])
def test_a_scenario_of_format_2_runs(town, engine):
    result = tndp.assign(town, engine=engine)
    seated = result.passengers.query("destination == '04'")["cost"]
    assert 22 <= seated.min() < 24  # 22 minutes at 1 a minute; a change of vehicle would add 2
    assert result.passengers.query("origin == '04'")["cost"].tolist() == [150, 150]


def test_a_line_that_is_taken_out_takes_its_trips_and_their_rules_along(town):
    less = town.with_tables(
        lines=town.lines.query("line_id != '8'"), line_stops=town.line_stops.query("line_id != '8'")
    )
    assert set(less.trips["line_id"]) == {"007", "night"}
    assert sorted(less.transfers["rule"]) == ["allowed", "banned", "minimum", "timed"]


def test_blanks_are_filled_in(town):
    calls = listed_calls(town).set_index("trip_id")
    assert (calls.loc["002", "arrive_ms"] / 60_000).tolist() == [440, 446, 453]
    assert (calls.loc["002", "leave_ms"] / 60_000).tolist() == [440, 446.5, 453]
    assert calls.loc["006", "leave_ms"].tolist() == [-600_000, 600_000]
    assert calls.loc["002", "platform"].tolist() == ["01", "02b", "03"]
    assert calls.loc[["002", "005"], "route"].tolist() == ["7", "7", "7", "8", "8"]
    assert listed_calls(tndp.load_scenario("one-line")).empty


def test_a_stop_that_the_line_closes_is_closed_on_every_trip(town):
    closed = town.with_tables(line_stops=town.line_stops.assign(drop_off=town.line_stops["stop_id"] != "02"))
    calls = listed_calls(closed)
    assert calls["drop_off"].tolist() == (calls["stop_id"] != "02").tolist()


def test_an_unchanged_line_follows_its_trips_and_the_period_and_a_changed_one_does_not(town):
    changed = town.with_frequencies({"8": 4})
    fewer = changed.with_tables(trips=town.trips[town.trips["trip_id"] != "003"])
    assert fewer.frequencies == {"007": 1, "8": 4, "night": 0, "T": 6}
    shorter = changed.with_settings({"time.period_start": "07:15"})
    assert shorter.frequencies == {"007": 1.333333, "8": 4, "night": 0, "T": 6}
    assert shorter.with_frequencies({"8": 4 / 3}).frequencies["8"] == shorter.lines["listed_frequency"].iloc[1]


def test_a_line_with_no_trip_in_the_period_cannot_change(town):
    assert town.with_frequencies(3).frequencies == {"007": 3, "8": 3, "night": 0, "T": 3}
    assert town.with_frequencies(town.frequencies).frequencies == town.frequencies
    with pytest.raises(tndp.InputError, match="none of this line's trips starts in the period"):
        town.with_frequencies({"night": 2})


def test_trips_are_read_in_a_folder_that_still_says_format_1_but_demand_of_that_name_is_not(folder, edit):
    edit("scenario.toml", "format = 2", "format = 1")
    assert len(tndp.load_scenario(folder).trips) == 15
    old = shutil.copytree(SAVED.parents[1] / "format-1/scenario", folder / "old")
    shutil.copy(old / "demand.csv", old / "trips.csv")
    assert tndp.load_scenario(old).trips.empty


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("trips.csv", "8,0,005,1", "9,0,005,1", "row 13, column line_id: '9' is not a line"),
        ("trips.csv", "8,0,005,1", "8,0,004,1", "row 13, column trip_id: trip '004' is also on another line"),
        ("trips.csv", "007,0,003,1", "007,0,002,1", "row 8, column sequence: trip '002' has sequence 1 twice"),
        ("trips.csv", "007,1,004,1", "007,2,009,1", "row 11, column direction: line '007' has no direction 2"),
        ("trips.csv", "002,2,02", "002,2,04", "row 6, column stop_id: trip '002' calls at '04', where line_stops"),
        ("trips.csv", "007,0,003,3,03,08:00,,,,,\n", "", "row 9, column stop_id: trip '003' ends before"),
        ("trips.csv", "8,0,005,2", "8,0,005,3,04,07:50\n8,0,005,2", "row 14, column stop_id: trip '005' goes on past"),
        ("trips.csv", "07:42", "", "row 14, column departure: a call needs an arrival or a departure"),
        ("trips.csv", "07:42", "07:34", "row 14, column arrival: this is before the trip leaves its previous stop"),
        ("trips.csv", "07:42", "70:42", "row 14, column arrival: this link or dwell takes more than a day"),
        ("trips.csv", "07:42", "7.4", "row 14, column arrival: '7.4' is not a time of day"),
        ("trips.csv", "07:26:30", "07:25", "row 6, column departure: this is before the arrival"),
        ("trips.csv", ",,02b", ",9,02b", "row 6, column route: a trip has one route"),
        ("lines.csv", "8,bus,,no", "8,bus,,yes", "row 3, column two_way: this line has trips in trips.csv"),
        ("lines.csv", "8,bus,,", "8,bus,-1,", "row 3, column frequency: -1 is too small"),
        ("lines.csv", "night,bus,0", "night,bus,2", "row 4, column frequency: none of this line's trips"),
        ("lines.csv", "T,tram,6", "T,tram,", "row 5, column frequency: this cell is empty"),
        ("transfers.csv", "banned", "baned", "row 4, column rule: 'baned' will not do. Did you mean 'banned'"),
        ("transfers.csv", "minimum,300", "minimum,", "row 2, column min_s: a minimum needs its seconds"),
        ("transfers.csv", "timed,", "timed,60", "row 5, column min_s: the rule timed takes no time"),
        ("transfers.csv", "T,7", "T,70", "row 4, column to_route: '70' is not a route"),
        ("transfers.csv", "T,002", "T,2", "row 5, column from_trip: '2' is not a trip"),
        ("transfers.csv", "02a", "02c", "row 3, column from_platform: '02c' is not a platform"),
        ("transfers.csv", "02a", "", "row 2, column rule: another row is for the same transfer"),
        ("transfers.csv", "002,005", "002,", "row 6, column to_trip: stay-seated needs both trips"),
        ("transfers.csv", "002,005", "003,005", "row 6, column to_trip: this trip leaves before from_trip has arrived"),
        ("transfers.csv", "03,03", "02,03", "row 6, column from_stop: this must be the last stop"),
        ("transfers.csv", "03,03", "03,03,stay-seated,,,,001,005\n03,03", "row 7, column to_trip: another stay-seated"),
        ("scenario.toml", '"08:00"', '"06:00"', "row 5, time: period_end must be later than period_start"),
    ],
)  # fmt: skip
def test_a_fault_is_named(folder, edit, file, old, new, message):
    edit(file, old, new)
    with pytest.raises(tndp.InputError) as raised:
        tndp.load_scenario(folder)
    assert f"{file}, {message}" in str(raised.value)


def test_demand_outside_the_service_or_the_departure_window_is_named(town):
    assert mistimed_demand(town) == ""
    assert [mistimed_demand(tndp.load_scenario(name)) for name in tndp.builtin_scenarios()] == ["", "", ""]
    evening = mistimed_demand(town.with_tables(demand=town.demand.assign(desired_arrival="17:00")))
    assert evening.startswith("17 of the passengers who want to arrive at 17:00")
    assert "runs all day" in evening and "leave home from 06:30 to 08:30" in evening
    buses = town.with_tables(
        lines=town.lines.query("line_id != 'T'"),
        line_stops=town.line_stops.query("line_id != 'T'"),
        transfers=None,
        demand=town.demand.assign(passengers=100, desired_arrival="08:00", desired_until="08:40"),
    )
    assert mistimed_demand(buses).startswith("150 of the passengers who want to arrive between 08:00 and 08:40")
    assert "the service runs from -00:10 to 08:00" in mistimed_demand(buses)
