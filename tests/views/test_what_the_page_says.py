"""What the live page lists is what runs, and its cards and figures are true. No browser is needed."""

import json

import numpy as np
import pytest

import tndp_abm as tndp
from tests.routes.test_city import ROUND_THE_CORNER, ends_in_period, town
from tests.views.conftest import (
    QUICK_SEARCH,
    M,
    card,
    corridor,
    do,
    listed_edits,
    opened,
    tiles,
    unpacked,
    with_jobs,
)
from tests.views.test_listed_lines import FORMAT_2
from tndp_abm.views.app import panels
from tndp_abm.views.app.form import Form
from tndp_abm.views.app.shading import shading
from tndp_abm.views.app.watch import Watch

ELASTIC = {"demand.elasticity": 2}


def edit(session, *pairs):
    for key, text in zip(pairs[::2], pairs[1::2], strict=True):
        assert do(session, "edit", key, text) == ""


def disruption(start, end, **more):
    return json.dumps({"start": start, "end": end, **more})


def test_an_overridden_edit_is_not_listed_until_it_is_in_force_again():
    session = opened()
    edit(session, "headway/line:L", "5", "capacity/line:L", "9", "headway/all", "20", "capacity/mode:tram", "30")
    assert listed_edits(session) == ["All lines: every 20 min", "Capacity of all tram lines: 30"]
    rows = Form(session.work, session.replay).contents()["lines"]
    assert [(row["fields"][0]["value"], row["fields"][0]["edited"]) for row in rows] == [("20", False)] * 2
    do(session, "undo", "headway/all")
    edit(session, "capacity/line:L", "12")
    assert listed_edits(session) == [
        "Line L: every 5 min", "Capacity of all other tram lines: 30", "Capacity of line L: 12",
    ]  # fmt: skip


def test_withdraw_and_restore_keeps_the_headway():
    session = opened()
    edit(session, "headway/line:L", "5")
    do(session, "choose", "line", "L")
    edit(session, *card(session)[0]["buttons"]["Withdraw the line"])
    assert listed_edits(session) == ["Withdraw line L"] and session.replay.network.scenario.frequencies["L"] == 0
    edit(session, *card(session)[0]["buttons"]["Restore the line"])
    assert listed_edits(session) == ["Line L: every 5 min"] and session.replay.network.scenario.frequencies["L"] == 12


def test_a_route_is_withdrawn_whole_and_a_new_line_takes_neither_its_number_nor_a_closed_stop():
    lines = corridor().lines.assign(gtfs_route_id="r", gtfs_route_short_name="7A")
    session = opened(corridor(lines=lines))
    edit(session, "close/c", "closed")
    do(session, "look", {"picks": ["a", "b", "c"]})
    assert "already" in do(session, "add_line", "7a", "10")
    assert do(session, "add_line", "X", "10") == ""
    assert session.replay.day.choices.population.unserved.size.sum() == 120  # all are bound for c
    do(session, "choose", "line", "L")
    edit(session, *card(session)[0]["buttons"]["Withdraw the route (2 lines)"])
    assert session.replay.network.scenario.frequencies == {M: 0, "L": 0, "X": 6}
    assert listed_edits(session)[-1] == "Withdraw Route 7A"


def test_disruptions_add_up_are_marked_and_are_in_her_story():
    session = opened(corridor(capacity=200))
    edit(session, "disruption/line:L", disruption("08:00", "08:30"), "disruption/line:L", disruption("08:30", "08:45"))
    assert len(listed_edits(session)) == len(session.replay.network.settings.disruptions) == 2
    assert [each["from"] for each in panels.marks(session.replay, session.watch, 0)["disruptions"]] == [28800, 30600]
    assert panels.summary(session.replay.outlook, None)["verdict"].startswith("On the day of the disruption")
    gains = session.replay.outlook.proposal(None).gains  # with room for all, prices are nearly what was paid
    assert (
        gains["expected_gain"].tolist() == pytest.approx(gains["gain"].tolist(), rel=0.15) and gains["gain"].max() < 0
    )
    legs = session.replay.day.record.legs
    do(session, "follow", str(legs.passenger[np.argmax(legs.leave_ms - legs.reach_ms)]))
    do(session, "seek", session.replay.span_s[1])
    story = [text for _, text in session.morning.frame["trip"]["events"]]
    assert "L to Quay & Co is cancelled" in story and "left behind" not in " ".join(story)
    do(session, "undo", Form(session.work, session.replay).contents()["edits"][0]["key"])
    assert listed_edits(session) == ["Line L: cancelled, 08:30 to 08:45 on the last day"]


