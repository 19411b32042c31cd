"""transfers.txt and pathways.txt as the scenario's rules for transfers."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from tndp_abm.core.limits import MAX_DURATION_S
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.pathways import pathway_times_s
from tndp_abm.io.gtfs.places import STATION, Stops
from tndp_abm.io.gtfs.selection import Selection
from tndp_abm.io.gtfs.trips import Run

#: Values of transfer_type.
RECOMMENDED, TIMED, MINIMUM_TIME, NOT_POSSIBLE, IN_SEAT, NOT_IN_SEAT = range(6)


class Transfer(NamedTuple):
    """What a row of transfers.csv is for. A blank matches any."""

    from_stop: str
    to_stop: str
    from_platform: str = ""
    to_platform: str = ""
    from_route: str = ""
    to_route: str = ""
    from_trip: str = ""
    to_trip: str = ""

    @property
    def names_a_vehicle(self) -> bool:
        return bool(self.from_route or self.to_route or self.from_trip or self.to_trip)


class Rule(NamedTuple):
    rule: str
    min_s: float = math.nan


def read_transfers(feed: Feed, stops: Stops, route_ids: Collection[str], trip_ids: Collection[str]) -> pd.DataFrame:
    """transfers.txt, with each row's `kind` and `seconds`. Rows that name something undefined are left out."""
    known = {"stop": stops.table["stop_id"], "route": route_ids, "trip": trip_ids}
    columns = {f"{end}_{what}_id": ids for what, ids in known.items() for end in ("from", "to")}
    rows = feed.table("transfers", "", f"transfer_type min_transfer_time {' '.join(columns)}")
    rows["kind"] = feed.parse("transfers", rows["transfer_type"], values.number(0, 5, 0))
    rows["seconds"] = feed.parse("transfers", rows["min_transfer_time"], values.number(0, MAX_DURATION_S))
    has_stops = (rows["from_stop_id"] != "") & (rows["to_stop_id"] != "")
    has_trips = (rows["from_trip_id"] != "") & (rows["to_trip_id"] != "")
    is_sound = has_stops.where(rows["kind"] < IN_SEAT, has_trips)
    for column, ids in columns.items():
        rows[column] = feed.resolver("transfers", ids)(rows[column])
        is_sound &= rows[column].isin(["", *ids])
    what = "rows of transfers.txt with a stop, route or trip that is missing or not defined"
    feed.notes.add("dropped", what, rows.index[~is_sound])
    return rows[is_sound]


def runs_by_trip(selection: Selection) -> dict[str, list[Run]]:
    """The kept runs, by time, that each of the feed's trip ids stands for. A duplicate stands for its original."""
    runs = defaultdict(list)
    for run, kept in [*zip(selection.kept, selection.kept, strict=True), *selection.originals.items()]:
        if kept in selection.ids:
            runs[run.trip.trip_id].append(kept)
    return {trip_id: sorted(own, key=lambda run: run.start_s) for trip_id, own in runs.items()}


