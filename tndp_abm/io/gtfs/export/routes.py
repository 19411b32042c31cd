"""routes.txt and the fares, for the routes that a feed lacks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tndp_abm.io.gtfs.export.planned import Planned
from tndp_abm.io.gtfs.export.sheets import Row
from tndp_abm.io.gtfs.fares import WORTH_ABOUT_A_DOLLAR
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.modes import route_type_of
from tndp_abm.network.lines import line_values
from tndp_abm.scenario import Scenario

_BRIGHTNESS_OF_RGB = (0.299, 0.587, 0.114)


def route_tables(feed: Feed, supply: Supply, planned: Planned, scenario: Scenario) -> dict[str, list[Row]]:
    """New rows, by table. A route is described by its first line, or else as the import found it."""
    lines = scenario.lines.assign(fare=line_values(scenario, "fare")).to_dict("records")
    line_of = {line["line_id"]: line for line in lines}
    described = {route.get("gtfs_route_id"): route for route in scenario.settings.source.get("gtfs_routes", [])}
    described |= {planned.names.route_of_line[line["line_id"]]: line for line in reversed(lines)}
    agency_ids = supply.agencies["agency_id"].tolist() or [""]
    currency = next(iter(feed.table("fare_attributes", "", "currency_type")["currency_type"]), "")
    currency = currency or scenario.settings.costs.currency or "USD"
    has_fares = currency in WORTH_ABOUT_A_DOLLAR and (feed.is_new or feed.has("fare_rules"))

    tables: dict[str, list[Row]] = {"routes": [], "fare_attributes": [], "fare_rules": []}
    for route_id, line_id in {trip.route_id: trip.line_id for trip in planned.trips}.items():
        if route_id in supply.all_route_ids:
            continue
        line = line_of[line_id]
        route = {"line_id": route_id, "mode": line["mode"], "color": ""} | described.get(route_id, {})
        agency_id = route["gtfs_agency_id"] if route.get("gtfs_agency_id") in agency_ids else agency_ids[0]
        tables["routes"].append({"route_id": route_id, "agency_id": agency_id, **_description(route)})
        if has_fares and line["fare"]:
            fare = {"fare_id": f"tndp_{route_id}", "price": f"{line['fare']:.2f}", "currency_type": currency}
            tables["fare_attributes"].append(fare | {"payment_method": 0, "transfers": 0, "agency_id": agency_id})
            tables["fare_rules"].append({"fare_id": fare["fare_id"], "route_id": route_id})
    return tables


def _description(line: Mapping[Any, Any]) -> Row:
    long_name = line.get("gtfs_route_long_name") or line.get("name", "")
    color = line["color"].removeprefix("#").upper()
    is_dark = color and np.dot(list(bytes.fromhex(color)), _BRIGHTNESS_OF_RGB) < 128
    own_name = line.get("gtfs_route_id") or line["line_id"]
    return {
        "route_short_name": line.get("gtfs_route_short_name") or ("" if long_name else own_name),
        "route_long_name": long_name,
        "route_type": line.get("gtfs_route_type") or route_type_of(line["mode"]),
        "route_color": color,
        "route_text_color": "FFFFFF" if is_dark else "000000",
    }
