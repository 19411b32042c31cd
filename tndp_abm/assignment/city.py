"""A scenario made ready to run: its network, its demand, and the paths that its passengers start with."""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.cheapest_choice import served_as_listed, with_timetable_paths
from tndp_abm.assignment.choices import ChoiceSet, afresh
from tndp_abm.assignment.engines import choose_engine
from tndp_abm.assignment.learner import Problem
from tndp_abm.assignment.learners import find_learner
from tndp_abm.assignment.parts import Parts
from tndp_abm.assignment.random_days import Repeater
from tndp_abm.assignment.run import LearningRun
from tndp_abm.assignment.seeds import generators
from tndp_abm.assignment.windows import interval_edges_ms, window_size
from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.limits import check_choices
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.demand.population import Demand, Phases, Population
from tndp_abm.network import Network
from tndp_abm.paths import PathSet
from tndp_abm.paths.starting import starting_paths, whole_way_walks
from tndp_abm.scenario import Scenario
from tndp_abm.service import Timetable


class Terms(NamedTuple):
    """Of one run."""

    seed: int
    phases: Phases
    days: int


class City:
    """Draws passengers, gives them their choices, and starts their runs. `Study` is its public face."""

    def __init__(self, scenario: Scenario, parts: Parts, on_progress: OnProgress = ignore_progress) -> None:
        self.scenario = scenario
        self.parts = parts
        self.engine = choose_engine(parts.engine, parts.passenger_class, parts.vehicle_class)
        self.network = Network(scenario)
        self.demand = Demand(self.network)
        self._on_progress = on_progress
        self._latest_paths: dict[bytes, PathSet] = {}  # only one is kept

    def __getstate__(self) -> dict[str, object]:
        """A copy in another process reports no progress."""
        return vars(self) | {"_on_progress": ignore_progress}

    def paths_of(self, pairs: Ints) -> PathSet:
        """The starting paths of these zone pairs."""
        wanted = ints(np.unique(pairs))
        paths = self._latest_paths.get(wanted.tobytes())
        if paths is None:
            network = self.network
            if network.settings.learning.paths == 1 and self.scenario.lines["listed_frequency"].notna().all():
                paths = whole_way_walks(network, self.demand.pairs, wanted)  # the timetable gives the one path sooner
            else:
                paths = starting_paths(network, self.demand.pairs, wanted, self._on_progress)
            paths = served_as_listed(paths, wanted) if network.listed.trip_ids else paths
            self._latest_paths = {wanted.tobytes(): paths}
        return paths

    def draw(self, seed: int, phases: Phases, scale: float | None = None) -> Population:
        return self.demand.draw(generators(seed).demand, phases, scale)

    def choices_of(self, drawn: Population) -> ChoiceSet:
        settings = self.scenario.settings
        intervals = window_size(settings, len(interval_edges_ms(settings)) - 1)
        check_choices(len(drawn.groups.size) * intervals)  # now, as the search for paths can take a while
        paths = self.paths_of(drawn.groups.pair)
        return ChoiceSet(drawn.served_in(paths.pair), paths)

    def choices_on(self, timetable: Timetable, choices: ChoiceSet) -> ChoiceSet:
        """Off the paper's kind of network, everyone knows her cheapest path by the timetable from the start."""
        if self.network.is_classic:
            return afresh(choices)
        return with_timetable_paths(choices, timetable, self.parts.cost)

    def start(self, timetable: Timetable, choices: ChoiceSet, terms: Terms, *, gaps: bool) -> LearningRun:
        problem = Problem(timetable, choices, self.parts.cost, Repeater(self.engine, terms.seed))
        learner = find_learner(self.parts.learner)(problem, generators(terms.seed).learner)
        return LearningRun(problem, learner, self.engine, terms.days, gaps=gaps, seed=terms.seed)
