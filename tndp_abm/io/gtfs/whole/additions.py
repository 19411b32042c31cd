"""Rows for what the user has added in the scenario's tables: stops, routes, walks and rules for changing."""

from collections.abc import Iterator

from tndp_abm.io.gtfs.export.archive import Row
from tndp_abm.io.gtfs.export.operators import agency_rows, route_rows
from tndp_abm.io.gtfs.export.stops import stop_rows
from tndp_abm.io.gtfs.export.transfers import distinct, rule_rows, walk_rows
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.gtfs.transfers import Change
from tndp_abm.io.gtfs.whole.edits import Edits
from tndp_abm.io.gtfs.whole.planned import Planned
from tndp_abm.network import Network
from tndp_abm.scenario import Scenario


def new_stops(scenario: Scenario, supply: Supply, planned: Planned) -> list[Row]:
    """Those at which a trip calls."""
    stop_ids = {stop for trip in planned.trips for stop in trip.stops} - set(supply.stops.ids)
    if not stop_ids:
        return []
    return [row | {"location_type": ""} for row in stop_rows(scenario) if row["stop_id"] in stop_ids]


def new_routes(scenario: Scenario, supply: Supply, planned: Planned) -> list[Row]:
    route_ids = {trip.route_id for trip in planned.trips} - set(supply.all_route_ids)
    agencies = supply.agencies["agency_id"].tolist() or [""]
    return [
        row | {"agency_id": row["agency_id"] if row["agency_id"] in agencies else agencies[0]}
        for row in route_rows(scenario, agency_rows(scenario, None))
        if row["route_id"] in route_ids
    ]


def own_rules(network: Network, supply: Supply, planned: Planned, edits: Edits) -> list[Row]:
    """Rows of transfers.txt for the rules that are not the feed's, and for those of the trips that the user edited."""
    scenario = network.scenario
    imported = {(change, rule.rule, str(float(rule.min_s))) for change, rule in supply.rules.items()}
    edited = {trip.own_id for trip in planned.trips if trip.own_id and not trip.is_as_listed}
    is_own = [
        (Change(*(row[key] for key in Change._fields)), row["rule"], str(row["min_s"])) not in imported
        or not edited.isdisjoint([row["from_trip"], row["to_trip"]])
        for row in scenario.transfers.to_dict("records")
    ]
    trips = [trip for trip in planned.trips if trip.own_id and edits.written[trip]]
    stops_by_trip = {trip.own_id: list(trip.stops) for trip in trips}
    feed_id = {trip.own_id: edits.written[trip][0].trip_id for trip in trips}
    for trip in planned.others:
        if trip.model and not trip.model.trip.is_repeated:
            stops_by_trip[trip.own_id] = list(trip.stops)
    stops = {*supply.stops.ids, *(stop for trip in planned.trips for stop in trip.stops)}
    routes = {"", *supply.all_route_ids, *(trip.route_id for trip in planned.trips)}

    def in_the_feed(rows: Iterator[Row]) -> Iterator[Row]:
        for row in rows:
            has_stops = {row["from_stop_id"], row["to_stop_id"]} <= stops
            has_routes = {row["from_route_id"], row["to_route_id"]} <= routes
            if has_stops and has_routes:
                yield row | {end: feed_id.get(row[end], row[end]) for end in ("from_trip_id", "to_trip_id")}

    rules = rule_rows(network, scenario.transfers.loc[is_own], stops_by_trip)
    return distinct([*in_the_feed(rules), *in_the_feed(walk_rows(scenario))])
