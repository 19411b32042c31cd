"""What must hold on every network. The checks read only the record, and share no code with the engines."""

from collections import defaultdict
from functools import cache

import numpy as np
import pandas as pd
import pytest

import tndp_abm as tndp
from tests.builders import random_day, random_scenario
from tests.seeds import each_seed
from tndp_abm.assignment.engines import choose_engine
from tndp_abm.core.units import NEVER_MS
from tndp_abm.network.rides import line_count, lines_of

agents, compiled = choose_engine("agents"), choose_engine("compiled")


@each_seed(150)
def test_the_engines_give_identical_records(seed):
    _, timetable, plans = random_day(seed)
    assert agents(timetable, plans).differences(compiled(timetable, plans)) == []


def test_the_random_days_hold_the_hard_cases():
    seen = set()
    for seed in range(60):
        _, timetable, plans = random_day(seed)
        record = compiled(timetable, plans)
        legs = record.legs
        cases = {
            "stranded": record.stranded.any(),
            "denied": legs.denied.any(),
            "transfer": len(legs.passenger) > len(set(legs.passenger)),
            "walk only": len(set(legs.passenger)) < len(plans),
            "tie": len(set(legs.reach_ms)) < len(legs.reach_ms),
            "just in time": (legs.reach_ms == legs.leave_ms).any(),
            "shared platform": (line_count(legs.ride) > 1).any(),
            "full platform": any(room > 0 and left for _, _, _, room, left, _ in departures(record)),
        }
        seen |= {name for name, occurs in cases.items() if occurs}
    assert seen == set(cases)


def departures(record):
    """For each call in order: who waited for it, who boarded, room left, who stayed, and the platform's crowd."""
    timetable, legs, rank = record.timetable, record.legs, record.plans.rank
    network, rides = timetable.network, lines_of(timetable.network.rides, legs.ride)
    in_order = sorted(range(len(legs.ride)), key=lambda i: (legs.reach_ms[i], rank[legs.passenger[i]]))
    accepts = {i: set(rides.board[rides.start[i] : rides.start[i + 1]]) for i in range(len(legs.ride))}
    at_store = defaultdict(list)

    @cache
    def trips_of(ride):
        """By (line node, trip): when it leaves, its turn in that millisecond, and when it arrives."""
        lines = lines_of(network.rides, np.array([ride]))
        return {
            (on, trip): (timetable.leave_ms[call], trip, timetable.arrive_ms[timetable.call_offset[off] + trip])
            for on, off in zip(lines.board, lines.alight, strict=True)
            for call in range(timetable.call_start[on], timetable.call_start[on + 1])
            for trip in [timetable.call_trip[call]]
        }

    @cache
    def worth_taking(ride):
        """The (line node, trip) pairs after which no vehicle arrives sooner."""
        worth, soonest_ms = set(), NEVER_MS
        for vehicle, (_, _, arrive_ms) in sorted(trips_of(ride).items(), key=lambda item: item[1], reverse=True):
            if arrive_ms <= soonest_ms:
                worth.add(vehicle)
                soonest_ms = arrive_ms
        return worth

    for i in in_order:
        at_store[network.platforms.node_store[min(accepts[i])]].append(i)
    last_ms = min(timetable.horizon_ms, legs.leave_ms.max(initial=0))
    for node, store in enumerate(network.platforms.node_store):
        for call in range(timetable.call_start[node], timetable.call_start[node + 1]) if at_store[store] else ():
            now, trip = timetable.leave_ms[call], timetable.call_trip[call]
            if now > last_ms:
                break
            crowd = [
                i
                for i in at_store[store]
                if legs.reach_ms[i] <= now and (legs.leave_ms[i], legs.trip[i]) >= (now, trip)
            ]
            waiting = [i for i in crowd if (node, trip) in worth_taking(legs.ride[i])]
            boarded = [i for i in waiting if legs.trip[i] == trip and legs.board_node[i] == node]
            aboard = ((legs.trip == trip) & (legs.board_node <= node) & (legs.alight_node > node)).sum()
            room = network.lines.capacity[network.nodes.line[node]] - aboard
            inside = crowd[: network.platforms.store_capacity[store]]
            yield call, waiting, boarded, room, waiting[len(boarded) :], inside


