"""Networks typed in Python, and given departures."""

import shutil
from pathlib import Path

import pytest

import tndp_abm as tndp
from tndp_abm import InputError, Line, Scenario

RED = Line("red", stops=["A", "B", "C"], minutes=[5, 7], headway=10, capacity=50)
TRIPS = {("A", "C"): 40}


def test_minutes_are_what_a_passenger_rides():
    town = Scenario.from_lines([RED, Line("blue", [1, "C"], 4, headway=7.5, offset=2, two_way=True)], {("A", 1): 9})
    assert town.frequencies == {"blue": 8, "red": 6}
    passengers = tndp.assign(town, days=1).passengers
    assert passengers[["ride_s", "walk_s"]].drop_duplicates().values.tolist() == [[16 * 60, 0]]
    assert set(passengers["arrival_s"] % 450) == {(7 * 3600 + 6 * 60) % 450}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Line("red", "ABC", 5), "Line 'red', stops: give a list"),
        (lambda: Line("red", ["A", "B", "C"], [5]), "minutes: 3 stops need 2 figures"),
        (lambda: Line("red", ["A", "B"], -5), "minutes: -5 is too small"),
        (lambda: Line("red", ["A", "B"], 5, headway=0), "headway: 0 is too small"),
        (lambda: Line("red", ["A", "B"], 5, capacity=2.5), "capacity: 2.5 is not a whole"),
        (lambda: Scenario.from_lines([RED, RED], TRIPS), "lines: two are called 'red'"),
        (lambda: Scenario.from_lines(RED, TRIPS), "lines: give a list"),
        (lambda: Scenario.from_lines([RED], {"AC": 4}), "trips: give the passengers"),
        (lambda: Scenario.from_lines([RED], {("A", "Z"): 4}), "'A' to 'Z', destination: 'Z' is not a stop of any"),
        (lambda: Scenario.from_lines([RED], {("A", "C"): 0}), "trips: the total comes to 0"),
        (lambda: Scenario.from_lines([RED], TRIPS, departure="soon"), "departure: 'soon' is not a time"),
        (lambda: Scenario.from_lines([RED], TRIPS, departure_until="08:00"), "given without departure"),
        (lambda: Scenario.from_lines([RED], TRIPS, departure="8:00", departure_until="7:00"), "before the departure"),
    ],
)
def test_an_error_names_the_argument(build, message):
    with pytest.raises(InputError, match=message) as raised:
        build()
    assert ".csv" not in str(raised.value)


@pytest.mark.parametrize(
    ("times", "settings", "hours"),
    [
        (("07:00", "07:30"), {}, (7, 9)),
        (("17:10", "17:30"), {}, (17, 18)),
        (("09:00", None), {}, (9, 10)),
        (("06:45", "07:30"), {"time.last_departure": "08:30"}, (6, 8.5)),
    ],
)
def test_the_span_of_departures_holds_the_given_ones(times, settings, hours):
    town = Scenario.from_lines([RED], TRIPS, departure=times[0], departure_until=times[1], settings=settings)
    assert town.settings.time.period_s == (hours[0] * 3600, hours[1] * 3600)
    assert town.warnings == []


def test_departure_time_is_read_and_other_columns_are_named():
    row = {"origin": "A", "destination": "C", "passengers": 5, "departure_time": "0730", "purpose": "work"}
    town = Scenario.from_lines([RED], [row])
    assert town.demand["departure"].tolist() == ["07:30"]
    assert town.warnings == ["demand.csv has columns that the model does not read: purpose."]
    with pytest.raises(InputError, match="have no desired arrival"):
        Scenario.from_lines([RED], [row | {"desired_arrival": "08:00"}])


@pytest.mark.parametrize("heading", ["departure", "departure_time", "depart"])
def test_an_older_folder_keeps_its_own_column_of_that_name(tmp_path, heading):
    folder = shutil.copytree(Path(__file__).parents[1] / "promises/format-2/scenario", tmp_path / "old")
    header, *rows = (folder / "demand.csv").read_text().splitlines()
    (folder / "demand.csv").write_text("\n".join([f"{header},{heading}", *(f"{row},early" for row in rows)]))
    demand = tndp.load_scenario(tndp.load_scenario(folder).save(tmp_path / "new")).demand
    assert (set(demand["departure"]), set(demand[f"{heading}_before_format_3"])) == ({""}, {"early"})
