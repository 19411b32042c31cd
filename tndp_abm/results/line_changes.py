"""How each line's service in the period differs between two plans, which may be of two scenarios."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Ints, take_rows
from tndp_abm.core.units import HOUR_S, MINUTE_MS, format_clock, to_ms
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.results.facts import BandChange, LineChange, Running, Way
from tndp_abm.results.names import line_ends, line_names, route_names, stop_names
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.bands import band_edges_s
from tndp_abm.service import ServicePlan

_NOT_RUNNING = Running(frequency=0, trips=0, headways_minutes=[])
_MOST_STOPS_NAMED = 3
_UNEVEN = 1.5  # the longest gap over the shortest


class LineService(NamedTuple):
    """One line's trips that start in the period."""

    name: str
    running: Running
    bands: dict[str, Running]  #: by their hours, where a listed line has several
    departures_ms: list[Ints]  #: of each direction
    mean_trip_ms: float
    stops: dict[str, str]  #: the names of those where someone may get on or off, by id
    capacity: float
    fare: float


def starts_in_period(network: Network, plan: ServicePlan) -> Bools:
    start_ms, end_ms = map(to_ms, network.settings.time.period_s)
    return np.asarray((start_ms <= plan.trips.departure_ms) & (plan.trips.departure_ms < end_ms))


def services_of(network: Network, plan: ServicePlan) -> dict[str, LineService]:
    """By line id."""
    scenario = network.scenario
    trips = plan.trips
    timings = plan.timings
    names = line_names(scenario)
    stop_name = stop_names(scenario)
    in_period = np.flatnonzero(starts_in_period(network, plan))
    is_listed = scenario.lines["listed_frequency"].notna().tolist()
    capacities = line_values(scenario, "capacity")
    trip_ms = timings.arrive_ms[timings.start[trips.timing + 1] - 1]

    edges_s = band_edges_s(network.settings.time)
    services = {}
    for line, line_id in enumerate(network.line_ids):
        own = in_period[network.directions.line[trips.direction[in_period]] == line]
        by_direction = [own[trips.direction[own] == direction] for direction in np.unique(trips.direction[own])]
        frequency = float(plan.trips_per_hour[line])
        running = _as_timed(plan, by_direction, frequency) if is_listed[line] else at_a_headway(frequency, len(own))
        in_bands = {}
        for start_s, end_s in pairwise(edges_s) if is_listed[line] and len(edges_s) > 2 else ():
            inside = [
                some[(start_s <= plan.departure_s[some]) & (plan.departure_s[some] < end_s)] for some in by_direction
            ]
            per_hour = sum(map(len, inside)) / max(1, len(inside)) * HOUR_S / (end_s - start_s)
            in_bands[f"{format_clock(start_s)} to {format_clock(end_s)}"] = _as_timed(plan, inside, per_hour)
        served = [network.stop_ids[stop] for some in by_direction for stop in _stops_served(network, plan, some)]
        services[line_id] = LineService(
            name=names[line_id],
            running=running,
            bands=in_bands,
            departures_ms=[trips.departure_ms[some] for some in by_direction],
            mean_trip_ms=float(trip_ms[own].mean()) if len(own) else 0,
            stops={stop: stop_name[stop] for stop in served},
            capacity=float(capacities[line]),
            fare=float(network.lines.fare[line]),
        )
    return services


def at_a_headway(frequency: float, trips: int | None = None) -> Running:
    return Running(frequency=frequency, trips=trips, headways_minutes=[60 / frequency] if frequency else [])


