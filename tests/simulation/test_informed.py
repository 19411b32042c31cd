"""The departure board, and passengers who read it. Times are minutes after 07:00, worked out by hand."""

import numpy as np
import pytest

import tndp_abm as tndp
from tndp_abm import Line

#: Spiess and Florian's example
FOUR_LINES = [
    Line("1", ["A", "B"], 25, headway=12),
    Line("2", ["A", "X", "Y"], [7, 6], headway=12, offset=6),
    Line("3", ["X", "Y", "B"], [4, 4], headway=30),
    Line("4", ["Y", "B"], 10, headway=6),
]
FAST_AND_SLOW = [Line("fast", ["A", "B", "C"], 5), Line("slow", ["A", "B", "C"], 15, offset=2)]
INFORMED = {"demand.informed": 1}


def town(lines, trips, at="07:01", until=None, settings=None):
    settings = {"costs.travel_per_hour": 60, "learning.learner": "equilibrium", "equilibrium.days": 1} | (
        settings or {}
    )
    return tndp.Scenario.from_lines(lines, trips, departure=at, departure_until=until, settings=settings)


def journey_min(result):
    return (result.passengers["arrival_s"] - result.passengers["departure_s"]) / 60


def first_board(case, **options):
    boards = []

    class Reads(tndp.Passenger):
        def reach_stop(self):
            boards.append(self.departures())

    tndp.assign(case, passenger_class=Reads, **options)
    return [(row.line_id, row.leave_ms / 60_000 - 420, row.arrival_ms / 60_000 - 420, row.cost) for row in boards[0]]


def rows(*expected):
    return [(*row[:3], pytest.approx(row[3], abs=0.01)) for row in expected]


def test_the_board_shows_each_line_though_another_beats_it():
    assert first_board(town(FOUR_LINES, {("A", "B"): 1})) == rows(("2", 6, 34, 33), ("1", 12, 37, 36))
    assert first_board(town(FAST_AND_SLOW, {("A", "B"): 1})) == rows(("slow", 2, 17, 16), ("fast", 10, 15, 14))


def test_the_board_prices_at_her_own_rates():
    rates = {"classes.fussy": {"wait_weight": 2, "transfer_penalty": 3}}
    case = town(FOUR_LINES, [{"origin": "A", "destination": "B", "passengers": 1, "class": "fussy"}], settings=rates)
    assert first_board(case) == rows(("2", 6, 34, 33 + 5 + 5 + 3), ("1", 12, 37, 36 + 11))


def test_she_keeps_a_plan_that_is_slower_but_has_less_waiting():
    lines = [
        Line("1", ["A", "B", "C"], [5, 20], headway=60, offset=2),
        Line("2", ["B", "C"], 2, headway=60, offset=20),
    ]
    case = town(lines, {("A", "C"): 1}, settings={"costs.wait_weight": 2} | INFORMED)
    assert tndp.assign(case).user_cost == pytest.approx(2 * 1 + 25)  # and not 2 * 1 + 5 + 2 * 13 + 2


def test_she_pays_a_fare_rather_than_be_late():
    lines = [Line("dear", ["A", "B"], 5, offset=1, fare=15), Line("free", ["A", "B"], 15, offset=1)]
    settings = {"costs.travel_per_hour": 60, "costs.late_per_hour": 120, "costs.tolerance_s": 0} | INFORMED
    settings |= {"time.last_departure": "07:01", "time.interval_s": 60, "costs.early_per_hour": 0}
    trips = [{"origin": "A", "destination": "B", "passengers": 1, "desired_arrival": at} for at in ("07:06", "07:30")]
    result = tndp.assign(tndp.Scenario.from_lines(lines, trips, settings=settings), days=1)
    assert result.legs["line_id"].tolist() == ["dear", "free"]


def test_the_board_counts_walks_and_offers_no_ride_in_a_circle():
    lines = [Line("1", ["W", "A", "B"], 1, headway=30, two_way=True), Line("2", ["N", "B"], 2, offset=9)]
    case = town(lines, {("A", "B"): 1}, at="07:02", settings={"costs.wait_weight": 2, "costs.walk_weight": 3})
    walks = [{"from_stop": "A", "to_stop": "N", "walk_s": 60}, {"from_stop": "A", "to_stop": "B", "walk_s": 1200}]
    seen = []

    class Stays(tndp.Passenger):
        def reach_stop(self):
            seen.extend((row.line_id, row.stop_id, round(row.cost)) for row in self.departures())

    tndp.assign(case.with_tables(walks=walks), passenger_class=Stays)  # she plans to walk to N, and is there at 3
    assert seen == [(None, "N", 63), ("2", "N", 2 * 6 + 2), ("1", "A", 3 + 2 * 27 + 1)]
    seen.clear()
    tndp.assign(case.with_frequencies({"2": 0}), passenger_class=Stays)
    assert seen == [("1", "A", 2 * 29 + 1)]


@pytest.mark.parametrize(
    ("disruption", "expected"),
    [
        ({"line": "fast", "start": "07:00", "end": "07:35"}, ("fast", 40, 45, 44)),
        ({"line": "fast", "start": "07:05", "end": "07:35"}, ("fast", 10, 15, 14)),  # nobody knows yet
        ({"line": "fast", "start": "06:59", "end": "07:01", "delay_s": 180}, ("fast", 3, 8, 7)),
        ({"stop": "B", "start": "07:00", "end": "07:16"}, ("fast", 20, 25, 24)),
    ],
)
def test_the_board_knows_a_disruption_once_it_has_begun(disruption, expected):
    case = town(FAST_AND_SLOW[:1], {("A", "B"): 1}, settings={"disruptions": [{"days": [1], **disruption}]})
    assert first_board(case) == rows(expected)