def test_she_who_is_carried_past_a_shut_stop_gets_off_at_the_next():
    session = opened(corridor(demand={"origin": ["a"], "destination": "b", "passengers": 9}))
    edit(session, "disruption/stop:b", disruption("05:00", "12:00"))
    do(session, "follow", "0")
    do(session, "seek", session.replay.span_s[1])
    assert session.morning.frame["trip"]["events"][-2][1] == (
        "Is carried past $x_1$, gets off at Quay & Co, and walks back"
    )


def test_a_search_during_a_disruption_is_judged_on_ordinary_days():
    session = opened(corridor(capacity=200, settings=QUICK_SEARCH), method=lambda objective, space: [1, 6])
    edit(session, "disruption/line:L", disruption("07:00", "09:00"))
    assert do(session, "start_search") == ""
    state = panels.search_state(session)
    assert "cost falls" in state["headline"] and "ordinary days" in " ".join(state["warnings"])


def test_the_diagram_measures_the_links_and_names_the_stops():
    sioux_falls = tndp.load_scenario("sioux-falls", {"learning.days": 1, "demand.scale": 0.1})
    session = opened(sioux_falls)
    do(session, "choose", "line", "B")
    axis = json.loads(panels.card(session.replay, session.watch, session.work)["chart"])["y"]
    rows = sioux_falls.line_stops.query("line_id == 'B'")
    assert [at for at, _ in axis["stops"]] == pytest.approx(list(rows["length_m"].fillna(0).cumsum() / 1000), abs=1e-3)
    assert len({name for _, name in axis["stops"]}) == len(rows)


def test_figures_that_are_means_are_called_so():
    session = opened(corridor(settings={"modes.tram.run_time_cv": 0.3, "learning.random_days": 3}))
    assert panels.summary(session.replay.outlook, None)["caption"] == "Mean of 3 days"
    assert panels.summary(session.replay.outlook, 2)["caption"] == "Day 2 of 4"


@pytest.fixture(scope="module")
def session():
    return opened()


@pytest.mark.parametrize(("text", "seats"), [("50%", 10), ("7", 7), ("40 %", None)])
def test_seats_are_a_number_or_a_share(text, seats, session):
    edit(session, "seats/tram", text)
    assert session.replay.network.settings.mode("tram").seats == seats


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("seats/tram", "0.4", "0.4 is not a whole number. Give seats, such as 30, or a share, such as 40%."),
        ("headway/line:L", "0.001", "0.001 is under a second. Give minutes, such as 10."),
        ("disruption/line:L", disruption("08:00", "soon"), "Disruption of line L: in Until, "),
        ("disruption/line:L", disruption("08:00", "07:00"), "Until must be later than From"),
        ("disruption/line:L", disruption("08:00", "09:00", day="9"), "in On day, 9 is after the last day"),
        ("disruption/line:L", disruption("08:00", "09:00", delay_minutes="x"), "in Minutes late, 'x' is not"),
        ("boarding_s/tram", "-1", "Seconds to board of tram: -1 is too small"),
        ("demand.informed", "2", "Informed share: 2.0 will not do"),
    ],
)
def test_a_message_names_the_field_as_the_page_does(key, text, message, session):
    assert message in do(session, "edit", key, text)


def test_a_check_outlasts_a_reload_and_a_download_says_what_was_edited(tmp_path):
    scenario = corridor(settings={"search.fresh_seeds": 2})
    session = opened(scenario)
    edit(session, "headway/line:L", "4")
    assert "Line L: every 4 min" in (unpacked(session, "scenario", tmp_path) / "changes.txt").read_text()
    do(session, "check")
    assert panels.change(opened(scenario, link=session.link).replay) == panels.change(session.replay)
    edit(session, "headway/line:L", "5")
    assert opened(scenario, link=session.link).replay.outlook.checked is None


@pytest.mark.parametrize("settings", [{}, ELASTIC])
def test_an_edit_that_affects_nobody_leaves_nobody_better_or_worse_off(settings):
    session = opened(corridor(settings=settings))  # L is crowded, and nobody rides M
    edit(session, f"capacity/line:{M}", "99", f"headway/line:{M}", "7")
    shown = panels.change(session.replay)
    assert "From" not in [table["head"][0] for table in shown["tables"]]
    assert "passengers save" not in shown["headline"] and " more, and the operator" not in shown["headline"]
    shade = json.loads(shading(session.replay, Watch(shading="gains")))
    assert {shade["legend"][place["level"]][0] for place in shade["places"]} == {"no change"}


