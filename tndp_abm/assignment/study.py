"""A study: all that stays fixed while frequencies and seeds vary."""

from __future__ import annotations

from numbers import Integral
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.learner import LearnerFactory, Problem
from tndp_abm.assignment.learners.cross_entropy import CrossEntropy
from tndp_abm.assignment.learners.equilibrium.learner import Equilibrium
from tndp_abm.assignment.learners.successive_averages import SuccessiveAverages
from tndp_abm.assignment.run import LearningRun
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.demand.population import Demand
from tndp_abm.network import Network
from tndp_abm.paths.starting import starting_paths
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.service import ServicePlan, Timetable
from tndp_abm.service.frequencies import LineFrequencies
from tndp_abm.simulation import choose_engine

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle

LEARNERS: dict[str, LearnerFactory] = {"ce": CrossEntropy, "msa": SuccessiveAverages, "equilibrium": Equilibrium}
DEFAULT_SEED = 1


class Study:
    """A scenario with its network and paths built, and a choice of learner, engine, agents and cost."""

    def __init__(
        self,
        scenario: Scenario | PathLike,
        *,
        learner: str | LearnerFactory = "ce",
        engine: str = "agents",
        passenger_class: type[Passenger] | None = None,
        vehicle_class: type[Vehicle] | None = None,
        cost: CostFunction = generalised_cost,
        on_progress: OnProgress = ignore_progress,
    ) -> None:
        check_learner(learner)
        self.scenario = load_scenario(scenario)
        self.learner = learner if callable(learner) else LEARNERS[learner]
        self.learner_name = name_of(learner)
        self.engine_name, self.engine = engine, choose_engine(engine, passenger_class, vehicle_class)
        self.passenger_class, self.vehicle_class, self.cost = passenger_class, vehicle_class, cost
        self.network = Network(self.scenario)
        self.demand = Demand(self.network)
        self.paths = starting_paths(self.network, on_progress)
        self._latest_choices: tuple[int, ChoiceSet] | None = None

    def choices(self, seed: int = DEFAULT_SEED) -> ChoiceSet:
        """The passengers that this seed draws, with their alternatives."""
        latest = self._latest_choices
        if latest is None or latest[0] != seed:
            population = self.demand.draw(self.paths, _generators(seed)[0])
            latest = self._latest_choices = seed, ChoiceSet(population, self.paths)
        return latest[1]

    def days(self, job: str) -> int:
        """The days of learning that the settings give one run of "assign" or "optimize"."""
        return int(attrgetter(days_setting(self.learner_name, job))(self.scenario.settings))

    def start(
        self,
        frequencies: LineFrequencies | ServicePlan = None,
        *,
        seed: int = DEFAULT_SEED,
        days: int | None = None,
        gaps: bool = True,
    ) -> LearningRun:
        """A fresh run, before its first day. By default it has the scenario's frequencies and days."""
        days = self.days("assign") if days is None else whole_number("days", days, 1)
        problem = Problem(Timetable(self.network, frequencies), self.choices(seed), self.cost)
        return LearningRun(problem, self.learner(problem, _generators(seed)[1]), self.engine, days, gaps=gaps)


def check_learner(learner: str | LearnerFactory) -> None:
    if not callable(learner) and str(learner) not in LEARNERS:
        raise InputError(f"There is no learner '{learner}'. {suggest(str(learner), LEARNERS)}")


def days_setting(learner: str | LearnerFactory, job: str) -> str:
    """The setting that limits a run's days, which `--days` overrides."""
    if learner == "equilibrium":
        return "equilibrium.days"
    return "search.days" if job == "optimize" else "learning.days"


def name_of(part: Any) -> str:
    """What a result calls a learner, a search, an agent class or a cost function."""
    return part if isinstance(part, str) else getattr(part, "__name__", type(part).__name__)


def whole_number(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def _generators(seed: int) -> list[np.random.Generator]:
    """One for rounding the demand, and one for the learner."""
    return np.random.default_rng(whole_number("seed", seed, 0)).spawn(2)
