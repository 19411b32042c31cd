"""Each trip's block_id.

The trips that overlap the period run in the plan's blocks. What is left of an agency's block falls into pieces: at
the period, and wherever a vehicle could not get to its next trip in time. A piece joins a block of the plan if riders
stay seated between them. Of the blocks that hold only trips of one of the agency's, the longest keeps its id.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

from tndp_abm.core.geography import DETOUR
from tndp_abm.core.units import format_clock
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.gtfs.trips import Run
from tndp_abm.io.gtfs.whole.edits import Edits
from tndp_abm.io.gtfs.whole.planned import Planned, PlannedTrip
from tndp_abm.scenario.settings import Settings

#: A trip that overlaps the period, or one of the agency's that does not.
_Duty = PlannedTrip | Run


def block_ids(supply: Supply, planned: Planned, edits: Edits, settings: Settings) -> dict[str, str]:
    """By trip_id, for the trips whose block is not simply the agency's."""
    written = {trip: [each.trip_id for each in own] for trip, own in edits.written.items() if trip.overlaps and own}
    in_period = {trip_id for own in written.values() for trip_id in own}
    removed = set(planned.removed)
    # No vehicle is counted for a trip that the import dropped, and no one vehicle makes all runs of a repeated trip.
    blockless = {
        run.trip.trip_id
        for run in supply.runs
        if run.trip.is_repeated or (planned.overlaps(run) and run not in removed)
    } - in_period
    moved = in_period | blockless | {run.trip.trip_id for run in removed}

    outside, next_duty = _pieces(supply, moved, settings)
    for link in planned.links:
        earlier, later = (trip if trip in written else trip.model for trip in link[:2])
        ends = [duty for duty in (earlier, later) if duty in written or duty in outside]
        is_one_day = link.earlier.day == link.later.day or all(duty in written for duty in ends)
        if len(ends) == 2 and earlier and later and is_one_day and link.earlier.end_s <= link.later.start_s:
            next_duty = _without_link_to(next_duty, later) if later in outside else next_duty
            next_duty[earlier] = later

    chains = sorted(_chains([*written, *outside], next_duty), key=_first_in_period_s)
    ids = dict.fromkeys(blockless, "")
    for chain, name in zip(chains, _names(chains, written, supply, planned), strict=True):
        for duty in chain:
            ids |= dict.fromkeys(written[duty] if isinstance(duty, PlannedTrip) else [duty.trip.trip_id], name)
    return ids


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


def _without_link_to(next_duty: dict[_Duty, _Duty], later: _Duty) -> dict[_Duty, _Duty]:
    return {one: other for one, other in next_duty.items() if other != later}


def _chains(duties: list[_Duty], next_duty: dict[_Duty, _Duty]) -> Iterator[list[_Duty]]:
    continued = set(next_duty.values())
    for first in duties:
        if first not in continued:
            chain = [first]
            while chain[-1] in next_duty:
                chain.append(next_duty[chain[-1]])
            yield chain


def _first_in_period_s(chain: list[_Duty]) -> float:
    return next((duty.start_s for duty in chain if isinstance(duty, PlannedTrip)), math.inf)


def _names(
    chains: list[list[_Duty]], written: dict[PlannedTrip, list[str]], supply: Supply, planned: Planned
) -> list[str]:
    def agency_block(duty: _Duty) -> str:
        if isinstance(duty, Run):
            return duty.trip.block_id
        is_one_trip = duty.model is not None and duty.is_as_listed and written[duty] == [duty.model.trip.trip_id]
        return duty.model.trip.block_id if duty.model and is_one_trip else ""

    blocks = [{agency_block(duty) for duty in chain} for chain in chains]
    origins = [own.pop() if len(own) == 1 else "" for own in blocks]
    heirs: dict[str, int] = {}
    for number in sorted(range(len(chains)), key=lambda number: -len(chains[number])):
        heirs.setdefault(origins[number], number)

    taken = set(supply.schedule.block_ids)
    period = "tndp_" + format_clock(planned.period_s[0]).replace(":", "")
    counts: dict[str, Iterator[int]] = defaultdict(lambda: itertools.count(1))
    names = []
    for number, origin in enumerate(origins):
        stem = origin if _first_in_period_s(chains[number]) == math.inf else period
        numbered = (f"{stem}_{count}" for count in counts[stem])
        names.append(origin if origin and heirs[origin] == number else next(n for n in numbered if n not in taken))
        taken.add(names[-1])
    return names
