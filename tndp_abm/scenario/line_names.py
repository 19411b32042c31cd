"""The lines that a user means by a name, and those that the demand does not cover."""

import pandas as pd

from tndp_abm.core.errors import InputError, first_few, suggest
from tndp_abm.scenario.bands import band_name, split_band
from tndp_abm.scenario.contents import Contents

#: The columns of lines.csv by which a user may call a line, besides its id.
NAME_COLUMNS = ("name", "gtfs_route_short_name", "gtfs_route_long_name", "gtfs_route_id")
UNSEEN_LINES = "unseen_lines"  #: under [source], as an import of demand lists them


def lines_called(scenario: Contents, name: str, complaint: str) -> list[str]:
    """The line of that id, or else all of that route's. After "110@07:00" each is named in that band."""
    ids: list[str] = scenario.lines["line_id"].tolist()
    route, band_s = (name, None) if name in ids else split_band(name, scenario.settings.time)
    if route in ids:
        return [route if band_s is None else band_name(route, band_s)]
    names: pd.DataFrame = scenario.lines[[column for column in NAME_COLUMNS if column in scenario.lines]]
    is_called = names.map(str.casefold).eq(route.casefold()).any(axis=1) & bool(route)
    found = scenario.lines["line_id"][is_called].tolist()
    if not found:
        known = dict.fromkeys([*ids, *filter(None, names.to_numpy().ravel())])
        hint = 'Write a list as ["A", "B"].' if "," in route else suggest(route, known)
        raise InputError(f"{complaint} {hint}")
    return [line if band_s is None else band_name(line, band_s) for line in found]


def unseen_lines(scenario: Contents) -> list[str]:
    """Those whose riders are missing from the demand. No search changes them, and no change to them is judged."""
    listed = scenario.settings.source.get(UNSEEN_LINES) or []
    names = set(map(str, listed if isinstance(listed, list) else [listed]))
    return [line for line in scenario.lines["line_id"] if line in names]


def missing_riders(scenario: Contents) -> str:
    """A warning, or else ""."""
    if not (lines := unseen_lines(scenario)):
        return ""
    return (
        f"The demand does not cover {len(lines):,} of the lines ({first_few(lines)}), so they look emptier than they "
        f'are. Searches leave them alone. If they have no other riders, add --set "source.{UNSEEN_LINES}=[]"'
    )
