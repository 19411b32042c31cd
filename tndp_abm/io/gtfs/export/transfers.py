"""transfers.txt: a scenario's walks and rules for changing, and a plan's links from trip to trip."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from tndp_abm.io.gtfs.export.archive import Row
from tndp_abm.io.gtfs.export.names import FeedNames
from tndp_abm.io.gtfs.export.operators import is_import
from tndp_abm.io.gtfs.export.stops import platforms_by_stop
from tndp_abm.io.gtfs.export.trips import ExportedTrips
from tndp_abm.io.gtfs.transfers import IN_SEAT, MINIMUM_TIME, NOT_IN_SEAT, NOT_POSSIBLE, RECOMMENDED, TIMED
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario

_TYPE_OF_RULE = {"allowed": RECOMMENDED, "timed": TIMED, "minimum": MINIMUM_TIME, "banned": NOT_POSSIBLE}
_KEY_COLUMNS = ("from_stop_id", "to_stop_id")
_NARROWING_COLUMNS = ("from_route_id", "to_route_id", "from_trip_id", "to_trip_id")


def transfer_rows(network: Network, trips: ExportedTrips) -> list[Row]:
    """A feed has one row for each change. Of ours, staying seated comes first, then a rule, then a walk."""
    stops_by_trip = trips.stops_by_trip()
    links = (
        _row(stops_by_trip[one][-1], stops_by_trip[other][0], kind, from_trip_id=one, to_trip_id=other)
        for one, other, is_seated in trips.links()
        for kind in [IN_SEAT if is_seated else NOT_IN_SEAT]
    )
    rules = rule_rows(network, network.scenario.transfers, stops_by_trip)
    ordered = sorted(
        [*links, *rules, *walk_rows(network.scenario)], key=lambda row: row["transfer_type"] == NOT_IN_SEAT
    )
    rows = distinct(ordered)
    unused = [column for column in _NARROWING_COLUMNS if not any(row[column] for row in rows)]
    return [{column: row[column] for column in row if column not in unused} for row in rows]


def distinct(rows: Iterable[Row]) -> list[Row]:
    """The first row for each change."""
    firsts: dict[tuple[str, ...], Row] = {}
    for row in rows:
        firsts.setdefault(tuple(row[column] for column in _KEY_COLUMNS + _NARROWING_COLUMNS), row)
    return list(firsts.values())


def _row(from_stop: str, to_stop: str, kind: int, seconds: int | str = "", **narrowing: str) -> Row:
    row = {"from_stop_id": from_stop, "to_stop_id": to_stop, "transfer_type": kind, "min_transfer_time": seconds}
    return row | dict.fromkeys(_NARROWING_COLUMNS, "") | narrowing


def rule_rows(network: Network, rules: pd.DataFrame, stops_by_trip: Mapping[str, list[str]]) -> Iterator[Row]:
    """Those for platforms come before those for their whole stop. One that names a trip which is gone is left out."""
    names = FeedNames(network)
    platforms = platforms_by_stop(network.scenario)
    rules = rules[rules["rule"] != "stay-seated"]

    def stop_ids(rule: Any, end: str) -> list[str]:
        own = [rule[f"{end}_platform"]] if rule[f"{end}_platform"] else platforms[rule[f"{end}_stop"]]
        if not rule[f"{end}_trip"]:
            return own
        calls = stops_by_trip.get(rule[f"{end}_trip"])
        return [] if calls is None else [stop for stop in own if stop in calls] or own

    for rule in sorted(
        rules.to_dict("records"), key=lambda rule: [rule["from_platform"], rule["to_platform"]].count("")
    ):
        for from_stop, to_stop in itertools.product(stop_ids(rule, "from"), stop_ids(rule, "to")):
            yield _row(
                from_stop,
                to_stop,
                _TYPE_OF_RULE[rule["rule"]],
                round(rule["min_s"]) if rule["rule"] == "minimum" else "",
                from_route_id=names.route_id(rule["from_route"]),
                to_route_id=names.route_id(rule["to_route"]),
                from_trip_id=rule["from_trip"],
                to_trip_id=rule["to_trip"],
            )


def walk_rows(scenario: Scenario) -> Iterator[Row]:
    """The listed walks. Of an import's, only those with a time that no rule gave them: the rest came from distance."""
    walks = scenario.walks
    ruled = set()
    if is_import(scenario):
        walks = walks[walks["walk_s"].notna()]
        ruled = set(zip(scenario.transfers["from_stop"], scenario.transfers["to_stop"], strict=True))
    by_length_s = walks["length_m"] / scenario.settings.walking.speed_m_s
    walks = walks.assign(seconds=walks["walk_s"].fillna(by_length_s).round().astype(int))
    back = {(walk.to_stop, walk.from_stop): walk.seconds for walk in walks.itertuples() if walk.two_way}
    there = {(walk.from_stop, walk.to_stop): walk.seconds for walk in walks.itertuples()}
    for (start, end), seconds in (back | there).items():
        if (start, end) not in ruled:
            yield _row(start, end, MINIMUM_TIME, seconds)
