"""A scenario with other headways, a closed stop or a new line. A line may be called by its route's public name."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.limits import MAX_FREQUENCY
from tndp_abm.jobs.new_line import new_links
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.cells import given_number
from tndp_abm.scenario.line_names import lines_called
from tndp_abm.scenario.scenario import Frequencies
from tndp_abm.scenario.tables import read_headway
from tndp_abm.service.bands import named_bands
from tndp_abm.service.groundwork import groundwork_of
from tndp_abm.service.headways import with_headways
from tndp_abm.service.writing_out import only_in_the_period, stacked

#: Minutes between vehicles: one number for every line that runs, or some lines' own.
Headways = float | Mapping[str, float]


def with_service(scenario: Scenario, frequencies: Frequencies | None, headways: Headways | None) -> Scenario:
    """What is given for one line beats what is given for all."""
    frequency_for_all = _for_all(frequencies)
    headway_for_all = _for_all(headways)
    if frequency_for_all is not None and headway_for_all is not None:
        raise InputError("There is both a frequency and a headway for all lines. Give one of them.")
    by_frequency = _by_id(scenario, frequencies, "Frequency")
    by_headway = _by_id(scenario, headways, "Headway")
    twice = [line for line in by_frequency if line in by_headway]
    if twice:
        raise InputError(f"Line '{twice[0]}' has both a frequency and a headway. Give one of them.")
    if frequency_for_all is not None:
        scenario = scenario.with_frequencies(frequency_for_all)
    if headway_for_all is not None:
        running = [line for line, frequency in scenario.frequencies.items() if frequency and line not in by_frequency]
        by_headway = dict.fromkeys(running, headway_for_all)
    if by_frequency:
        scenario = scenario.with_frequencies(by_frequency)
    minutes = {line: given_number(f"Headway of line '{line}'", each, read_headway) for line, each in by_headway.items()}
    return with_headways(scenario, minutes) if minutes else scenario


def with_closed_stop(scenario: Scenario, stop_id: str) -> Scenario:
    """Nobody gets on or off there. Vehicles keep their times, and its passengers may walk to a neighbour."""
    _check_stops(scenario, [stop_id])
    rows = scenario.line_stops
    is_open = rows["stop_id"] != stop_id
    closed = rows.assign(pickup=rows["pickup"] & is_open, drop_off=rows["drop_off"] & is_open)
    return scenario.with_tables(line_stops=closed)


def with_new_line(
    scenario: Scenario, name: str, stop_ids: Sequence[str], headway_minutes: float, mode: str | None = None
) -> Scenario:
    """A line that runs both ways, and whose id is its name. By default its mode is the commonest at its stops."""
    name = name.strip()
    if not name or name in scenario.frequencies:
        raise InputError(f"There is a line '{name}' already. Choose another name." if name else "Give the line a name.")
    _check_stops(scenario, stop_ids)
    if len(stop_ids) < 2 or any(start == end for start, end in pairwise(stop_ids)):
        raise InputError("A line needs two stops or more, and none twice in a row.")
    if not 60 / MAX_FREQUENCY <= headway_minutes < math.inf:
        raise InputError(f"Headway of line '{name}': {headway_minutes:g} will not do. Give minutes, such as 10.")
    line = _like_its_neighbours(scenario, stop_ids, mode)
    line |= {"line_id": name, "name": name, "frequency": 60 / headway_minutes, "two_way": True}
    rows = pd.DataFrame(new_links(scenario, str(line["mode"]), stop_ids), index=range(1, len(stop_ids)))
    rows = rows.reindex(range(len(stop_ids))).assign(line_id=name, sequence=range(len(stop_ids)), stop_id=stop_ids)
    time = scenario.settings.time
    rows.loc[0, "offset_s"] = (time.period_s[0] - time.first_departure) % (60 * headway_minutes)
    scenario = scenario.with_tables(
        lines=stacked(scenario.lines, pd.DataFrame([line])), line_stops=stacked(scenario.line_stops, rows)
    )
    return only_in_the_period(scenario, [name]) if len(scenario.trips) else scenario


def _like_its_neighbours(scenario: Scenario, stop_ids: Sequence[str], mode: str | None) -> dict[str, object]:
    """A new line's mode, and what that mode leaves to each line."""
    lines = scenario.lines.set_index("line_id")
    calling = lines.loc[scenario.line_stops["line_id"][scenario.line_stops["stop_id"].isin(stop_ids)]]
    mode = mode or str((calling if len(calling) else lines)["mode"].mode()[0])
    alike = lines[lines["mode"] == mode]
    if alike.empty:
        raise InputError(f"No line has the mode '{mode}'. {suggest(mode, lines['mode'].unique())}")
    settings = scenario.settings.mode(mode)
    is_per_line = {
        "capacity": settings.capacity is None,
        "operating_cost": settings.operating_cost is None and not settings.has_rates,
        "fare": alike["fare"].notna().all(),
    }
    return {"mode": mode, **{key: alike[key].quantile(0.5, "lower") for key in is_per_line if is_per_line[key]}}


def _check_stops(scenario: Scenario, stop_ids: Sequence[str]) -> None:
    known = scenario.stops["stop_id"].tolist()
    for stop in stop_ids:
        if stop not in known:
            raise InputError(f"There is no stop '{stop}'. {suggest(str(stop), known)}")


def _for_all(given: Frequencies | None) -> float | None:
    """The one number for every line, unless they are given line by line."""
    return None if isinstance(given, Mapping) or hasattr(given, "items") else given


def _by_id(scenario: Scenario, given: Frequencies | None, label: str) -> dict[str, float]:
    items = given.items() if isinstance(given, Mapping | pd.Series) else ()
    return {line: value for name, value in items for line in _lines_called(scenario, str(name), label, value == 0)}


def _lines_called(scenario: Scenario, name: str, label: str, withdrawing: bool) -> list[str]:
    """A route's name means all its lines that run. Extras with no way back keep their trips, unless it is withdrawn."""
    found = lines_called(scenario, name, f"{label} of line '{name}': there is no such line.")
    if len(found) == 1:
        return found
    network = Network(scenario)
    groundwork = groundwork_of(network)
    bands = groundwork.bands
    named = np.flatnonzero(named_bands(network, found) & (groundwork.today.frequencies > 0)).tolist()
    listed = groundwork.listed_lines
    regular = [each for each in named if withdrawing or each not in listed or listed[each].has_way_back]
    if not named:
        raise InputError(f"{label} of line '{name}': none of that route's lines runs in the period.")
    return [bands.ids[each] for each in regular or named]
