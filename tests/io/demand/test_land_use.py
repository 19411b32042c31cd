"""Demand from population and jobs, and the direction of a whole day's table."""

import itertools

import pandas as pd
import pytest

import tndp_abm as tndp
from tests.io.feeds import DATE, every, feed, write_zip

STOPS = "stop_id,stop_name,stop_lat,stop_lon\nA,Alder,48.00,11\nB,Birch,48.03,11\nC,Cedar,48.06,11\n"
ZONES = pd.DataFrame(
    {"zone": [*"abc"], "lat": [48, 48.03, 48.06], "lon": 11, "population": [3000, 1000, 0], "jobs": [0, 0, 500]}
)
DAY = pd.DataFrame([(*ends, 1000) for ends in itertools.permutations("abc", 2)], columns=["from", "to", "trips"])
NO_LAND_USE = ZONES[["zone", "lat", "lon"]]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    runs = [("red", stops, every(15, 300, 1260)) for stops in ("ABC", "CBA")]
    file = write_zip(tmp_path_factory.mktemp("town") / "town.zip", feed(*runs, stops=STOPS))
    return lambda **options: tndp.import_gtfs(file, date=DATE, **options)


def by_pair(scenario):
    demand = scenario.demand
    return demand.groupby(demand["origin"] + demand["destination"])["passengers"].sum().to_dict()


@pytest.mark.parametrize(
    ("start", "end", "trips"),
    [
        ("07:00", "09:00", {"ac": 270, "bc": 90, "ca": 30, "cb": 10}),
        ("16:00", "18:00", {"ac": 45, "bc": 15, "ca": 255, "cb": 85}),
    ],
)
def test_people_go_to_the_jobs_and_come_back(town, start, end, trips):
    assert by_pair(town(zones=ZONES, synthetic_passengers=400, start=start, end=end)) == pytest.approx(trips, rel=1e-4)


def test_nobody_rides_where_a_walk_is_quicker(town):
    zones = pd.concat([ZONES, pd.DataFrame([{"zone": "d", "lat": 48.062, "lon": 11, "population": 4000, "jobs": 0}])])
    scenario = town(zones=zones)
    assert by_pair(scenario).keys() == {"ac", "bc", "ca", "cb"}
    assert "made up" in scenario.settings.source["demand"]


def test_it_is_scaled_to_counts(town):
    """The counts say nothing of B, where a third as many live as at A."""
    counts = pd.DataFrame({"stop": ["A", "C"], "entries": [600, 0], "exits": [0, 800]})
    demand = town(zones=ZONES, counts=counts).demand
    in_period = demand[(demand["desired_arrival"] >= "07:00") & (demand["desired_until"] <= "09:00")]
    assert in_period.groupby("origin")["passengers"].sum()[["a", "b"]].tolist() == pytest.approx([600, 200], rel=0.02)


def test_land_use_gives_a_days_table_its_direction(town):
    scenario = town(zones=ZONES, demand=tndp.DemandFile(DAY, share=0.1))
    assert by_pair(scenario) == pytest.approx({"ab": 100, "ba": 100, "ac": 180, "ca": 20, "bc": 180, "cb": 20})


def test_with_no_direction_planning_waits_for_the_users_word(town):
    scenario = town(zones=NO_LAND_USE, demand=tndp.DemandFile(DAY, share=0.01))
    for plan in (tndp.optimize, tndp.frontier, lambda today: tndp.compare(today, headways=10)):
        with pytest.raises(tndp.InputError, match=r"source\.direction=accepted"):
            plan(scenario)
    assert tndp.compare(scenario, headways=10, seeds=2, days=1, settings={"source.direction": "accepted"}).proposals
    counts = pd.DataFrame({"stop": [*"ABC"], "entries": [60, 20, 10], "exits": [10, 20, 60]})
    counted = tndp.import_demand(scenario, tndp.DemandFile(DAY, share=0.01), counts=counts)
    assert "direction" not in counted.settings.source
    assert by_pair(counted)["ac"] > 5 * by_pair(counted)["ca"]


def test_a_table_that_is_plainly_a_days_stays_out_of_the_peak(town, tmp_path):
    with pytest.raises(tndp.InputError, match="6,000 trips flow both ways alike"):
        town(zones=NO_LAND_USE, demand=DAY)
    DAY.assign(trips=10).to_csv(tmp_path / "od_daily.csv", index=False)
    with pytest.raises(tndp.InputError, match="it says 'daily'"):
        town(zones=NO_LAND_USE, demand=tmp_path / "od_daily.csv")
    whole = town(zones=NO_LAND_USE, demand=tndp.DemandFile(tmp_path / "od_daily.csv", share=1))
    assert whole.demand["passengers"].sum() == 60
