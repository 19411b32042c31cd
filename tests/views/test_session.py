"""The live page's behaviour, without a browser."""

import json
import threading

import pytest

import tndp_abm as tndp
from tests.views.conftest import MATHS, QUICK_SEARCH, SCRIPT, SlowVehicle, corridor, do, opened
from tndp_abm.assignment import LEARNERS
from tndp_abm.views.app import charts, panels
from tndp_abm.views.app.morning import Morning
from tndp_abm.views.app.pacing import Pacer


@pytest.mark.parametrize("learner", LEARNERS)
def test_the_map_plays_the_day_that_assign_reports(learner):
    scenario = corridor(settings={"equilibrium.days": 6, "learning.memory_days": 6})
    result = tndp.assign(scenario, learner=learner, engine="compiled")
    morning = opened(scenario, learner=learner).morning
    assert isinstance(morning, tndp.TransitModel)
    assert morning.frame["counts"]["riding"] > 0
    assert morning.replay.day.total_cost == result.total_cost
    assert morning.run_day().differences(result.day.record) == []


def test_frames_account_for_everyone_and_show_those_left_behind():
    morning = Morning(opened().morning.replay)
    morning.replay.step_s = 120
    legs, most_left = morning.replay.day.record.legs, 0
    while morning.running:
        morning.step()
        frame, counts = morning.frame, dict(morning.frame["counts"])
        left = counts.pop("left behind")
        queueing = (legs.reach_ms <= morning.now_ms) & (legs.leave_ms > morning.now_ms)
        assert sum(counts.values()) == 120
        assert sum(frame["waiting"]) == counts["waiting"] == queueing.sum()
        assert sum(frame["loads"]) * 20 == pytest.approx(counts["riding"])
        assert left <= (queueing & (legs.denied > 0)).sum()
        most_left = max(most_left, left)
    assert most_left > 0


def test_a_followed_passenger_has_the_trip_and_cost_of_the_result(assigned):
    session = opened()
    do(session, "follow_someone", True)
    do(session, "seek", session.morning.replay.span_s[1])
    trip = session.morning.frame["trip"]
    row = assigned.passengers.iloc[trip["id"]]
    assert trip["cost"]["total"] == f"{row['cost']:.2f}"
    assert f"{SCRIPT if row['origin'] == 'a' else MATHS}; left behind {row['denied']} time" in trip["events"][1][1]
    assert trip["events"][-1] == (tndp.format_clock(row["arrival_s"] // 60 * 60), "Arrives")
    assert "from 0 to 119" in do(session, "follow", "120")


def test_any_learned_day_can_be_played(assigned):
    session = opened()
    do(session, "show_day", 2)
    do(session, "play_day")
    assert session.morning.replay.day.user_cost == assigned.days["user_cost"][1]
    assert sum(charts.day_charts(session.days.learned, 2)[0]["series"][0]["y"]) == 120


@pytest.mark.parametrize(
    ("key", "text", "arguments"),
    [
        ("frequency/line:L", "3", {"frequencies": {"L": 3}}),
        ("frequency/all", "2.5", {"frequencies": 2.5}),
        ("capacity/mode:tram", "7", {"scenario": corridor(capacity=7)}),
        ("platform_capacity/tram", "5", {"settings": {"modes.tram.platform_capacity": 5}}),
        ("demand.scale", "2", {"settings": {"demand.scale": 2}}),
        ("learning.kappa", "0.3", {"settings": {"learning.kappa": 0.3}}),
        ("learner", "msa", {"learner": "msa"}),
        ("learning.days", "2", {"days": 2}),
        ("headway/line:L", "7.5", {"headways": {"L": 7.5}}),
        ("headway/all", "20", {"headways": 20}),
        ("costs.crowding_weight", "2", {"settings": {"costs.crowding_weight": 2}}),
        ("boarding_s/tram", "4", {"settings": {"modes.tram.boarding_s": 4}}),
        ("seed", "5", {"seed": 5}),
    ],
)
def test_each_control_does_what_the_same_argument_of_assign_does(key, text, arguments, assigned):
    session = opened()
    assert do(session, "edit", key, text) == ""
    expected = tndp.assign(**{"scenario": corridor(), **arguments}, engine="compiled")
    assert session.morning.replay.day.total_cost == expected.total_cost != assigned.total_cost


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("frequency/line:L", "-1", "Frequency of line L: -1 is too small"),
        ("capacity/all", "2.5", "not a whole number"),
        ("seed", "-1", "Seed: "),
        ("headway/line:L", "0", "Headway of line L: 0 is too small"),
        ("demand.sample", "0.0001", "Sample: the total comes to 0.012, so nobody travels"),
        ("learning.days", "100000", "Days: 100000 is too large"),
        ("close/nowhere", "closed", "no stop"),
        ("source.demand", "real", "no setting"),
        ("learning.kappa", "much", "Kappa: 'much' is not a number"),
        ("demand.scale", "10000", "at most 250,000"),
    ],
)
def test_a_bad_value_gives_a_message_and_changes_nothing(key, text, message, tmp_path):
    session = opened(tndp.load_scenario(corridor().save(tmp_path / "secret")))
    before = session.work, session.morning
    assert message in do(session, "edit", key, text)
    assert "secret" not in session.message and ".csv" not in session.message
    assert (session.work, session.morning) == before


