"""Putting another scenario on the base's footing, so that only what the user changed can make a difference."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError, first_few
from tndp_abm.core.geography import distance_m, points_m
from tndp_abm.io.imported import SEPARATOR
from tndp_abm.network import Network
from tndp_abm.results.line_changes import matching_lines
from tndp_abm.results.names import line_names, place_names
from tndp_abm.results.words.numbers import count
from tndp_abm.scenario import Scenario
from tndp_abm.service.writing_out import only_in_the_period, stacked

_FEED_KEYS = ("gtfs_feed", "gtfs_digest", "gtfs_date")
#: How passengers learn is no part of a what-if.
_ALWAYS_THE_BASES = ("learning", "equilibrium")
_SAME_ID_M = 500  # an id that has moved further has been given to another stop
_SAME_NAME_M = 300
_SAME_SPOT_M = 25


class Footing(NamedTuple):
    scenario: Scenario
    notes: list[str]  #: what was done to it, in words


def on_footing_of(base: Scenario, other: Scenario) -> Footing:
    """Another feed's import gets the base's demand and costs. An edited copy keeps its own.

    Both are measured from the base's today. With fixed demand, a lost journey costs the same in both.
    """
    shared = {name: getattr(base.settings, name) for name in _ALWAYS_THE_BASES}
    unserved = base.settings.costs.unserved if base.settings.demand.elasticity else Network(base).unserved_cost
    shared["costs"] = other.settings.costs.model_copy(update={"unserved": unserved})
    shared["time"] = other.settings.time.model_copy(update={"grids": base.settings.time.grids})
    other = replace(other, settings=other.settings.model_copy(update=shared)).with_today(base)
    if _is_another_feed(base, other):
        return _on_the_bases_demand(base, other)
    other, closures = _with_closed_places(base, other)
    other, additions = _with_new_lines_paid_for(base, other)
    return Footing(other, closures + additions)


def _is_another_feed(base: Scenario, other: Scenario) -> bool:
    feeds = [[scenario.settings.source.get(key) for key in _FEED_KEYS] for scenario in (base, other)]
    return all(feed[0] for feed in feeds) and feeds[0] != feeds[1]


def _with_closed_places(base: Scenario, other: Scenario) -> Footing:
    """Whoever deletes a stop must delete its demand too. Those passengers have not gone away, so they come back."""
    wanted = {*base.demand["origin"], *base.demand["destination"]}
    kept = {*other.demand["origin"], *other.demand["destination"]}
    if base.zones.empty != other.zones.empty or wanted.isdisjoint(kept):
        return Footing(other, [])
    closed = (wanted - kept) - _places_with_a_line(other)
    rows = base.demand[base.demand["origin"].isin(closed) | base.demand["destination"].isin(closed)]
    if rows.empty:
        return Footing(other, [])
    ends = {*rows["origin"], *rows["destination"]}
    links = base.zones[base.zones["zone_id"].isin(ends - set(other.zones["zone_id"]))]
    needed = (ends if base.zones.empty else set(links["stop_id"])) - set(other.stops["stop_id"])
    tables = {
        "stops": stacked(other.stops, base.stops[base.stops["stop_id"].isin(needed)]),
        "zones": stacked(other.zones, links),
        "demand": stacked(other.demand, rows),
    }
    other = replace(
        other, settings=other.settings.model_copy(update={"classes": base.settings.classes | other.settings.classes})
    )
    names = first_few((name for place, name in place_names(base).items() if place in closed), 12)
    passengers = count(rows["passengers"].sum() * base.settings.demand.scale, "passenger")
    note = f"The tables drop {names}. {'Its' if len(closed) == 1 else 'Their'} {passengers} still count."
    return Footing(other.with_tables(**tables), [note])


def _with_new_lines_paid_for(base: Scenario, other: Scenario) -> Footing:
    lines = other.lines
    at_a_headway = lines["line_id"][lines["listed_frequency"].isna() & (lines["frequency"] > 0)]
    new = [line for line in at_a_headway if line not in base.frequencies]
    if other.trips.empty or not new:
        return Footing(other, [])
    names = first_few((line_names(other)[line] for line in new), 12)
    return Footing(only_in_the_period(other, new), [f"Only the trips that start in the period are added: {names}."])


def _places_with_a_line(scenario: Scenario) -> set[str]:
    rows = scenario.line_stops
    rows = rows[rows["pickup"] | rows["drop_off"]]
    running = scenario.lines["line_id"][scenario.lines["frequency"] > 0]
    stops = set(rows["stop_id"][rows["line_id"].isin(running)])
    if len(scenario.trips):
        calls = scenario.trips
        stops -= set(calls["stop_id"]) - set(calls["stop_id"][calls["pickup"] | calls["drop_off"]])
    zones = scenario.zones
    return stops if zones.empty else set(zones["zone_id"][zones["stop_id"].isin(stops)])


def _on_the_bases_demand(base: Scenario, other: Scenario) -> Footing:
    periods = [scenario.settings.time.period_text for scenario in (base, other)]
    if periods[0] != periods[1]:
        raise InputError(
            f"The base was imported for {periods[0]}, and the other feed for {periods[1]}. Import both for one period."
        )
    same_stop = _same_stops(base, other)
    if not same_stop:
        raise InputError("The two feeds have no stop in common, so one cannot carry the other's passengers.")
    links = base.zones
    if links.empty:
        links = pd.DataFrame({"zone_id": base.stops["stop_id"], "stop_id": base.stops["stop_id"]})

    # A stop that is gone stays as a place from which passengers may walk to its neighbours.
    gone = base.stops[~base.stops["stop_id"].isin(same_stop)]
    taken = set(other.stops["stop_id"])
    new_id = same_stop | {stop: f"{stop} (gone)" if stop in taken else stop for stop in gone["stop_id"]}
    walks = base.walks[base.walks["from_stop"].isin(gone["stop_id"]) | base.walks["to_stop"].isin(gone["stop_id"])]
    walks = walks.assign(from_stop=walks["from_stop"].map(new_id), to_stop=walks["to_stop"].map(new_id))
    links = links.assign(stop_id=links["stop_id"].map(new_id | {"": ""}))  # blank where a zone has no stop
    if not base.zones.empty:  # if both were imported with the zones, the other knows the way to its new stops
        links = stacked(other.zones[other.zones["zone_id"].isin(links["zone_id"])], links)
    is_plain = base.zones.empty and all(old == new for old, new in new_id.items())

    costs = base.settings.costs.model_copy(update={"unserved": other.settings.costs.unserved})
    own = {"costs": costs, "name": other.settings.name, "description": other.settings.description}
    own_source = other.settings.source | {"demand": base.settings.source.get("demand", "")}
    settings = base.settings.model_copy(
        update=own | {"source": own_source, "modes": other.settings.modes | base.settings.modes}
    )
    moved = replace(other, settings=settings).with_tables(
        stops=stacked(other.stops, gone.assign(stop_id=gone["stop_id"].map(new_id))),
        lines=_with_the_bases_values(base, other),
        walks=stacked(other.walks, walks).drop_duplicates(["from_stop", "to_stop"]),
        zones=None if is_plain else links.drop_duplicates(["zone_id", "stop_id"]),
        demand=base.demand,
        counts=None,
    )
    return Footing(moved, list(_feed_notes(base, other, len(gone))))


def _feed_notes(base: Scenario, other: Scenario, stops_gone: int) -> Iterator[str]:
    yield "This is another feed's timetable, run on the base's demand, costs and settings."
    if stops_gone:
        yield f"It lacks {stops_gone:,} of the base's stops. Their passengers walk to a neighbour, if one is in reach."


def _with_the_bases_values(base: Scenario, other: Scenario) -> pd.DataFrame:
    """The other's lines, with any capacity or fare that the user gave to the same line in the base."""
    earlier = other.lines["line_id"].map(matching_lines(base, other))
    values = base.lines.set_index("line_id")
    return other.lines.assign(
        **{key: other.lines[key].fillna(earlier.map(values[key])) for key in ("capacity", "fare")}
    )


