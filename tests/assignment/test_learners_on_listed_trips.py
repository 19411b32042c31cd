"""Every learner on listed trips: uneven, overtaking, skipping stops, or with none in the period."""

import numpy as np
import pytest

import tndp_abm as tndp
from tests.builders import listed_scenario, random_listed_scenario
from tests.seeds import each_seed


@pytest.mark.parametrize("learner", ["ce", "msa", "equilibrium"])
@each_seed(4)
def test_a_random_timetable_is_learned_without_a_fault(learner, seed):
    result = tndp.assign(random_listed_scenario(seed), learner=learner, days=5, engine="compiled")
    assert np.isfinite(result.days[["user_cost", "equilibrium_gap"]].to_numpy()).all()


def test_a_crowd_settles_on_an_uneven_timetable():
    """The tolerance is what even headways reach on a line as short and crowded."""
    starts = [20, 45, 50, 52, 70, 85, 88, 100, 103, 110, 119, 135]
    trips = ("ABC", *([minute, minute + (12 if minute in (50, 100) else 5), minute + 16] for minute in starts))
    city = listed_scenario({"1": trips}, {"AC": 150, "AB": 80, "BC": 100})
    result = tndp.assign(city, learner="equilibrium", engine="compiled", settings={"equilibrium.tolerance": 0.02})
    assert result.denied_boardings > 50
    assert result.summary["converged"]
