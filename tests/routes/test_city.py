import datetime
import json
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import gtfs_guru
import numpy as np
import pytest

import tndp_abm as tndp
from tests.io import feed_checker
from tndp_abm.jobs.city_routes import city_of, with_routes
from tndp_abm.routes.city.chain import Redrawing
from tndp_abm.routes.city.redrawn import Redrawn
from tndp_abm.routes.city.riders import TRACED
from tndp_abm.service.cost import line_costs
from tndp_abm.service.fleet import fleet
from tndp_abm.service.frequencies import plan_at
from tndp_abm.service.headways import with_headways
from tndp_abm.service.writing_out import as_listed

QUICK = {"workers": 1, "effort": 0.06}


def town(trips, **settings):
    """Two lines that cross at X."""
    lines = [
        tndp.Line("red", stops=["W", "w", "X", "e", "E"], minutes=[4, 4, 4, 4], headway=20, capacity=200, two_way=True),
        tndp.Line(
            "blue", stops=["N", "n", "X", "s", "S"], minutes=[4, 4, 4, 4], headway=20, capacity=200, two_way=True
        ),
    ]
    rows = [
        {"origin": a, "destination": b, "passengers": count, "desired_arrival": "07:30", "desired_until": "09:00"}
        for (a, b), count in trips.items()
    ]
    usual = {"costs.transfer_penalty": 3, "search.fresh_seeds": 2, "learning.days": 3, "modes.bus.layover_s": 120}
    return tndp.Scenario.from_lines(lines, rows, settings=usual | {"learning.learner": "equilibrium"} | settings)


ROUND_THE_CORNER = {("W", "N"): 100, ("N", "W"): 100, ("E", "S"): 100, ("S", "E"): 100, ("W", "E"): 5}


def ends_in_period(scenario):
    trips = scenario.trips.groupby("trip_id").agg(at=("departure", "first"), stops=("stop_id", "".join))
    return {stops[0] + stops[-1] for stops in trips["stops"][trips["at"].between("07:30", "08:30")]}


@pytest.fixture(scope="module")
def redrawn():
    return tndp.design_routes(town(ROUND_THE_CORNER), **QUICK)


def test_lines_swap_tails_when_everyone_turns_the_corner(redrawn):
    assert ends_in_period(redrawn.scenario) == {"WN", "NW", "ES", "SE"}
    design = redrawn.summary["route_design"]
    figures = design["difference"]["figures"]
    assert figures["user_cost"]["after"] < 0.9 * figures["user_cost"]["before"]
    assert all(figures[name]["after"] <= figures[name]["before"] + 1e-9 for name in ("service_hours", "vehicles"))
    assert [change["way"] for change in design["changes"]] == ["rerouted"] * 2
    assert redrawn.table("new_transfers")[["origin", "destination", "passengers"]].values.tolist() == [["W", "E", 5]]


def test_the_other_commands_take_the_result(cli, redrawn):
    redrawn.save("new")
    town(ROUND_THE_CORNER).save("today")
    assert cli("report", "new").code == 0
    page = Path("new/report.html").read_text()
    assert all(words in page for words in ("Change 2 routes", "Before and after", "Smaller steps", "5 passengers"))
    assert cli("compare", "today", "new", "--engine", "compiled", "--no-report").code == 0
    assert cli("export-gtfs", "new", "--out", "new.zip").code == 0


def test_what_is_kept_stays_and_an_added_link_is_used(tmp_path):
    (tmp_path / "links.csv").write_text("from_stop,to_stop,minutes\nw,e,2\n")
    today = town({("W", "E"): 300})
    result = tndp.design_routes(today, keep="blue", links=tmp_path / "links.csv", **QUICK)
    assert [change["line"] for change in result.summary["route_design"]["changes"]] == ["red"]
    assert "WweE" in set(result.scenario.trips.groupby("trip_id")["stop_id"].agg("".join))
    plan = json.loads(json.dumps(result.summary["route_design"]["plan"]))
    assert with_routes(today, plan).trips.equals(result.scenario.trips)
    for wrong in (plan | {"links": []}, {"lines": [plan["lines"][0] | {"id": "green"}], "links": []}, [1]):
        with pytest.raises(tndp.InputError, match="not drawn for this network"):
            with_routes(today, wrong)


def test_a_move_and_a_score_of_ones_own():
    def drop_the_last_stop(design, rng):  # no line turns at "e", so this is passed over
        blue, red = design.lines
        return replace(design, lines=(blue, replace(red, stops=(red.stops[0][:-1], red.stops[1][1:]))))

    def red_runs_seldom(design):
        return abs(design.lines[1].bands[0].frequency - 2) + (design.routes != todays.routes)

    today = town(ROUND_THE_CORNER)
    todays = city_of(today, [], []).today
    result = tndp.design_routes(today, move=drop_the_last_stop, score=red_runs_seldom, **QUICK)
    texts = {change["line"]: change["text"] for change in result.summary["route_design"]["changes"]}
    assert "every 30 minutes, not 20" in texts["red"] and ends_in_period(result.scenario) == {"WE", "EW", "NS", "SN"}
    with pytest.raises(tndp.InputError, match="Your move gave 3"):
        tndp.design_routes(today, move=lambda design, rng: 3, **QUICK)


def test_the_frequency_searchs_headways_become_the_designs():
    city = city_of(town(ROUND_THE_CORNER), [], [])
    redrawn = Redrawn(city, city.today)
    searched = with_headways(redrawn.scenario, {"red": 10})
    again = Redrawn(city, redrawn.retimed(searched)).scenario
    assert departures(again) == departures(searched) != departures(redrawn.scenario)


