"""A scenario names its learner, engine and search, and an argument overrules each."""

import pytest

import tndp_abm as tndp

NAMED = {"learning.learner": "msa", "learning.engine": "compiled", "search.method": "robust"}
QUICK = {"learning.days": 2, "search.days": 1, "search.runs_per_line": 3, "search.fresh_seeds": 2, "demand.scale": 0.1}


@pytest.fixture
def scenario():
    return tndp.load_scenario("one-line", NAMED | QUICK)


def used(result):
    return result.summary["learner"], result.summary["engine"], result.summary.get("method")


def test_every_job_obeys_the_settings(scenario):
    assert used(tndp.assign(scenario)) == ("msa", "compiled", None)
    assert used(tndp.optimize(scenario)) == ("msa", "compiled", "robust")
    assert used(tndp.frontier(scenario, budgets=[600])) == ("msa", "compiled", "robust")
    assert tndp.Study(scenario).learner_name == "msa"
    assert tndp.LearningModel(scenario).study.engine_name == "compiled"


def test_arguments_overrule_the_settings(scenario):
    result = tndp.optimize(scenario, learner="ce", engine="agents", method="hooke-jeeves")
    assert used(result) == ("ce", "agents", "hooke-jeeves")


def test_a_users_own_agents_run_on_mesa(scenario):
    class Own(tndp.Passenger):
        pass

    assert tndp.assign(scenario, passenger_class=Own).summary["engine"] == "agents"


def test_a_sweep_obeys_the_settings_and_can_vary_them(scenario):
    learners = ["ce", "msa"]
    swept = tndp.sweep(scenario, grid={"learning.learner": learners}, workers=1)
    assert swept.runs["total_cost"].tolist() == [tndp.assign(scenario, learner=name).total_cost for name in learners]
    searched = tndp.sweep(scenario, grid={"frequency": [2]}, job="optimize", workers=1)
    assert searched.runs["total_cost"].tolist() == [tndp.optimize(scenario, frequencies=2).total_cost]


@pytest.mark.parametrize("setting", NAMED)
def test_a_wrong_name_is_traced_to_its_setting(setting):
    with pytest.raises(tndp.InputError, match=setting):
        tndp.check_scenario(tndp.load_scenario("one-line", {setting: "nonsense"}))
