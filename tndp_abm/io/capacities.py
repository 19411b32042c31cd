"""An assumed capacity that real demand contradicts is raised, as the people who were counted did travel.

Passengers are assigned once with room for all. In no hour may they then fill more than 85% of the places that pass any
link, over all its lines, those that run through without stopping included. Above that share the fullest vehicles leave
people behind.
"""

import math
from collections import defaultdict
from functools import cache
from itertools import pairwise, starmap
from typing import Any

import numpy as np

from tndp_abm.assignment import Day, Study
from tndp_abm.core.arrays import Floats, Ints, floats, ints, row_of, starts, take_rows
from tndp_abm.core.geography import DETOUR, distance_m, points_m
from tndp_abm.core.limits import MAX_PASSENGERS
from tndp_abm.core.units import HOUR_MS
from tndp_abm.io.modes import MODES
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.land_use import FROM_LAND_USE

_FULL = 0.85
_MOST_SIMULATED = 200_000
_LINK = 1 << 40  # more milliseconds than any timetable spans


def with_room_for_riders(scenario: Scenario) -> tuple[Scenario, list[dict[str, Any]]]:
    """The scenario, and the `mode`, `assumed` and `raised_to` of each capacity that was raised."""
    assumed = _assumed(scenario)
    passengers = scenario.demand["passengers"].sum() * scenario.settings.demand.scale
    origin = str(scenario.settings.source.get("demand"))
    if (
        origin == "synthetic"
        or origin.startswith(FROM_LAND_USE)
        or passengers <= min(assumed.values(), default=math.inf)
    ):
        return scenario, []
    roomy: dict[str, Any] = {f"modes.{mode}.capacity": MAX_PASSENGERS for mode in assumed}
    roomy |= {"demand.elasticity": 0, "learning.learner": "equilibrium", "disruptions": []}
    sample = {"demand.sample": min(1, _MOST_SIMULATED / passengers)}
    day = Study(scenario.with_settings(roomy | sample), engine="compiled").start(days=1, gaps=False).finish()
    needed = dict(zip(day.record.timetable.network.mode_names, _needed_capacities(day), strict=True))
    raised = {mode: _rounded_up(needed[mode]) for mode in assumed if needed[mode] > assumed[mode]}
    notes = scenario.settings.source.get("assumptions", [])
    for mode, capacity in raised.items():
        notes = [
            note.replace(f"{mode}: a vehicle holds {assumed[mode]:,}", f"{mode}: a vehicle holds {capacity:,}")
            for note in notes
        ]
    changes = {"modes": {mode: {"capacity": capacity} for mode, capacity in raised.items()}}
    source = {"source.assumptions": notes, "source.assumed_capacities": raised}
    report = [{"mode": mode, "assumed": assumed[mode], "raised_to": raised[mode]} for mode in raised]
    return scenario.with_settings(changes | source) if raised else scenario, report


def _assumed(scenario: Scenario) -> dict[str, int]:
    """By mode, the capacities that are still as an import left them."""
    settings = scenario.settings
    left = {mode: each.capacity for mode, each in MODES.items()} | settings.source.get("assumed_capacities", {})
    modes = scenario.lines["mode"][scenario.lines["capacity"].isna()].unique()
    return {mode: left[mode] for mode in modes if mode in left and settings.mode(mode).capacity == left[mode]}


def _needed_capacities(day: Day) -> Floats:
    """By mode. Lines with a capacity of their own take no part."""
    timetable = day.record.timetable
    network = timetable.network
    nodes = network.nodes
    node = row_of(timetable.call_start)
    link_start, links = _links_passed(network)
    call = np.flatnonzero(network.scenario.lines["capacity"].isna().to_numpy()[nodes.line[node]])
    start, entry = take_rows(link_start, node[call])
    call = call[row_of(start)]
    passing = np.unique(links[entry], return_inverse=True)[1] * _LINK + timetable.leave_ms[call]
    call, passing = call[np.argsort(passing)], np.sort(passing)
    riders = np.append(0, np.cumsum(day.record.loads()[call])) * day.choices.population.weight
    first, beyond = (np.searchsorted(passing, passing + half_ms) for half_ms in (-HOUR_MS // 2, HOUR_MS // 2))
    needed = np.zeros(len(network.mode_names))
    mean_load = (riders[beyond] - riders[first]) / (beyond - first)
    np.maximum.at(needed, network.lines.mode[nodes.line[node[call]]], mean_load / _FULL)
    return floats(needed)


def _links_passed(network: Network) -> tuple[Ints, Ints]:
    """From each line node to the next, a row of links. An express passes those of the stopping line beside it."""
    stops = network.scenario.stops
    points = points_m(stops["lat"], stops["lon"])[network.station_stop]
    directions = [each.tolist() for each in np.split(network.node_station, network.directions.node_start[1:-1])]
    ways_from = defaultdict(list)
    for stations in directions:
        for position, station in enumerate(stations):
            ways_from[station].append(stations[position:])

    def length_m(way: list[int]) -> float:
        return float(distance_m(points[way[:-1]], points[way[1:]]).sum())

    @cache
    def links(start: int, end: int) -> list[int]:
        ways = [way[: way.index(end) + 1] for way in ways_from[start] if end in way[2:]]
        direct = [start, end]
        way = max([direct, *(way for way in ways if length_m(way) <= DETOUR * length_m(direct))], key=len)
        return [one * len(points) + other for one, other in pairwise(way)]

    rows = [row for stations in directions for row in (*starmap(links, pairwise(stations)), [])]
    return starts([len(row) for row in rows]), ints([link for row in rows for link in row])


def _rounded_up(capacity: float) -> int:
    """To two digits."""
    unit: int = 10 ** max(0, math.floor(math.log10(capacity)) - 1)
    return unit * math.ceil(capacity / unit)
