"""Many days: who travels, what it costs them, and how they adapt."""

from tndp_abm.learning.choices import ChoiceSet
from tndp_abm.learning.cost import CostFunction, Journeys, Rates, generalised_cost
from tndp_abm.learning.day import Day
from tndp_abm.learning.learner import Learner, LearnerFactory, Problem, Verdict
from tndp_abm.learning.run import LearningRun
from tndp_abm.learning.study import LEARNERS, Study

__all__ = [
    "LEARNERS",
    "ChoiceSet",
    "CostFunction",
    "Day",
    "Journeys",
    "Learner",
    "LearnerFactory",
    "LearningRun",
    "Problem",
    "Rates",
    "Study",
    "Verdict",
    "generalised_cost",
]
