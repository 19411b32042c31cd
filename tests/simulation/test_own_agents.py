"""The tables say what a user's agents really did. Times are minutes after 07:00, worked out by hand.

Buses leave A every 10 minutes from 07:00, and reach B, C and D after 5, 10 and 15. A link takes 20 minutes on foot.
Ann goes from A to B, Bea from A to D and Cat from B to D. They leave home at 1, 2 and 12, so all want the 07:10.
"""

import math

import numpy as np
import pytest

import tndp_abm as tndp
from tests.builders import SEVEN_MS, scenario

A_MINUTE_COSTS_1 = {"costs.travel_per_hour": 60, "costs.early_per_hour": 0, "costs.late_per_hour": 0}
LINE = scenario(
    {"1": "ABCD"}, {"AB": 1, "AD": 1, "BD": 1}, A_MINUTE_COSTS_1 | {"modes.bus.speed_m_s": 4, "walking.speed_m_s": 1}
)


def one_day(case=LINE, leave_min=(1, 2, 12), **options):
    class AsTold:
        def __init__(self, problem, rng):
            self.choices = problem.choices

        def plan(self):
            choices = self.choices
            path = choices.option_path[choices.option_start[choices.passenger_group]]
            return tndp.Plans(choices.paths, path, SEVEN_MS + 60_000 * np.array(leave_min), range(len(path)))

        def update(self, day):
            pass

    return tndp.assign(case, learner=AsTold, days=1, **options)


def minutes(times_s):
    return [None if math.isnan(time_s) else time_s / 60 - 420 for time_s in times_s]


def the_0710(result):
    """Its calls, by stop."""
    loads = result.loads
    return loads[loads["trip"] == result.legs["trip"].loc[lambda trip: trip > 0].min()].set_index("stop_id")


def is_the_0710(bus):
    return bus.model.timetable.trip_departure_ms[bus.number] == SEVEN_MS + 600_000


def test_the_usual_day():
    result = one_day()
    assert minutes(result.passengers["arrival_s"]) == [15, 25, 25]
    assert result.passengers["cost"].tolist() == [14, 23, 13]
    assert not {"path_taken", "planned_departure_s"} & set(result.passengers)


class LeavesTheQueue(tndp.Passenger):
    def ride(self, leg):
        ticket = self.join_queue(leg)
        yield ticket.alighted | self.env.timeout(300_000)
        if self.state == "waiting":
            self.stop_waiting()
        else:
            yield ticket.alighted

    def stop_waiting(self):
        self.leave_queue()


class GivesUp(LeavesTheQueue):
    def stop_waiting(self):
        self.give_up()


@pytest.mark.parametrize("kind", [LeavesTheQueue, GivesUp])
@pytest.mark.parametrize(("unserved", "pays"), [(100, 100), (0, 690)])
def test_who_leaves_the_queue_does_not_arrive_and_pays_more_than_a_rider(kind, unserved, pays):
    result = one_day(passenger_class=kind, settings={"costs.unserved": unserved})
    people = result.passengers
    assert people["status"].tolist() == ["gave up", "gave up", "arrived"]
    assert minutes(people["arrival_s"]) == [None, None, 25]
    assert people["wait_s"].tolist() == [300, 300, 180]
    assert people["cost"].tolist() == [pays, pays, 13]
    counts = {kind: count for kind, count in result.summary["passengers"].items() if count}
    assert counts == {"total": 3, "arrived": 1, "gave_up": 2}
    assert result.loads["boarded"].sum() == 1


class LateByItsTime(tndp.Passenger):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.departure_ms += 600_000


class LateByWaiting(tndp.Passenger):
    def travel(self):
        yield self.env.timeout(self.departure_ms + 600_000 - self.now_ms)
        yield from super().travel()


