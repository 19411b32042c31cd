"""The lines that a user means by a name."""

import pandas as pd

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.scenario.bands import band_name, split_band
from tndp_abm.scenario.contents import Contents

#: The columns of lines.csv by which a user may call a line, besides its id.
NAME_COLUMNS = ("name", "gtfs_route_short_name", "gtfs_route_long_name", "gtfs_route_id")


def lines_called(scenario: Contents, name: str, complaint: str) -> list[str]:
    """The line of that id, or else all of that route's. After "110@07:00" each is named in that band."""
    ids: list[str] = scenario.lines["line_id"].tolist()
    route, band_s = (name, None) if name in ids else split_band(name, scenario.settings.time)
    names: pd.DataFrame = scenario.lines[[column for column in NAME_COLUMNS if column in scenario.lines]]
    is_called = names.map(str.casefold).eq(route.casefold()).any(axis=1) & bool(route)
    found = [route] if route in ids else scenario.lines["line_id"][is_called].tolist()
    if not found:
        known = dict.fromkeys([*ids, *filter(None, names.to_numpy().ravel())])
        hint = 'Write a list as ["A", "B"].' if "," in route else suggest(route, known)
        raise InputError(f"{complaint} {hint}")
    return [line if band_s is None else band_name(line, band_s) for line in found]
