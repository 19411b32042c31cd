"""The guided search. Where the grids move and the cheap model explains the runs, the answers are that model's own."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import tndp_abm as tndp
from tndp_abm.design.searches.guided.model import CheapModel
from tndp_abm.design.searches.guided.reading import reading_of
from tndp_abm.design.searches.guided.selection import Knapsack
from tndp_abm.design.searches.guided.vehicles import vehicles_of
from tndp_abm.design.trial import Outcome, Trial
from tndp_abm.service.frequencies import plan_at
from tndp_abm.validation.studies._judging import Judge, searched
from tndp_abm.validation.studies.three_lines import three_lines

QUICK = {
    "time.grids": "moved",
    "learning": {"learner": "equilibrium", "engine": "compiled"},
    "equilibrium.days": 6,
    "search": {"method": "guided", "fresh_seeds": 2, "runs_per_line": 60},
}


@pytest.fixture(scope="module")
def shuttle():
    """One roomy line, whose 400 passengers wish to arrive all through an hour."""
    times = [f"08:{minute:02}" for minute in range(0, 60, 6)]
    return tndp.Scenario.from_tables(
        stops={"stop_id": ["a", "b"]},
        lines=[{"line_id": "bus", "mode": "bus", "frequency": 1, "max_frequency": 20}],
        line_stops=[
            {"line_id": "bus", "sequence": 1, "stop_id": "a", "run_s": None},
            {"line_id": "bus", "sequence": 2, "stop_id": "b", "run_s": 1200},
        ],
        demand=[{"origin": "a", "destination": "b", "passengers": 40, "desired_arrival": time} for time in times],
        settings={"modes.bus": {"capacity": 400, "operating_cost": 60}},
    ).with_settings(QUICK)


@pytest.fixture(scope="module")
def chosen(shuttle):
    return tndp.optimize(shuttle)


def model_of(scenario, seed=3):
    study = tndp.Study(scenario)
    run = Trial(plan_at(study.network), seed).run(study)
    model = CheapModel(study, seed)
    reading = reading_of(study, run)
    model.learn_paths(reading)
    return model, reading, run


def test_with_room_for_all_the_model_prices_journeys_as_the_simulation_does():
    roomy = three_lines().with_settings({**QUICK, "modes.bus.capacity": 6000, "demand.scale": 10})
    model, reading, run = model_of(roomy)
    left_out = model.left_out(reading, vehicles_of(model.network, run.problem.timetable.plan))
    assert (np.abs(left_out) < 0.01 * np.array(reading["pair_cost"])).all()


def test_prices_do_not_depend_on_the_plans_that_were_priced_before():
    scenario = three_lines().with_settings(QUICK)
    model, reading, _ = model_of(scenario)
    plans = [vehicles_of(model.network, plan_at(model.network, each)) for each in ([4, 4, 4], [4, 7, 4], [2, 7, 4])]
    in_turn = [model.journey_cost(plan) for plan in plans]
    assert model.journeys.changes(plans[0], 1, [plans[1]]) == pytest.approx([in_turn[1] - in_turn[0]])
    for plan, cost in zip(plans, in_turn, strict=True):
        model.learn_paths(reading)  # which forgets all prices
        assert model.journey_cost(plan) == cost
    assert len(set(in_turn)) == 3


@pytest.mark.parametrize("seed", range(4))
def test_the_integer_program_agrees_with_trying_every_combination(seed):
    rng = np.random.default_rng(seed)
    is_change = np.tile([False, True, True], 5)
    cost = rng.normal(-1, 1, 15) * is_change
    use = rng.normal(1, 1, (2, 15)) * is_change
    best, other = np.argmin(cost), (np.argmin(cost) // 3 + 1) % 5 * 3  # the next line is its partner
    knapsack = Knapsack(np.repeat(range(5), 3), is_change, use, np.ones(2), 3, np.eye(15)[[best]] - np.eye(15)[[other]])
    every = (np.arange(0, 15, 3) + picks for picks in itertools.product(range(3), repeat=5))
    fitting = [each for each in every if (knapsack.use[:, each].sum(axis=1) <= 1).all() and is_change[each].sum() <= 3]
    fitting = [each for each in fitting if best not in each or other in each]
    assert cost[knapsack.solve(cost)].sum() == pytest.approx(min(cost[each].sum() for each in fitting), rel=0.002)


def test_in_a_few_runs_it_comes_close_to_the_best_of_all_frequencies(shuttle, chosen):
    judge = Judge(tndp.Study(shuttle))
    costs = {frequency: judge((frequency,), 6) for frequency in range(1, 11)}
    assert costs[chosen.frequencies["bus"]] < 1.01 * min(costs.values()) < costs[1]
    assert chosen.summary["runs"] <= 6 and chosen.summary["fresh"]["saving"]["mean"] > 0


def test_its_answers_at_other_costs_lie_on_the_side_that_theory_gives(chosen):
    cheaper, dearer = chosen.facts.search.difference.other_answers
    assert [change.way for change in cheaper.lines] == ["more"]
    assert [change.way for change in dearer.lines] in (["less"], [])


def hating_to_wait(journeys, rates):
    return tndp.generalised_cost(journeys, rates) + 5 * rates.travel_per_hour * journeys.wait_s / 3600


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{"cost": hating_to_wait}, {"settings": {"costs.crowding_weight": 6, "modes.bus": {"seats": 5, "capacity": 150}}}],
    ids=["own cost", "crowding"],
)
def test_the_simulation_teaches_the_model_a_cost_that_it_lacks(shuttle, chosen, options):
    assert tndp.optimize(shuttle, **options).frequencies["bus"] > 1.3 * chosen.frequencies["bus"]


class Dawdler(tndp.Passenger):
    pass


@pytest.mark.parametrize(
    "options",
    [
        {"learner": "msa", "days": 4},
        {"learner": "ce", "days": 4, "settings": {"modes.bus.run_time_cv": 0.2}},
        {"engine": "agents", "passenger_class": Dawdler},
    ],
    ids=["msa", "random run times", "own agents"],
)
def test_it_saves_under_other_learners_and_agents(shuttle, options):
    result = tndp.optimize(shuttle, **options)
    assert result.frequencies["bus"] > 1 and result.summary["fresh"]["saving"]["mean"] > 0


def test_a_stopped_search_resumes_to_the_same_answer(shuttle, chosen, tmp_path):
    def stop(progress):
        if progress.stage == "designs" and progress.done == 2:
            raise tndp.StopSearch

    assert not tndp.optimize(shuttle, checkpoint=tmp_path / "saved", on_progress=stop).finished
    assert tndp.optimize(shuttle, checkpoint=tmp_path / "saved").summary == chosen.summary


def test_a_listed_line_stays_as_it_is_where_a_change_gains_next_to_nothing():
    town = tndp.load_scenario(Path(__file__).parents[1] / "promises/format-2/scenario", QUICK)
    free_time = {f"costs.{name}_per_hour": 1e-6 for name in ("travel", "early", "late")}
    result = tndp.optimize(town, settings={**free_time, "search.objective": "passengers", "constraints.budget": "200%"})
    assert result.frequencies == town.frequencies and not result.facts.search.offsets_s


def test_a_trial_pauses_near_its_final_cost_and_can_be_finished():
    study = tndp.Study(three_lines().with_settings({**QUICK, "equilibrium.days": 40, "equilibrium.tolerance": 0.002}))
    paused = Trial(plan_at(study.network), 2).run(study)
    outcome = Outcome.of(paused)
    whole = study.start(seed=2, days=40, comparing=True)
    assert paused.finish().user_cost == whole.finish().user_cost == pytest.approx(outcome.user_cost, rel=0.02)
    assert outcome.days < len(whole.history)


@pytest.mark.slow
def test_on_crowded_sioux_falls_it_beats_hooke_jeeves_in_a_quarter_of_the_days():
    study = tndp.Study(tndp.load_scenario("sioux-falls", {"demand.scale": 5}), engine="compiled")
    judge = Judge(study)
    (ours, days), (theirs, their_days) = (
        searched(study, name, 1, lambda _: None) for name in ("guided", "hooke-jeeves")
    )
    assert judge(ours, 4) < judge(theirs, 4) and days < their_days / 4


@pytest.mark.evidence
def test_the_study_on_a_real_feed_prints_both_searches(cli, real_data):
    done = cli("study", "searches-cairns", "--quick")
    assert done.code == 0 and all(name in done.out.split() for name in ("guided", "hooke-jeeves", "interval"))


def test_a_study_without_its_feed_names_it(cli, monkeypatch):
    monkeypatch.delenv("TNDP_TEST_DATA", raising=False)
    done = cli("study", "exported-saving")
    assert done.code == 2 and "samtrans.zip" in done.err
