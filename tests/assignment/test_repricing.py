import numpy as np
import pytest

import tndp_abm as tndp
from tests.builders import random_listed_scenario
from tndp_abm.assignment.probes import probe_costs


@pytest.mark.parametrize("learner", ["ce", "equilibrium"])
def test_remembered_prices_are_those_of_pricing_everything_afresh(learner):
    kept = repriced = 0
    for seed in range(8):
        run = tndp.Study(random_listed_scenario(seed), learner=learner, engine="compiled").start(days=6)
        while not run.finished:
            day = run.step()
            np.testing.assert_array_equal(day.probe_costs, probe_costs(day.service, day.choices, day.cost))
            if day.choices.price_memory:
                kept += day.choices.price_memory.is_free_flow.sum()
                repriced += (~day.choices.price_memory.is_free_flow).sum()
    assert kept and repriced
