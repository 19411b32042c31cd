"""Days small enough to work out by hand."""

import gc
import weakref

import mesa
import numpy as np
import pytest
import simpy

import tndp_abm as tndp
from tests.builders import SEVEN_MS, after_seven_s, run_day, scenario

both_engines = pytest.mark.parametrize("engine", ["agents", "compiled"])


def test_trips_follow_the_frequency_and_offset_and_start_early():
    line = {"stops": "ABC", "frequency": 7, "offset_s": 30, "run_s": 600}
    timetable = tndp.Timetable(tndp.Network(scenario({"1": line}, {"AC": 1})))
    assert after_seven_s(timetable.trip_departure_ms[:5]) == [-998.571, -484.286, 30, 544.286, 1058.571]


@both_engines
def test_a_vehicle_takes_those_who_come_up_to_the_moment_it_leaves(engine):
    day = run_day(scenario({"1": "AB"}, {"AB": 3}, {"modes.bus.dwell_s": 20}), [590, 600, 600.001], engine)
    assert after_seven_s(day.record.legs.leave_ms) == [600, 600, 1200]
    assert after_seven_s(day.record.arrival_ms) == [900, 900, 1500]
    assert day.denied_boardings == 0


@both_engines
def test_a_change_can_be_made_within_one_millisecond(engine):
    day = run_day(scenario({"1": {"stops": "BC", "offset_s": 300}, "2": "AB"}, {"AC": 1}), [0], engine)
    assert after_seven_s(day.record.arrival_ms) == [600]


@both_engines
def test_ties_go_by_rank(engine):
    day = run_day(scenario({"1": {"stops": "AB", "capacity": 1}}, {"AB": 3}), [5, 5, 5], engine, rank=[2, 0, 1])
    assert after_seven_s(day.record.legs.leave_ms) == [1800, 600, 1200]
    assert day.record.legs.denied.tolist() == [2, 0, 1]


@both_engines
def test_riders_who_get_off_make_room(engine):
    day = run_day(scenario({"1": {"stops": "ABC", "capacity": 2}}, {"AB": 1, "AC": 1, "BC": 2}), [0, 0, 1, 2], engine)
    assert after_seven_s(day.record.legs.leave_ms) == [0, 0, 300, 900]


@both_engines
def test_any_line_takes_the_first_with_room_and_pays_its_fare(engine):
    lines = {"a": {"stops": "AB", "capacity": 1, "fare": 1}, "b": {"stops": "ABC", "offset_s": 100, "fare": 1.1}}
    city = scenario(lines, {"AB": 2, "AC": 1}, {"network.boarding": "any-line"})
    day = run_day(city, [500, 501, 499], engine)
    assert after_seven_s(day.record.legs.leave_ms) == [600, 700, 700]
    assert day.journeys.fare.tolist() == [1, 1.1, 1.1]
    assert day.record.legs.denied.tolist() == [0, 1, 0]


@both_engines
def test_the_stranded_are_charged_as_arriving_when_service_ends(engine):
    day = run_day(scenario({"1": {"stops": "AB", "capacity": 1, "frequency": 0.05}}, {"AB": 2}), [1, 2], engine)
    assert day.record.stranded.tolist() == [False, True]
    assert day.journeys.arrival_s[1] == 33 * 3600
    assert day.passenger_costs[1] == pytest.approx(7 * (26 - 2 / 3600) + 15 * (24 - 300 / 3600))


def test_every_part_of_the_cost():
    lines = {"1": {"stops": "AB", "fare": 1.5}, "2": {"stops": "BC", "mode": "tram", "fare": 0.25}}
    settings = {
        "walking.access_m": 140, "walking.transfer_m": 70, "costs.wait_weight": 2, "costs.walk_weight": 3,
        "costs.transfer_penalty": 0.5, "costs.mode_change_penalty": 4, "costs.desired_arrival": "07:15",
    }  # fmt: skip
    day = run_day(scenario(lines, {"AC": 1}, settings), [0])
    # Walk 100 s, wait until 600, ride 300, walk 50, wait until 1200, ride 300, walk 100: 700 s after 07:15.
    travel_s = 600 + 2 * (500 + 250) + 3 * 250
    assert day.user_cost == pytest.approx(7 * travel_s / 3600 + 15 * 400 / 3600 + 0.5 + 4 + 1.75)
    assert day.total_cost == pytest.approx(day.user_cost + 6 * 10 + 6 * 100)