class LateByItsOwnTravel(tndp.Passenger):
    def travel(self):
        yield self.env.timeout(self.departure_ms + 600_000 - self.now_ms)
        self.leave_home()
        for leg in self.legs_ahead:
            yield self.env.timeout(leg.walk_ms)
            yield from self.ride(leg)
        self.arrive()


@pytest.mark.parametrize("kind", [LateByItsTime, LateByWaiting, LateByItsOwnTravel])
def test_time_at_home_is_not_walking(kind):
    people = one_day(passenger_class=kind).passengers
    assert minutes(people["planned_departure_s"]) == [1, 2, 12]
    assert minutes(people["departure_s"]) == [11, 12, 22]
    assert minutes(people["arrival_s"]) == [25, 35, 35]
    assert people["walk_s"].tolist() == [0, 0, 0]
    assert people["cost"].tolist() == [14, 23, 13]


@pytest.mark.parametrize("seed", [1, 2])
def test_no_equilibrium_is_claimed_for_those_who_leave_late(seed):
    learning = {"learner": "equilibrium", "days": 5, "seed": seed, "settings": {"equilibrium.tolerance": 0.2}}
    assert tndp.assign("one-line", engine="compiled", **learning).summary["converged"]
    late = tndp.assign("one-line", passenger_class=LateByItsTime, **learning)
    assert late.equilibrium_gap < 0.2
    assert late.summary["converged"] is False
    assert any(warning.startswith("Passengers paid") for warning in late.warnings)


def test_the_path_taken_stands_beside_the_plan():
    class Impatient(tndp.Passenger):
        def step(self):
            if self.state == "waiting" and self.now_ms - self.tickets[-1].reach_ms >= 720_000:
                self.reroute()

    two_lines = scenario({"rare": {"stops": "AB", "frequency": 1}, "slow": {"stops": "AB", "run_s": 900}}, {"AB": 2})
    people = one_day(two_lines, [1, 55], passenger_class=Impatient).passengers
    assert people["path"].tolist() == ["rare:A>B", "rare:A>B"]
    assert people["path_taken"].tolist() == ["slow:A>B", "rare:A>B"]
    assert minutes(people["arrival_s"]) == [35, 65]


def test_a_line_to_avoid_must_exist():
    class Mistaken(tndp.Passenger):
        def step(self):
            if self.state == "waiting":
                self.reroute(["rear"])

    with pytest.raises(tndp.InputError, match=r"no line 'rear' to avoid\. Did you mean 'rare'"):
        one_day(scenario({"rare": {"stops": "AB", "frequency": 1}}, {"AB": 1}), [1], passenger_class=Mistaken)


RARE_AND_SLOW = scenario({"rare": {"stops": "AB", "frequency": 1}, "slow": {"stops": "AB", "run_s": 900}}, {"AB": 1})


class ChoosesAtTheStop(tndp.Passenger):
    def reach_stop(self):
        self.reroute()  # and again at the slow line's platform, where no line is left to try


class AvoidsALine(tndp.Passenger):
    def reach_stop(self):
        self.reroute(["rare"])


class ChoosesInRide(tndp.Passenger):
    def ride(self, leg):
        self.reroute()
        yield from super().ride(leg)


@pytest.mark.parametrize("kind", [ChoosesAtTheStop, AvoidsALine, ChoosesInRide])
def test_she_may_reroute_before_she_queues(kind):
    result = one_day(RARE_AND_SLOW, [1], passenger_class=kind)
    assert result.passengers[["path", "path_taken"]].to_numpy().tolist() == [["rare:A>B", "slow:A>B"]]
    assert minutes(result.passengers["arrival_s"]) == [25]
    assert len(result.legs) == 1


def test_she_may_try_to_reroute_in_any_state_and_still_walks_to_the_stop():
    answers = {}

    class Restless(tndp.Passenger):
        def step(self):
            answers.setdefault(self.state, self.reroute())

    result = one_day(RARE_AND_SLOW, [8], passenger_class=Restless, settings={"walking.access_m": 420})  # 5 minutes
    assert answers == {"at home": False, "walking": True, "waiting": False, "riding": False}
    assert minutes(result.passengers["arrival_s"]) == [20 + 15 + 5]


