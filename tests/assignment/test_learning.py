import numpy as np
import pytest

import tndp_abm as tndp
from tests.builders import run_day, scenario
from tndp_abm.assignment.learners.cross_entropy import Distributions
from tndp_abm.core.arrays import floats, ints


def tilted(costs, most_change, min_gamma):
    over = Distributions(ints([0, len(costs)]))
    over.tilt(np.array(costs, dtype=float), most_change, floats([min_gamma]))
    return over


def test_gamma_is_its_floor_when_that_moves_little_enough():
    weights = np.exp(-np.array([1, 2, 4]) / 2)
    np.testing.assert_allclose(tilted([1, 2, 4], 1.6, 2).p, weights / weights.sum())


@pytest.mark.parametrize("scale", [1, 1e4, 1e9])
def test_gamma_is_the_smallest_that_keeps_the_change_within_bounds(scale):
    p = tilted(np.array([1, 2, 4, 9]) * scale, 0.3, 0.01).p
    assert 0.3 * (1 - 1e-5) <= np.abs(p - 0.25).sum() <= 0.3
    assert np.log(p[0] / p[2]) == pytest.approx(3 * np.log(p[0] / p[1]))  # still of the form of eq. 12


def test_an_alternative_is_never_lost_for_good():
    over = tilted([0, 2000], 1.6, 1)
    assert over.p[1] == 0
    over.tilt(np.array([2000.0, 0]), 1.6, floats([1]))
    np.testing.assert_allclose(over.p, [0.5, 0.5])


def test_cross_entropy_trusts_only_large_enough_samples():
    def learned(min_sample):
        return tndp.assign("one-line", days=3, settings={"learning.min_sample": min_sample}).user_cost

    assert learned(401) == learned(9999) != learned(1)


def test_successive_averages_starts_on_as_many_intervals_as_the_demand_fills():
    # 6 buses an hour of 50 carry 25 an interval, so 110 passengers fill four, the last that arrive by 09:05.
    run = tndp.Study(scenario({"1": "AB"}, {"AB": 110}), learner="msa").start(days=3)
    first = run.step().flows[0]
    assert np.flatnonzero(first).tolist() == [20, 21, 22, 23]
    assert set(first[20:]) == {27, 28}
    assert sorted(run.learner.interval_shares[0])[-1] in (0.5, 0.5 + 0.125)  # half moves after day 1


def test_successive_averages_finds_a_path_round_a_queue():
    lines = {"fast": {"stops": "AB", "capacity": 5}, "slow": {"stops": "AB", "run_s": 500, "capacity": 500}}
    city = scenario(lines, {"AB": 300}, {"learning.paths": 1})
    grown = tndp.assign(city, learner="msa")
    fixed = tndp.assign(city, learner="msa", settings={"learning.grow_paths": False})
    assert set(fixed.passengers["path"]) == {"fast:A>B"}
    assert (grown.passengers["path"] == "slow:A>B").mean() > 0.8
    assert grown.user_cost < fixed.user_cost / 3


@pytest.mark.parametrize("learner", ["ce", "msa"])
def test_a_tolerance_stops_learning_early(learner):
    result = tndp.assign(
        "one-line", learner=learner, days=200, settings={"learning.tolerance": 0.05}, engine="compiled"
    )
    assert 1 < result.summary["days"] == len(result.days) < 200


def test_the_path_gap_is_eq_9():
    lines = {"fast": {"stops": "AB", "offset_s": 500}, "slow": {"stops": "AB", "run_s": 400, "offset_s": 300}}
    day = run_day(scenario(lines, {"AB": 2}, {"costs.early_per_hour": 0}), [100, 200])
    # They take 650 s on average; a probe on the unused line takes 700 - 150.
    assert day.path_gap == pytest.approx(650 / 550 - 1)


def demand_rows(count, passengers, **columns):
    stops = [f"s{i}" for i in range(count + 1)]
    rows = [{"origin": "s0", "destination": stop, "passengers": passengers, **columns} for stop in stops[1:]]
    return scenario({"1": {"stops": stops, "run_s": 10}}, rows)


def test_rounding_keeps_the_total():
    sizes = [tndp.Study(demand_rows(50, 1.3)).choices(seed).groups.size for seed in (1, 2)]
    assert [size.sum() for size in sizes] == [65, 65]
    assert set(sizes[0]) == {1, 2}
    assert sizes[0].tolist() != sizes[1].tolist()


def test_a_span_of_desired_arrivals_is_split_evenly():
    groups = tndp.Study(demand_rows(1, 60, desired_arrival="08:00", desired_until="09:00")).choices().groups
    assert [tndp.format_clock(s) for s in groups.desired_arrival_s] == [f"08:{m}5" for m in range(6)]
    assert groups.size.tolist() == [10] * 6


def test_lone_passengers_spread_over_the_span():
    groups = tndp.Study(demand_rows(120, 1, desired_arrival="08:00", desired_until="09:00")).choices().groups
    assert np.unique(groups.desired_arrival_s, return_counts=True)[1].tolist() == [20] * 6


def test_a_sample_scales_capacity_down_and_totals_back_up():
    whole, sample = (
        tndp.assign("sioux-falls", settings={"demand.scale": 5, "demand.sample": share}, engine="compiled")
        for share in (1, 0.25)
    )
    assert (len(sample.passengers), sample.summary["passengers"]["total"]) == (2000, 8000)
    assert set(sample.loads["capacity"]) == {75, 150}
    assert sample.user_cost == pytest.approx(4 * sample.passengers["cost"].sum())
    assert sample.user_cost == pytest.approx(whole.user_cost, rel=0.05)


@pytest.mark.slow
def test_bart_carries_everyone(real_data):
    result = tndp.assign(real_data / "bart/scenario", engine="compiled")
    assert {name: count for name, count in result.summary["passengers"].items() if count} == {
        "total": 75_668,
        "arrived": 75_668,
    }
    day = result.day
    assert (day.flows * day.probe_costs).sum() == pytest.approx(day.user_cost, rel=0.03)
    assert tndp.TransitModel(day.record.timetable, day.record.plans).run_day().differences(day.record) == []
