"""Jobs, or other places, within reach of each zone."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from tndp_abm.core.csv_files import column_name
from tndp_abm.core.errors import InputError, first_few
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.core.units import MINUTE_MS
from tndp_abm.jobs.what_if import Headways, with_service
from tndp_abm.paths.scan import LONGEST_JOURNEY_MS
from tndp_abm.results.access import USUAL_MINUTES, Access, within_reach
from tndp_abm.results.comparison import Source
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.cells import given_number, number
from tndp_abm.scenario.land_use import JOBS, POPULATION, groups_of, land_use, zone_amounts
from tndp_abm.scenario.scenario import Frequencies


def access(
    scenario: Source,
    other: Source | None = None,
    *,
    to: str = JOBS,
    minutes: float = USUAL_MINUTES,
    groups: Sequence[str] | None = None,
    frequencies: Frequencies | None = None,
    headways: Headways | None = None,
    settings: Mapping[str, Any] | None = None,
    on_progress: OnProgress = ignore_progress,
) -> Access:
    """Add up what each zone reaches within a median travel time. docs/guides/access.md states the rule.

    Args:
        scenario: today. It is a scenario, a result, or the folder of either, and has zones with columns of numbers.
        other: what might be, with the same zones.
        to: the column to add up.
        minutes: the longest time from door to door.
        groups: the columns that count a group of people. By default, those that look like a part of `population`.
        frequencies, headways: as for `assign`. They change the other, or a copy of the scenario if there is none.
        settings: changes to both alike.
        on_progress: called with a `Progress` as the work goes on.

    Returns:
        The figures by zone and by group.

    Example:
        >>> zones = {"zone_id": ["hill", "town"], "stop_id": ["hill", "town"], "jobs": [5, 70]}
        >>> town = tndp.load_scenario("one-line")
        >>> town = town.with_tables(zones=zones, demand=town.demand.query("origin == 'hill' and destination == 'town'"))
        >>> tndp.access(town, headways=120).zones["change"].tolist()
        [-70.0, 0.0]
    """
    minutes = given_number("minutes", minutes, number(0, LONGEST_JOURNEY_MS // MINUTE_MS, above=True))
    today = load_scenario(scenario, settings)
    to = to if to in today.zones else column_name(to)
    scenarios = [today]
    amounts = [zone_amounts(today, to)]
    people = _people(today, to, groups)
    if other is not None or frequencies is not None or headways is not None:
        changed = with_service(today if other is None else load_scenario(other, settings), frequencies, headways)
        _check_alike(today, changed)
        scenarios.append(changed)
        amounts.append(zone_amounts(changed if to in changed.zones else today, to))
    reached = [within_reach(*each, minutes, on_progress) for each in zip(scenarios, amounts, strict=True)]
    return Access(scenarios, to, minutes, reached, people)


def _people(scenario: Scenario, to: str, named: Sequence[str] | None) -> pd.DataFrame:
    """By zone, a column for each group that has anyone."""
    amounts = land_use(scenario)
    if named is None:
        columns = [column for column in groups_of(amounts) if column != to]
    else:
        columns = [column_name(name) for name in ([named] if isinstance(named, str) else named)]
    columns = [POPULATION, *columns] if POPULATION in scenario.zones else columns
    people = pd.DataFrame({column: zone_amounts(scenario, column) for column in columns}, index=amounts.index)
    return people.loc[:, people.sum() > 0]


def _check_alike(today: Scenario, other: Scenario) -> None:
    odd = set(today.zones["zone_id"]) ^ set(other.zones["zone_id"])
    if odd:
        raise InputError(
            f"Only one scenario has the zones {first_few(sorted(odd))}. Import both with one --zones file."
        )
    periods = [each.settings.time.period_text for each in (today, other)]
    if periods[0] != periods[1]:
        raise InputError(f"One scenario is for {periods[0]}, and the other for {periods[1]}. Give both one period.")
