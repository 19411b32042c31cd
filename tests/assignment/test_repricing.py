import numpy as np
import pytest

import tndp_abm as tndp
from tests.builders import random_listed_scenario
from tndp_abm.assignment import repricing
from tndp_abm.assignment.probes import price_into, probe_costs


@pytest.mark.parametrize("learner", ["ce", "equilibrium"])
def test_remembered_prices_are_those_of_pricing_everything_afresh(learner, monkeypatch):
    shares_repriced = []

    def counting(prices, rows, *rest):
        shares_repriced.append(len(rows) / len(prices))
        price_into(prices, rows, *rest)

    monkeypatch.setattr(repricing, "price_into", counting)
    for seed in range(8):
        run = tndp.Study(random_listed_scenario(seed), learner=learner, engine="compiled").start(days=6)
        days = [run.step() for _ in range(6)]
        for day in reversed(days):
            np.testing.assert_array_equal(day.probe_costs, probe_costs(day.service, day.choices, day.cost))
    assert np.mean(shares_repriced) < 0.9
