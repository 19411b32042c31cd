"""Standards and bands. `standards_checker.py` judges each plan from its exported feed alone."""

import datetime
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tndp_abm as tndp
from tests.design import standards_checker as checker
from tests.io.feed_checker import Files
from tests.io.feeds import DATE, feed, write_zip
from tndp_abm.design import Evaluator, Objective
from tndp_abm.design.searches.guided.model import CheapModel
from tndp_abm.design.searches.guided.reading import reading_of
from tndp_abm.design.searches.guided.vehicles import vehicles_of
from tndp_abm.jobs.what_if import with_service
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.words import changes
from tndp_abm.scenario.limits import with_limits
from tndp_abm.service.frequencies import plan_at
from tndp_abm.service.warnings import plan_warnings

DAY = datetime.date.fromisoformat(DATE)
EDGES_S = [3600 * hour for hour in (5, 7, 9, 16, 19, 23)]
FIRST, LAST = 330, 1350


def runs(**changed):
    """Red and blue take turns from A to C, every 30 minutes each. Green runs alone, every 15."""
    ways = {"red": ("ABCD", 0, 30), "blue": ("ABCE", 15, 30), "green": ("DE", 4, 15)}
    for route, (stops, later, gap) in ways.items():
        yield route, stops, changed.get(route, range(FIRST + later, LAST, gap))
        yield route, stops[::-1], range(FIRST + later + 22, LAST, gap)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return write_zip(tmp_path_factory.mktemp("wood") / "feed.zip", feed(*runs()))


@pytest.fixture(scope="module")
def day(original):
    return tndp.import_gtfs(original, date=DATE, start="05:00", end="23:00", synthetic_passengers=400)


def breaches(plan, original, folder, share=None):
    exported = Files(tndp.export_gtfs(plan, folder / f"{len(list(folder.iterdir()))}.zip"))
    return checker.breaches(exported, Files(original), DAY, EDGES_S, share)


def without(route, *minutes, gap=30, later=0):
    return {route: [minute for minute in range(FIRST + later, LAST, gap) if minute not in minutes]}


@pytest.mark.parametrize(
    ("changed", "broken"),
    [
        (without("red", 720, 750), "long gaps"),
        ({"blue": [m - 12 * (600 < m < 900) for m in range(FIRST + 15, LAST, 30)]}, "turns"),
        (without("green", *range(439, 540, 30), gap=15, later=4), "peaks"),
        ({"green": [m + 2 * (m == 724) for m in range(FIRST + 4, LAST, 15)]}, "times"),
        (without("red", FIRST), "first and last"),
        (without("blue", *range(615, 960, 60), later=15), "no way back"),
    ],
)
def test_the_checker_finds_a_broken_standard(original, tmp_path, changed, broken):
    edited = Files(write_zip(tmp_path / "edited.zip", feed(*runs(**changed))))
    assert broken in checker.breaches(edited, Files(original), DAY, EDGES_S)


def test_any_design_that_the_space_allows_keeps_every_standard(day, original, tmp_path):
    space = tndp.SearchSpace.of(day)
    rng = np.random.default_rng(0)
    changes = 0
    for _ in range(4):
        design = space.repaired_design([rng.choice(own[own < 7]) for own in space.choices])
        changes += (design.frequencies != space.today).sum()
        plan = day.with_frequencies(dict(zip(space.line_ids, design.frequencies, strict=True)))
        plan = plan.with_offsets(dict(zip(space.line_ids, design.offsets_s, strict=True)))
        assert plan_at(tndp.Network(tndp.load_scenario(plan.save(tmp_path / str(rng.random()))))) == plan_at(
            space.room.network, design
        )
        assert breaches(plan, original, tmp_path) == {}
    assert changes >= 8