def test_a_probe_waits_behind_those_who_came_before_it():
    settings = {"costs.travel_per_hour": 3600, "costs.early_per_hour": 0}  # so a cost is a time in seconds
    day = run_day(scenario({"1": {"stops": "AB", "capacity": 2}}, {"AB": 3}, settings), [10, 150, 151])
    # Probes leave at 15, 45, ... 285 s. The five ahead of the last boarder get the bus at 600, and five miss it.
    assert day.probe_costs[0, 0] == pytest.approx((5 * 900 + 5 * 1500) / 10 - 150)
    assert day.probe_costs[0, 1] == pytest.approx(1500 - 450)
    assert day.equilibrium_gap == pytest.approx(1050 / 450 - 1, abs=1e-5)  # rank decides in one millisecond


def test_a_probe_cannot_board_a_vehicle_that_came_full():
    settings = {"costs.travel_per_hour": 3600, "costs.early_per_hour": 0}
    day = run_day(scenario({"1": {"stops": "ABC", "capacity": 1}}, {"AC": 1, "BC": 1}, settings), [0, 5000])
    assert day.probe_costs[1, 0] == pytest.approx(1200 - 150)


def one_line_model(**options):
    run = tndp.Study("one-line").start()
    return tndp.TransitModel(run.problem.timetable, run.learner.plan(), **options)


def test_the_model_is_mesa_and_simpy():
    model = one_line_model(step_s=60)
    assert isinstance(model, mesa.Model)
    assert all(isinstance(node, simpy.Store) and node.capacity == 120 for node in model.line_nodes)
    for _ in range(30):
        model.step()
    assert model.now_ms == SEVEN_MS + 30 * 60_000
    assert set(model.agents) == {*model.passengers, *model.vehicles}
    assert len({agent.unique_id for agent in model.agents}) == len(model.agents)
    assert sum(len(node.items) for node in model.line_nodes) == model.counts["waiting"] > 0
    assert sum(vehicle.load for vehicle in model.vehicles) == model.counts["riding"] > 0
    assert model.line_node("bus", "market") is model.line_nodes[1]
    assert {(vehicle.stop_id, vehicle.headway_ms) for vehicle in model.vehicles} == {("market", 6e5), ("town", 6e5)}
    model.run_model()
    counts = model.datacollector.get_model_vars_dataframe().drop(columns="time_s")
    assert (counts.sum(axis=1) == 400).all()
    assert counts["arrived"].iloc[-1] == 400


def test_a_finished_or_abandoned_model_is_freed():
    finished, abandoned = one_line_model(), one_line_model()
    finished.run_day()
    abandoned.step()
    models = [weakref.ref(finished), weakref.ref(abandoned)]
    del finished, abandoned
    gc.collect()
    gc.collect()  # the first only closes the agents' generators
    assert [model() for model in models] == [None, None]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"path": [0, 99]}, "path number"),
        ({"path": [0, -1]}, "path number"),
        ({"departure_ms": [0, SEVEN_MS]}, "departure_ms"),
        ({"rank": [1, 1]}, "rank"),
        ({"rank": [0]}, "each passenger"),
    ],
)
def test_plans_that_could_crash_a_kernel_are_refused(change, message):
    good = {"path": [0, 0], "departure_ms": np.full(2, SEVEN_MS), "rank": [0, 1]}
    with pytest.raises(tndp.InputError, match=message):
        tndp.Plans(tndp.Study("one-line").paths, **good | change)


@both_engines
def test_plans_for_another_network_are_refused(engine):
    study, other = tndp.Study("one-line", engine=engine), tndp.Study("sioux-falls")
    with pytest.raises(tndp.InputError, match="different networks"):
        study.engine(tndp.Timetable(study.network), other.start().learner.plan())