def departures(scenario):
    return sorted(as_listed(scenario).trips[["line_id", "direction", "stop_id", "departure"]].to_numpy().tolist())


def test_the_cheap_models_loads_are_the_riders():
    line = tndp.Line("red", stops=["W", "X", "E"], minutes=[15, 15], headway=60, capacity=50, two_way=True)
    rows = [{"origin": a, "destination": "E", "passengers": 100, "desired_arrival": "08:30"} for a in "WX"]
    city = city_of(tndp.Scenario.from_lines([line], rows), [], [])
    redrawing = Redrawing(city, city.network.scenario, 400, seed=1)
    service = redrawing.services.of(city.today)
    loads = np.zeros(len(service.calls))
    redrawing.riders.costs(redrawing.riders.events(service), TRACED, loads)
    assert loads[loads > 1] / loads.max() == pytest.approx([0.5, 1], abs=0.02)
    assert redrawing.riders.crowding(service, loads).sum() > 0


@pytest.mark.slow
def test_workers_do_not_change_the_plan():
    def stop_at_the_end(progress):
        if progress.stage != "plans":
            raise tndp.StopSearch

    alone, shared = (
        tndp.design_routes(town(ROUND_THE_CORNER), on_progress=stop_at_the_end, **QUICK | {"workers": workers})
        for workers in (1, 2)
    )
    assert alone.summary["route_design"] == shared.summary["route_design"]
    assert alone.summary["route_design"]["changes"]


def test_no_more_routes_change_than_may():
    result = tndp.design_routes(town(ROUND_THE_CORNER), most_changed=1, **QUICK)
    assert len(result.summary["route_design"]["changes"]) <= 1


def test_a_stopped_search_gives_the_best_so_far():
    def stop(progress):
        if progress.figures["best_routes"]:
            raise tndp.StopSearch

    result = tndp.design_routes(town(ROUND_THE_CORNER), on_progress=stop, **QUICK)
    assert not result.finished and result.summary["route_design"]["changes"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"keep": "bus"}, "No line may change"),
        ({"keep": "rde"}, "no line, route or mode 'rde'"),
        ({"count": 3}, "count is for a benchmark instance"),
        ({"service_hours": "1%"}, r"No plan was found .* \(of 0.\d\)"),
        ({"settings": {"constraints.budget": 5}}, "not to a budget"),
    ],
)
def test_what_cannot_be_done_is_refused(arguments, message):
    with pytest.raises(tndp.InputError, match=message):
        tndp.design_routes(town(ROUND_THE_CORNER), **arguments, workers=1, effort=0.01)


def errors(feed, date):
    return Counter(notice.code for notice in gtfs_guru.validate(str(feed), date=date).errors())


def passings(scenario):
    """By link, the minutes at which vehicles leave, and whether their trips start from 07:00 to 09:00."""
    found = defaultdict(list)
    for _, trip in scenario.trips.groupby("trip_id"):
        minutes = [feed_checker.seconds(f"{clock}:00"[:8]) / 60 for clock in trip["departure"]]
        for link, minute in zip(pairwise(trip["stop_id"]), minutes, strict=False):
            found[link].append((minute, 420 <= minutes[0] < 540))
    return found


@pytest.mark.slow
def test_random_plans_for_cairns_are_what_the_search_takes_them_for(real_data, tmp_path):
    feed = real_data / "gtfs/cairns.zip"
    city = city_of(tndp.import_gtfs(feed, date="2014-09-10"), [], [])
    redrawing = Redrawing(city, city.network.scenario, 400, seed=1)
    design, rng = city.today, np.random.default_rng(1)
    for _ in range(1500):
        moved = redrawing.moves(design, design, None, rng)
        design = moved if moved and not redrawing.shortfall.minutes(redrawing.services.of(moved)) else design
    assert city.routes_changed(design) > 5 and any(line.joins for line in design.lines)

    scenario = Redrawn(city, design).scenario
    network = tndp.Network(scenario)
    hours, vehicles = redrawing.resources.use(redrawing.services.of(design).trips)
    assert hours.sum() == pytest.approx(line_costs(network, plan_at(network)).hours.sum())
    assert vehicles.sum() == fleet(network, plan_at(network)).sum()

    before = passings(city.network.scenario)
    for link, own in passings(scenario).items():
        old, new = ([360, *sorted(m for m, _ in each if 360 < m < 720), 720] for each in (before[link], own))
        assert before[link], "no vehicle drives this link today"
        for start, end in pairwise(new) if any(in_period for _, in_period in own) else ():
            longest = max((b - a for a, b in pairwise(old) if a < end and b > start), default=0)
            nearby = max(b - a for a, b in pairwise(old) if (a < end and b > start) or start - 30 <= a < b <= end + 30)
            assert end - start <= min(2 * nearby, max(60, longest))

    files, original = feed_checker.Files(tndp.export_gtfs(scenario, tmp_path / "new.zip")), feed_checker.Files(feed)
    assert feed_checker.faults(files, original, datetime.date(2014, 9, 10), (25200, 32400), vehicles.sum()) == {}
    assert errors(tmp_path / "new.zip", "2014-09-10") <= errors(feed, "2014-09-10")
    shapes = {row["shape_id"] for row in files.rows("shapes")}
    assert all(trip["shape_id"] in shapes for trip in files.rows("trips"))
