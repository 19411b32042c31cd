"""What if: changed headways, withdrawn lines, edited tables and other feeds, on the same fresh seeds."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tndp_abm as tndp
from tests.builders import listed_scenario, scenario
from tests.io.feeds import DATE, STOPS, every, feed, write_zip
from tndp_abm.results.words import gains

QUICK = {"seeds": 3, "days": 2, "engine": "compiled"}


def branch(unserved=0, **demand):
    """Line 2 is the only one to C."""
    return scenario({"1": "AB", "2": "CB"}, {"AB": 40, "CB": 10, **demand}, {"costs.unserved": unserved})


def listed_branch(unserved):
    runs = [[minute, minute + 5] for minute in range(0, 120, 10)]
    return listed_scenario({"1": ("AB", *runs), "2": ("CB", *runs)}, {"AB": 40, "CB": 10}, {"costs.unserved": unserved})


def figures(found):
    return found.differences.set_index("figure")


def test_the_interval_is_students_for_the_paired_runs_that_assign_repeats():
    found = tndp.compare(branch(), headways={"1": 5}, **QUICK)
    costs = [
        [tndp.assign(branch(), frequencies=f, seed=seed, days=2, engine="compiled").total_cost for seed in found.seeds]
        for f in ({"1": 12}, None)
    ]
    expected = stats.ttest_rel(*costs).confidence_interval()
    assert figures(found).loc["total_cost", ["low", "high"]].tolist() == pytest.approx(list(expected))
    assert found.runs["total_cost"].tolist() == pytest.approx(costs[1] + costs[0])
    assert figures(found).loc["operating_cost", "change"] == 6 * 10


def test_a_places_gain_has_students_margin_and_the_page_leaves_out_one_that_may_be_chance():
    base = scenario({"1": "AB", "2": "CD"}, {"AB": 200, "CD": 4})
    found = tndp.compare(
        base, {"often": base.with_frequencies({"1": 30}).with_offsets({"2": 300})}, **QUICK | {"days": 1}
    )
    paid = [
        pd.DataFrame(
            tndp.assign(each, seed=seed, days=1, engine="compiled").passengers.groupby("origin")["cost"].sum()
            for seed in found.seeds
        )
        for each in (base, found.proposals["often"].scenario)
    ]
    low, high = stats.ttest_rel(*paid).confidence_interval()
    assert found.gains()["gain_margin"].tolist() == pytest.approx(list((high - low) / 2))
    assert (np.sign(low) == np.sign(high)).tolist() == [True, False]
    assert gains.places_table(found.proposals["often"])["From"].tolist() == ["Stop A"]


def test_the_wait_is_half_the_headway_and_a_scenario_does_not_differ_from_itself():
    crowd = scenario({"1": {"stops": "AB", "capacity": 2000}}, {"AB": 2000})
    found = tndp.compare(crowd, {"same": crowd, "often": crowd.with_frequencies(12)}, **QUICK | {"days": 1})
    differences = found.differences.set_index(["scenario", "figure"])
    assert not differences.loc["same"][["change", "low", "high"]].any(axis=None)
    assert differences.loc["often", "waiting_minutes"][["before", "after"]].tolist() == pytest.approx([5, 2.5], abs=0.2)
    assert found.proposals["same"].difference.lines == []


def test_minutes_left_behind_are_a_headway_for_each_denied_boarding():
    tight = scenario({"1": {"stops": "AB", "capacity": 5}}, {"AB": 100})
    runs = tndp.compare(tight, headways=5, **QUICK).runs
    assert runs["denied_boardings"][:3].min() > 0
    headway_minutes = np.repeat([10, 5], 3)
    assert (100 * runs["left_behind_minutes"]).tolist() == pytest.approx(
        list(runs["denied_boardings"] * headway_minutes)
    )


def withdrawn(base):
    return base.with_frequencies({"2": 0})


def line_deleted(base):
    return base.with_tables(lines=base.lines[:1], line_stops=base.line_stops.query("line_id == '1'"))


def stop_shut(base):
    if len(base.trips):
        return base.with_tables(trips=base.trips.assign(pickup=base.trips["stop_id"] != "C"))
    return base.with_tables(line_stops=base.line_stops.assign(pickup=base.line_stops["stop_id"] != "C"))


def stop_and_its_demand_deleted(base):
    base = line_deleted(base).with_tables(demand=base.demand.query("origin == 'A'"))
    return base.with_tables(stops=base.stops.query("stop_id != 'C'"))


@pytest.mark.parametrize(
    ("unserved", "closure"),
    [(0, withdrawn), (0, line_deleted), (100, stop_shut), (0, stop_and_its_demand_deleted), (0.01, withdrawn)],
)
@pytest.mark.parametrize("network", [branch, listed_branch])
def test_losing_a_stops_only_line_is_never_a_saving_for_its_passengers(network, unserved, closure):
    base = network(unserved)
    found = tndp.compare(base, {"closed": closure(base)}, **QUICK | {"seeds": 2, "learner": "equilibrium"})
    at_c = found.gains().set_index("origin").loc["C"]
    assert at_c["no_longer_carried"] == figures(found).loc["not_carried", "change"] == 10
    assert found.proposals["closed"].difference.stops_dropped == ["C"]
    assert "10 passengers can no longer make their journey" in found._repr_html_()
    if unserved != 0.01:
        assert at_c["gain"] <= at_c["cost_before"] - 10 * tndp.Network(base).unserved_cost < 0
        assert figures(found).loc["user_cost", "change"] > 0
    else:
        assert "No saving is quoted" in found._repr_html_()


def test_more_demand_is_kept_and_no_saving_is_quoted():
    found = tndp.compare(branch(), {"more": branch(AB=60)}, **QUICK)
    assert figures(found).loc["passengers", ["before", "after"]].tolist() == [50, 70]
    assert found.notes("more") == ["The demand differs: 70 passengers, against 50."]
    assert found.proposals["more"].difference.no_saving == "demand"


def test_a_new_line_is_named_and_those_that_it_serves_gain():
    base = scenario({"1": "ABC"}, {"AC": 40})
    express = scenario({"1": "ABC", "X": {"stops": "AC", "run_s": 60, "frequency": 12}}, {"AC": 40})
    found = tndp.compare(base, express, **QUICK)
    assert "Line X: new, every 5 minutes" in found._repr_html_()
    assert figures(found).loc["riding_minutes", "high"] < 0 < found.gains()["gain"].item()


def test_fares_are_no_cost_but_revenue():
    base = scenario({"1": "AB"}, {"AB": 40})
    dear = figures(tndp.compare(base, base.with_settings({"modes.bus.fare": 2}), **QUICK))
    assert dear.loc[["fares", "user_cost"], "change"].tolist() == pytest.approx([80, 80])
    assert dear.loc["total_cost_without_fares", "change"] == pytest.approx(0, abs=1e-6)


@pytest.fixture
def imported(tmp_path):
    def read(name, files, **options):
        return tndp.import_gtfs(write_zip(tmp_path / f"{name}.zip", files), date=DATE, **options)

    return read


def red(minutes, stops="ABCD"):
    return ("red", stops, every(minutes, 300, 660)), ("red", stops[::-1], every(minutes, 305, 660))


def test_another_feed_runs_on_the_bases_demand_and_costs_whatever_its_ids(imported, tmp_path):
    trips = pd.DataFrame({"origin": ["A", "B"], "destination": "D", "trips": [30, 20]})
    base = imported("old", feed(*red(20)), demand=trips).with_settings({"costs.travel_per_hour": 20})
    renumbered = STOPS.replace("\nA,", "\nW,").replace("\nB,", "\nA,")
    same = imported("same", feed(*red(20, "WACD"), stops=renumbered))
    often = imported("often", feed(*red(10)))
    found = tndp.compare(base, {"same": same, "often": often}, seeds=2, engine="compiled")
    differences = found.differences.set_index(["scenario", "figure"])
    assert differences.loc["same"]["change"].abs().max() < 1e-6
    assert set(pd.read_csv(found.save(tmp_path / "both") / "timetable.csv")["scenario"]) == {"often"}
    assert differences.loc["often", "passengers"]["change"] == 0
    assert differences.loc["often", "user_cost"]["change"] < 0
    assert "Route RED: from every 20 minutes to every 10" in found._repr_html_()


def test_the_board_pages_hours_money_and_vehicles_follow_from_the_saved_timetable_and_blocks(imported, tmp_path):
    base = imported("old", feed(*red(20)), demand=pd.DataFrame({"origin": ["A"], "destination": "D", "trips": 30}))
    found = tndp.compare(base, headways=10, seeds=2, days=1)
    for _ in range(2):  # the second replaces the first
        folder = found.save(tmp_path / "what-if")
    calls, blocks = (pd.read_csv(folder / f"{name}.csv") for name in ("timetable", "blocks"))
    times = pd.to_timedelta(calls["time"] + ":00").dt.total_seconds().groupby([calls["direction"], calls["trip"]])
    bus = base.settings.modes["bus"]
    hours = (times.max() - times.min() + bus.layover_s).sum() / 3600
    after = figures(found)["after"]
    assert set(times.min().groupby("direction").diff().dropna()) == {600}
    assert not blocks["then_empty_minutes"].any()
    assert [after["service_hours"], after["operating_cost"]] == pytest.approx([hours, hours * bus.cost_per_hour])
    assert after["vehicles"] == blocks["block"].nunique()


def test_a_stop_that_the_other_feed_lacks_keeps_its_passengers(imported):
    trips = pd.DataFrame({"origin": ["A", "B"], "destination": "D", "trips": [30, 20]})
    base = imported("old", feed(*red(20)), demand=trips)
    found = tndp.compare(base, imported("new", feed(*red(20, "BCD"))), seeds=2, engine="compiled")
    at_a = found.gains().set_index("origin").loc["A"]
    assert at_a["no_longer_carried"] == 30
    assert at_a["gain"] < 0
    with pytest.raises(tndp.InputError, match="Import both for one period"):
        tndp.compare(base, imported("later", feed(*red(20)), start="08:00", end="10:00"))


def test_a_result_folder_serves_as_its_scenario_with_the_chosen_plan(cli):
    branch().save("town")
    assert cli("optimize", "town", "--engine", "compiled", "--days", 2, "--out", "best", "--no-report").code == 0
    best = tndp.load_result("best")
    assert tndp.load_scenario("best").frequencies == tndp.load_scenario(best).frequencies == best.frequencies
    assert best.frequencies != branch().frequencies
    assert tndp.assign("best", days=2, engine="compiled").total_cost == best.total_cost
    assert cli("check", "best").code == 0
    with Path("best/scenario/lines.csv").open("a") as lines:
        lines.write("\n")
    assert "tndp new DIR --from best" in cli("check", "best").err


def test_the_command_prints_and_saves_the_differences(cli, tmp_path):
    branch().save("town")
    command = ["compare", "town", "--seeds", 2, "--days", 1, "--engine", "compiled", "--no-report", "--out"]
    for _ in range(2):  # the second replaces the first
        done = cli(*command, "what-if", "--headway", "1=5", "--frequency", "2=4")
    assert "Line 1: from every 10 minutes to every 5" in done.out
    assert "Line 2: from every 10 minutes to every 15" in done.out
    assert json.loads((tmp_path / "what-if/comparison.json").read_text())["base"] == "town"
    assert pd.read_csv("what-if/differences.csv").set_index("figure").loc["operating_cost", "change"] == 40
    assert "is a comparison" in cli("report", "what-if").err
    assert "would be lost" in cli(*command, "town", "--headway", 5).err


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ([], "nothing to compare"),
        (["--headway", "1=0"], "--headway 1=0"),
        (["--headway", "7=5"], "no such line"),
        (["--headway", "1=5", "--frequency", "1=3"], "both a frequency and a headway"),
        (["--headway", "5", "--seeds", "1"], "seeds must be"),
    ],
)
def test_bad_input(cli, flags, complaint):
    branch().save("town")
    refused = cli("compare", "town", *flags)
    assert refused.code == 2
    assert complaint in refused.err


@pytest.mark.slow
def test_workers_change_nothing():
    alone, shared = (tndp.compare(branch(), headways=5, workers=workers, **QUICK) for workers in (1, 2))
    assert alone.differences.equals(shared.differences)
