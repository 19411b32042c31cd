"""The cheap model of what a plan costs passengers: their journeys by the timetable, and the queues at bottlenecks.

It knows only the built-in cost and punctual vehicles. The search measures what else the simulation does.
"""

import numpy as np

from tndp_abm.assignment import Study
from tndp_abm.core.arrays import Floats, floats, ints
from tndp_abm.core.units import DAY_S, HOUR_S
from tndp_abm.design.searches.guided.crowding import Bottleneck, bottleneck_of, queue_area_s, queue_rate
from tndp_abm.design.searches.guided.journey_costs import JourneyCosts
from tndp_abm.design.searches.guided.journeys import Window
from tndp_abm.design.searches.guided.reading import Reading, with_new_paths
from tndp_abm.design.searches.guided.simple_paths import simple_paths
from tndp_abm.design.searches.guided.travellers import expected_travellers, travellers_of, wanting
from tndp_abm.design.searches.guided.vehicles import Vehicles, vehicles_of
from tndp_abm.design.standards import with_rules
from tndp_abm.paths.starting import starting_paths
from tndp_abm.service.frequencies import plan_at
from tndp_abm.service.groundwork import groundwork_of

_PATHS = 5  # frequency-free ones, for each pair
_BEFORE_S = 0.5 * HOUR_S  # a band's riders want to arrive from this long before it
_AFTER_S = 2.5 * HOUR_S
_PRIOR_QUEUES = 0.002  # of passengers' cost: smaller queues say little about how far to trust the formula
_TRUST_IN_QUEUES = (0.3, 3.0)


class CheapModel:
    """Prices any vehicles. `learn_paths` and `learn_crowding` bring in what a run showed."""

    def __init__(self, study: Study, seed: int) -> None:
        settings = study.scenario.settings
        costs = settings.costs
        self.network = study.network
        self._expected = expected_travellers(study, seed)
        self._seeds_own = travellers_of(study, study.choices(seed, comparing=True).population)
        stranded_cost = max(costs.unserved, (costs.travel_per_hour + costs.late_per_hour) * DAY_S / HOUR_S)
        time = settings.time
        self._window = Window(time.first_departure, time.last_departure, float(time.interval_s), stranded_cost)
        pairs = np.union1d(self._expected.each["pair"], self._seeds_own.each["pair"])
        self._known = study.paths_of(pairs)
        if settings.learning.paths < _PATHS:  # a run finds the others by its own timetable
            more = starting_paths(with_rules(self.network, "learning", paths=_PATHS), study.demand.pairs, ints(pairs))
            self._known = self._known.extended(more.without(self._known))
        self._today = vehicles_of(self.network, plan_at(self.network))
        self._bottlenecks: list[Bottleneck] = []
        self._queue_rate = 0.0

    def learn_paths(self, reading: Reading) -> None:
        self._known = with_new_paths(self._known, reading)
        paths = simple_paths(self._known)
        self.journeys = JourneyCosts(self.network, paths, self._expected, self._window, self._today)
        self._own_costs = JourneyCosts(self.network, paths, self._seeds_own, self._window, self._today)
        self._paths = paths
        self._in_bands: dict[tuple[float, float], JourneyCosts] = {}

    def journeys_in(self, number: int) -> JourneyCosts:
        """For a change to one line band: of those who may ride in it, which is quicker than the whole day."""
        bands = groundwork_of(self.network).bands
        span_s = bands.start_s[number], bands.end_s[number]
        if span_s == tuple(bands.edges_s[[0, -1]]):
            return self.journeys
        if span_s not in self._in_bands:
            from_s = span_s[0] - _BEFORE_S if span_s[0] > bands.edges_s[0] else -np.inf
            until_s = span_s[1] + _AFTER_S if span_s[1] < bands.edges_s[-1] else np.inf
            first_s, last_s = (
                max(self._window.first_s, from_s - _AFTER_S),
                min(self._window.last_s, until_s + _BEFORE_S),
            )
            window = self._window._replace(first_s=first_s, last_s=last_s)
            travellers = wanting(self._expected, from_s, until_s)
            self._in_bands[span_s] = JourneyCosts(self.network, self._paths, travellers, window, self._today)
        return self._in_bands[span_s]

    def learn_crowding(self, reading: Reading, vehicles: Vehicles) -> None:
        """Take this run's bottlenecks. If anyone was left behind, their queues come to what the journeys leave out."""
        self._bottlenecks = [bottleneck_of(self.network, seen) for seen in reading["bottlenecks"]]
        self.bottlenecks_of_line: list[list[Bottleneck]] = [[] for _ in self.network.line_ids]
        for link in self._bottlenecks:
            for line in np.unique(self.network.nodes.line[link.nodes]).tolist():
                self.bottlenecks_of_line[line].append(link)
        self._queue_rate = queue_rate(self.network.settings.costs) / self.network.settings.demand.sample
        prior = _PRIOR_QUEUES * abs(sum(reading["pair_cost"])) or 1
        left_out = max(0, self.left_out(reading, vehicles).sum()) if reading["denied_boardings"] else 0
        self._queue_rate *= np.clip((left_out + prior) / (self.queue_cost(vehicles) + prior), *_TRUST_IN_QUEUES)

    def journey_cost(self, vehicles: Vehicles) -> float:
        """What passengers pay where there is room for all, as a mean over seeds."""
        return float(self.journeys.by_pair(vehicles).sum())

    def queue_cost(self, vehicles: Vehicles, line: int | None = None) -> float:
        """At all bottlenecks, or at those that this line passes."""
        links = self._bottlenecks if line is None else self.bottlenecks_of_line[line]
        return self._queue_rate * sum(queue_area_s(vehicles, link) for link in links)

    def left_out(self, reading: Reading, vehicles: Vehicles) -> Floats:
        """For each zone pair, what a run's passengers paid beyond their journeys' cost here."""
        return floats(reading["pair_cost"] - self._own_costs.by_pair(vehicles))

    def seed_effect(self, vehicles: Vehicles) -> float:
        """How much dearer the journeys are for the search's own seed than for the mean seed."""
        return float(self._own_costs.by_pair(vehicles).sum()) - self.journey_cost(vehicles)
