"""Each trip's block_id on the plan's dates.

The trips that overlap the period run in the plan's blocks. What is left of an agency's block falls into pieces: at
the period, and wherever a vehicle could not get to its next trip in time. A piece joins a block of the plan if riders
stay seated between them. Of the blocks that hold only trips of one of the agency's, the longest keeps its id.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from tndp_abm.core.arrays import Bools
from tndp_abm.core.geography import DETOUR
from tndp_abm.core.units import DAY_S, format_clock
from tndp_abm.io.gtfs.export.dates import PlanDates
from tndp_abm.io.gtfs.export.planned import Planned, PlannedTrip
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.gtfs.trips import Run
from tndp_abm.scenario.settings import Settings

#: A trip in one of the plan's blocks, or a run of the agency's outside the period.
_Duty = PlannedTrip | Run


class BlockIds:
    def __init__(self, supply: Supply, planned: Planned, dates: PlanDates, settings: Settings) -> None:
        self._supply = supply
        self._planned = planned
        self._dates = dates
        self.of_trip: dict[PlannedTrip, str] = {}
        self.of_run: dict[Run, tuple[str, Bools]] = {}  #: for the runs whose block changes, with the dates of that

        in_blocks = [trip for trip in planned.trips if trip.has_block]
        taken_out = {*planned.removed, *(trip.model for trip in in_blocks if trip.model and trip.keeps_slot)}
        # No vehicle is counted for a trip that the import dropped, and none makes all runs of a repeated trip.
        blockless = {
            run.trip: run
            for run in sorted(supply.runs, key=lambda run: run.day == 0)
            if run.trip.block_id and (run.trip.is_repeated or (planned.overlaps(run) and run not in taken_out))
        }
        moved = {run.trip for run in taken_out}
        alike = self._dates_alike(taken_out)
        for trip, run in blockless.items():
            if trip.is_repeated or trip not in moved:
                self.of_run[run] = "", alike[trip.block_id] if trip.is_repeated else dates.plan

        outside, next_duty = _pieces(supply, {trip.trip_id for trip in [*moved, *blockless]}, settings)
        chains = sorted(_chains([*in_blocks, *outside], self._joined(outside, next_duty)), key=_first_in_period_s)
        for chain, name in zip(chains, self._names(chains), strict=True):
            for duty in chain:
                if isinstance(duty, PlannedTrip):
                    self.of_trip[duty] = name
                elif name != duty.trip.block_id:
                    self.of_run[duty] = name, alike[duty.trip.block_id]

    def _joined(self, outside: dict[Run, None], next_duty: dict[_Duty, _Duty]) -> dict[_Duty, _Duty]:
        """The agency's links between the pieces, and the plan's."""

        def duty_of(trip: PlannedTrip) -> _Duty | None:
            return trip if trip.has_block else trip.model if trip.keeps_slot and trip.model in outside else None

        joins = {}
        for earlier, later, _ in self._planned.links:
            one, other = duty_of(earlier), duty_of(later)
            in_blocks = earlier.has_block + later.has_block
            if one and other and earlier.end_s <= later.start_s and in_blocks + (earlier.day == later.day) >= 2:
                joins[one] = other
        continued = set(joins.values())
        return {one: other for one, other in next_duty.items() if other not in continued} | joins

    def _dates_alike(self, taken_out: set[Run]) -> dict[str, Bools]:
        """For each of the agency's blocks, the plan's dates on which it has just the trips of the import's.

        On any other date, cutting it as on that one would part trips between which riders may stay seated.
        """
        dates, schedule = self._dates, self._supply.schedule
        alike: dict[str, Bools] = defaultdict(dates.plan.copy)
        for block_id, service in set(zip(schedule.rows["block_id"], schedule.rows["service_id"], strict=True)):
            runs = dates.of_service(service)
            alike[block_id] &= (runs == runs[dates.today]) & (block_id not in schedule.blocks_of_other_routes)
        for block_id, day in {(run.trip.block_id, run.day) for run in taken_out}:
            alike[block_id] &= np.roll(dates.plan, day)
        return alike

    def _agency_block(self, duty: _Duty) -> str:
        if isinstance(duty, Run):
            return duty.trip.block_id
        run = duty.model
        is_one_trip = run and duty.keeps_slot and not run.trip.is_repeated and len(self._dates.twins(run)) == 1
        return run.trip.block_id if run and is_one_trip else ""

    def _names(self, chains: list[list[_Duty]]) -> list[str]:
        blocks = [set(map(self._agency_block, chain)) for chain in chains]
        origins = [own.pop() if len(own) == 1 else "" for own in blocks]
        heirs: dict[str, int] = {}
        for number in sorted(range(len(chains)), key=lambda number: -len(chains[number])):
            heirs.setdefault(origins[number], number)

        taken = set(self._supply.schedule.block_ids)
        period = "tndp_" + format_clock(self._planned.period_s[0]).replace(":", "")
        counts: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(1))
        names = []
        for number, origin in enumerate(origins):
            stem = origin if _first_in_period_s(chains[number]) == math.inf else period
            numbered = (f"{stem}_{count}" for count in counts[stem])
            names.append(origin if origin and heirs[origin] == number else next(n for n in numbered if n not in taken))
            taken.add(names[-1])
        return names


def _pieces(supply: Supply, moved: set[str], settings: Settings) -> tuple[dict[Run, None], dict[_Duty, _Duty]]:
    """The runs of the import's service day that stay in the agency's blocks, and the links between them that hold."""
    operator_of = {route.route_id: (str(route.mode), route.agency_id) for route in supply.routes.itertuples()}
    blocks: dict[tuple[str, str, object], list[Run]] = defaultdict(list)
    for run in sorted(supply.runs, key=lambda run: (run.start_s, run.end_s)):
        if run.day == 0 and run.trip.block_id and not run.trip.is_repeated and not run.trip.fault:
            blocks[run.trip.block_id, *operator_of[run.trip.route_id]].append(run)
    outside = dict.fromkeys(run for runs in blocks.values() for run in runs if run.trip.trip_id not in moved)
    next_duty: dict[_Duty, _Duty] = {}
    for (_, mode, _), runs in blocks.items():
        speed_m_s = settings.mode(mode).empty_speed_m_s
        for one, other in itertools.pairwise(runs):
            if one in outside and other in outside and _is_in_time(supply, one, other, speed_m_s):
                next_duty[one] = other
    return outside, next_duty


def _is_in_time(supply: Supply, one: Run, other: Run, speed_m_s: float) -> bool:
    last, first = one.trip.stops[-1], other.trip.stops[0]
    spare_s = other.start_s - one.end_s
    if supply.place_of[last] == supply.place_of[first]:
        return spare_s >= 0
    return spare_s >= 0 and not DETOUR * math.dist(supply.points[last], supply.points[first]) > speed_m_s * spare_s


def _chains(duties: list[_Duty], next_duty: dict[_Duty, _Duty]) -> Iterator[list[_Duty]]:
    """One that goes on into the next service day ends before it would meet its own first trip there."""
    continued = set(next_duty.values())
    for first in duties:
        if first not in continued:
            chain = [first]
            while duty := next_duty.get(chain[-1]):
                if duty.day != chain[0].day and _span_s(duty)[1] > _span_s(chain[0])[0] + DAY_S:
                    yield chain
                    chain = []
                chain.append(duty)
            yield chain


def _span_s(duty: _Duty) -> tuple[int, int]:
    before_s, after_s = duty.standing_s if isinstance(duty, PlannedTrip) else duty.trip.standing_s
    return duty.start_s - before_s, duty.end_s + after_s


def _first_in_period_s(chain: list[_Duty]) -> float:
    return next((duty.start_s for duty in chain if isinstance(duty, PlannedTrip)), math.inf)
