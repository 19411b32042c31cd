from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tndp_abm as tndp
from tests.io.demand.reading import pairs
from tests.io.feeds import DATE, every, feed, write_zip
from tests.manual.pages import blocks
from tndp_abm import DemandFile, InputError, import_demand

GATES = "stop,entries,exits\nA,100,20\nB,50,40\nC,30,60\nD,20,80\n"
# Northbound, 60 ride from A to B, 40 from A to C and 10 from C to D. Southbound, 25 ride from C to B.
DOORS = (
    "route,direction,stop,boardings,alightings\n"
    "RED,{0},A,100,0\nRED,{0},B,0,60\nRED,{0},C,10,40\nRED,{0},D,0,10\n"
    "RED,{1},D,0,0\nRED,{1},C,25,0\nRED,{1},B,0,25\nRED,{1},A,0,0\n"
)
DOOR_TRIPS = {("A", "B"): 60, ("A", "C"): 40, ("C", "B"): 25, ("C", "D"): 10}


@pytest.fixture
def estimate(city, saved):
    def run(text, prior=None, hold_out=(), **options):
        return import_demand(city, prior, counts=DemandFile(saved(text, "counts.csv"), **options), hold_out=hold_out)

    return run


def whole_trips(scenario):
    return {pair: round(trips) for pair, trips in pairs(scenario).items() if round(trips)}


def ends(scenario, end):
    return scenario.demand.groupby(end)["passengers"].sum().to_dict()


def test_gate_counts_and_a_prior_give_the_table_of_iterative_proportional_fitting(estimate):
    table = np.random.default_rng(0).uniform(1, 9, (4, 4)) * (1 - np.eye(4))
    scenario = estimate(GATES, pd.DataFrame(table, index=list("ABCD"), columns=list("ABCD")))
    for _ in range(200):
        table *= np.array([100, 50, 30, 20])[:, None] / table.sum(axis=1, keepdims=True)
        table *= np.array([20, 40, 60, 80]) / table.sum(axis=0)
    expected = {(a, b): table[i, j] for i, a in enumerate("ABCD") for j, b in enumerate("ABCD") if a != b}
    assert pairs(scenario) == pytest.approx(expected, rel=0.02)


def test_totals_that_disagree_meet_halfway(estimate):
    scenario = estimate("stop,entries,exits\nA,100,30\nB,50,60\nC,30,90\nD,20,120\n")
    assert ends(scenario, "origin") == pytest.approx({"A": 125, "B": 62.5, "C": 37.5, "D": 25}, rel=0.01)
    [totals] = scenario.report["demand"]["estimate"]["balancing"]
    assert (totals["boardings"], totals["alightings"], totals["scaled_to"]) == (200, 300, 250)


@pytest.mark.parametrize("row", ["", "D,,\n", "D,n/a,-\n"])
def test_a_stop_with_no_count_is_unknown_and_not_zero(estimate, row):
    scenario = estimate(GATES.replace("D,20,80\n", row))
    leaving, arriving = ends(scenario, "origin"), ends(scenario, "destination")
    assert leaving["D"] > 5 and arriving["D"] - leaving["D"] == pytest.approx(60, abs=2)
    assert leaving["A"] == pytest.approx(100, rel=0.02)
    assert scenario.report["demand"]["counts"]["stops_with_no_count"] == ["D"]


@pytest.mark.parametrize("labels", [("0", "1"), ("1", "0"), ("Outbound", "Inbound"), ("S", "N")])
def test_directions_are_told_from_the_counts_whatever_they_are_called(estimate, labels):
    text = DOORS.format(*labels).replace(f"RED,{labels[0]},B", f"red.,{labels[0].lower()},B")
    assert whole_trips(estimate(text)) == DOOR_TRIPS


def test_one_counted_direction_says_nothing_about_the_other(estimate):
    northbound = "".join(DOORS.format("up", "down").splitlines(keepends=True)[:5])
    trips = whole_trips(estimate(northbound))
    assert trips["A", "B"] == pytest.approx(60, abs=1) and trips["D", "A"] > 0


def test_boardings_by_route_include_changes(tmp_path, saved):
    """Nobody alights from red but at C, where 30 of its 50 must be those who board blue."""
    files = feed(("red", "ABC", every(10)), ("blue", "CE", every(10)))
    counts = saved("route,stop,ons,offs\nred,A,50,0\nred,B,0,0\nred,C,0,50\nblue,C,30,0\nblue,E,0,30\n")
    prior = pd.DataFrame({"origin": "A", "destination": ["C", "E"], "trips": 1})
    scenario = tndp.import_gtfs(write_zip(tmp_path / "feed.zip", files), date=DATE, demand=prior, counts=counts)
    assert pairs(scenario) == pytest.approx({("A", "C"): 20, ("A", "E"): 30}, abs=0.5)


