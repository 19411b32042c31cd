"""An assumed capacity that real demand contradicts is raised, as the people who were counted did travel.

Passengers are assigned once with room for all. In no hour may they then fill more than 85% of the places that pass any
link, over all its lines. Above that share the fullest vehicles leave people behind.
"""

import math
from typing import Any

import numpy as np

from tndp_abm.assignment import Day, Study
from tndp_abm.core.arrays import Floats, floats, row_of
from tndp_abm.core.limits import MAX_PASSENGERS
from tndp_abm.core.units import HOUR_MS
from tndp_abm.scenario import Scenario

_FULL = 0.85
_MOST_SIMULATED = 200_000
_LINK = 1 << 40  # more milliseconds than any timetable spans


def with_room_for_riders(scenario: Scenario) -> tuple[Scenario, list[dict[str, Any]]]:
    """The scenario, and the `mode`, `assumed` and `raised_to` of each capacity that was raised."""
    assumed = _assumed(scenario)
    passengers = scenario.demand["passengers"].sum() * scenario.settings.demand.scale
    if scenario.settings.source.get("demand") == "synthetic" or passengers <= min(assumed.values(), default=math.inf):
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
    from tndp_abm.io.gtfs.modes import MODES  # here, as that package imports this module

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
    goes_on = ~np.isin(node + 1, network.directions.node_start)
    call = np.flatnonzero(goes_on & network.scenario.lines["capacity"].isna().to_numpy()[nodes.line[node]])
    stations = network.node_station[node[call]] * len(network.station_stop) + network.node_station[node[call] + 1]
    passing = np.unique(stations, return_inverse=True)[1] * _LINK + timetable.leave_ms[call]
    call, passing = call[np.argsort(passing)], np.sort(passing)
    riders = np.append(0, np.cumsum(day.record.loads()[call])) * day.choices.population.weight
    first, beyond = (np.searchsorted(passing, passing + half_ms) for half_ms in (-HOUR_MS // 2, HOUR_MS // 2))
    needed = np.zeros(len(network.mode_names))
    mean_load = (riders[beyond] - riders[first]) / (beyond - first)
    np.maximum.at(needed, network.lines.mode[nodes.line[node[call]]], mean_load / _FULL)
    return floats(needed)


def _rounded_up(capacity: float) -> int:
    """To two digits."""
    unit: int = 10 ** max(0, math.floor(math.log10(capacity)) - 1)
    return unit * math.ceil(capacity / unit)
