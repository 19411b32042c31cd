"""The report's first page, for a board, and the timetables and blocks that go with it."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.results.comparison import Comparison, slight_warnings_of
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.words import assumed, board, changes, gains
from tndp_abm.scenario import Scenario
from tndp_abm.views import plots
from tndp_abm.views.layout import MapLayout
from tndp_abm.views.report.svg import WIDE, svg
from tndp_abm.views.route_colors import line_colors

_FIRST_CHANGES = 8  # the others follow the first page
_TIMING_POINTS = 4
_MOST_OPEN = 12  # with more changed lines, timetables and blocks are folded away


def contents(proposal: Proposal, notes: Sequence[str] = ()) -> dict[str, Any]:
    words = changes.change_words(proposal)
    colors: dict[str, str] = {}
    for scenario in (proposal.base, proposal.scenario):
        colors.update(zip(scenario.lines["line_id"], line_colors(scenario), strict=True))
    who_gains = gains.who_gains(proposal)
    places = gains.places_table(proposal)
    return {
        "period": board.period(proposal),
        "headline": changes.what_to_do(proposal),
        "aim": changes.aim(proposal),
        "changes": words[:_FIRST_CHANGES],
        "further_changes": words[_FIRST_CHANGES:],
        "has_two_headways": any(re.search(r"every [\d.]+/", change.text) for change in words),
        "colors": colors,
        "notes": notes,
        "verdict": " ".join(board.verdict(proposal)),
        "has_intervals": proposal.difference.seeds > 1,
        "tiles": board.tiles(proposal),
        "resources": board.resources_table(proposal),
        "minutes": board.minutes_table(proposal),
        "passengers": board.passengers_table(proposal),
        "routes": board.routes_table(proposal),
        "groups": board.groups_table(proposal),
        "table_notes": list(board.notes(proposal)),
        "who_gains": who_gains,
        "places": places,
        "map": svg(plots.gains_map, proposal, size=map_size(proposal.base)) if len(places) else None,
        "assumptions": assumed.assumptions(proposal.base),
        "standards": changes.standards(proposal),
        "other_answers": assumed.other_answers(proposal),
        "timetables": {
            str(name): dict(_directions(calls)) for name, calls in proposal.timetable.groupby("line", sort=False)
        },
        "blocks": _blocks(proposal.blocks),
        "is_open": len(words) <= _MOST_OPEN,
    }


def map_size(scenario: Scenario) -> tuple[float, float]:
    wide, tall = np.ptp(MapLayout(scenario).xy, axis=0)
    return WIDE, min(3 + 5.5 * tall / (wide or tall or 1), 6.5 if len(scenario.stops) <= 30 else 7.5)


def _directions(calls: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each direction as a printed timetable: a row for each trip, and a column for each of a few stops."""
    for direction, own in calls.groupby("direction"):
        times = own.assign(time=own["time"].map(_minute)).pivot(index="trip", columns="sequence", values="time")
        names = own.drop_duplicates("sequence").set_index("sequence")["stop"].str.replace("/", "/\N{ZERO WIDTH SPACE}")
        shown = times.columns[np.unique(np.linspace(0, len(times.columns) - 1, _TIMING_POINTS).round().astype(int))]
        yield f"{direction}", times[shown].fillna("").set_axis(names[shown], axis=1)


def _blocks(trips: pd.DataFrame) -> pd.DataFrame:
    """A row for each vehicle."""
    rows = []
    for block, own in trips.groupby("block") if len(trips) else ():
        steps = []
        for trip in own.to_dict("records"):
            empty = f", then {trip['then_empty_minutes']:.0f} min empty" if trip["then_empty_minutes"] >= 0.5 else ""
            steps.append(f"{_minute(trip['departure'])} {trip['line']}, to {trip['to_stop']}{empty}")
        first = own.iloc[0]
        rows.append([block, f"{first['from_stop']}", steps, _minute(own["arrival"].iloc[-1])])
    return pd.DataFrame(rows, columns=["Vehicle", "Starts at", "Trips", "Ends"])


def _minute(clock: str) -> str:
    """Without its seconds."""
    return ":".join(clock.split(":")[:2])


def comparison_contents(comparison: Comparison) -> dict[str, Any]:
    """A first page for each scenario that `compare` set against the base."""
    first = next(iter(comparison.proposals.values()))
    return {
        "title": first.base.name,
        "description": first.base.settings.description,
        "about": f"What if? Set against “{comparison.base_name}”, on the same {len(comparison.seeds)} fresh seeds",
        "boards": {name: contents(each, comparison.notes(name)) for name, each in comparison.proposals.items()},
        "warnings": comparison.warnings,
        "slight": slight_warnings_of(comparison),
    }
