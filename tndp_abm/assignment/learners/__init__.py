"""The learners, a file or a folder each. To add one, list it in `LEARNERS`.

A learner's class may declare these traits, which the rest of the package reads in place of its name:

    days_setting       the setting that limits its days, in place of `learning.days` and `search.days`
    tolerance_setting  the setting that holds the equilibrium gap at which it stops
"""

from tndp_abm.assignment.learner import LearnerFactory
from tndp_abm.assignment.learners.cross_entropy import CrossEntropy
from tndp_abm.assignment.learners.equilibrium.learner import Equilibrium
from tndp_abm.assignment.learners.own_memory import Memory
from tndp_abm.assignment.learners.successive_averages import SuccessiveAverages
from tndp_abm.core.errors import InputError, suggest

LEARNERS: dict[str, LearnerFactory] = {
    "ce": CrossEntropy,
    "msa": SuccessiveAverages,
    "equilibrium": Equilibrium,
    "memory": Memory,
}


def find_learner(learner: str | LearnerFactory) -> LearnerFactory:
    """The learner of this name. The user's own is passed through."""
    if callable(learner):
        return learner
    if str(learner) not in LEARNERS:
        raise InputError(f"There is no learner '{learner}'. {suggest(str(learner), LEARNERS)}")
    return LEARNERS[learner]


def days_setting(learner: str | LearnerFactory, job: str) -> str:
    """The setting that limits the days of one run of "assign" or "optimize". `--days` overrides it."""
    usual = "search.days" if job == "optimize" else "learning.days"
    return getattr(find_learner(learner), "days_setting", usual)


def tolerance_setting(learner: str | LearnerFactory) -> str | None:
    """The setting that holds the gap at which this learner stops, or None if it aims at none."""
    return getattr(find_learner(learner), "tolerance_setting", None)
