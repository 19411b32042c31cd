"""A whole day's table is kept out of the peak, and its share for the peak is given a direction."""

import re
from typing import Any

import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.units import HOUR_S, format_clock
from tndp_abm.demand.direction import directed, is_balanced, outward_share
from tndp_abm.io.demand.synthetic import places_offered
from tndp_abm.io.windows import Window
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.demand_times import desired_times_s
from tndp_abm.scenario.land_use import has_people_and_jobs, land_use

_MOST_OF_A_DAY_S = 12 * HOUR_S
_ENOUGH_PAIRS = 6  # fewer may balance by chance
_SAYS_DAY = re.compile(r"(?<![a-z])(daily|(per|all|whole).?day|(?<!\d)24.?h(ours?|rs?)?)(?![a-z])", re.IGNORECASE)
_SAYS_PEAK = re.compile(r"(?<![a-z])(peak|am|pm|morning|evening)(?![a-z])", re.IGNORECASE)


def check_is_no_whole_day(scenario: Scenario, rows: pd.DataFrame, report: dict[str, Any], window: Window) -> None:
    """Of a table with no times, which would go into the window as it is."""
    if window[1] - window[0] >= _MOST_OF_A_DAY_S:
        return
    names = f"{report['file']} {report['layout']}"
    places = places_offered(scenario, window)
    if (said := _SAYS_DAY.search(names)) and not _SAYS_PEAK.search(names):
        why = f"it says '{said[0]}'"
    elif len(scenario.trips) and report["passengers"] > places / 2 and len(rows) >= _ENOUGH_PAIRS and is_balanced(rows):
        why = f"its {report['passengers']:,.0f} trips flow both ways alike, and the window has {places:,.0f} places"
    else:
        return
    start, end = map(format_clock, window)
    raise InputError(
        f"{report['file']} gives no times, and looks like a whole day's: {why}. Give the part of it from {start} to "
        f"{end} with --share, such as 18%, or each hour's with --profile. If that is all of it, give --share 100%."
    )


def with_direction(scenario: Scenario) -> tuple[Scenario, str]:
    """For a demand that is a share of a day's. The word is "land use" or "none", or "" if it needs no direction."""
    rows = scenario.demand
    from_s, until_s = desired_times_s(rows, scenario.settings)
    outward = outward_share((from_s + until_s) / 2)
    if not is_balanced(rows) or (outward == 0.5).all():
        return scenario, ""
    amounts = land_use(scenario)
    if not has_people_and_jobs(amounts):
        return scenario, "none"
    return scenario.with_tables(demand=directed(rows, outward, amounts)), "land use"