def _same_stops(base: Scenario, other: Scenario) -> dict[str, str]:
    """The other's id for each of the base's stops that it has: by id, or else by name and position."""
    ids = other.stops["stop_id"].to_numpy()
    names = other.stops["name"].str.casefold().to_numpy()
    points = points_m(other.stops["lat"], other.stops["lon"])
    number_of = {alias: number for number, aliases in enumerate(_all_ids(other)) for alias in aliases}
    base_points = points_m(base.stops["lat"], base.stops["lon"])
    same = {}
    for aliases, name, point in zip(_all_ids(base), base.stops["name"].str.casefold(), base_points, strict=True):
        away_m = distance_m(points, point[None])
        by_id = [
            number_of[alias] for alias in aliases if alias in number_of and not away_m[number_of[alias]] > _SAME_ID_M
        ]
        near = np.flatnonzero((away_m <= _SAME_SPOT_M) | ((names == name) & (away_m <= _SAME_NAME_M)))
        candidates = by_id or near[np.lexsort((away_m[near], names[near] != name))].tolist()
        if candidates:
            same[aliases[0]] = ids[candidates[0]]
    return same


def _all_ids(scenario: Scenario) -> list[list[str]]:
    """Each stop's own id, and then those of the feed's stops that were merged into it."""
    stops = scenario.stops
    others = stops.get("gtfs_other_ids", [""] * len(stops))
    return [[stop, *filter(None, more.split(SEPARATOR))] for stop, more in zip(stops["stop_id"], others, strict=True)]
