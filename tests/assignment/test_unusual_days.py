"""Runs with random days, with disruptions, and with passengers who remember."""

import numpy as np
import pytest

import tndp_abm as tndp
from tndp_abm.validation.studies.learners import bottleneck

LEARNERS = ["ce", "msa", "equilibrium", "memory"]
CANCELLED = {"line": "bus", "start": "08:00", "end": "08:40"}


def run_of(settings, learner, name="one-line", seed=1, **options):
    run = tndp.Study(tndp.load_scenario(name, settings), learner=learner, engine="compiled").start(seed=seed, **options)
    run.finish()
    return run


@pytest.mark.parametrize("learner", LEARNERS)
def test_a_run_with_random_days_reports_the_mean_of_its_plans_under_new_luck(learner):
    run = run_of({"modes.bus.run_time_cv": 0.3, "learning.random_days": 5}, learner, days=4)
    samples = run.day.samples
    costs = [day.passenger_costs.sum() for day in samples]
    assert len(set(costs)) == 5
    assert run.day.user_cost == run.history[-1]["user_cost"] == pytest.approx(np.mean(costs))
    assert run.day.probe_costs == pytest.approx(np.mean([day.probe_costs for day in samples], axis=0))
    assert all((day.record.plans.departure_ms == run.latest.record.plans.departure_ms).all() for day in samples)


def test_two_runs_on_one_seed_are_judged_under_the_same_luck_however_long_they_learned():
    short, long = (run_of({"modes.bus.run_time_cv": 0.3}, "ce", days=days).day for days in (2, 5))
    for one, other in zip(short.samples, long.samples, strict=True):
        assert (one.record.calls.leave_ms == other.record.calls.leave_ms).all()


def test_the_gap_of_random_days_is_one_of_expected_costs():
    settings = {"modes.bus.run_time_cv": 0.3, "equilibrium.days": 100, "learning.random_days": 60}
    day = run_of(settings, "equilibrium").day
    expected = np.mean([sample.probe_costs for sample in day.samples], axis=0)
    least = day.choices.min_by_group(expected.min(axis=1)) @ day.choices.groups.size
    assert day.equilibrium_gap == pytest.approx((expected * day.flows).sum() / least - 1, abs=0.015)
    in_hindsight = np.mean([sample.equilibrium_gap for sample in day.samples[:10]])
    assert day.equilibrium_gap < in_hindsight / 2


def test_the_equilibrium_learners_settled_plans_meet_a_disruption_unawares():
    usual = run_of({}, "equilibrium")
    day = len(usual.history) + 3
    run = run_of({"disruptions": [{"days": day, **CANCELLED}]}, "equilibrium")
    assert (run.day.number, len(run.history), run.converged) == (day, day, True)
    assert (run.day.record.plans.departure_ms == usual.day.record.plans.departure_ms).all()
    assert run.history[-2]["user_cost"] == usual.day.user_cost < run.day.user_cost


def test_a_disruption_on_the_first_day_meets_no_equilibrium():
    run = run_of({"disruptions": [{"days": 1, **CANCELLED}]}, "equilibrium")
    assert (len(run.history), run.converged) == (1, False)


@pytest.mark.parametrize("learner", ["ce", "msa", "memory"])
def test_other_learners_go_through_a_disruption_and_learn_from_it(learner):
    usual = run_of({}, learner, days=6).history
    disrupted = run_of({"disruptions": [{"days": 4, **CANCELLED}]}, learner, days=6).history
    assert disrupted[:3] == usual[:3]
    assert disrupted[3]["user_cost"] > usual[3]["user_cost"]
    assert disrupted[5]["user_cost"] != usual[5]["user_cost"]


def test_no_run_stops_before_a_disruption_that_is_due_nor_waits_for_one_that_is_not():
    assert len(run_of({"learning.tolerance": 0.9}, "ce").history) < 9
    for day, is_reached in (9, True), (99, False):
        run = run_of({"learning.tolerance": 0.9, "disruptions": [{"days": day, **CANCELLED}]}, "ce")
        assert (len(run.history) >= 9) == is_reached


def test_a_passenger_remembers_her_own_days_only():
    class Unforgetting(tndp.Memory):
        forgetting = 0

    run = tndp.Study("one-line", learner=Unforgetting, engine="compiled").start()
    promised = run.learner.expected.copy()
    day = run.step()
    tried = np.arange(len(promised)), day.cells % day.choices.intervals
    promised[tried] = 0.2 * promised[tried] + 0.8 * day.passenger_costs
    assert run.learner.expected == pytest.approx(promised, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("passengers", "seed"), [(1000, 11), (1500, 12), (2000, 13), (2500, 14)])
def test_memory_settles_near_vickreys_cost_at_a_bottleneck(passengers, seed):
    history = run_of({}, "memory", bottleneck(passengers), seed, gaps=False).history
    paid = np.mean([row["user_cost"] for row in history[-100:]]) / passengers
    free_flow = 7 * (600 + 30) / 3600  # the ride, and half a headway
    assert paid - free_flow == pytest.approx(4 * 15 / (4 + 15) * passengers / (25 * 60), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "effect",
    [
        {"costs.crowding_weight": 1.5},
        {"modes.tram.boarding_s": 1, "modes.metro.boarding_s": 0.5},
        {"modes.tram.run_time_cv": 0.2, "modes.metro.run_time_cv": 0.2},
    ],
    ids=["crowding", "boarding time", "random run times"],
)
def test_each_effect_raises_the_cost_on_crowded_sioux_falls(effect):
    crowded = {"demand.scale": 5, "equilibrium.days": 100}
    for seed in range(1, 4):
        without, with_it = (
            run_of(crowded | more, "equilibrium", "sioux-falls", seed, gaps=False) for more in ({}, effect)
        )
        assert with_it.day.user_cost > without.day.user_cost
