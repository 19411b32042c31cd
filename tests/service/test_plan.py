import pickle

import numpy as np

import tndp_abm as tndp
from tests.builders import SEVEN_MS, after_seven_s, scenario
from tndp_abm.assignment.engines import choose_engine
from tndp_abm.core.arrays import floats, ints
from tndp_abm.service.fleet import fleet
from tndp_abm.service.frequencies import plan_at
from tndp_abm.service.plan import ServicePlan, Timings, Trips


def test_a_plan_is_a_value():
    network = tndp.Network(tndp.load_scenario("sioux-falls"))
    plan = plan_at(network, {"A": 7})
    assert len({plan, plan_at(network, {"A": 7}), pickle.loads(pickle.dumps(plan))}) == 1
    assert len({plan, plan_at(network), plan_at(network, {"A": 7}, shift_s=1)}) == 3


def test_engines_costs_and_the_fleet_read_a_plan_that_no_frequency_made():
    """Two trips, which take 100 and 400 s where the network's line takes 300."""
    study = tndp.Study(scenario({"1": "AB"}, {"AB": 2}))
    times_ms = ints([0, 100_000, 0, 400_000])
    no_trips = ints([-1, -1])
    plan = ServicePlan(
        Trips(
            direction=ints([0, 0]),
            departure_ms=ints([SEVEN_MS + 50_000, SEVEN_MS + 70_000]),
            timing=ints([0, 1]),
            route=ints([0, 0]),
            listed=no_trips,
            next_trip=no_trips,
        ),
        Timings(
            ints([0, 2, 4]),
            times_ms,
            times_ms,
            pickup=ints([1] * 4),
            drop_off=ints([1] * 4),
            platform=ints([0, 1, 0, 1]),
        ),
        trips_per_hour=floats([9]),
    )
    timetable = tndp.Timetable(study.network, plan)
    plans = tndp.Plans(study.paths, [0, 0], SEVEN_MS + np.array([0, 60_000]), [0, 1])
    for engine in ("agents", "compiled"):
        assert after_seven_s(choose_engine(engine)(timetable, plans).arrival_ms) == [150, 470]
    assert timetable.operating_cost == 90
    assert fleet(study.network, plan).tolist() == [2]  # out and back in 500 s, every 400 s
