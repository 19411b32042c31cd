"""The settings of the learners."""

from typing import Literal

from tndp_abm.scenario.section import Amount, Count, Positive, Section, setting


class Learning(Section):
    learner: str = setting("ce", "how passengers learn, unless --learner says otherwise")
    engine: Literal["agents", "compiled"] = setting(
        "agents", '"agents" (Mesa and SimPy), or "compiled": the same result, much sooner'
    )
    days: Count = setting(20, "days of learning in an assignment", le=1_000_000)
    memory_days: Count = setting(400, "the same for the learner memory, also in a search", le=1_000_000)
    random_days: Count = setting(20, "with random run times, a result is the mean of so many days", ge=2, le=10_000)
    paths: Count = setting(5, "paths that each zone pair starts with", le=100)
    tolerance: Amount = setting(0, "stop early when a day changes less than this; 0 never stops early")
    min_sample: Count = setting(10, "fewest passengers whose mean cost is trusted in place of a probe's")
    kappa: Positive = setting(1.6, "cross entropy: probabilities move by at most kappa / day")
    min_gamma_s: Positive = setting(240, "cross entropy: floor of gamma, as travel time", ge=0.001)
    grow_paths: bool = setting(True, "successive averages: search for new paths each day")


class Equilibrium(Section):
    days: Count = setting(300, "most days that the equilibrium learner runs", le=1_000_000)
    tolerance: Amount = setting(0.005, "it has converged when the equilibrium gap is at most this; 0.01 is 1%", lt=1)
