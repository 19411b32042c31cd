"""Passengers who have a choice, against the demand curve worked out on paper."""

import math

import numpy as np
import pytest

import tndp_abm as tndp
from tests.builders import listed_scenario, random_listed_scenario, scenario
from tests.seeds import each_seed

LEARNERS = ["ce", "msa", "equilibrium", "memory"]
RIDERS = 4000
ELASTICITY = 1.5


def shuttle(capacity=9999, **settings):
    """Passengers turn up at random for a 10-minute ride, so at 7 an hour each pays 7 x (10 + headway / 2) / 60."""
    bus = tndp.Line("1", stops=["A", "B"], minutes=[10], headway=10, capacity=capacity)
    settings = {"demand.elasticity": ELASTICITY, **settings}
    return tndp.Scenario.from_lines(
        [bus], {("A", "B"): RIDERS}, departure="07:00", departure_until="09:00", settings=settings
    )


def learned(town, frequencies=None, learner="equilibrium", engine="compiled", **options):
    return tndp.Study(town, learner=learner, engine=engine).start(frequencies, **options).finish()


def by_the_curve(base, cost):
    """The riders, and the area to the left of the curve between the two costs."""
    riders = RIDERS * math.exp(-ELASTICITY * (cost - base) / base)
    return riders, (RIDERS - riders) * base / ELASTICITY


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("fare", [-0.5, -0.1, 0.1, 1.0])
def test_riders_follow_the_curve_and_their_loss_is_the_area_under_it(learner, fare):
    today = shuttle(**{"modes.bus.fare": 0.5, "time.interval_s": 600})
    before = learned(today, learner=learner, days=3)
    after = learned(today.with_settings({"modes.bus.fare": 0.5 + fare}), learner=learner, days=3)
    base = 0.5 + 7 * 15 / 60
    riders, loss = by_the_curve(base, base + fare)
    assert len(before.record.plans) == RIDERS
    assert len(after.record.plans) == pytest.approx(riders, rel=0.005)
    assert after.user_cost - before.user_cost == pytest.approx(loss, rel=0.01, abs=60)  # their instants are random


def test_a_small_change_agrees_with_the_rule_of_half():
    today = shuttle(**{"time.interval_s": 600})
    before, after = learned(today), learned(today, 12)
    half = (len(before.record.plans) + len(after.record.plans)) / 2 * 7 * 2.5 / 60
    assert before.user_cost - after.user_cost == pytest.approx(half, rel=0.015)


def test_new_riders_are_at_most_as_many_again():
    today = shuttle(**{"modes.bus.fare": 100})
    assert len(learned(today.with_settings({"modes.bus.fare": 0})).record.plans) == 2 * RIDERS


@pytest.mark.parametrize("elasticity", [0, ELASTICITY])
def test_less_service_never_costs_passengers_less_and_none_costs_most(elasticity):
    today = shuttle(**{"demand.elasticity": elasticity})
    costs = [learned(today.with_frequencies({"1": frequency})).user_cost for frequency in (12, 6, 3, 1, 0)]
    assert costs == sorted(costs)
    if elasticity:  # everyone pays her reserve cost, whose mean is base x (1 + 1 / elasticity)
        assert costs[-1] == pytest.approx(costs[1] * (1 + 1 / elasticity), rel=0.01)


def test_today_is_remembered_by_copies_and_folders_until_it_is_reset(tmp_path):
    rare = shuttle().with_frequencies({"1": 2}).with_settings({"costs.wait_weight": 2})
    riders = len(learned(rare).record.plans)
    assert riders < 0.5 * RIDERS
    assert (rare.today.frequencies, rare.today.settings.costs.wait_weight) == ({"1": 6}, 2)
    assert len(learned(tndp.load_scenario(rare.save(tmp_path / "rare"))).record.plans) == riders
    assert len(learned(rare.with_today()).record.plans) == RIDERS
    assert len(learned(rare.with_today().with_today(shuttle())).record.plans) == riders


