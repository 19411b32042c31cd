"""Which lines a demand covers. The others look emptier than they are, so a cut to them would pass for a saving.

The data *names* a stop if a table has a trip from or to it at any hour, if it was counted, or if a zone with people
or trips has a walk to it. A small sample names stops here and there, all along the lines. Data for a part of the
network leaves out whole ends of them, or all but the stops that they share with that part.
"""

from collections.abc import Collection

import pandas as pd

from tndp_abm.demand.counted_routes import directions_of_routes
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario

_MOST_BEYOND_SHARE = 0.2  # of a direction's stops, before the first that is named and after the last
_MOST_BEYOND_STOPS = 3  # on a short line
_LEAST_NAMED = 0.25  # of the share that the best covered direction has


def find_unseen_lines(scenario: Scenario, places: Collection[str], counts: pd.DataFrame) -> list[str]:
    """The lines that run, with no direction covered by these stops or zones and these rows of counts.csv."""
    links = scenario.zone_links
    stops = places if links.empty else links["stop_id"][links["zone_id"].isin(places)]
    calls = scenario.line_stops
    is_named = calls["stop_id"].isin([*stops, *counts["stop_id"][counts["route"] == ""]])
    if routes := set(counts["route"]) - {""}:
        network = Network(scenario)
        for route, directions in directions_of_routes(network, routes).items():
            on_route = calls["line_id"].isin([network.line_ids[network.directions.line[each]] for each in directions])
            is_named |= on_route & calls["stop_id"].isin(counts["stop_id"][counts["route"] == route])

    along = is_named.groupby([calls["line_id"], calls["direction"]])
    is_covered = along.agg(_reaches_the_ends) & (along.mean() >= _LEAST_NAMED * along.mean().max())
    lines = scenario.lines
    is_seen = lines["line_id"].map(is_covered.groupby("line_id").any())
    return list(lines["line_id"][~is_seen & (lines["frequency"] > 0)])


def _reaches_the_ends(is_named: pd.Series) -> bool:
    if is_named.sum() < 2:
        return False
    beyond = is_named.argmax() + is_named.iloc[::-1].argmax()
    return bool(beyond <= max(_MOST_BEYOND_STOPS, _MOST_BEYOND_SHARE * len(is_named)))
