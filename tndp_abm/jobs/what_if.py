"""A scenario with some lines at other frequencies or headways. A line may be called by its route's public name."""

from collections.abc import Mapping

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.results.names import line_names
from tndp_abm.results.words.numbers import listed
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.scenario import Frequencies
from tndp_abm.service.headways import with_headways

#: Minutes between vehicles: one number for every line that runs, or some lines' own.
Headways = float | Mapping[str, float]

_NAME_COLUMNS = ("name", "gtfs_route_short_name", "gtfs_route_long_name", "gtfs_route_id")


def with_service(scenario: Scenario, frequencies: Frequencies | None, headways: Headways | None) -> Scenario:
    """What is given for one line beats what is given for all."""
    for_all = [given is not None and not hasattr(given, "items") for given in (frequencies, headways)]
    if all(for_all):
        raise InputError("There is both a frequency and a headway for all lines. Give one of them.")
    by_frequency = _by_id(scenario, frequencies)
    by_headway = _by_id(scenario, headways)
    twice = [line for line in by_frequency if line in by_headway]
    if twice:
        raise InputError(f"Line '{twice[0]}' has both a frequency and a headway. Give one of them.")
    if isinstance(frequencies, Mapping) or not for_all[0]:
        frequencies = None
    if frequencies is not None:
        scenario = scenario.with_frequencies(frequencies)
    if headways is not None and not isinstance(headways, Mapping) and for_all[1]:
        running = [line for line, frequency in scenario.frequencies.items() if frequency and line not in by_frequency]
        by_headway = dict.fromkeys(running, headways)
    if by_frequency:
        scenario = scenario.with_frequencies(by_frequency)
    return with_headways(scenario, by_headway) if by_headway else scenario


def _by_id(scenario: Scenario, given: Frequencies | None) -> dict[str, float]:
    items = given.items() if hasattr(given, "items") else ()
    return {line: value for name, value in items for line in _lines_called(scenario, str(name), value == 0)}


def _lines_called(scenario: Scenario, name: str, withdrawing: bool) -> list[str]:
    """A whole route can be withdrawn, but each of its lines has a frequency of its own."""
    lines = scenario.lines
    if name in scenario.frequencies:
        return [name]
    names = lines[[column for column in _NAME_COLUMNS if column in lines]]
    is_called = names.map(str.casefold).eq(name.casefold()).any(axis=1) if name else False
    found: list[str] = lines["line_id"][is_called & (lines["frequency"] > 0)].tolist()
    if not found:
        known = [*scenario.frequencies, *filter(None, names.to_numpy().ravel())]
        raise InputError(f"Frequency of line '{name}': there is no such line. {suggest(name, dict.fromkeys(known))}")
    if len(found) > 1 and not withdrawing:
        titles = line_names(scenario)
        choices = listed(f"{line} is {titles[line]}" for line in found)
        raise InputError(f"Route '{name}' has {len(found)} lines. Name one by its id: {choices}.")
    return found