def test_of_two_quick_edits_the_later_wins():
    session = opened()
    session.act("edit", "learning.days", "2000")
    do(session, "edit", "learning.days", "3")
    assert (session.morning.replay.day.number, session.status, session.message) == (3, "", "")


def test_the_search_is_optimize_and_its_best_goes_on_the_map():
    scenario = corridor(settings=QUICK_SEARCH)
    searched = tndp.optimize(scenario, engine="compiled", days=4)
    session = opened(scenario)
    do(session, "start_search")
    assert session.search.trials[-1].best_so_far == searched.table("evaluations")["total_cost"].min()
    do(session, "use_best")
    assert session.morning.network.scenario.frequencies == searched.frequencies != scenario.frequencies
    assert session.replay.day.total_cost == searched.total_cost


def test_a_search_can_be_stopped():
    def endless(objective, space):
        for trial in range(10_000):
            objective(space.start + trial / 1000)
            if trial == 3:
                session.act("stop_search")

    session = opened(corridor(settings={"search.fresh_seeds": 2}), method=endless)
    do(session, "start_search")
    assert panels.search_state(session)["headline"].startswith("Stopped after 4 trials")


def test_the_users_own_parts_are_used_everywhere():
    class Rider(tndp.Passenger):
        pass

    def doubled(journeys, rates):
        return 2 * tndp.generalised_cost(journeys, rates)

    def one_trial(objective, space):
        objective(space.lower)

    parts = {"passenger_class": Rider, "vehicle_class": SlowVehicle, "cost": doubled, "learner": LEARNERS["msa"]}
    scenario = corridor(passengers=30, settings=QUICK_SEARCH)
    session = opened(scenario, **parts, engine="agents", method=one_trial)
    assert {type(agent) for agent in session.morning.agents} == {Rider, SlowVehicle}
    assert session.morning.replay.day.total_cost == tndp.assign(scenario, **parts).total_cost
    do(session, "start_search")
    assert session.search.result.total_cost == tndp.optimize(scenario, **parts, method=one_trial, days=4).total_cost


def test_an_error_in_a_step_is_shown_and_ends_the_play(monkeypatch):
    session = opened()
    monkeypatch.setattr(Morning, "redraw", lambda self: 1 / 0)
    session.morning.step()
    assert session.message.startswith("ZeroDivisionError")
    assert not session.morning.running


def test_news_and_play_wait_until_the_last_drawing_is_painted():
    drawn = []
    pacer = Pacer(drawn.append)
    for _ in range(3):
        pacer.redraw()
    play = threading.Thread(target=pacer.before_step)
    play.start()
    play.join(0.2)
    assert play.is_alive() and drawn == [1]
    pacer.painted(1)
    play.join(1)
    assert not play.is_alive() and drawn == [1, 2] and pacer.number == 3
    pacer.before_step()  # in the thread that answers, as after a click on Step, this must not block
    pacer.redraw()
    pacer.painted(3)
    assert drawn == [1, 2]
    pacer.painted(4)
    assert drawn == [1, 2, 5]


def test_an_error_in_the_users_code_is_shown_and_the_controls_go_back():
    def fussy(problem, rng):
        if problem.timetable.frequencies.max() > 6:
            raise ZeroDivisionError("too often")
        return LEARNERS["ce"](problem, rng)

    session = opened(learner=fussy)
    assert do(session, "edit", "frequency/all", "7") == "ZeroDivisionError: too often"
    assert session.work.setup.scenario.frequencies["L"] == 6


def test_a_scenario_that_serves_nobody_still_shows():
    session = opened(corridor(demand={"origin": ["c"], "destination": "a", "passengers": 5}))
    replay = session.morning.replay
    drawn = [
        panels.card(replay, session.watch, session.work),
        charts.day_charts(session.days.learned, 1),
        session.morning.frame,
    ]
    assert json.dumps(drawn, allow_nan=False)
    assert "5 passengers" in panels.notice(replay.day)


def test_live_page_refuses_bad_arguments_at_once():
    with pytest.raises(tndp.InputError, match="Did you mean 'msa'"):
        tndp.live_page(corridor(), learner="mas")
    with pytest.raises(tndp.InputError, match="compiled engine"):
        tndp.live_page(corridor(), vehicle_class=SlowVehicle, engine="compiled")
