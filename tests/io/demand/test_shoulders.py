"""The trips at a period's edges have their riders, or else they stay as listed."""

import pandas as pd
import pytest

from tests.io.feeds import DATE, every, feed, write_zip
from tndp_abm import Network, assign, export_gtfs, import_demand, import_gtfs, load_scenario
from tndp_abm.service.frequencies import plan_at

LAST_TRIPS = ["t18", "t48"]  # which leave at 08:50 and 08:55, and take 24 minutes


def hourly(*hours, passengers=120):
    pairs = [("A", "F"), ("F", "A")]
    return pd.DataFrame(
        [(*pair, hour, passengers) for pair in pairs for hour in hours], columns=["from", "to", "hour", "trips"]
    )


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    stops = "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(f"{s},{s},48.0{i},11\n" for i, s in enumerate("ABCDEF"))
    files = feed(("red", "ABCDEF", every(10, 360, 660)), ("red", "FEDCBA", every(10, 365, 665)), stops=stops)
    return import_gtfs(
        write_zip(tmp_path_factory.mktemp("city") / "feed.zip", files), date=DATE, demand=hourly(*range(24))
    )


def departures(scenario):
    return set((plan_at(Network(scenario)).departure_s // 60).tolist())


def test_an_import_takes_demand_from_before_the_period_until_its_last_trip_has_ended(city):
    report = city.report["demand"]
    assert (report["from"], report["to"], report["trips_held"]) == ("06:30", "10:00", [])
    assert (report["in_period"], report["passengers"]) == (2 * 120 * 2, 2 * 120 * 3.5)
    assert city.settings.time.last_departure >= 10 * 3600


def test_the_last_trips_of_the_period_are_as_full_as_the_others(city):
    result = assign(city)
    legs = result.legs[result.legs["leave_s"].between(7 * 3600, 9 * 3600, inclusive="left")]
    by_hour = (legs["leave_s"] // 3600).value_counts()
    assert by_hour[8] == pytest.approx(by_hour[7], rel=0.15)


def test_with_no_shoulder_in_the_data_the_last_trips_stay_as_listed(city, cli):
    city.save("city")
    hourly(7, 8).to_csv("peak.csv", index=False)
    assert (
        "2 of the period's trips run mostly outside it" in cli("import-demand", "city", "peak.csv", "--out", "peak").err
    )
    peak = load_scenario("peak")
    assert peak.trips["trip_id"][peak.trips["fixed"]].unique().tolist() == LAST_TRIPS
    assert "2 of the period's trips stay as listed" in peak.settings.source["assumptions"][-1]
    assert {530, 535} <= departures(peak.with_frequencies({"red": 2}))
    assert not {530, 535} <= departures(city.with_frequencies({"red": 2}))

    own = peak.with_tables(trips=peak.trips.assign(fixed=peak.trips["fixed"] | (peak.trips["trip_id"] == "t7")))
    freed = import_demand(own, hourly(*range(24)))
    assert freed.trips["trip_id"][freed.trips["fixed"]].unique().tolist() == ["t7"]
    assert freed.settings.source["assumptions"] == city.settings.source["assumptions"]


def test_a_table_with_no_times_and_a_window_of_ones_own_have_no_shoulder(city):
    for report in (
        import_demand(city, hourly(7).drop(columns="hour")).report["demand"],
        import_demand(city, hourly(*range(24)), start="07:00", end="09:00").report["demand"],
    ):
        assert (report["from"], report["to"], report["trips_held"]) == ("07:00", "09:00", LAST_TRIPS)
        assert report["passengers"] == report["in_period"]


def test_counts_give_shoulders_too(city):
    rows = [(stop, hour, 100 * (stop == "A"), 100 * (stop == "F")) for hour in range(5, 12) for stop in "ABCDEF"]
    counted = import_demand(city, counts=pd.DataFrame(rows, columns=["stop", "hour", "entries", "exits"]))
    report = counted.report["demand"]
    assert (report["in_period"], report["passengers"]) == pytest.approx((200, 350), rel=0.01)
    assert counted.counts["boardings"].sum() == 200 and report["trips_held"] == []


def test_an_export_is_judged_on_the_same_passengers_though_its_longest_trip_is_gone(load, tmp_path):
    today = load(feed(("red", "AD", every(20, 360, 660)), ("long", "ABCDE", [450])))
    today.save(tmp_path / "today")
    path = export_gtfs(today.with_frequencies({"long": 0}), tmp_path / "new.zip")
    again = import_gtfs(path, date=DATE, demand=tmp_path / "today/demand.csv")
    served = today.demand[today.demand[["origin", "destination"]].isin(["A", "D"]).all(axis=1)]
    assert again.report["demand"]["to"] == today.report["demand"]["to"] == "10:00"
    assert again.demand["passengers"].sum() == served["passengers"].sum()


@pytest.mark.parametrize("stops", ["AB", "BA"])
def test_one_synthetic_passenger_finds_the_only_way(load, stops):
    demand = load(feed(("red", stops, every(20, 360, 660))), synthetic_passengers=1).demand
    assert demand[["origin", "destination", "passengers"]].to_numpy().tolist() == [[*stops, 1]]