@pytest.mark.parametrize(
    ("wanted", "setting"),
    [
        ({"green@09:00": 1.5}, "gap_factor"),
        ({"red@07:00": 3}, "take_turns"),
        ({"green@07:00": 2}, "peaks"),
    ],
)
def test_each_standard_binds_until_it_is_lifted(day, wanted, setting):
    for lifted in ({}, {f"standards.{setting}": 0}):
        space = tndp.SearchSpace.of(day.with_settings(lifted))
        frequencies = space.today.copy()
        for name, frequency in wanted.items():
            choices = space.choices[space.line_ids.index(name)]
            frequencies[space.line_ids.index(name)] = choices[np.abs(choices - frequency).argmin()]
        assert [f"standards.{setting}" in each for each in space.broken(frequencies)] == [True] * (not lifted)


def test_a_whole_day_is_cut_within_the_standards(day, original, tmp_path):
    result = tndp.optimize(day, service_hours="90%", settings={"search.fresh_seeds": 2}, workers=1)
    saved = result.save(tmp_path / "plan")
    assert breaches(saved, original, tmp_path, 0.9) == {}
    hours, vehicles = result.summary["limits"]
    assert hours["after"] <= 0.9 * hours["before"] and vehicles["after"] <= vehicles["before"]
    proposal = Proposal.of(tndp.load_result(saved))
    assert "09:00 to 16:00, from every" in " ".join(map(str, changes.change_words(proposal)))
    assert "The standards" in Path(tndp.write_report(result, tmp_path / "report.html")).read_text(encoding="utf-8")
    assert all(each.saving > 0 for each in proposal.difference.standards)
    assert '"hours and vehicles by mode" binds' in " ".join(changes.standards(proposal))


def test_two_lines_that_take_turns_may_change_together_as_neither_may_alone(original):
    trips = pd.DataFrame([{"origin": "A", "destination": "C", "trips": 500}])
    town = tndp.import_gtfs(original, date=DATE, demand=trips, routes=["red", "blue"])
    town = town.with_settings({"constraints.headways_minutes": [20, 30], "search.fresh_seeds": 2})
    space = tndp.SearchSpace.of(town)
    assert not space.allows([3, 2]) and not space.allows([2, 3])
    assert tndp.optimize(town, budget="200%", workers=1).frequencies == {"blue": 3, "red": 3}


@pytest.mark.slow
def test_the_frontier_and_the_robust_search_plan_bands_too(day, original, tmp_path):
    quick = day.with_settings({"search": {"fresh_seeds": 2, "runs_per_line": 2, "replications": 2, "shift_s": 0}})
    quick = quick.with_settings({"constraints.fixed": ["red", "blue"]})
    robust = tndp.optimize(quick, method="robust", workers=1)
    assert robust.facts.search.band_frequencies and breaches(robust, original, tmp_path) == {}
    spent = robust.summary["baseline"]["operating_cost"]
    table = tndp.frontier(quick, budgets=[0.95 * spent, spent], workers=1).table("frontier")
    assert (table["operating_cost"] <= table["budget"]).all() and table["user_cost"].is_monotonic_decreasing
    assert (table["f_green@07:00"] > table["f_green@09:00"]).all()


def test_too_few_hours_name_the_standards_that_bind_and_the_least_that_they_allow(day):
    with pytest.raises(tndp.InputError, match='"the longest gap" binds') as error:
        tndp.SearchSpace.of(with_limits(day, "40%"))
    least = float(str(error.value).partition("needs ")[2].partition(". ")[0])
    tndp.SearchSpace.of(with_limits(day, least + 0.01))


def test_a_line_may_lose_its_last_band_only_if_its_last_trips_need_not_stay(day):
    for stays in (True, False):
        space = tndp.SearchSpace.of(day.with_settings({"standards.first_and_last": stays}))
        assert (space.lower[space.line_ids.index("green@19:00")] > 0) == stays
        assert space.lower[space.line_ids.index("green@09:00")] > 0


def test_an_import_that_an_earlier_release_saved_gets_the_standards(day, tmp_path):
    older = day.with_settings({"constraints.headways_minutes": "2,3,4,5,6,7,8,9,10,12,15,20,25,30,40,45,60,90,120"})
    file = older.save(tmp_path / "older") / "scenario.toml"
    text = re.sub(r"(?s)\[standards\].*?\n\n", "", file.read_text(encoding="utf-8"))
    file.write_text(text.replace("format = 3", "format = 2"), encoding="utf-8")
    settings = tndp.load_scenario(file.parent).settings
    assert "[standards]" not in text
    assert (settings.standards, settings.constraints) == (day.settings.standards, day.settings.constraints)


