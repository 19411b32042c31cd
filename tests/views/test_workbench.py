"""Changing the network on the live page, setting it against today, and keeping it. No browser is needed."""

import json
import shlex

import numpy as np
import pytest

import tndp_abm as tndp
from tests.views.browsing import link_to, z
from tests.views.conftest import M, SlowVehicle, add_express, card, corridor, do, listed_edits, opened, tiles, unpacked
from tndp_abm.views.app import keep, panels
from tndp_abm.views.app.shading import shading
from tndp_abm.views.app.watch import Watch


def test_today_stays_today_through_edits_and_shares_every_assumption():
    session = opened()
    assert "today" not in tiles(session)["total_cost"]
    for key, text in (("headway/line:L", "5"), ("capacity/all", "30"), ("demand.scale", "2"), ("seed", "3")):
        assert do(session, "edit", key, text) == ""
    alike = {"settings": {"demand.scale": 2}, "seed": 3}
    assert tiles(session)["total_cost"]["today"] == z(corridor(), **alike)
    assert tiles(session)["total_cost"]["value"] == z(corridor(capacity=30), headways={"L": 5}, **alike)


def test_a_replayed_day_stands_beside_the_same_day_of_today():
    session = opened(corridor(capacity=200))
    do(session, "show_day", 1)
    do(session, "play_day")
    do(session, "edit", "capacity/line:L", "201")
    total = tiles(session)["total_cost"]
    assert session.replay.day.number == 1
    assert total["value"] == total["today"] == z(corridor(capacity=200), days=1) != z(corridor(capacity=200))
    for time_s in (28000, 30000, 32000):
        do(session, "seek", time_s)
        frame = session.morning.frame
        assert frame["today"].items() < frame["counts"].items()  # from the record, and from the agents


def test_edits_are_listed_and_each_can_be_undone_with_what_rests_on_it():
    session = opened()
    assert add_express(session) == ""
    for key, text in (
        ("headway/line:X", "6"),
        ("capacity/line:X", "9"),
        (f"frequency/line:{M}", "0"),
        ("close/b", "closed"),
        ("seed", "1"),
    ):
        assert do(session, "edit", key, text) == ""
    expected = ["New line X: 2 stops, every 6 min", "Capacity of X: 9", f"Withdraw line {M}", "Close $x_1$"]
    assert listed_edits(session) == expected
    assert session.morning.network.scenario.frequencies == {M: 0, "L": 6, "X": 10}
    assert panels.marks(session.replay, session.watch, 0)["dropped"] == [1]
    assert session.replay.day.choices.population.unserved.size.sum() == 30
    assert tiles(session)["total_cost"]["change"].startswith("+")  # losing passengers is no saving

    assert "went too" in do(session, "undo", "new/X")
    assert listed_edits(session) == expected[2:]
    do(session, "undo_all")
    assert tiles(session)["total_cost"] == {"key": "total_cost", "label": "Total cost Z", "value": z(corridor())}


def test_an_edit_keeps_the_moment_and_the_passenger_even_if_her_number_changes():
    session = opened()
    do(session, "seek", 30_000)
    do(session, "follow", "100")
    aim = session.morning.frame["trip"]["aim"]
    do(session, "edit", "close/a", "closed")  # the 90 before her no longer travel
    frame = session.morning.frame
    assert (frame["time_s"], frame["trip"]["id"], frame["trip"]["aim"]) == (30_000, 10, aim)
    assert frame["trip"]["cost"]["today"] == f"{session.replay.today.day.passenger_costs[100]:.2f}"
    do(session, "edit", "close/b", "closed")
    assert session.morning.frame["trip"] is None
    do(session, "undo_all")
    assert session.morning.frame["trip"]["id"] == 100


def test_the_end_of_the_slider_is_the_end_of_the_day_and_the_stranded_are_called_so():
    session = opened()
    do(session, "seek", int(session.replay.span_s[1]))
    assert session.morning.frame["counts"]["arrived"] == 120
    do(session, "edit", "capacity/all", "1")
    do(session, "edit", "frequency/all", "1")
    do(session, "follow", str(np.flatnonzero(session.replay.day.record.stranded)[0]))
    states = []
    for time_s in (session.replay.span_s[0], 10 * 3600, session.replay.span_s[1]):
        do(session, "seek", time_s)
        states.append(session.morning.frame["trip"]["state"])
    assert states == ["at home", "stranded", "stranded"]


def test_a_shared_stops_queue_is_of_all_its_lines_or_of_one():
    twins = corridor(
        line_stops=[
            {"line_id": line, "sequence": i, "stop_id": stop, "run_s": 300 if i else None}
            for line in ("L", M)
            for i, stop in enumerate("abc")
        ],
        settings={"network.boarding": "any-line"},
    )
    legs = tndp.assign(twins, engine="compiled").legs
    boarded = legs[legs["board_stop"] == "a"]["line_id"].value_counts()
    session = opened(twins)
    do(session, "choose", "stop", "a")
    for queue, name, passengers in (("", "All lines here", 90), (f"0:{M}", f"{M} to Quay & Co", boarded[M])):
        do(session, "look", {"queue": queue})
        shown, curves = card(session)
        assert {"value": queue, "text": f"{name} ({passengers} passengers)"} in shown["choice"]["options"]
        assert curves["Arrivals"]["y"][-1] == curves["Departures"]["y"][-1] == passengers
    assert 0 < boarded[M] < 90


