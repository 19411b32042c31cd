"""A study: all that stays fixed while service plans and seeds vary."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.city import City, Terms
from tndp_abm.assignment.learner import LearnerFactory
from tndp_abm.assignment.learners import find_learner
from tndp_abm.assignment.parts import Parts, name_of
from tndp_abm.assignment.run import LearningRun
from tndp_abm.assignment.seeds import DEFAULT_SEED, phases_of, whole_number
from tndp_abm.assignment.today import Today
from tndp_abm.core.arrays import Ints
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.demand.population import Phases
from tndp_abm.paths import PathSet
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.settings_file import check_bounds
from tndp_abm.service import ServicePlan, Timetable
from tndp_abm.service.frequencies import LineFrequencies

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle


class Study:
    """A scenario with its network and paths built once, for as many runs as you like.

    Args:
        scenario: a `Scenario`, a scenario folder or a built-in name.
        learner, engine, passenger_class, vehicle_class, cost, on_progress: as for `assign`.

    Example:
        >>> study = tndp.Study("one-line", engine="compiled")
        >>> rare = study.start(2, days=3).finish()
        >>> frequent = study.start(12, days=3).finish()
        >>> frequent.user_cost < rare.user_cost
        True
    """

    def __init__(
        self,
        scenario: Scenario | PathLike,
        *,
        learner: str | LearnerFactory | None = None,
        engine: str | None = None,
        passenger_class: type[Passenger] | None = None,
        vehicle_class: type[Vehicle] | None = None,
        cost: CostFunction = generalised_cost,
        on_progress: OnProgress = ignore_progress,
    ) -> None:
        self.scenario = load_scenario(scenario)
        self.parts = Parts.of(
            self.scenario.settings,
            learner=learner,
            engine=engine,
            passenger_class=passenger_class,
            vehicle_class=vehicle_class,
            cost=cost,
        )
        check_bounds(self.scenario.settings, str(self.scenario.folder / "scenario.toml"))
        self.learner = find_learner(self.parts.learner)
        self.learner_name = name_of(self.parts.learner)
        self.engine_name = self.parts.engine
        self.passenger_class = passenger_class
        self.vehicle_class = vehicle_class
        self.cost = cost
        self._city = City(self.scenario, self.parts, on_progress)
        self.engine = self._city.engine
        self.network = self._city.network
        self.demand = self._city.demand
        self._latest_choices: dict[tuple[int, Phases], ChoiceSet] = {}  # only one is kept

    @property
    def paths(self) -> PathSet:
        """The starting paths of every zone pair in the demand. A run seeks only those that get a passenger."""
        return self.paths_of(np.arange(len(self.demand.pairs.origin)))

    def paths_of(self, pairs: Ints) -> PathSet:
        return self._city.paths_of(pairs)

    def choices(self, seed: int = DEFAULT_SEED, *, comparing: bool = False) -> ChoiceSet:
        """Today's passengers as this seed draws them, with their alternatives. `comparing` is as for `start`."""
        phases = phases_of(self.scenario, seed, comparing)
        choices = self._latest_choices.get((seed, phases))
        if choices is None:
            choices = self._city.choices_of(self._city.draw(seed, phases))
            self._latest_choices = {(seed, phases): choices}
        return choices

    def days(self, job: str) -> int:
        """The days of learning that the settings give one run of "assign" or "optimize"."""
        return self.parts.days(self.scenario.settings, job)

    def start(
        self,
        frequencies: LineFrequencies | ServicePlan = None,
        *,
        seed: int = DEFAULT_SEED,
        days: int | None = None,
        gaps: bool = True,
        comparing: bool = False,
    ) -> LearningRun:
        """Set up a run.

        Args:
            frequencies: as for `Timetable`. Left out, the service is today's.
            seed: the same seed and inputs give the same days.
            days: in place of the settings' days for "assign".
            gaps: whether `history` gets each day's gaps, which take time to find.
            comparing: whether the run is one of a search or a comparison, where `time.grids = "auto"` moves the grids.

        Returns:
            The run, before its first day.
        """
        days = self.days("assign") if days is None else whole_number("days", days, 1)
        timetable = Timetable(self.network, frequencies)
        terms = Terms(seed, phases_of(self.scenario, seed, comparing), days)
        if self.scenario.settings.demand.elasticity:
            return self._today.start(timetable, terms, gaps=gaps)
        choices = self._city.choices_on(timetable, self.choices(seed, comparing=comparing))
        return self._city.start(timetable, choices, terms, gaps=gaps)

    @cached_property
    def _today(self) -> Today:
        return Today(self._city)