@pytest.fixture
def hourly(tmp_path, saved):
    """The counts of a route that runs once an hour, under trip ids that are not the feed's."""
    file = write_zip(tmp_path / "hourly.zip", feed(("red", "ABCD", every(60, 360, 1080))))
    return lambda text, **options: tndp.import_gtfs(file, date=DATE, counts=DemandFile(saved(text), **options))


def test_trips_and_times_set_the_window_and_the_profile(hourly, estimate):
    runs = [(DATE, 0, 6, 0), (DATE, 1, 7, 30), (DATE, 2, 8, 10), (DATE, 3, 17, 99), ("2024-03-06", 1, 7, 50)]
    text = "date,route,trip,stop,time,on,off\n" + "".join(
        f"{date},red,{trip},A,{hour}:00,{riders},0\n{date},red,{trip},D,{hour}:14,0,{riders}\n"
        + "".join(f"{date},red,{trip},{stop},{hour}:05,0,0\n" for stop in "BC")
        for date, trip, hour, riders in runs
    )

    def by_slot(scenario):
        by_hour = scenario.demand.groupby(scenario.demand["desired_arrival"].str[:2])["passengers"].sum()
        return by_hour[by_hour > 1].to_dict()

    assert by_slot(hourly(text)) == pytest.approx({"07": 30, "08": 10}, abs=1)
    assert by_slot(hourly(text, date="mean")) == pytest.approx({"07": 40, "08": 10}, abs=1)
    with pytest.raises(InputError, match=r"red \(2 of about 6\)"):
        estimate(text.replace("route,", "route,dir,").replace("red,", "red,north,"))
    with pytest.raises(InputError, match=r"red \(2 of about 12\).*--column trip="):
        estimate(text)
    assert by_slot(estimate(text, columns={"trip": ""})) == pytest.approx({"07": 30, "08": 10}, abs=1)


def test_a_trip_is_in_the_window_whole_or_not_at_all(hourly):
    calls = [(1, "A", "06:55", 9, 0), (1, "D", "07:09", 0, 9), (2, "A", "08:55", 5, 0), (2, "D", "09:09", 0, 5)]
    timed = hourly("route,trip,stop,time,on,off\n" + "".join("red,{},{},{},{},{}\n".format(*call) for call in calls))
    assert timed.counts[["boardings", "alightings"]].to_numpy().tolist() == [[9, 0], [0, 9]]


@pytest.mark.parametrize(
    ("header", "on", "off"),
    [
        ("trip_id,stop_id,record_use,boardings,alightings", "0,{},0", "0,0,{}"),
        ("trip_id_performed,stop_id,boarding_1,boarding_2,alighting_1,alighting_2", ",{},0,0", "0,0,,{}"),
    ],
    ids=["GTFS-ride", "TIDES"],
)
def test_counted_trips_stand_for_those_between_them(tmp_path, saved, header, on, off):
    rows = [f"{trip},A,{on.format(n)}\n{trip},B,{off.format(n)}" for trip, n in (("t1", 10), ("t4", 40))]
    feed_file = write_zip(tmp_path / "feed.zip", feed(("red", "AB", [440, 455, 470, 485])))
    scenario = tndp.import_gtfs(feed_file, date=DATE, counts=saved("\n".join([header, *rows])))
    assert scenario.counts["boardings"].sum() == 10 + 20 + 30 + 40
    assert pairs(scenario) == pytest.approx({("A", "B"): 100}, rel=0.02)


@pytest.mark.parametrize("silence", ["", "2024-03-06,A,,\n", "2024-03-06,A,0,0\n"])
def test_a_day_on_which_a_gate_reported_nothing_is_unknown(estimate, silence):
    text = "date,stop,entries,exits\n2024-03-05,A,60,0\n2024-03-05,B,0,50\n2024-03-06,B,0,70\n" + silence
    assert estimate(text, date="mean").counts[["boardings", "alightings"]].values.tolist() == [[60, 0], [0, 60]]


def test_routes_that_share_a_line(tmp_path, saved):
    """Two routes run north, and a third is their way back."""
    files = feed(("n1", "ABC", every(20)), ("n2", "ABC", every(20, 430)), ("s", "CBA", every(10)))
    rows = "n1,A,10,0\nn1,B,0,0\nn1,C,0,10\nn2,A,5,0\nn2,B,0,0\nn2,C,0,5\ns,C,4,0\ns,B,0,4\ns,A,0,0\n"
    counts = saved("route,stop,ons,offs\n" + rows)
    scenario = tndp.import_gtfs(write_zip(tmp_path / "feed.zip", files), date=DATE, counts=counts)
    assert whole_trips(scenario) == {("A", "C"): 15, ("C", "B"): 4}