def test_links_are_coloured_by_the_loads_and_denials_of_the_result(assigned):
    replay = opened().replay
    by_stop = assigned.loads[assigned.loads["line_id"] == "L"].groupby("stop_id")
    link = list(replay.network.nodes.line).index(replay.network.line_ids.index("L")) + 1  # from a to b
    assert replay.usage.fullest[link - 1 : link + 1] * 20 == pytest.approx(by_stop["on_board"].max()[:2])
    assert replay.usage.left_behind.sum() == assigned.denied_boardings > 0
    loads = json.loads(shading(replay, Watch(shading="loads")))
    assert [loads["legend"][level][0] for level in loads["levels"]][1::2] == ["empty", "full"]
    denied = json.loads(shading(replay, Watch(shading="left_behind")))
    for stop, level in zip("ab", denied["levels"][link:], strict=True):
        total = by_stop["left_behind"].sum()[stop]
        assert level == (len(str(int(total))) if total else 0)  # its count of digits


def test_the_map_of_gains_and_the_check_are_those_of_compare():
    scenario = corridor(settings={"search.fresh_seeds": 3, "name": "edited"})  # which the page calls the other service
    session = opened(scenario)
    do(session, "edit", "headway/line:L", "3")
    assert "one seed" in panels.change(session.replay)["basis"]
    assert do(session, "check") == ""
    gains = tndp.compare(scenario, headways={"L": 3}, engine="compiled").gains().set_index("origin")
    shade = json.loads(shading(session.replay, Watch(shading="gains")))
    at_b = next(place for place in shade["places"] if "$x_1$" in place["text"])
    assert f"30 passengers; a trip gains {gains.at['b', 'expected_gain'] / 30 * 60 / 7:.1f} min" in at_b["text"]
    assert shade["legend"][at_b["level"]][0].startswith("gains")
    assert "3 fresh seeds" in panels.change(session.replay)["basis"]


@pytest.mark.slow
def test_a_search_and_the_map_reach_the_same_conclusion_with_the_same_warning():
    def one_move(objective, space):
        return space.start + np.array([0, 0, 0, -2, 2])

    session = opened(tndp.load_scenario("sioux-falls", {"demand.scale": 3}), method=one_move)
    do(session, "start_search")
    said = panels.search_state(session)
    do(session, "use_best")
    shown = panels.summary(session.replay.outlook, None)
    assert "passengers" in shown["verdict"] and said["headline"].endswith(shown["verdict"])
    assert session.replay.day.total_cost == session.search.result.total_cost
    assert session.replay.today.day.total_cost == session.search.result.summary["baseline"]["total_cost"]
    assert said["warnings"] == shown["warnings"] and "equilibrium gap is" in said["warnings"][0]


@pytest.mark.slow
def test_a_search_outlasts_other_settings_and_keeps_to_a_share_of_todays_hours():
    session = opened()
    do(session, "edit", "frequency/line:L", "12")
    do(session, "edit", "constraints.service_hours", "80%")
    do(session, "edit", "method", "guided")
    assert do(session, "start_search") == ""
    headline = panels.search_state(session)["headline"]
    hours = session.search.outlook.proposal(None).difference.figures["service_hours"]
    assert headline.startswith("Finished") and hours.after <= 0.8 * hours.before + 1e-6
    for key, text, is_stale in (("method", "robust", False), ("learning.days", "3", True)):
        do(session, "edit", key, text)
        state = panels.search_state(session)
        assert state["headline"] == headline
        assert any("have changed" in warning for warning in state["warnings"]) == is_stale


def test_the_diagram_shows_bunching_which_holding_evens_out_and_a_disruption():
    def spread(facts, which):
        return float(next(fact[which] for fact in facts if fact["label"] == "Headway cv"))

    session = opened(tndp.load_scenario("one-line", {"learning.days": 2, "learning.random_days": 2}))
    do(session, "choose", "line", "bus")
    assert "Timetable" not in card(session)[1]
    for key, text in (("frequency/all", "20"), ("boarding_s/bus", "3"), ("run_time_cv/bus", "0.4")):
        assert do(session, "edit", key, text) == ""
    bunched, series = card(session)
    assert not set(series["Seats free"]["x"]) <= set(series["Timetable"]["x"])
    do(session, "edit", "holding/bus", "headway")
    assert spread(card(session)[0]["facts"], "value") < spread(bunched["facts"], "value")

    def starts_s():
        ran = [each for name, each in card(session)[1].items() if name != "Timetable"]
        return [
            x for each in ran for x, y in list(zip(each["x"], each["y"], strict=True))[1::3] if y == 0 and x < 33000
        ]

    do(session, "undo_all")
    usual = starts_s()
    assert do(session, "edit", "disruption/line:bus", '{"start": "08:00", "end": "08:30"}') == ""
    assert sorted(starts_s()) == sorted(x for x in usual if not 28800 <= x < 30600) != sorted(usual)
    assert listed_edits(session) == ["Line bus: cancelled, 08:00 to 08:30 on the last day"]


