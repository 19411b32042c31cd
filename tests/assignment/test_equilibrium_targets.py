"""What the equilibrium learner promises, with its default settings."""

from functools import cache

import numpy as np
import pytest

from tndp_abm.assignment import Study
from tndp_abm.assignment.choices import ChoiceSet, priced_exactly
from tndp_abm.assignment.probes import probe_costs
from tndp_abm.paths import PathFinder
from tndp_abm.scenario import load_scenario
from tndp_abm.validation.studies import learners

CASES = learners.paper_cases()


def settle(scenario, seed=1):
    return Study(scenario, learner="equilibrium", engine="compiled").start(seed=seed).finish()


@cache
def paper_day(name):
    return settle(CASES[name])


def paid_over_probe(day):
    return day.paid.sum() / (day.flows * day.probe_costs).sum()


@pytest.mark.parametrize("name", CASES)
def test_each_of_the_papers_cases_is_within_one_percent(name):
    day = paper_day(name)
    assert day.equilibrium_gap <= 0.01
    assert paid_over_probe(day) == pytest.approx(1, abs=0.03)


def test_their_median_is_within_half_a_percent():
    assert len(CASES) == 17
    assert np.median([paper_day(name).equilibrium_gap for name in CASES]) <= 0.005


@pytest.mark.parametrize("name", [name for name in CASES if "6 an hour" in name])
def test_no_allowed_path_is_cheaper_than_those_found(name):
    """With the Dijkstra search alone, 4,000 passengers missed a path and paid a fifth more."""
    day = paper_day(name)
    paths = day.choices.paths
    every = PathFinder(paths.network).for_pairs(paths.origin, paths.destination, count=100)
    choices = priced_exactly(ChoiceSet(day.choices.population, every))
    least = choices.min_by_group(probe_costs(day.service, choices, day.cost)).min(axis=1)
    assert len(every) > len(paths)
    assert (day.flows * day.probe_costs).sum() <= 1.01 * (least * choices.groups.size).sum()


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


def test_bart(real_data):
    day = settle(real_data / "bart" / "scenario")
    assert day.equilibrium_gap <= 0.005
    assert paid_over_probe(day) == pytest.approx(1, abs=0.03)


@pytest.mark.slow
def test_the_study_command_prints_its_tables(cli):
    done = cli("study", "learners", "--quick")
    assert done.code == 0
    for text in ("Table 2: 1,600 at 30 an hour", "any-line", "Theory"):
        assert text in done.out