def _as_timed(plan: ServicePlan, by_direction: list[Ints], frequency: float) -> Running:
    """A headway is one that runs: the gap between new trips, or else the middle one of the gaps."""
    headways = []
    uneven = False
    for some in by_direction:
        new = some[plan.trips.listed[some] == NO_TRIP]
        minutes = np.diff(plan.trips.departure_ms[new if len(new) > 1 else some]) / MINUTE_MS
        if len(minutes):
            headways.append(float(np.sort(minutes)[(len(minutes) - 1) // 2]))
            uneven |= bool(np.ptp(minutes) > 1)
    return Running(frequency=frequency, trips=sum(map(len, by_direction)), headways_minutes=headways, uneven=uneven)


def _stops_served(network: Network, plan: ServicePlan, trips: Ints) -> list[int]:
    """By these trips of one direction."""
    direction = plan.trips.direction[trips[0]]
    stops = network.nodes.stop[slice(*network.directions.node_start[direction : direction + 2])]
    _, entries = take_rows(plan.timings.start, np.unique(plan.trips.timing[trips]))
    pickup, drop_off = (
        np.array(may[entries].reshape(-1, len(stops)).any(axis=0))
        for may in (plan.timings.pickup, plan.timings.drop_off)
    )
    pickup[-1] = drop_off[0] = False
    return list(stops[pickup | drop_off])


def line_changes(
    before: dict[str, LineService], after: dict[str, LineService], earlier_id: dict[str, str] | None = None
) -> list[LineChange]:
    """The lines that differ, the most changed first. `earlier_id` is from `matching_lines`; else ids are the same."""
    earlier_id = {line: line for line in after} if earlier_id is None else earlier_id
    changes = [_change(line, before.get(earlier_id.get(line, "")), service) for line, service in after.items()]
    changes += [_change(line, before[line], None) for line in before if line not in earlier_id.values()]
    return in_order([change for change in changes if change])


def stops_dropped(before: dict[str, LineService], after: dict[str, LineService]) -> list[str]:
    """The names of the stops that lose their last line."""
    was, now = (
        {stop: name for line in lines.values() for stop, name in line.stops.items()} for lines in (before, after)
    )
    return _names_gone(was, now)


def _names_gone(was: dict[str, str], now: dict[str, str]) -> list[str]:
    """Of stops by id. One that only has a new id or a new name is not gone."""
    fewer = Counter(was.values()) - Counter(now.values())
    return list(dict.fromkeys(name for stop, name in was.items() if stop not in now and name in fewer))


def in_order(changes: list[LineChange]) -> list[LineChange]:
    """Lines that begin or end come first, and then those that gain or lose most."""

    def size(change: LineChange) -> tuple[bool, float]:
        return change.way in ("new", "withdrawn"), abs(change.after.frequency - change.before.frequency)

    return sorted(changes, key=size, reverse=True)


def matching_lines(before: Scenario, after: Scenario) -> dict[str, str]:
    """For each line of `after` that `before` has too, its id there. Another feed may number a route's lines anew."""

    def keys(scenario: Scenario) -> dict[str, tuple[str, str, frozenset[str]]]:
        ends = line_ends(scenario)
        return {line: (line, route, frozenset(ends[line])) for line, route in route_names(scenario).items()}

    old = keys(before)
    new = keys(after)
    earlier_id = {}
    likenesses: list[Callable[[tuple[str, str, frozenset[str]]], Hashable]] = [
        lambda key: key,
        lambda key: key[1:],  # the route and the ends
        lambda key: key[0],  # the id
        lambda key: key[1],  # the route
    ]
    for likeness in likenesses:
        free = {likeness(old[line]): line for line in reversed(old)}
        for line in list(new):
            if likeness(new[line]) in free:
                earlier_id[line] = free.pop(likeness(new.pop(line)))
                del old[earlier_id[line]]
    return earlier_id


def way_of(before: Running, after: Running) -> Way:
    if not before.frequency or not after.frequency:
        return "new" if after.frequency else "withdrawn"
    if np.isclose(before.frequency, after.frequency):
        return "altered"
    return "more" if after.frequency > before.frequency else "less"


def _change(line: str, before: LineService | None, after: LineService | None) -> LineChange | None:
    was = before.running if before else _NOT_RUNNING
    now = after.running if after else _NOT_RUNNING
    named = after or before
    if named is None or not (was.frequency or now.frequency):
        return None
    way = way_of(was, now)
    details = []
    bands = []
    if before and after and way not in ("new", "withdrawn"):
        for hours, then in before.bands.items():
            if hours in after.bands and after.bands[hours].trips != then.trips:
                bands.append(BandChange(hours=hours, before=then, after=after.bands[hours]))
        timing = () if bands else _timing(before, after) if way == "altered" else _unevenness(after)
        details = [*timing, *_other_details(before, after)]
    if way == "altered" and not details and not bands:
        return None
    return LineChange(line=line, name=named.name, way=way, before=was, after=now, bands=bands, details=details)


def _timing(before: LineService, after: LineService) -> Iterator[str]:
    """Of a line that makes as many trips as it did."""
    was, now = (np.sort(np.concatenate([[0], *service.departures_ms]))[1:] for service in (before, after))
    later_minutes = (now - was) / MINUTE_MS if len(was) == len(now) else np.array([-1, 1])
    if later_minutes.any():
        shift = later_minutes[0]
        is_shift = (later_minutes == shift).all()
        yield (
            f"leaves {abs(shift):.3g} min {'later' if shift > 0 else 'earlier'}"
            if is_shift
            else "leaves at other times"
        )
    longer_minutes = (after.mean_trip_ms - before.mean_trip_ms) / MINUTE_MS
    if abs(longer_minutes) >= 0.5:
        yield f"a trip takes {abs(longer_minutes):.0f} min {'more' if longer_minutes > 0 else 'less'}"


def _unevenness(service: LineService) -> Iterator[str]:
    """Where one headway would mislead."""
    gaps = [np.diff(times_ms) / MINUTE_MS for times_ms in service.departures_ms if len(times_ms) > 1]
    if any(minutes.max() > _UNEVEN * minutes.min() for minutes in gaps):
        yield f"gaps of {min(map(min, gaps)):.0f} to {max(map(max, gaps)):.0f} minutes"


def _other_details(before: LineService, after: LineService) -> Iterator[str]:
    dropped = _names_gone(before.stops, after.stops)
    added = _names_gone(after.stops, before.stops)
    for words, names in (("no longer calls at", dropped), ("now calls at", added)):
        if names and before.stops and after.stops:
            yield f"{words} {', '.join(names) if len(names) <= _MOST_STOPS_NAMED else f'{len(names)} stops'}"
    if before.capacity != after.capacity:
        yield f"a vehicle holds {after.capacity:,.0f}, not {before.capacity:,.0f}"
    if before.fare != after.fare:
        yield f"the fare is {after.fare:.2f}, not {before.fare:.2f}"
