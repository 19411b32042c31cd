"""Give a scenario its demand, from whatever the user has."""

from typing import Any

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.core.units import format_clock
from tndp_abm.io.demand.aliases import AliasSource, read_aliases
from tndp_abm.io.demand.gravity import SYNTHETIC_LABEL, SYNTHETIC_SENTENCE, with_synthetic_demand
from tndp_abm.io.demand.matching import Matcher, zone_labels
from tndp_abm.io.demand.source import DemandSource, Window, as_file
from tndp_abm.io.demand.trip_tables import read_trips
from tndp_abm.io.imported import ImportedScenario, read_window, window_of
from tndp_abm.scenario import Scenario, load_scenario


def import_demand(
    scenario: Scenario | PathLike,
    demand: DemandSource,
    *,
    start: str | None = None,
    end: str | None = None,
    aliases: AliasSource | None = None,
) -> ImportedScenario:
    """Copy a scenario, with the trips of a table or matrix in place of its own.

    Args:
        scenario: a `Scenario`, a scenario folder or a built-in name.
        demand: a file, a DataFrame or a `DemandFile`.
        start, end: the window whose trips are kept, such as "07:00". The default is the one that the scenario was
            imported for, or else its span of departures.
        aliases: the stop or zone that each of your own labels stands for: a file, a DataFrame or a dictionary.

    Returns:
        A scenario with a `report` of what was read, matched and left out.

    Example:
        >>> import pandas as pd
        >>> trips = pd.DataFrame({"origin": ["HL", "depot"], "destination": "town", "trips": [120, 5]})
        >>> report = tndp.import_demand("one-line", trips, aliases={"HL": "hill"}).report["demand"]
        >>> report["passengers"], report["unmatched_trips"]
        (120, 5)
    """
    scenario = load_scenario(scenario)
    window = read_window(*window_of(scenario, start, end))
    has_window = bool(start or end or "window_to" in scenario.settings.source)
    changed, report = add_demand(scenario, window, demand=demand, aliases=aliases, spread=has_window)
    period = {"from": format_clock(window[0]), "to": format_clock(window[1])}
    return ImportedScenario.of(changed, {**period, "demand": report})


def add_demand(
    scenario: Scenario,
    window: Window,
    *,
    demand: DemandSource | None = None,
    aliases: AliasSource | None = None,
    synthetic_passengers: int | None = None,
    spread: bool = True,
) -> tuple[Scenario, dict[str, Any]]:
    """The scenario with its new demand, and the report of that. With nothing to read, the demand is made up.

    Trips with no time are `spread` over the window, or else left to the scenario's desired arrival.
    """
    if demand is None:
        if aliases is not None:
            raise InputError("Aliases are for the labels in a demand file. Give one too.")
        return with_synthetic_demand(scenario, window, synthetic_passengers)
    source = as_file(demand)
    places = zone_labels(scenario)
    matcher = Matcher(places, source.match, read_aliases(aliases, Matcher(places)))
    rows, report = read_trips(scenario, source, matcher, window, spread=spread)
    changes = {
        "name": scenario.settings.name.removesuffix(SYNTHETIC_LABEL),
        "description": scenario.settings.description.removesuffix(SYNTHETIC_SENTENCE),
        "source.demand": report["file"],
    }
    return scenario.with_tables(demand=rows).with_settings(changes), report
