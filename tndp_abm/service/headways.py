"""Headways in minutes, as the frequencies that give them."""

import math
from collections.abc import Mapping

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.limits import MAX_FREQUENCY
from tndp_abm.core.units import MINUTE_S
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario
from tndp_abm.service.changes import ListedLine, listed_lines


def with_headways(scenario: Scenario, minutes: Mapping[str, float]) -> Scenario:
    """A copy with the named lines at these headways. On a listed line, the busier direction gets the headway."""
    line_ids = list(scenario.frequencies)
    listed = listed_lines(Network(scenario)) if minutes and len(scenario.trips) else {}
    frequencies = {}
    for line_id, headway in minutes.items():
        if line_id not in line_ids:
            raise InputError(f"Headway of line '{line_id}': there is no such line. {suggest(line_id, line_ids)}")
        if not 60 / MAX_FREQUENCY <= headway < math.inf:
            raise InputError(f"Headway of line '{line_id}': {headway:g} will not do. Give minutes, such as 10.")
        line = listed.get(line_ids.index(line_id))
        frequencies[line_id] = _frequency(line, headway) if line and line.stretches else 60 / headway
    return scenario.with_frequencies(frequencies)


def _frequency(line: ListedLine, minutes: float) -> float:
    """60 / minutes, unless the directions differ or the line runs for only part of the period."""
    headway_s = MINUTE_S * minutes
    busier = max(line.stretches, key=lambda stretch: len(stretch.trips))
    if busier.from_s == busier.until_s:  # it runs once
        return 60 / minutes
    exact = busier.trips_at(headway_s) - len(busier.trips)
    options: list[tuple[float, float, int, float]] = []
    for whole in (math.floor(exact), math.ceil(exact)):
        count = max(line.fewest_round_trips, whole)
        for frequency in (60 / minutes, line.frequency(count)):
            if line.round_trips(frequency) == count:
                spacing = line.spacings(count, frequency)[line.stretches.index(busier)]
                options.append((abs(spacing.headway_s - headway_s), abs(count - exact), len(options), frequency))
    return min(options)[-1]