def test_those_who_stay_seated_pass_no_door(tmp_path, saved):
    files = feed(("red", "AB", [450]), ("blue", "BC", [456]))
    files["trips"] = "route_id,service_id,trip_id,block_id\nred,week,t1,bus\nblue,week,t2,bus\n"
    counts = saved("route,stop,ons,offs\nred,A,20,0\nred,B,0,5\nblue,B,0,0\nblue,C,0,15\n")
    scenario = tndp.import_gtfs(write_zip(tmp_path / "feed.zip", files), date=DATE, counts=counts)
    assert whole_trips(scenario) == {("A", "B"): 5, ("A", "C"): 15}


def test_counts_between_zones(city, saved):
    zones = pd.DataFrame({"zone": ["s", "n"], "lat": [48, 48.03], "lon": 11})
    scenario = import_demand(city, counts=saved("stop,entries,exits\nA,40,7\nD,7,40\n"), zones=zones)
    assert whole_trips(scenario) == {("s", "n"): 40, ("n", "s"): 7}


def test_the_command_says_what_it_could_not_use_or_meet(cli, city, saved):
    city.save("city")
    saved(DOORS.format(0, 1).replace("RED,0,D,0,10", "RED,0,D,15,10") + "99,0,A,5,0\nRED,0,Burch,3,0\n", "doors.csv")
    done = cli("import-demand", "city", "--counts", "doors.csv", "--out", "new")
    assert "135 ESTIMATED passengers" in done.out
    assert "Not met: boardings at D on route RED, direction 0: 15 counted, 0 estimated" in done.out
    assert "routes: 1 (99)" in done.out and "B (Birch)" in Path("new/suggested-aliases.csv").read_text()
    assert "estimated from counts" in cli("assign", "new", "--days", 1, "--no-report").err


@pytest.mark.slow
def test_the_model_is_checked_against_fitted_and_held_out_counts(estimate, tmp_path):
    prior = pd.DataFrame([(*pair, trips) for pair, trips in DOOR_TRIPS.items()], columns=["from", "to", "trips"])
    miscounted = DOORS.format(0, 1).replace("RED,0,B,0,60", "RED,0,B,0,6")
    scenario = estimate(miscounted, prior, hold_out=["Birch"])
    result = tndp.assign(scenario, engine="compiled")
    table = tndp.check_counts(result.save(tmp_path / "result")).set_index(["direction", "stop_id", "kind"])
    figures = table[["fitted", "observed", "simulated"]]
    assert figures.loc["0", "B", "alightings"].tolist() == [False, 6, 60]
    assert table["geh"]["0", "B", "alightings"] == pytest.approx((2 * 54**2 / 66) ** 0.5)
    assert figures.loc["0", "A", "load"].tolist() == [True, 100, 100]
    assert figures.loc["0", "B", "load"].tolist() == [False, 94, 40]
    assert figures.loc["1", "C", "load"].tolist() == [True, 25, 25]
    page = tndp.write_report(result, tmp_path / "report.html").read_text(encoding="utf-8")
    assert (
        page.partition("The worst misses")[2]
        .split("<td")[1]
        .partition(">")[2]
        .startswith("Birch (B), route RED, direction 0")
    )

    unfitted = estimate(miscounted, prior, hold_out=["100%"])
    assert pairs(unfitted) == DOOR_TRIPS and unfitted.settings.source["demand"] != "estimated"
    assert not import_demand(scenario, prior).counts["fitted"].any()
    assert estimate(DOORS.format(0, 1), hold_out=["25%"]).counts["fitted"].sum() == 6


@pytest.mark.slow
def test_the_guide(cli, saved, tmp_path):
    write_zip(tmp_path / "feed.zip", feed())
    saved(DOORS.format("Inbound", "Outbound"), "doors.csv")
    for command in "".join(blocks("docs/guides/counts.md", "sh")).splitlines():
        assert cli(*command.split()[1:]).code == 0, command
    assert "not fitted" in Path("today/report.html").read_text(encoding="utf-8")
    assert Path("new-feed.zip").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Halt,entries\nA,1\n", "--column stop=NAME"),
        ("stop,Einsteiger\nA,1\n", "--column boardings=NAME"),
        ("stop,entries\nA,-1\n", "row 2, column entries"),
        ("stop,entries,exits\nA,0,0\n", "counts nobody"),
        ("route,stop,ons\n99,A,1\n", "none of its routes"),
        ("route,stop,ons\nred,A,1\n,B,2\n", "row 3, column route: this cell is empty"),
        ("date,stop,ons\n2024-01-01,A,1\n2024-01-02,A,1\n", "--demand-date mean"),
    ],
    ids=range(7),
)
def test_faulty_counts_are_named(estimate, text, message):
    with pytest.raises(InputError, match=message):
        estimate(text)
