"""Many days: what each choice costs, and how passengers adapt."""

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.day import Day
from tndp_abm.assignment.learner import Learner, LearnerFactory, Problem, Verdict
from tndp_abm.assignment.learners import LEARNERS
from tndp_abm.assignment.parts import Parts
from tndp_abm.assignment.run import LearningRun
from tndp_abm.assignment.study import Study

__all__ = [
    "LEARNERS",
    "ChoiceSet",
    "Day",
    "Learner",
    "LearnerFactory",
    "LearningRun",
    "Parts",
    "Problem",
    "Study",
    "Verdict",
]
