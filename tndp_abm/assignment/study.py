"""A study: all that stays fixed while service plans and seeds vary."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np

from tndp_abm.assignment.cheapest_choice import served_as_listed, with_timetable_paths
from tndp_abm.assignment.choices import ChoiceSet, afresh
from tndp_abm.assignment.engines import choose_engine
from tndp_abm.assignment.learner import LearnerFactory, Problem
from tndp_abm.assignment.learners import find_learner
from tndp_abm.assignment.parts import Parts, name_of
from tndp_abm.assignment.random_days import Repeater
from tndp_abm.assignment.run import LearningRun
from tndp_abm.assignment.windows import interval_edges_ms, window_size
from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.core.limits import check_choices
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.demand.population import UNMOVED, Demand, Phases
from tndp_abm.network import Network
from tndp_abm.paths import PathSet
from tndp_abm.paths.starting import starting_paths
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.settings_file import check_bounds
from tndp_abm.service import ServicePlan, Timetable
from tndp_abm.service.frequencies import LineFrequencies

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle

DEFAULT_SEED = 1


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
        self.engine = choose_engine(self.parts.engine, passenger_class, vehicle_class)
        self.engine_name = self.parts.engine
        self.passenger_class = passenger_class
        self.vehicle_class = vehicle_class
        self.cost = cost
        self.network = Network(self.scenario)
        self.demand = Demand(self.network)
        self._on_progress = on_progress
        self._latest_paths: dict[bytes, PathSet] = {}  # only one of each is kept
        self._latest_choices: dict[tuple[int, Phases], ChoiceSet] = {}

    @property
    def paths(self) -> PathSet:
        """The starting paths of every zone pair in the demand. A run seeks only those that get a passenger."""
        return self.paths_of(np.arange(len(self.demand.pairs.origin)))

    def paths_of(self, pairs: Ints) -> PathSet:
        wanted = ints(np.unique(pairs))
        paths = self._latest_paths.get(wanted.tobytes())
        if paths is None:
            paths = starting_paths(self.network, self.demand.pairs, wanted, self._on_progress)
            paths = served_as_listed(paths, wanted) if self.network.listed.trip_ids else paths
            self._latest_paths = {wanted.tobytes(): paths}
        return paths

    def choices(self, seed: int = DEFAULT_SEED, *, comparing: bool = False) -> ChoiceSet:
        """The passengers that this seed draws, with their alternatives. `comparing` is as for `start`."""
        phases = phases_of(seed) if moves_grids(self.scenario, comparing) else UNMOVED
        choices = self._latest_choices.get((seed, phases))
        if choices is None:
            demand_rng, _ = _generators(seed)
            population = self.demand.draw(demand_rng, phases)
            settings = self.scenario.settings
            intervals = window_size(settings, len(interval_edges_ms(settings)) - 1)
            check_choices(len(population.groups.size) * intervals)  # now, as the search for paths can take a while
            paths = self.paths_of(population.groups.pair)
            choices = ChoiceSet(population.served_in(paths.pair), paths)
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
        choices = afresh(self.choices(seed, comparing=comparing))
        if not self.network.is_classic:
            choices = with_timetable_paths(choices, timetable, self.cost)
        problem = Problem(timetable, choices, self.cost, Repeater(self.engine, seed))
        _, learner_rng = _generators(seed)
        return LearningRun(problem, self.learner(problem, learner_rng), self.engine, days, gaps=gaps, seed=seed)


def whole_number(name: str, value: object, least: int) -> int:
    """The value of the argument `name`, or InputError."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def _generators(seed: int) -> list[np.random.Generator]:
    """One for rounding the demand, and one for the learner."""
    return np.random.default_rng(whole_number("seed", seed, 0)).spawn(2)


def moves_grids(scenario: Scenario, comparing: bool) -> bool:
    """Whether a run's seed draws a phase for the departure intervals and the slots of desired arrival."""
    rule = scenario.settings.time.grids
    return rule == "moved" or (rule == "auto" and comparing and not scenario.trips.empty)


def phases_of(seed: int) -> Phases:
    """The default seed leaves the grids where the settings put them, so that all jobs agree on it."""
    if seed == DEFAULT_SEED:
        return UNMOVED
    _, _, phase_rng = np.random.default_rng(whole_number("seed", seed, 0)).spawn(3)
    return Phases(*phase_rng.random(2).tolist())
