"""A learner of one's own is warned of its gap only while it is still on the move."""

import numpy as np
import pytest

import tndp_abm as tndp
from tests.builders import scenario
from tndp_abm.results.words import findings


class Logit:
    def __init__(self, problem, rng):
        self.choices, self.rng = problem.choices, rng
        self.expected = np.zeros(self.choices.shape)

    def plan(self):
        cheapest = self.choices.min_by_group(self.expected).min(axis=1)
        excess = self.expected - cheapest[self.choices.option_group, None]
        return self.choices.plans_from_flows(np.exp(-excess / 0.5), self.rng)

    def update(self, day):
        self.expected += (day.probe_costs - self.expected) / day.number


class Slow(Logit):
    def update(self, day):
        self.expected += (day.probe_costs - self.expected) / 100


class Swings(Logit):
    """Everyone takes one line today, and its twin tomorrow."""

    line = 0

    def plan(self):
        flows = np.zeros(self.choices.shape)
        flows[self.line, 0] = 1
        self.line = 1 - self.line
        return self.choices.plans_from_flows(flows, self.rng)


def is_warned(result):
    assert result.equilibrium_gap > 0.05
    return any("not settled" in warning for warning in result.warnings)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_logit_at_rest_has_its_gap_stated_and_no_warning(seed):
    result = tndp.assign("one-line", learner=Logit, days=150, seed=seed, engine="compiled")
    assert not is_warned(result)
    assert f"own fixed point. There passengers pay {result.equilibrium_gap:.1%} more" in findings(result)[0]


@pytest.mark.parametrize(("learner", "days"), [(Logit, 15), (Slow, 30), ("ce", 3)])
def test_one_that_is_still_learning_is_warned(learner, days):
    assert is_warned(tndp.assign("one-line", learner=learner, days=days, engine="compiled"))


def test_a_swing_between_equal_lines_is_no_fixed_point():
    twins = scenario({"red": "AB", "blue": "AB"}, {"AB": 40})
    assert is_warned(tndp.assign(twins, learner=Swings, days=20, engine="compiled"))