@each_seed(40)
def test_boarding_is_first_come_first_served_up_to_capacity(seed):
    _, timetable, plans = random_day(seed)
    record = agents(timetable, plans)
    denied = np.zeros(len(record.legs.ride), dtype=int)
    for call, waiting, boarded, room, left, inside in departures(record):
        assert room >= 0, "over capacity"
        assert boarded == waiting[: len(boarded)], "someone was overtaken"
        assert set(boarded) <= set(inside), "someone boarded from outside the platform"
        assert room == 0 or not set(left) & set(inside), "someone was left by a vehicle with room"
        assert record.calls.left_behind[call] == len(left)
        denied[left] += 1
    assert denied.tolist() == record.legs.denied.tolist()


@each_seed(40)
def test_stepping_gives_the_same_record_as_running_through(seed):
    _, timetable, plans = random_day(seed)
    model = tndp.TransitModel(timetable, plans, step_s=60)
    for _ in range(15):
        model.step()
    assert model.run_day().differences(compiled(timetable, plans)) == []


@each_seed(40)
def test_a_cost_function_of_ones_own_prices_probes_like_the_built_in_one(seed):
    choices, timetable, plans = random_day(seed)
    record = compiled(timetable, plans)
    own = tndp.Day(record, choices, lambda journeys, rates: tndp.generalised_cost(journeys, rates))
    np.testing.assert_allclose(own.probe_costs, tndp.Day(record, choices, tndp.generalised_cost).probe_costs)


@pytest.mark.parametrize("learner", ["ce", "msa"])
@each_seed(20)
def test_everyone_is_accounted_for(seed, learner):
    scenario = random_scenario(seed)
    result = tndp.assign(scenario, learner=learner, days=3, engine="compiled")
    counts, passengers = result.summary["passengers"], result.passengers
    assert counts["total"] == len(passengers) == round(scenario.demand["passengers"].sum())
    for status in ("arrived", "stranded", "unserved"):
        assert counts[status] == (passengers["status"] == status).sum()
    assert passengers["cost"].sum() == pytest.approx(result.user_cost)
    assert (passengers["reason"] != "").tolist() == (passengers["status"] == "unserved").tolist()
    assert (passengers[["walk_s", "wait_s", "ride_s"]] >= 0).all(axis=None)
    assert result.loads["boarded"].sum() == (result.day.record.legs.leave_ms != NEVER_MS).sum()
    assert result.loads["left_behind"].sum() == result.legs["denied"].sum() == result.denied_boardings


def assert_same(one, other):
    assert one.summary | {"engine": "", "replay": ""} == other.summary | {"engine": "", "replay": ""}
    for name in one.table_names:
        pd.testing.assert_frame_equal(one.table(name), other.table(name), check_exact=True)


@pytest.mark.parametrize("learner", ["ce", "msa"])
@each_seed(10)
def test_neither_row_order_nor_engine_changes_a_seeds_result(seed, learner):
    scenario = random_scenario(seed)
    shuffled = scenario.with_tables(**{n: t.sample(frac=1, random_state=1) for n, t in scenario.tables.items()})
    assert_same(
        tndp.assign(scenario, learner=learner, days=3, seed=seed),
        tndp.assign(shuffled, learner=learner, days=3, seed=seed, engine="compiled"),
    )


def test_whole_searches_agree_between_the_engines():
    on_mesa, on_numba = (tndp.optimize("one-line", days=4, engine=engine) for engine in ("agents", "compiled"))
    assert_same(on_mesa, on_numba)
    assert on_numba.summary["replay"] == "agrees"


def test_another_seed_gives_another_result():
    assert len({tndp.assign("one-line", days=2, seed=seed).user_cost for seed in (0, 1, 2)}) == 3