class TransferRules:
    """The rules of transfer types 0 to 3, for the runs that are kept."""

    def __init__(self, stops: Stops, places: Mapping[str, Sequence[str]], selection: Selection) -> None:
        self._ids = selection.ids
        self._runs = runs_by_trip(selection)
        trips = {run.trip for run in selection.kept}
        self._routes = {"", *(trip.route_id for trip in trips)}
        self._served = {stop for trip in trips for stop in trip.stops}
        self._place_of = {stop: place for place, members in places.items() for stop in members}
        self._platforms = {place: [s for s in members if s in self._served] for place, members in places.items()}
        self._parent_of = stops.table["parent_station"].to_dict()
        self._stations = set(stops.table["stop_id"][stops.table["location_type"] == STATION])

    def read(self, feed: Feed, stops: Stops, rows: pd.DataFrame) -> dict[Transfer, Rule]:
        """Of two rows for one transfer, a platform's beats its station's, and then the first wins."""
        rows = rows[rows["kind"] < IN_SEAT]
        stations = rows[["from_stop_id", "to_stop_id"]].isin(self._stations).sum(axis=1)
        deciding: dict[Transfer, Any] = {}
        for row in rows.loc[stations.sort_values(kind="stable").index].itertuples():
            for transfer in self._transfers(row):
                deciding.setdefault(transfer, row)
        rules = {transfer: _rule(row.kind, row.seconds) for transfer, row in deciding.items()}
        binding = {transfer for transfer, row in deciding.items() if row.kind != RECOMMENDED}
        binding -= {transfer for transfer in binding if rules[transfer].rule == "allowed"}
        rules |= self._along_pathways(pathway_times_s(feed, stops, self._served), rules, binding)
        restricted = {(t.from_stop, t.to_stop) for t, rule in rules.items() if rule.rule != "allowed"}
        return {t: r for t, r in rules.items() if t.from_stop != t.to_stop or (t.from_stop, t.to_stop) in restricted}

    def _transfers(self, row: Any) -> Iterator[Transfer]:
        """What a row is for, in the scenario's terms. A trip beats a route at the same end."""
        from_route = "" if row.from_trip_id else row.from_route_id
        to_route = "" if row.to_trip_id else row.to_route_id
        if (
            not {from_route, to_route} <= self._routes
            or not {row.from_stop_id, row.to_stop_id} <= self._place_of.keys()
        ):
            return
        places = self._place_of[row.from_stop_id], self._place_of[row.to_stop_id]
        for platforms in itertools.product(self._platforms_of(row.from_stop_id), self._platforms_of(row.to_stop_id)):
            for trips in self._trip_pairs(row):
                yield Transfer(*places, *platforms, from_route, to_route, *trips)

    def _platforms_of(self, stop: str) -> list[str]:
        """The platforms that a stop or a station stands for, or one blank if they are all that its place has."""
        everyone = self._platforms[self._place_of[stop]]
        own = [platform for platform in everyone if stop in (platform, self._parent_of[platform])]
        return [""] if own == everyone else own

    def _runs_at(self, trip_id: str, stop: str) -> list[Run]:
        """A trip's runs, if it calls at this stop or station."""
        runs = self._runs.get(trip_id, [])
        return [run for run in runs if any(stop in (own, self._parent_of[own]) for own in run.trip.stops)]

    def _trip_pairs(self, row: Any) -> list[tuple[str, str]]:
        """A trip that is repeated stands for each of its runs."""
        from_runs = self._runs_at(row.from_trip_id, row.from_stop_id)
        to_runs = self._runs_at(row.to_trip_id, row.to_stop_id)
        if row.from_trip_id and row.to_trip_id:
            pairs = itertools.product(from_runs, to_runs)
            return [(self._ids[one], self._ids[other]) for one, other in pairs if other.end_s >= one.start_s]
        if row.from_trip_id or row.to_trip_id:
            return [(self._ids[run], "") for run in from_runs] + [("", self._ids[run]) for run in to_runs]
        return [("", "")]

    def _along_pathways(
        self, times_s: Mapping[tuple[str, str], float], rules: Mapping[Transfer, Rule], binding: set[Transfer]
    ) -> dict[Transfer, Rule]:
        """A pathway's time is a minimum, unless a `binding` rule says otherwise. A recommendation cannot shorten it."""
        recommended = defaultdict(list)
        for transfer in rules:
            if transfer not in binding:
                recommended[transfer.from_stop, transfer.to_stop].append(transfer)
        found = {}
        for (start, end), seconds in times_s.items():
            places = self._place_of[start], self._place_of[end]
            platforms = self._platforms_of(start)[0], self._platforms_of(end)[0]
            for scope in [Transfer(*places), *recommended[places]]:
                covering = [
                    scope._replace(from_platform=one, to_platform=other)
                    for one, other in itertools.product(*((platform, "") for platform in platforms))
                ]
                deciding = next((each for each in covering if each in rules), None)
                if scope in covering and deciding not in binding:
                    stated_s = [rules[each].min_s for each in covering if each in rules and rules[each].min_s > 0]
                    found[covering[0]] = Rule("minimum", max([seconds, *stated_s]))
        return found


def _rule(kind: float, seconds: float) -> Rule:
    if kind == NOT_POSSIBLE:
        return Rule("banned")
    if kind == TIMED:
        return Rule("timed")
    if seconds > 0 or (seconds == 0 and kind == MINIMUM_TIME):
        return Rule("minimum", seconds)
    return Rule("allowed")