def test_the_board_knows_announced_skips():
    class Express(tndp.Vehicle):
        def reach_stop(self):
            if self.now_ms == 7 * 3_600_000:
                self.announce_skips(["C"])

    case = town([Line("1", ["A", "B", "C", "D"], 5)], {("B", "C"): 1})
    assert first_board(case) == rows(("1", 5, 10, 9))
    assert first_board(case, vehicle_class=Express) == rows(("1", 15, 20, 19))


@pytest.mark.parametrize("boarding", ["chosen-line", "any-line"])
def test_on_spiess_and_florians_lines_each_takes_the_earliest_arrival(boarding):
    case = town(FOUR_LINES, {("A", "B"): 300}, "07:00", "09:00", {"network.boarding": boarding})
    informed = tndp.assign(case, passenger_class=tndp.InformedPassenger)

    def next_at(time, first, headway):
        return first + headway * np.ceil((time - first) / headway)

    leave = informed.passengers["departure_s"] / 60 - 420
    at_x = next_at(leave, 6, 12) + 7
    earliest = np.min([next_at(leave, 0, 12) + 25, next_at(at_x, 0, 30) + 8, next_at(at_x + 6, 0, 6) + 10], axis=0)
    earliest = np.minimum(earliest, next_at(at_x + 6, 4, 30) + 4)
    assert journey_min(informed).to_numpy() == pytest.approx(earliest - leave, abs=1e-3)
    assert journey_min(informed).mean() == pytest.approx(28.5, abs=0.05)
    assert 0.3 < (informed.legs["line_id"] == "1").sum() / 300 < 0.7


class Reroutes(tndp.Passenger):
    def left_behind(self, vehicle):
        self.reroute()


@pytest.mark.parametrize("kind", [Reroutes, tndp.InformedPassenger])
def test_those_left_behind_take_the_bus_at_hand_and_not_the_hourly_one(kind):
    lines = [
        Line("express", ["A", "B"], 10, headway=60, offset=2),
        Line("hourly", ["A", "B"], 20, headway=60, offset=30, capacity=500),
        Line("often", ["A", "B"], 22, headway=2, capacity=500),
    ]
    minutes = journey_min(tndp.assign(town(lines, {("A", "B"): 300}), passenger_class=kind))
    assert minutes.round().value_counts().to_dict() == {11: 60, 23: 240}


def test_she_keeps_her_place_when_her_line_is_still_the_best():
    case = town([Line("1", ["A", "B"], 5, capacity=2)], {("A", "B"): 7}, "07:01", "07:09")
    stock, informed = (tndp.assign(case, settings=settings).day.record for settings in ({}, INFORMED))
    assert informed.differences(stock) == []
    assert stock.legs.denied.max() == 3


def test_when_a_line_is_cancelled_the_informed_pay_less():
    cancelled = {"disruptions": [{"days": [1], "line": "fast", "start": "07:05", "end": "08:05"}]}
    case = town(FAST_AND_SLOW, {("A", "B"): 10}, at="07:03", settings=cancelled)
    assert tndp.assign(case).user_cost == pytest.approx(10 * (75 - 3))
    assert tndp.assign(case, settings=INFORMED).user_cost == pytest.approx(10 * (27 - 3))  # told at 10, on at 12


def test_a_share_and_a_class_are_informed_whatever_the_engine():
    trips = [{"origin": "A", "destination": "B", "passengers": 100, "class": name} for name in ("", "app", "paper")]
    settings = {"demand.informed": 0.3, "classes.app.informed": True, "classes.paper.informed": False}
    case = town(FAST_AND_SLOW, trips, settings=settings | {"learning.engine": "compiled"})
    result = tndp.assign(case, engine="compiled")
    record = result.day.record
    model = tndp.TransitModel(record.timetable, record.plans)
    assert model.agents_by_type[tndp.InformedPassenger].groupby("class_name").count() == {"": 30, "app": 100}
    assert model.run_day().differences(record) == []
    assert result.summary["engine"] == "agents"
    with pytest.raises(tndp.InputError, match=r"demand\.informed"):
        case.with_settings({"demand.informed": 30})


def test_sweeps_searches_and_elastic_demand_meet_informed_passengers():
    case = town(
        FOUR_LINES, {("A", "B"): 60}, "07:00", "08:00", {"learning.engine": "compiled", "time.interval_s": 3600}
    )
    costs = tndp.sweep(case, grid={"demand.informed": [0, 0.5, 1]}, workers=1).runs["user_cost"]
    assert costs[0] > costs[1] > costs[2]
    case = case.with_settings(INFORMED | {"demand.elasticity": 1, "search.fresh_seeds": 2, "search.min_step": 4})
    best = tndp.optimize(case, method=tndp.hooke_jeeves, workers=1)
    again = tndp.assign(case, frequencies=best.frequencies, engine="agents")
    assert (best.summary["engine"], best.total_cost) == ("agents", again.total_cost)


def test_a_row_from_an_earlier_stop_is_refused():
    class Stale(tndp.Passenger):
        def reach_stop(self):
            self.take(self.__dict__.setdefault("row", self.departures()[0]))

    with pytest.raises(tndp.InputError, match="another platform's board"):
        tndp.assign(town(FOUR_LINES, {("A", "B"): 1}), passenger_class=Stale)
