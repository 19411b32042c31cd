"""Listed trips and transfer rules: small days worked out by hand, and both engines on random ones."""

from functools import cache

import numpy as np
import pytest

import tndp_abm as tndp
from tests.builders import SEVEN_MS, after_seven_s, listed_scenario, random_day, random_listed_scenario
from tests.seeds import each_seed
from tndp_abm.assignment.engines import choose_engine
from tndp_abm.assignment.journeys import stayed_seated
from tndp_abm.assignment.probes import journeys_in
from tndp_abm.assignment.traces import overlaps, trace
from tndp_abm.network.rides import line_count
from tndp_abm.service.boarding import free_flow
from tndp_abm.simulation.model import TransitModel

engines = pytest.mark.parametrize("engine", ["agents", "compiled"])
WALKS = {"walking.speed_m_s": 1, "walking.boarding_m": 30, "walking.alighting_m": 30}
FEEDER = ("AB", [2, 10])


def day_on(scenario, label, departures_min, engine):
    """Everyone takes the path with this label."""
    problem = tndp.Study(scenario).start().problem
    paths, count = problem.choices.paths, len(departures_min)
    departure_ms = SEVEN_MS + 60_000 * np.array(departures_min)
    plans = tndp.Plans(paths, [paths.labels().index(label)] * count, departure_ms, range(count))
    return tndp.Day(choose_engine(engine)(problem.timetable, plans), problem.choices, tndp.generalised_cost)


def arrivals_min(day):
    return [seconds / 60 for seconds in after_seven_s(day.record.arrival_ms)]


def at_b(rule, **fields):
    return {"from_stop": "B", "to_stop": "B", "rule": rule, **fields}


@engines
def test_a_trip_that_does_not_take_her_on_or_set_her_down_is_not_a_denial(engine):
    city = listed_scenario({"1": ("AB", [(1, "pickup"), 5], [2, (6, "drop_off")], [3, 9])}, {"AB": 1})
    day = day_on(city, "1:A>B", [0], engine)
    assert arrivals_min(day) == [9]
    assert day.denied_boardings == day.record.calls.left_behind.sum() == 0


@engines
def test_she_lets_a_vehicle_go_if_a_later_one_arrives_sooner(engine):
    trips = {"slow": ("AB", [1, 21], [8, 28]), "quick": ("AB", [5, 15], [19, 29])}
    city = listed_scenario(trips, {"AB": 2}, {"network.boarding": "any-line", "costs.desired_arrival": "07:28"})
    assert arrivals_min(day_on(city, "quick|slow:A>B", [0, 6], engine)) == [15, 28]


@engines
@pytest.mark.parametrize(
    ("transfers", "arrival_min"),
    [
        ([], 22.5),  # the walk of a minute misses the bus at 07:10
        ([at_b("timed")], 20.5),
        ([at_b("timed", to_trip="2c")], 22.5),
        ([at_b("minimum", min_s=120)], 22.5),
        ([at_b("minimum", min_s=121)], 40.5),
        ([at_b("banned", to_trip="2b")], 40.5),
        ([at_b("banned", from_route="2")], 22.5),
        ([at_b("banned", from_route="1", to_route="2"), at_b("allowed", to_trip="2c")], 40.5),
    ],
)
def test_transfer_rules(engine, transfers, arrival_min):
    city = listed_scenario({"1": FEEDER, "2": ("BC", [10, 20], [12, 22], [30, 40])}, {"AC": 1}, WALKS, transfers)
    assert arrivals_min(day_on(city, "1:A>B 2:B>C", [0], engine)) == [arrival_min]


def through_service():
    link = at_b("stay-seated", from_trip="1a", to_trip="2a")
    trips = {"1": ("AB", [2, (10, "drop_off")]), "2": ("BC", [(13, "pickup"), 20])}
    return listed_scenario(trips, {"AC": 1}, WALKS | {"costs.transfer_penalty": 9, "modes.bus.fare": 1}, [link])


@engines
def test_staying_seated_has_no_walk_wait_change_or_second_fare(engine):
    journeys = day_on(through_service(), "1:A>B 2:B>C", [0], engine).journeys
    assert [journeys.walk_s, journeys.wait_s, journeys.ride_s, journeys.transfers, journeys.fare] == [
        60,
        90,
        1080,
        0,
        1,
    ]