def test_she_hears_of_being_left_behind_and_counts_it_as_she_waits():
    heard = []

    class Counts(tndp.Passenger):
        def left_behind(self, vehicle):
            heard.append((self.number, self.now_ms / 60_000 - 420, self.times_denied, self.ticket.denied, vehicle.room))
            if self.times_denied == 2:
                self.give_up()

    one_seat = scenario({"1": {"stops": "AB", "capacity": 1, "platform_capacity": 1}}, {"AB": 3})
    people = one_day(one_seat, [1, 2, 3], passenger_class=Counts).passengers
    assert heard == [(1, 10, 1, 1, 0), (2, 10, 1, 1, 0), (2, 20, 2, 2, 0)]
    assert people["status"].tolist() == ["arrived", "arrived", "gave up"]
    assert people["denied"].tolist() == [0, 1, 2]


class CancelsTheRare(tndp.Vehicle):
    def reach_stop(self):
        if self.line_id == "rare" and self.now_ms == SEVEN_MS + 3_600_000:
            self.cancel()


@pytest.mark.parametrize(
    "cause",
    [
        {"settings": {"disruptions": [{"days": [1], "line": "rare", "start": "07:30", "end": "08:30"}]}},
        {"vehicle_class": CancelsTheRare},
    ],
)
def test_she_hears_of_a_cancellation_and_may_go_another_way(cause):
    heard = []

    class Listens(tndp.Passenger):
        def hear_of_cancellation(self, line_id, due_ms):
            heard.append((line_id, due_ms / 60_000 - 420))
            self.reroute()

    result = one_day(RARE_AND_SLOW, [55], passenger_class=Listens, **cause)
    assert heard == [("rare", 60)]
    assert result.legs["line_id"].iloc[-1] == "slow"
    assert minutes(result.passengers["arrival_s"]) == [75]


def test_agents_know_who_and_where_they_are():
    seen = []
    stops = [{"stop_id": "A", "name": "Abbey"}, {"stop_id": "B"}, {"stop_id": "C"}]
    calls = set()

    class Rider(tndp.Passenger):
        def step(self):
            now = self.origin, self.destination, self.state, self.stop_id
            if now not in seen:
                seen.append(now)
            if self.state == "waiting" and self.stop_id == "A":
                assert repr(self) == "<Rider 0 from A to C: waiting at Abbey>"
                assert repr(self.leg) == "<Leg on 1 from A to B>"

    class Bus(tndp.Vehicle):
        def dwell_ms(self):
            calls.add((self.line_id, self.direction, self.trip, self.stop_id, self.now_ms / 1000))
            if self.line_id == "1" and is_the_0710(self) and self.stop_id == "A":
                assert repr(self) == f"<Bus of line 1, direction 0, trip {self.trip}: at Abbey, 0 on board>"
            return super().dwell_ms()

    town = scenario({"1": "AB", "2": "BC"}, {"AC": 1}, stops=stops)
    loads = one_day(town, [1], passenger_class=Rider, vehicle_class=Bus).loads
    where = [("at home", None), ("waiting", "A"), ("riding", "B"), ("waiting", "B"), ("riding", "C"), ("arrived", None)]
    assert seen == [("A", "C", *each) for each in where]
    assert set(loads["line_id"]) == {"1", "2"}
    assert set(loads[["line_id", "direction", "trip", "stop_id", "arrive_s"]].itertuples(index=False)) <= calls


