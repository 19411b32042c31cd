"""What each line might do instead, and what the cheap model says that it would cost."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.seeds import moves_grids
from tndp_abm.core.arrays import Floats, floats, ints
from tndp_abm.core.limits import MAX_FREQUENCY
from tndp_abm.core.progress import Progress
from tndp_abm.core.units import SECOND_MS
from tndp_abm.design.objective import Objective
from tndp_abm.design.search import SearchSpace
from tndp_abm.design.searches.guided.model import CheapModel
from tndp_abm.design.searches.guided.vehicles import LineTrips, Vehicles, line_trips, trips_of, vehicles_of, with_line
from tndp_abm.service.cost import operating_cost
from tndp_abm.service.design import Design, Headway
from tndp_abm.service.frequencies import line_runs, plan_at

STAGE = "lines priced"
_NEAREST = 2  # choices on each side of the present one, which are always priced
_FURTHER = 2  # on each side, spread over the rest of the trust region
_DRIFT = 0.01  # a line's alternatives are priced anew once other changes have moved its riders' cost by this share


class Alternative(NamedTuple):
    line: int
    frequency: float
    offset_s: float

    @property
    def headway(self) -> Headway:
        return Headway(self.frequency, self.offset_s)


class Priced(NamedTuple):
    alternative: Alternative
    passenger_cost: float  #: what it adds, if no other line changes
    partner: Alternative | None = None  #: a change to the line with which it takes turns, which comes with it

    @property
    def changes(self) -> tuple[Alternative, ...]:
        return (self.alternative, self.partner) if self.partner else (self.alternative,)


class Draft(NamedTuple):
    """A design, with what the model needs of its plan."""

    design: Design
    vehicles: Vehicles
    operating_cost: float


class Pricer:
    """Prices alternatives and whole designs by the cheap model."""

    def __init__(self, objective: Objective, space: SearchSpace, model: CheapModel) -> None:
        self.objective = objective
        self.space = space
        self.model = model
        assert space.room is not None
        self.room = space.room
        self.network = space.room.network
        #: where the grids stand still, an offset would gain mostly by fitting them
        self.sets_offsets = moves_grids(self.network.scenario, comparing=True)
        self.offers_pairs = False  #: see `pairs`
        #: what the simulation has shown the model to miss, as a cost for each unit of a line's log frequency
        self.correction = np.zeros(len(space.line_ids))
        self._least_frequency = floats([choices[choices > 0].min(initial=MAX_FREQUENCY) for choices in space.choices])
        #: for each line, by its departures, the cost of the pairs that may ride it
        self._journey_costs: list[dict[bytes, float]] = [{} for _ in space.line_ids]

    def within(self, space: SearchSpace) -> "Pricer":
        """For other rules on the same lines. It shares what this one has learnt, and offers no pairs."""
        other = Pricer(self.objective, space, self.model)
        other.correction = self.correction
        other._least_frequency = self._least_frequency
        other._journey_costs = [dict(known) for known in self._journey_costs]
        return other

    def report(self, done: int, lines: int) -> None:
        self.objective.evaluator.on_progress(Progress(STAGE, done, lines))

    def draft(self, design: Design) -> Draft:
        plan = plan_at(self.network, design)
        operator_pays = operating_cost(self.network, plan) if self.objective.operator_counts else 0.0
        return Draft(design, vehicles_of(self.network, plan), operator_pays)

    def total_cost(self, draft: Draft) -> float:
        """Z, but for a constant."""
        corrections = (self.correction * self.log_frequencies(draft.design)).sum()
        passenger_cost = self.model.journey_cost(draft.vehicles) + self.model.queue_cost(draft.vehicles) + corrections
        return float(passenger_cost + draft.operating_cost)

    def log_frequencies(self, design: Design) -> Floats:
        """A line that is withdrawn counts as half its least service."""
        return floats(np.log(np.where(design.frequencies, design.frequencies, self._least_frequency / 2)))

    def alternatives(
        self, draft: Draft, line: int, frequencies: Sequence[float], most_offsets: int, *, afresh: bool = False
    ) -> list[list[Priced]]:
        """For each of these frequencies, its alternatives with up to so many offsets, the cheapest first.

        One that breaks a standard at every offset has none. Unless `afresh`, journeys keep the prices
        that they had under a plan much like this one.
        """
        layout = self.room.layout(draft.design)
        offsets_s = self.room.offsets_in(layout, line, list(frequencies), most_offsets if self.sets_offsets else 1)
        trips = {
            alternative: line_trips(
                self.network, draft.vehicles.timings, *line_runs(self.network, layout, line, alternative.headway)
            )
            for frequency, own in zip(frequencies, offsets_s, strict=True)
            for alternative in (Alternative(line, frequency, offset_s) for offset_s in own)
        }
        alternatives = list(trips)
        whole_line = self.room.bands.line[line]
        changes = self._journey_changes(draft, line, trips, afresh)
        if self.model.bottlenecks_of_line[whole_line]:
            others = (with_line(self.network, draft.vehicles, whole_line, own) for own in trips.values())
            queues = floats([self.model.queue_cost(vehicles, whole_line) for vehicles in others])
            changes = changes + queues - self.model.queue_cost(draft.vehicles, whole_line)
        by_frequency: dict[float, list[Priced]] = {frequency: [] for frequency in frequencies}
        for alternative, change in zip(alternatives, changes, strict=True):
            log_change = self._log(line, alternative.frequency) - self._log(line, draft.design.frequencies[line])
            by_frequency[alternative.frequency].append(Priced(alternative, change + self.correction[line] * log_change))
        return [sorted(own, key=lambda priced: priced.passenger_cost) for own in by_frequency.values()]

    def pairs(self, draft: Draft, refused: Mapping[int, list[float]]) -> Iterator[Priced]:
        """Two lines that take turns may do together what each is `refused` alone: change, and keep today's ratio."""
        if not (self.offers_pairs and self.room.standards):
            return
        today, present = self.room.today.frequencies, draft.design.frequencies
        partners = {line: self.room.standards.partner(line) for line in refused if line in self.room.choices}
        couples = {
            (min(one, two), max(one, two)) for one, two in partners.items() if two is not None and two in refused
        }
        for line, other in sorted(couples):
            for frequency in refused[line] if today[line] else ():
                in_step = today[other] * frequency / today[line]
                nearest = refused[other][np.abs(floats(refused[other]) - in_step).argmin()]
                if abs(nearest - in_step) >= abs(present[other] - in_step):
                    continue
                design = self.room.together(draft.design, {line: frequency, other: nearest})
                if design and not self.room.breaches(design):
                    both = self.draft(design)
                    cost = self.total_cost(both) - both.operating_cost - (self.total_cost(draft) - draft.operating_cost)
                    yield Priced(alternative_in(design, line), cost, alternative_in(design, other))

    def _journey_changes(self, draft: Draft, line: int, trips: dict[Alternative, LineTrips], afresh: bool) -> Floats:
        bands = self.room.bands
        whole_line = bands.line[line]

        def key(own: LineTrips) -> bytes:
            in_band = bands.of_trips(np.full(len(own.direction), whole_line), own.departure_ms // SECOND_MS) == line
            return np.append(own.departure_ms[in_band], own.direction[in_band]).tobytes()

        journeys = self.model.journeys_in(line)
        known = self._journey_costs[line]
        present = key(trips_of(self.network, draft.vehicles, whole_line))
        keys = list(map(key, trips.values()))
        if set(keys) <= {present}:
            return floats(np.zeros(len(keys)))
        now = float(journeys.by_pair(draft.vehicles)[journeys.pairs_of_line[whole_line]].sum())
        if abs(known.get(present, math.inf) - now) > _DRIFT * abs(now):
            known.clear()
            known[present] = now
        wanted = {
            each: with_line(self.network, draft.vehicles, whole_line, own)
            for each, own in zip(keys, trips.values(), strict=True)
            if each != present and (afresh or each not in known)
        }
        if wanted:
            changes = journeys.changes(draft.vehicles, whole_line, list(wanted.values()))
            known.update(zip(wanted, known[present] + changes, strict=True))
        return floats([known[each] - known[present] for each in keys])

    def frequencies(self, line: int, present: float, centre: float, reach: float) -> list[float]:
        """A few choices, most of them near `present`. All are next to `centre`, or within a factor of `reach`."""
        choices = self.space.choices[line]
        at_centre = int(np.abs(choices - centre).argmin())
        least = max(0, min(at_centre - 1, bisect_left(choices, centre / reach)))
        most = min(len(choices) - 1, max(at_centre + 1, bisect_right(choices, centre * reach) - 1))
        near = np.abs(choices - present).argmin() + np.arange(-_NEAREST, _NEAREST + 1)
        below = np.linspace(least, near[0], _FURTHER, endpoint=False)
        above = np.linspace(most, near[-1], _FURTHER, endpoint=False)
        places = ints(np.clip(np.rint([*below, *near, *above]), least, most))
        return sorted({present, *choices[places].tolist()})

    def _log(self, line: int, frequency: float) -> float:
        return math.log(frequency or self._least_frequency[line] / 2)


def alternative_in(design: Design, line: int) -> Alternative:
    return Alternative(line, *design.headway(line))


def changed(design: Design, *alternatives: Alternative) -> Design:
    for alternative in alternatives:
        design = design.with_line(alternative.line, alternative.headway)
    return design
