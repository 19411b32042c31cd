"""What the equilibrium learner promises, with its default settings."""

import numpy as np
import pytest

import tndp_abm as tndp
from tests.assignment.saved_day import SavedDay
from tndp_abm.assignment import Study
from tndp_abm.paths import PathFinder
from tndp_abm.scenario import load_scenario
from tndp_abm.validation.studies import learners

CASES = learners.paper_cases()


def settle(scenario, seed=1):
    return Study(scenario, learner="equilibrium", engine="compiled").start(seed=seed).finish()


def paid_over_price(day):
    return day.paid.sum() / (day.flows * day.probe_costs).sum()


def reported_and_recomputed_gaps(scenario, folder, most_paths):
    result = tndp.assign(scenario, learner="equilibrium", engine="compiled")
    result.save(folder)
    known = result.day.choices.paths
    listed = PathFinder(known.network).for_pairs(known.origin, known.destination, count=most_paths)
    saved = SavedDay(folder, known.network.settings, result.day.record.plans.rank)
    return result.equilibrium_gap, saved.gap(known, listed)


def slow_unless_rare(name):
    return pytest.param(name, marks=() if "at 6 an hour" in name else pytest.mark.slow)


@pytest.mark.parametrize("name", CASES)
def test_each_of_the_papers_cases_is_within_half_a_percent(name):
    day = settle(CASES[name])
    assert day.equilibrium_gap <= 0.005
    assert paid_over_price(day) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("name", [slow_unless_rare(name) for name in CASES])
def test_the_saved_loads_bear_out_the_gap(name, tmp_path):
    """With the Dijkstra search alone, 4,000 passengers at 6 an hour missed a path and paid a fifth more."""
    reported, recomputed = reported_and_recomputed_gaps(CASES[name], tmp_path / "result", most_paths=100)
    assert recomputed <= 0.005
    assert reported == pytest.approx(recomputed, abs=0.001)


@pytest.mark.evidence
@pytest.mark.parametrize("name", CASES)
def test_over_seeds_passengers_pay_their_prices(name):
    assert np.mean([paid_over_price(settle(CASES[name], seed)) for seed in (2, 3, 4)]) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("passengers", "early", "late"), [(1000, 4, 15), (2500, 4, 15), (2000, 3, 8)])
def test_a_single_bottleneck_costs_what_theory_says(passengers, early, late):
    day = settle(learners.bottleneck(passengers, {"costs.early_per_hour": early, "costs.late_per_hour": late}))
    free_flow = 7 * (600 + 30) / 3600  # the ride, and half a headway
    congestion = early * late / (early + late) * passengers / (25 * 60)
    assert day.user_cost / passengers - free_flow == pytest.approx(congestion, rel=0.05)


@pytest.mark.parametrize(
    "settings",
    [
        {"demand.scale": 3, "network.boarding": "any-line"},
        {"demand.scale": 5, "costs.crowding_weight": 1.8},
        {"demand.scale": 3, "costs.wait_weight": 2, "costs.transfer_penalty": 0.5},
        {"demand.scale": 5, "demand.sample": 0.5, "modes.metro.capacity": 1200},
    ],
)
def test_other_rules_settle_too(settings):
    day = settle(load_scenario("sioux-falls", settings).with_frequencies(12), seed=3)
    assert day.denied_boardings > 0
    assert day.equilibrium_gap <= 0.01


def test_classes_settle_and_the_relaxed_make_way():
    rules = {"classes.strict.early_per_hour": 5, "classes.relaxed.early_per_hour": 1}
    rows = [{"origin": "home", "destination": "work", "passengers": 600, "class": c} for c in ("strict", "relaxed")]
    day = settle(learners.bottleneck(1, rules).with_tables(demand=rows))
    choices = day.choices
    names = np.array(choices.population.class_names)[choices.groups.passenger_class[choices.passenger_group]]
    arrival_s = day.journeys.arrival_s
    assert day.equilibrium_gap <= 0.01
    assert np.median(arrival_s[names == "relaxed"]) < np.median(arrival_s[names == "strict"]) - 600


@pytest.mark.evidence
def test_bart(real_data, tmp_path):
    scenario = real_data / "bart" / "scenario"
    reported, recomputed = reported_and_recomputed_gaps(scenario, tmp_path / "result", most_paths=8)
    assert recomputed <= 0.005
    assert reported == pytest.approx(recomputed, abs=0.001)
    assert np.mean([paid_over_price(settle(scenario, seed)) for seed in (1, 2, 3)]) == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_the_study_command_prints_its_tables(cli):
    done = cli("study", "learners", "--quick")
    assert done.code == 0
    for text in ("Table 2: 1,600 at 30 an hour", "any-line", "Theory"):
        assert text in done.out