def test_her_memory_lasts_through_a_run_and_a_day_can_be_run_again():
    class Diarist(tndp.Passenger):
        def leave_home(self):
            super().leave_home()
            self.memory.setdefault("left", []).append(self.departure_ms)

    study = tndp.Study("one-line", passenger_class=Diarist)
    runs = [study.start(seed=seed, days=3) for seed in (1, 2)]
    for days in zip(*[[run.step().record for run in runs] for _ in range(3)], strict=True):  # the runs take turns
        assert days[-1].memories[7] == {"left": [day.plans.departure_ms[7] for day in days]}
        again = tndp.TransitModel(days[1].timetable, days[1].plans, passenger_class=Diarist).run_day()
        assert again.memories == days[1].memories


class Skips(tndp.Vehicle):
    def reach_stop(self):
        if is_the_0710(self) and self.stop_id == "B":
            self.skip_stop()


def test_a_passed_stop_leaves_people_behind_and_its_riders_walk_back():
    result = one_day(vehicle_class=Skips)
    calls = the_0710(result)
    assert minutes(calls["arrive_s"]) == [10, 15, 20, 25]
    assert calls["status"].tolist() == ["served", "skipped", "served", "served"]
    assert calls["left_behind"].tolist() == [0, 1, 0, 0]
    assert calls["on_board"].tolist() == [2, 2, 1, 0]
    assert minutes(result.passengers["arrival_s"]) == [20 + 20, 25, 35]
    assert result.passengers["denied"].tolist() == [0, 0, 1]
    assert result.legs["alight_stop"].tolist() == ["C", "D", "D"]


@pytest.mark.parametrize(
    ("announced_at", "rides", "arrivals"),
    [("A", ["1:A>C", "1:A>D"], [30, 25]), ("B", ["1:A>B 1:B>C", "1:A>D"], [30, 25])],
)
def test_nobody_is_carried_past_a_stop_that_was_announced_as_skipped(announced_at, rides, arrivals):
    class Express(tndp.Vehicle):
        def reach_stop(self):
            if is_the_0710(self) and self.stop_id == announced_at:
                self.announce_skips(["C"])

    result = one_day(scenario({"1": "ABCD"}, {"AC": 1, "AD": 1}, A_MINUTE_COSTS_1), [1, 2], vehicle_class=Express)
    people = result.passengers
    assert people.get("path_taken", people["path"]).tolist() == rides
    assert minutes(people["arrival_s"]) == arrivals
    assert people["denied"].tolist() == [0, 0]
    assert the_0710(result)["status"].tolist() == ["served", "served", "skipped", "served"]
    assert result.day.probe_costs[0, 0] == pytest.approx(30 - 2.5, abs=0.02)  # a probe takes the next bus too


def test_a_stop_to_skip_must_exist():
    class Mistaken(tndp.Vehicle):
        def reach_stop(self):
            self.announce_skips(["Z"])

    with pytest.raises(tndp.InputError, match="no stop 'Z' to skip"):
        one_day(vehicle_class=Mistaken)


def test_a_run_that_reports_nothing_is_refused():
    class Silent(tndp.Vehicle):
        def run(self):
            for node in self.route[1:]:
                yield self.drive_to(node)

    with pytest.raises(tndp.InputError, match=r"Silent\.run\(\) must take the steps"):
        one_day(vehicle_class=Silent)


class PutsRidersOff(tndp.Vehicle):
    def reach_stop(self):
        if is_the_0710(self) and self.stop_id == "C":
            self.put_riders_off()


class Cancels(tndp.Vehicle):
    def reach_stop(self):
        if is_the_0710(self) and self.stop_id == "C":
            self.cancel()


@pytest.mark.parametrize(
    ("kind", "last_calls"),
    [(PutsRidersOff, ["set down only", "served"]), (Cancels, ["cancelled"] * 2)],
)
def test_riders_who_are_put_off_take_the_next_bus(kind, last_calls):
    result = one_day(vehicle_class=kind)
    assert minutes(result.passengers["arrival_s"]) == [15, 35, 35]
    assert result.passengers["path_taken"].tolist() == ["1:A>B", "1:A>C 1:C>D", "1:B>C 1:C>D"]
    assert result.passengers["wait_s"].tolist() == [9 * 60, (8 + 10) * 60, (3 + 10) * 60]
    assert the_0710(result)["status"].tolist() == ["served", "served", *last_calls]
    assert the_0710(result)["alighted"].tolist() == [0, 1, 2, 0]


