import warnings

import mesa
import pandas as pd
import pytest

import tndp_abm as tndp

FIXED = {"scenario": "one-line", "engine": "compiled", "days": 4}
FIGURES = ["user_cost", "operating_cost", "total_cost", "path_gap", "equilibrium_gap", "denied_boardings"]


def batch(parameters, **options):
    return pd.DataFrame(mesa.batch_run(tndp.LearningModel, FIXED | parameters, display_progress=False, **options))


@pytest.mark.slow
def test_batch_run_on_two_processes_gives_a_sweeps_last_day():
    grid = {"frequency": [4, 8], "demand.scale": [1, 1.5], "learner": ["ce", "msa"]}
    rows = batch(grid | {"replication": range(2)}, number_processes=2).sort_values("RunId", ignore_index=True)
    runs = tndp.sweep("one-line", grid=grid, replications=2, days=4, engine="compiled", workers=1).runs
    assert (rows["day"] == 4).all()
    assert rows["run_seed"].tolist() == runs["seed"].tolist()
    pd.testing.assert_frame_equal(rows[[*grid, *FIGURES]], runs[[*grid, *FIGURES]], check_exact=True)


@pytest.mark.parametrize("learner", ["ce", "equilibrium"])
def test_each_step_is_a_day_of_assign(learner):
    rows = batch(
        {"replication": 2, "demand__scale": 2, "frequency__bus": 9, "learner": learner}, data_collection_period=1
    )
    result = tndp.assign("one-line", settings={"demand.scale": 2}, frequencies=9, days=4, seed=3, learner=learner)
    assert rows["day"].tolist() == [1, 2, 3, 4]
    assert rows["user_cost"].tolist() == [*result.days["user_cost"][:3], result.user_cost]


def test_a_swept_seed_is_kept():
    rows = batch({"seed": [5, 6]})
    assert rows["run_seed"].tolist() == [5, 6]
    assert rows["user_cost"][1] == tndp.assign("one-line", days=4, seed=6, engine="compiled").user_cost


@pytest.mark.skipif(mesa.__version__ < "3.4", reason="batch_run has no rng before Mesa 3.4")
def test_mesas_rng_is_the_seed():
    assert batch({}, rng=[5, 6])["run_seed"].tolist() == [5, 6]


def test_iterations_differ_and_each_can_be_repeated():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        rows = batch({}, iterations=2)
    assert rows["user_cost"].nunique() == 2
    assert batch({"seed": rows["run_seed"].tolist()})["user_cost"].tolist() == rows["user_cost"].tolist()


def test_run_model_stops_and_gives_a_result():
    model = tndp.LearningModel("one-line", days=3, replication=0)
    model.run_model()
    model.step()
    assert len(model.datacollector.get_model_vars_dataframe()) == 3
    assert model.result().summary == tndp.assign("one-line", days=3).summary


def test_a_misspelt_parameter_is_refused():
    with pytest.raises(tndp.InputError, match=r"Did you mean 'demand\.scale'"):
        tndp.LearningModel(demand_scale=2)
