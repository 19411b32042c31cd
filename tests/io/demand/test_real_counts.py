"""Demand estimated from counts, against the demand that gave those counts. `-s` shows the figures of the guide."""

import numpy as np
import pandas as pd
import pytest

import tndp_abm as tndp

pytestmark = pytest.mark.slow


def run(scenario):
    return tndp.assign(scenario, learner="equilibrium", engine="compiled", days=5)


def link_loads(result, by=()):
    calls = result.loads
    calls = calls.assign(next_stop=calls.groupby(["line_id", "direction", "trip"])["stop_id"].shift(-1))
    return calls.groupby([*by, "stop_id", "next_stop"])["on_board"].sum()


def by_pair(scenario):
    return scenario.demand.groupby(["origin", "destination"])["passengers"].sum()


def error(real, estimated):
    return real.sub(estimated, fill_value=0).abs().sum() / real.sum()


@pytest.mark.evidence
@pytest.mark.parametrize(("start", "end", "most"), [("07:00", "09:00", 0.06), ("11:00", "14:00", 0.10)])
def test_barts_entries_and_exits_give_its_loads(real_data, start, end, most):
    trips = pd.read_csv(real_data / "bart/od_2016-03-31_hourly.csv").query("origin != destination")
    sums = {
        name: trips.groupby([column, "hour"])["trips"].sum().rename_axis(["stop", "hour"])
        for name, column in (("entries", "origin"), ("exits", "destination"))
    }
    counts = pd.DataFrame(sums).fillna(0)
    real, estimated = (
        tndp.import_gtfs(real_data / "bart/gtfs_2016.zip", date="2016-03-31", start=start, end=end, **source)
        for source in ({"demand": trips}, {"counts": counts})
    )
    on_links = error(link_loads(run(real)), link_loads(run(estimated)))
    print(f"BART from {start}: links {on_links:.1%}, pairs {error(by_pair(real), by_pair(estimated)):.0%}")
    assert on_links < most


@pytest.mark.evidence
def test_a_metros_gates_give_its_loads_though_people_are_still_on_board(real_data):
    """The gates are those of a simulated day with BART's true trips."""
    feed, day = real_data / "bart/gtfs_2016.zip", {"date": "2016-03-31"}
    trips = pd.read_csv(real_data / "bart/od_2016-03-31_hourly.csv")
    today = run(tndp.import_gtfs(feed, **day, start="05:00", end="11:00", demand=trips))
    people = today.passengers.query("status == 'arrived'")
    gates = {
        name: people.groupby([people[end].astype(str).rename("stop"), (people[time] // 3600).rename("hour")]).size()
        for name, end, time in (("entries", "origin", "departure_s"), ("exits", "destination", "arrival_s"))
    }
    real, estimated = (
        link_loads(run(tndp.import_gtfs(feed, **day, **source)))
        for source in ({"demand": trips}, {"counts": pd.DataFrame(gates).fillna(0)})
    )
    print(f"BART from gates: links {error(real, estimated):.1%}, in all {estimated.sum() / real.sum() - 1:+.1%}")
    assert error(real, estimated) < 0.08


def test_caltrains_hourly_counts_fill_its_trains(real_data):
    folder = real_data / "caltrain"
    scenario = tndp.import_gtfs(
        folder / "gtfs.zip", date="2019-02-06", start="06:00", end="09:00", counts=folder / "morning_by_hour.csv"
    )
    starts = scenario.trips.drop_duplicates("trip_id").set_index("trip_id")["departure"]
    counted = pd.read_csv(folder / "morning_by_train.csv", dtype={"trip_id": str}).groupby("trip_id")["boardings"].sum()
    counted = counted.reindex(starts.index[(starts >= "06:00") & (starts < "09:00")]).dropna()
    boarded = tndp.assign(scenario, engine="compiled").legs["trip_id"].astype(str).value_counts()
    by_train = error(counted, boarded.reindex(counted.index, fill_value=0))
    naive = error(counted, counted * 0 + counted.mean())
    print(f"Caltrain: {by_train:.1%} on {len(counted)} trains, and {naive:.1%} with equal shares")
    assert by_train < 0.21


@pytest.fixture(scope="module")
def cairns(real_data):
    """A known demand, its run, and the demand estimated from that run's door counts."""
    known = tndp.import_gtfs(real_data / "gtfs/cairns.zip", date="2014-09-10")
    known = tndp.import_demand(known, known.demand, start="07:00", end="09:00")  # as the counts have no times
    today = run(known)
    route = today.loads["line_id"].map(known.lines.set_index("line_id")["gtfs_route_id"]).rename("route")
    estimated = tndp.import_demand(known, counts=today.loads.groupby([route, "stop_id"])[["boarded", "alighted"]].sum())
    return known, today, estimated


@pytest.mark.evidence
def test_door_counts_on_cairns_give_its_loads(cairns):
    known, today, estimated = cairns
    real = link_loads(today, ["line_id"])
    simulated = link_loads(run(estimated), ["line_id"]).reindex(real.index, fill_value=0)
    geh = np.sqrt(2 * (simulated - real) ** 2 / (simulated + real))[real >= 50]
    print(
        f"Cairns: links {error(real, simulated):.1%}, pairs {error(by_pair(known), by_pair(estimated)):.0%}, "
        f"GEH under 5 on {(geh < 5).sum()} of {len(geh)} busy links, "
        f"{by_pair(estimated).sum():,.0f} journeys for {by_pair(known).sum():,.0f}"
    )
    assert (geh < 5).mean() >= 0.85


@pytest.mark.evidence
def test_a_plan_for_the_estimate_saves_on_the_true_demand(cairns):
    known, _, estimated = cairns
    best, planned = (tndp.optimize(scenario, seed=1).frequencies for scenario in (known, estimated))
    today_cost, best_cost, planned_cost = (
        np.mean([tndp.assign(known.with_frequencies(plan), seed=seed).total_cost for seed in range(11, 15)])
        for plan in (known.frequencies, best, planned)
    )
    moved = {line: (best[line], planned[line]) for line in best if best[line] != planned[line]}
    print(
        f"Cairns: the plans differ on {len(moved)} of {len(best)} lines, {moved}. The estimate's plan saves "
        f"{1 - planned_cost / today_cost:.2%} and the true demand's {1 - best_cost / today_cost:.2%}"
    )
    assert planned_cost < today_cost