class SmallByClass(tndp.Vehicle):
    capacity = 1


class SmallByInit(tndp.Vehicle):
    def __init__(self, model, trip):
        super().__init__(model, trip)
        self.capacity = 1


@pytest.mark.parametrize("kind", [SmallByClass, SmallByInit])
def test_loads_have_the_vehicles_own_capacity(kind):
    result = one_day(vehicle_class=kind)
    assert set(result.loads["capacity"]) == {1}
    assert minutes(result.passengers["arrival_s"]) == [15, 35, 25]


def test_a_larger_vehicle_is_recorded_as_the_setting_would_be():
    own = tndp.assign("one-line", days=3, vehicle_class=type("Double", (tndp.Vehicle,), {"capacity": 120}))
    settings = {"modes.bus.capacity": 120, "modes.bus.platform_capacity": 120}
    assert own.loads.equals(tndp.assign("one-line", days=3, settings=settings).loads)
    assert own.loads["on_board"].max() == 120


class CancelsAtTheStart(tndp.Vehicle):
    def reach_stop(self):
        if is_the_0710(self):
            self.cancel()


class NeverRuns(tndp.Vehicle):
    def run(self):
        if not is_the_0710(self):
            yield from super().run()


@pytest.mark.parametrize("kind", [CancelsAtTheStart, NeverRuns])
def test_a_cancelled_trip_is_marked(kind):
    result = one_day(vehicle_class=kind)
    assert minutes(result.passengers["arrival_s"]) == [25, 35, 35]
    cancelled = result.loads.query("status == 'cancelled'")
    assert cancelled["stop_id"].tolist() == list("ABCD")
    assert set(cancelled["trip"]) == {result.legs["trip"][0] - 1}
    assert cancelled["leave_s"].isna().all()
    assert result.loads.query("status != 'cancelled'")["arrive_s"].notna().all()


def test_a_bus_dwells_only_for_those_who_can_board():
    class Slowed(tndp.Vehicle):
        def dwell_ms(self):
            return 2000 * min(self.waiting, self.room)

    small_platform = scenario({"1": {"stops": "AB", "platform_capacity": 3}}, {"AB": 7})
    calls = one_day(small_platform, [1] * 7, vehicle_class=Slowed).loads.query("boarded > 0")
    assert calls["boarded"].tolist() == [3, 3, 1]
    assert (calls["leave_s"] - calls["arrive_s"]).tolist() == [6, 6, 2]


@pytest.mark.parametrize("method", ["run_ms", "dwell_ms"])
@pytest.mark.parametrize("time_ms", [math.inf, math.nan, None, "5"])
def test_a_time_that_is_no_finite_number_gets_a_clear_error(method, time_ms):
    kind = type("Stuck", (tndp.Vehicle,), {method: lambda self: time_ms})
    with pytest.raises(tndp.InputError, match=rf"Stuck.{method}\(\) returned {time_ms!r} on line 1 .* cancel\(\)"):
        one_day(vehicle_class=kind)


def test_a_constant_in_the_cost_changes_neither_gap_nor_warning():
    def plus_100(journeys, rates):
        return tndp.generalised_cost(journeys, rates) + 100

    # Everyone's best interval ends as her bus leaves, so she would wait 2.5 minutes. Ann and Bea wait 7.5 in theirs.
    least = 3 * 2.5 + 5 + 15 + 10
    for cost in (tndp.generalised_cost, plus_100):
        result = one_day(cost=cost)
        assert result.equilibrium_gap == pytest.approx(10 / least, rel=1e-3)
        assert result.summary["gap_per_passenger"] == pytest.approx(10 / 3, rel=1e-3)
        assert any("equilibrium gap" in warning for warning in result.warnings)