def test_hours_hold_for_each_mode(day):
    lines = day.lines.assign(mode=["bus", "tram", "bus"])
    mixed = day.with_settings({"modes.bus.fare": 0}).with_tables(lines=lines)
    settings = {limit.setting for limit in tndp.SearchSpace.of(with_limits(mixed, "today")).limits}
    assert {"constraints.service_hours (tram)", "standards.by_mode (tram)", "standards.by_mode (bus)"} < settings


def test_a_most_load_adds_the_trips_that_todays_riders_need(original):
    trips = pd.DataFrame([{"origin": "D", "destination": "E", "trips": 400}])
    town = tndp.import_gtfs(original, date=DATE, demand=trips, routes=["green"])
    # 400 riders in two hours, at most 30% of 80 places: 17 trips, and a few fewer for those who ride just before.
    assert 7 <= tndp.SearchSpace.of(town.with_settings({"standards.max_load": 0.3})).lower[0] <= 10
    assert tndp.SearchSpace.of(town).lower[0] < 4


@pytest.mark.parametrize("name", ["GREEN", "green@09:00"])
def test_a_typed_headway_runs_both_ways(day, name):
    network = tndp.Network(with_service(day, None, {name: 10}))
    plan = plan_at(network)
    for direction in np.flatnonzero(network.directions.line == network.line_ids.index("green")):
        own_s = plan.departure_s[plan.trips.direction == direction]
        assert set(np.diff(own_s[(own_s > 10 * 3600) & (own_s < 15 * 3600)])) == {600}
        assert set(np.diff(own_s[(own_s > 20 * 3600) & (own_s < 22 * 3600)])) == {600 if name == "GREEN" else 900}
    assert plan_warnings(network, plan) == []


def test_a_routes_number_names_all_its_lines_but_for_extras_with_no_way_back(tmp_path):
    ways = [("ABCD", 300), ("DCBA", 305), ("AB", 315), ("BA", 320)]
    route = feed(*(("red", stops, range(first, 700, 30)) for stops, first in ways), ("red", "CE", [450, 480, 510]))
    town = tndp.import_gtfs(write_zip(tmp_path / "feed.zip", route), date=DATE, synthetic_passengers=1)
    assert sorted(with_service(town, None, {"RED": 15}).frequencies.values()) == [1.5, 4, 4]
    assert set(with_service(town, {"RED": 0}, None).frequencies.values()) == {0}
    assert tndp.SearchSpace.of(town.with_settings({"constraints.fixed": "RED"})).free_lines == []


def test_a_typed_headway_that_cannot_run_both_ways_says_what_ran(tmp_path):
    lopsided = feed(("red", "AB", range(300, 700, 15)), ("red", "BA", range(305, 700, 30)))
    town = tndp.import_gtfs(write_zip(tmp_path / "feed.zip", lopsided), date=DATE, synthetic_passengers=1)
    network = tndp.Network(with_service(town, None, {"red": 10}))
    assert "red (every 10 and 15 minutes, not 10)" in " ".join(plan_warnings(network, plan_at(network)))


def test_made_up_demand_has_two_peaks_and_comes_back_in_the_evening(original):
    demand = tndp.import_gtfs(original, date=DATE, start="05:00", end="23:00").demand
    hour = demand["desired_arrival"].str[:2].astype(int)
    by_hour = demand.groupby(hour)["passengers"].sum()
    assert min(by_hour[8], by_hour[17]) > 1.5 * by_hour[12] > 1.5 * by_hour[21]
    out = demand[hour < 11].groupby(["origin", "destination"])["passengers"].sum()
    back = demand[hour >= 15].groupby(["destination", "origin"])["passengers"].sum()
    assert np.corrcoef(out, back.reindex(out.index, fill_value=0))[0, 1] > 0.9