def test_a_vehicle_too_late_for_its_next_trip_leaves_its_riders_to_change():
    class Late(tndp.Vehicle):
        def run_ms(self):
            return super().run_ms() + 600_000

    result = tndp.assign(through_service(), vehicle_class=Late, days=1)
    assert not result.legs["stayed_seated"].any()
    assert result.facts.passengers.stranded == 1


def test_those_who_stay_seated_keep_their_places():
    trips = {"1": FEEDER, "2": ("BC", [10, 20], [30, 40])}
    link = at_b("stay-seated", from_trip="1a", to_trip="2a")
    settings = {"modes.bus.capacity": 2, "time.last_departure": "07:01"}
    result = tndp.assign(listed_scenario(trips, {"AC": 2, "BC": 1}, settings, [link]), days=1)
    assert result.legs[["trip_id", "stayed_seated", "denied"]].values.tolist()[-3:] == [
        ["1a", False, 0],
        ["2a", True, 0],
        ["2b", False, 1],
    ]


def test_a_vehicles_headway_is_the_gap_to_the_trip_before():
    seen = []

    class Asks(tndp.Vehicle):
        def run_ms(self):
            seen.append(self.headway_ms / 60_000)
            return super().run_ms()

    tndp.assign(listed_scenario({"1": ("AB", [0, 5], [4, 9], [20, 25])}, {"AB": 1}), vehicle_class=Asks, days=1)
    assert seen == [4, 4, 16]


@cache
def random_listed_day(seed):
    return random_day(seed, random_listed_scenario)[1:]


@pytest.mark.parametrize(
    "days", [range(50), pytest.param(range(50, 300), marks=pytest.mark.evidence)], ids=["few", "many"]
)
def test_the_engines_give_identical_records(days):
    for seed in days:
        on_mesa, compiled = (choose_engine(engine)(*random_listed_day(seed)) for engine in ("agents", "compiled"))
        assert on_mesa.differences(compiled) == [], seed
        if seed % 3 == 0:  # with every vehicle at every stop, as when it is watched
            assert TransitModel(*random_listed_day(seed)).run_day().differences(compiled) == [], seed


def test_the_random_days_hold_the_hard_cases():
    seen = set()
    for seed in range(50):
        timetable, plans = random_listed_day(seed)
        record = choose_engine("compiled")(timetable, plans)
        legs, seated = record.legs, stayed_seated(record)
        changes = np.flatnonzero((legs.passenger[1:] == legs.passenger[:-1]) & ~seated[1:]) + 1
        walking = timetable.network.settings.walking
        cases = {
            "seated": seated.any(),
            "timed": (legs.reach_ms[changes] - legs.alight_ms[changes - 1] < walking.boarding_m / 1.4 * 1000).any(),
            "overtaking": timetable.schedule is not None and not timetable.schedule.nodes["keep_order"].all(),
            "common lines": (line_count(legs.ride) > 1).any(),
            "denied": legs.denied.any(),
            "both kinds of line": len(set(timetable.plan.trips.listed >= 0)) == 2,
        }
        seen |= {name for name, occurs in cases.items() if occurs}
    assert seen == set(cases)


@each_seed(20)
def test_with_room_for_all_probes_make_the_journeys_of_mesa_passengers_who_leave_with_them(seed):
    city = random_listed_scenario(seed)
    demand = city.demand.drop_duplicates(["origin", "destination"]).assign(passengers=10)
    city = city.with_tables(lines=city.lines.assign(capacity=999), demand=demand)
    city = city.with_tables(line_stops=city.line_stops.assign(platform_capacity=None))
    problem = tndp.Study(city.with_settings({"costs.unserved": 900, "costs.wait_weight": 2})).start().problem
    choices, timetable = problem.choices, problem.timetable
    option = choices.option_start[1:] - 1  # the path found last
    departure_ms = np.tile(
        choices.edges_ms[0] + np.arange(10) * (choices.edges_ms[1] - choices.edges_ms[0]) // 10, len(option)
    )
    plans = tndp.Plans(choices.paths, choices.option_path[option].repeat(10), departure_ms, range(len(departure_ms)))
    day = tndp.Day(choose_engine("agents")(timetable, plans), choices, tndp.generalised_cost)
    traces = trace(free_flow(timetable), choices.paths.arrays, plans.path, *choices.edges_ms[:2])
    piece = overlaps(traces, np.arange(len(plans)), departure_ms, departure_ms + 1).piece
    probes = journeys_in(traces, piece, departure_ms, day.journeys.desired_arrival_s)
    np.testing.assert_allclose(probes, day.journeys, atol=1e-6)
