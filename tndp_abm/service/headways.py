"""Headways in minutes, as the frequencies that give them."""

import math
from collections.abc import Mapping
from dataclasses import replace

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.limits import MAX_FREQUENCY
from tndp_abm.core.units import MINUTE_S
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.bands import split_band, with_band_value
from tndp_abm.service.bands import line_bands
from tndp_abm.service.changes import ListedLine, is_near, listed_lines


def with_headways(scenario: Scenario, minutes: Mapping[str, float]) -> Scenario:
    """A copy with the named lines, or line bands, at these headways: both ways, where whole round trips allow."""
    network = Network(scenario)
    bands = line_bands(network)
    listed = listed_lines(network) if len(scenario.trips) else {}
    typed: dict[int, float] = {}
    for name, headway in sorted(minutes.items(), key=lambda item: item[0] not in network.line_ids):  # bands last
        line_id, band_s = (name, None) if name in network.line_ids else split_band(name, scenario.settings.time)
        if line_id not in network.line_ids:
            raise InputError(
                f"Headway of line '{line_id}': there is no such line. {suggest(line_id, network.line_ids)}"
            )
        if not 60 / MAX_FREQUENCY <= headway < math.inf:
            raise InputError(f"Headway of line '{name}': {headway:g} will not do. Give minutes, such as 10.")
        own = [each for each in bands.of_line(network.line_ids.index(line_id)) if band_s in (None, bands.start_s[each])]
        running = [each for each in own if bands.listed_frequency[each] != 0]
        if not running:
            raise InputError(f"Headway of line '{name}': it lists no trip then, so it cannot change.")
        typed |= dict.fromkeys(running, headway)
    scenario = scenario.with_frequencies(
        {bands.ids[number]: _frequency(listed.get(number), headway) for number, headway in typed.items()}
    )
    lines = scenario.lines
    for number in typed.keys() & listed.keys():
        line_id = network.line_ids[bands.line[number]]
        lines = with_band_value(lines, "band_headways", line_id, bands.start_s[number], typed[number])
    return replace(scenario, lines=lines)


def _frequency(line: ListedLine | None, minutes: float) -> float:
    """That of the round trips which come nearest to the headway in all directions."""
    headway_s = round(MINUTE_S * minutes)
    if not line or not line.stretches or all(stretch.from_s == stretch.until_s for stretch in line.stretches):
        return 60 / minutes
    lacking = [stretch.trips_at(headway_s) - len(stretch.replaced) for stretch in line.stretches]

    def misfit(count: int) -> tuple[int, float, float]:
        """Directions that miss the headway, then by how much the most frequent does, then the trips to spare."""
        if count:
            found_s: list[float] = [each.headway_s for each in line.spacings_for(count, headway_s)]
        else:
            found_s = [
                headway_s if is_near(each.usual_gap_s, headway_s) else each.usual_gap_s for each in line.stretches
            ]
        exact = sum(each.lacking(len(each.replaced) + count, headway_s) for each in line.stretches)
        is_today = not count and set(found_s) == {headway_s}
        return sum(each != headway_s for each in found_s), abs(min(found_s) - headway_s), -1 if is_today else abs(exact)

    counts = {whole(each) + more for each in lacking for whole in (math.floor, math.ceil) for more in (-1, 0)}
    count = min(sorted({max(line.fewest_round_trips, each) for each in counts}), key=misfit)
    is_plain = count and line.round_trips(60 / minutes) == count and not line.is_regular
    return 60 / minutes if is_plain else line.frequency(count)