def test_a_made_up_day_fills_its_peak_no_more_than_a_made_up_morning(real_data):
    source = real_data / "gtfs/cairns.zip"
    demand = tndp.import_gtfs(source, date="2014-09-10", start="06:00", end="22:00").demand
    in_the_peak = demand["passengers"][demand["desired_arrival"].isin(["07:00", "08:00"])].sum()
    assert in_the_peak == pytest.approx(92 * 80 / 2, rel=0.1)  # half the places on its trips


@pytest.mark.parametrize(("passengers", "capacity"), [(400, 80), (1600, 240)])
def test_real_demand_raises_an_assumed_capacity_and_never_a_users_own(original, passengers, capacity):
    trips = pd.DataFrame([{"origin": "D", "destination": "E", "trips": passengers}])
    town = tndp.import_gtfs(original, date=DATE, demand=trips, routes=["green"])
    # Eight buses in two hours, 85% full.
    assert town.settings.modes["bus"].capacity == pytest.approx(capacity, rel=0.15)
    assert len(town.report["demand"]["capacities"]) == (capacity > 80)
    own = tndp.import_demand(town.with_settings({"modes.bus.capacity": 50}), trips)
    assert own.settings.modes["bus"].capacity == 50


@pytest.mark.slow
def test_a_cut_of_cairns_keeps_every_standard(real_data, tmp_path):
    source, date = real_data / "gtfs/cairns.zip", datetime.date(2014, 9, 10)
    today = tndp.import_gtfs(source, date=date, synthetic_passengers=500)
    result = tndp.optimize(today, service_hours="95%", settings={"search.fresh_seeds": 2}, workers=1)
    exported = tndp.export_gtfs(result, tmp_path / "new.zip")
    assert checker.breaches(Files(exported), Files(source), date, [7 * 3600, 9 * 3600], 0.95) == {}


@pytest.mark.slow
@pytest.mark.evidence
def test_the_saving_on_cairns_survives_an_export(real_data, tmp_path):
    source, date = real_data / "gtfs/cairns.zip", datetime.date(2014, 9, 10)
    today = tndp.import_gtfs(source, date=date)
    result = tndp.optimize(today, service_hours="today", settings={"search.fresh_seeds": 4})
    exported = tndp.export_gtfs(result, tmp_path / "new.zip")
    assert result.facts.search.difference.lines
    again = tndp.import_gtfs(exported, date=date, demand=today.demand)
    comparison = tndp.compare(today, {"again": again}, seeds=4)
    saving = -comparison.proposals["again"].difference.without_fares("total_cost").change
    assert saving == pytest.approx(result.summary["fresh"]["saving"]["mean"], rel=0.25)


def test_with_elastic_demand_a_search_credits_fares_and_its_model_weighs_lost_riders(original):
    trips = pd.DataFrame([{"origin": "D", "destination": "E", "trips": 400}])
    town = tndp.import_gtfs(original, date=DATE, demand=trips, routes=["green"])
    study = tndp.Study(town.with_settings({"modes.bus": {"fare": 3, "capacity": 400}}).with_today())
    objective = Objective(Evaluator(study), tndp.SearchSpace.of(study.scenario), seed=1, operator_counts=False)
    model = CheapModel(study, 1)
    model.learn_paths(reading_of(study, objective.trial([4]).run(study)))
    simulated = objective([2]) - objective([4])
    plans = [vehicles_of(study.network, objective.plan([each])) for each in (4, 2)]
    today, halved = (model.journey_cost(vehicles) + model.seed_effect(vehicles) for vehicles in plans)
    assert today == pytest.approx(objective([4]), rel=0.01)
    assert halved - today == pytest.approx(simulated, rel=0.15)
    outcome = objective.evaluations[objective.design([2])].runs[0]
    riders = objective.trial([2]).run(study).day.record.plans
    assert outcome.user_cost - objective([2]) == pytest.approx(3 * len(riders)) and len(riders) < 380