def test_with_a_choice_the_tiles_count_riders_and_the_same_person_is_followed():
    scenario = corridor(capacity=200, settings={**ELASTIC, "modes.tram.fare": 2, "learning.memory_days": 4})
    session = opened(scenario)
    edit(session, "headway/line:L", "40")
    result = tndp.assign(scenario, headways={"L": 40}, engine="compiled")
    shown = {key: tile["value"] for key, tile in tiles(session).items()}
    riders, away = result.summary["riders"], result.summary["passengers"]["stayed_away"]
    assert (shown["riders"], shown["stayed_away"], shown["revenue"]) == (f"{riders}", f"{away}", f"{2 * riders}")
    assert away > 0

    last = len(session.morning.passengers) - 1
    person = session.replay.day.record.plans.person_of(last)
    do(session, "follow", str(last))
    do(session, "undo_all")
    assert session.replay.passenger != last
    assert session.replay.day.record.plans.person_of(session.replay.passenger) == person

    stays = np.setdiff1d(session.replay.day.record.plans.person, result.day.record.plans.person)[0]
    do(session, "follow", str(list(session.replay.day.record.plans.person).index(stays)))
    edit(session, "learner", "memory", "headway/line:L", "120")
    do(session, "look", {"view": "days"})
    day = panels.day(session, 4)
    assert session.replay.passenger is None and "stays away" in day["memory"]["story"]
    assert json.dumps(day, allow_nan=False)


def test_informed_passengers_are_on_the_map_and_one_with_a_given_departure_can_be_followed():
    red = tndp.Line("red", stops=["A", "B"], minutes=[5])
    town = tndp.Scenario.from_lines([red], {("A", "B"): 20}, departure="07:30", settings={"learning.days": 2})
    session = opened(town)
    edit(session, "demand.informed", "50%")
    assert sum(isinstance(each, tndp.InformedPassenger) for each in session.morning.passengers) == 10
    do(session, "follow", "3")
    assert opened(town, link=session.link).morning.frame["trip"]["aim"] == "From Stop A to Stop B"


def test_a_band_has_its_own_headway():
    listed = tndp.load_scenario(FORMAT_2 / "scenario", {"learning.days": 2, "time.bands": ["07:30"]})
    session = opened(listed)
    edit(session, "headway/line:007", "15", "headway/band:007@07:30", "10")
    do(session, "choose", "line", "007")
    assert [band["value"] for band in card(session)[0]["bands"]] == ["15", "10"]
    assert [text.partition("007")[2] for text in listed_edits(session)] == [
        ", in its other bands: every 15 min", " from 07:30 to 08:00: every 10 min (with whole trips: one trip)",
    ]  # fmt: skip
    result = tndp.assign(listed, headways={"007": 15, "007@07:30": 10}, engine="compiled")
    assert session.replay.day.total_cost == result.total_cost


def test_the_map_of_access_is_that_of_access():
    def places():
        shade = json.loads(shading(session.replay, session.watch))
        return {place["text"]: shade["legend"][place["level"]][0] for place in shade["places"]}

    session = opened(with_jobs())
    assert do(session, "look", {"shading": "access", "minutes": "30"}) == ""
    assert places() == {"From Zone a: 75": "to 80", "From Zone b: 75": "to 80", "From Zone c: 70": "to 80"}
    edit(session, "headway/line:L", "90")
    zones = tndp.access(with_jobs(), headways={"L": 90}, minutes=30).zones
    assert list(places()) == [f"From Zone {z}: {now:.0f}; today {was:.0f}" for z, was, now, _ in zones.to_numpy()]
    assert list(places().values()) == ["fewer", "fewer", "no change"]
    assert "at most 240" in do(session, "look", {"minutes": "long"})


def test_redrawn_routes_go_on_the_map_and_into_the_link():
    scenario = town(ROUND_THE_CORNER)
    session = opened(scenario, learner="equilibrium")
    session.on_change = lambda: session.search and max(session.search.savings.values()) > 0.1 and session.stop_search()
    assert do(session, "start_search", True) == do(session, "use_best") == ""
    assert panels.design(session)["search"]["headline"].startswith("Stopped after")
    assert listed_edits(session) == ["The search's new routes, in place of 2 routes"]
    assert ends_in_period(session.replay.network.scenario) == {"WN", "NW", "ES", "SE"}
    assert session.replay.day.total_cost == session.search.result.total_cost
    assert tiles(opened(scenario, learner="equilibrium", link=session.link)) == tiles(session)