def test_a_followed_passengers_memory_is_that_of_the_run():
    scenario = corridor(settings={"learning.memory_days": 8})
    session = opened(scenario)
    assert not panels.day(session, 1)["memory"]["can_recall"]
    do(session, "edit", "learner", "memory")
    do(session, "look", {"view": "days"})
    do(session, "follow", "7")
    run = tndp.Study(scenario, learner="memory", engine="compiled").start()
    paid = [run.step().passenger_costs[7] for _ in range(4)]
    shown = panels.day(session, 5)
    expects, her_days = shown["charts"][:2]
    assert set(expects["series"][0]["y"]) <= set(run.learner.expected_by(7)[0].astype(float).round(4))
    assert session.recall.paid[:4].tolist() == paid and len(her_days["series"][1]["x"]) == 5
    assert shown["memory"]["story"].endswith(f"pays {run.step().passenger_costs[7]:.2f}.")


@pytest.mark.slow
def test_what_is_downloaded_gives_the_pages_figures_by_the_copied_commands(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    session = opened(corridor(settings={"costs.unserved": 99}))
    add_express(session)
    edits = {"learner": "msa", "seed": "4", "learning.days": "3", "close/b": "closed", "capacity/line:L": "9"}
    for key, text in {**edits, "disruption/line:X": '{"start": "08:20", "end": "08:50", "delay_minutes": "7"}'}.items():
        assert do(session, "edit", key, text) == ""
    total = tiles(session)["total_cost"]
    name = unpacked(session, "scenario", tmp_path).name
    unzip, *commands = keep.commands(session.replay.outlook)["text"].splitlines()
    assert unzip == f"python -m zipfile -e {name}.zip ."
    for command, figure in zip(commands, (total["value"], total["today"]), strict=True):
        assert cli(*shlex.split(command)[1:], "--out", tmp_path / "again", "--no-report").code == 0
        assert f"{tndp.load_result(tmp_path / 'again').total_cost:,.0f}" == figure

    unpacked(session, "feed", tmp_path / "feed")
    assert "\nX," in (tmp_path / "feed/routes.txt").read_text()


@pytest.mark.slow
def test_the_downloaded_result_has_its_report(tmp_path):
    session = opened()
    do(session, "edit", "headway/line:L", "4")
    folder = unpacked(session, "result", tmp_path) / "edited"
    assert "Changed from today: Line L: every 4 min." in (folder / "report.html").read_text(encoding="utf-8")
    assert f"{tndp.load_result(folder).total_cost:,.0f}" == tiles(session)["total_cost"]["value"]
    assert tiles(session)["total_cost"]["value"] in (folder / "report.html").read_text(encoding="utf-8")


def test_no_command_is_offered_for_agents_of_the_users_own():
    commands = keep.commands(opened(vehicle_class=SlowVehicle, engine="agents").replay.outlook)
    assert commands["text"] == "" and "SlowVehicle" in commands["note"]


def test_edits_survive_a_change_of_scenario_and_a_link_opens_the_same_state():
    session = opened()
    add_express(session)
    edited = tiles(session)
    do(session, "set_scenario", "One line")
    do(session, "edit", "learning.days", "2")
    do(session, "follow", "5")
    do(session, "look", {"line": "bus", "shading": "loads"})
    do(session, "seek", 29_000)

    other = opened(link=session.link)
    assert (other.message, other.watch, other.morning.frame) == ("", session.watch, session.morning.frame)
    do(other, "set_scenario", "Corridor <b>")
    assert tiles(other) == edited


@pytest.fixture(scope="module")
def session():
    return opened()


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ("é%", "cannot be read"),
        (link_to()[:-9], "cannot be read"),
        (link_to(folder="."), "cannot be read"),
        (link_to(watch={"view": "files"}), "cannot be read"),
        (link_to(edits={"Corridor <b>": [["demand.scale", "1e9"]]}), "Demand scale: "),
        (link_to(edits={"Corridor <b>": [["learner", "os.system"]]}), "Learner: there is no"),
        (link_to(edits={"Corridor <b>": [["city.stops", "50"]]}), "no setting"),
        (link_to(edits={"Corridor <b>": [["seed/x", "2"]]}), "no setting"),
        (link_to(edits={"Corridor <b>": [["new/X", "[1]"]]}), "details cannot be read"),
        (link_to(watch={"stop": "?", "line": "?", "direction": 9, "person": ["?", "c", 0, 1, 0], "day": 99}), ""),
    ],
)
def test_a_bad_link_gives_a_message_and_todays_service(link, message, session):
    do(session, "open", link)
    assert message in session.message and bool(session.message) == bool(message)
    assert session.work.edits == () and session.replay.day.number == 4


def test_a_link_cannot_name_a_folder(tmp_path):
    folder = corridor(passengers=9).save(tmp_path / "other")
    session = opened(link=link_to(scenario=str(folder)))
    assert "has no scenario" in session.message and len(session.morning.passengers) == 120