def test_a_toll_deters_as_a_fare_does():
    def tolled(journeys, rates, toll=1.0):
        return tndp.generalised_cost(journeys, rates) + toll

    by_toll = tndp.Study(shuttle(), cost=tolled, engine="compiled").start(days=2).finish()
    by_fare = learned(shuttle().with_settings({"modes.bus.fare": 1}), learner="ce", days=2)
    assert len(by_toll.record.plans) == len(by_fare.record.plans) < 0.5 * RIDERS


@pytest.mark.parametrize("groups", [1, 150])
def test_an_overloaded_line_settles_with_its_places_filled_and_nobody_stranded(groups):
    """Three buses of 40 places for 300 people, as one fluid or as passengers who take turns."""
    times = [tndp.format_clock(8 * 3600 + second) for second in range(groups)]
    demand = [{"origin": "A", "destination": "B", "passengers": 100 / groups, "desired_arrival": at} for at in times]
    trips = {"1": ("AB", [30, 45], [45, 60], [60, 75])}
    town = listed_scenario(trips, demand, {"modes.bus.capacity": 40, "demand.elasticity": 2, "time.interval_s": 60})
    day = learned(town.with_settings({"demand.scale": 3}))
    assert day.equilibrium_gap < (0.05 if groups == 1 else 0.03)
    assert day.record.stranded.sum() <= (3 if groups == 1 else 0)
    assert 110 <= len(day.record.plans) - day.record.stranded.sum() <= 120


def test_one_who_cannot_finish_pays_her_reserve_and_the_time_that_she_lost():
    class Quitter(tndp.Passenger):
        def ride(self, leg):
            yield self.env.timeout(600_000)
            self.give_up()

    day = tndp.Study(shuttle(), passenger_class=Quitter).start(days=1).finish()
    assert day.passenger_costs == pytest.approx(day.reserves.cost + 7 * 10 / 60)


@each_seed(6)
def test_both_engines_carry_the_same_people(seed):
    town = random_listed_scenario(seed).with_settings({"demand.elasticity": 1, "modes.bus.fare": 0.3})
    learner = LEARNERS[seed % len(LEARNERS)]
    one, other = (learned(town, learner=learner, engine=engine, days=3) for engine in ("agents", "compiled"))
    assert one.record.differences(other.record) == []
    assert one.user_cost == other.user_cost
    assert np.array_equal(one.choices.person, other.choices.person)


def street(**settings):
    """Stops along the equator, at 0, 300, 1,300 and 6,000 m."""
    places = zip("ABCD", (0, 300, 1300, 6000), strict=True)
    stops = [{"stop_id": stop, "lat": 0, "lon": math.degrees(at_m / 6_371_000)} for stop, at_m in places]
    walking = {"walking.reach_m": 800, "walking.whole_way_m": 2500}
    return scenario({"1": "BD"}, {"AD": 1, "AC": 1, "CD": 1}, walking | settings, stops=stops)


def test_passengers_walk_to_a_stop_in_reach_or_the_whole_way_and_no_further():
    paths = tndp.Study(street(**{"network.nominal_wait_s": 0})).paths.table()
    assert paths[["origin", "destination", "path"]].values.tolist() == [["A", "C", "walk"], ["A", "D", "1:B>D"]]
    assert paths["time_s"].tolist() == pytest.approx([1.3 * 1300 / 1.4, 1.3 * 300 / 1.4 + 300], abs=0.01)


def test_a_change_that_touches_nobody_changes_nothing_though_buses_are_full():
    times = [tndp.format_clock(8 * 3600 + 20 * second) for second in range(60)]
    demand = [{"origin": "A", "destination": "B", "passengers": 1, "desired_arrival": at} for at in times]
    trips = {"1": ("AB", [30, 45], [45, 60], [60, 75]), "2": ("BA", [30, 45])}
    town = listed_scenario(trips, demand, {"modes.bus.capacity": 25, "demand.elasticity": 3})
    today, roomier = learned(town), learned(town.with_tables(lines=town.lines.assign(capacity=[25, 99])))
    assert (today.record.calls.cutoff < 2**62).any()
    assert today.record.differences(roomier.record) == []
    assert today.user_cost == roomier.user_cost
