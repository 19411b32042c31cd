"""A feed's fares, as far as the model can charge them: one price for each boarding of a line.

A fare that depends on the zones, the time or the ride before would be charged wrongly that way. If any line has
such a one, no line is given a fare: riders would flock to the one that seemed free, and revenue would be short.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from tndp_abm.core.limits import MAX_AMOUNT
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.patterns import Line

#: The assumed costs are in US dollars. Beside them a fare of 200 yen would outweigh hours of travel.
WORTH_ABOUT_A_DOLLAR = {"USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD"}
_ZONES = "origin_id destination_id contains_id"
_AREAS_AND_TIMES = "from_area_id to_area_id from_timeframe_group_id to_timeframe_group_id"
_PRICE = values.number(-MAX_AMOUNT, MAX_AMOUNT, whole=False)


class _Fare(NamedTuple):
    price: float
    currency: str
    agency_id: str  #: blank for any
    route_ids: set[str] | None  #: None for those that no fare names
    is_conditional: bool  #: on zones or times
    covers_transfers: bool


def read_fares(feed: Feed, routes: pd.DataFrame, lines: Sequence[Line]) -> dict[str, float] | None:
    """By line id, or None if they are not all known. Of several fares that always apply, the cheapest counts."""
    offers = list(_of_fare_attributes(feed, routes)) or list(_of_fare_products(feed, routes))
    fares = {}
    are_known = bool(offers)
    for line in lines:
        agency_id = routes["agency_id"][line.route_id]
        of_agency = [fare for fare in offers if fare.agency_id in ("", agency_id) or not agency_id]
        own = [fare for fare in of_agency if line.route_id in (fare.route_ids or ())]
        own = own or [fare for fare in of_agency if fare.route_ids is None]
        if not own:
            feed.notes.add("mended", "lines to which no fare applies, taken as free", [line.line_id] if offers else [])
            continue
        cheapest = min(own, key=lambda fare: fare.price)
        if any(fare.is_conditional for fare in own) and any(fare.price != cheapest.price for fare in own):
            reason = "depends on the zones or the time"
        elif cheapest.price and cheapest.covers_transfers and len(lines) > 1:
            reason = "covers transfers, and the model would charge each boarding"
        elif cheapest.price and cheapest.currency.upper() not in WORTH_ABOUT_A_DOLLAR:
            reason = f"is in {cheapest.currency or 'no currency'}, and the assumed costs are in US dollars"
        else:
            fares[line.line_id] = cheapest.price
            continue
        feed.notes.add("ignored", f"all fares, as that of some lines {reason}", [line.line_id])
        are_known = False
    return fares if are_known else None


def _of_fare_attributes(feed: Feed, routes: pd.DataFrame) -> Iterator[_Fare]:
    fares = feed.table("fare_attributes", "", "fare_id price currency_type transfers agency_id")
    fares["price"] = feed.parse("fare_attributes", fares["price"], _PRICE)
    rules = feed.table("fare_rules", "", f"fare_id route_id {_ZONES}")
    fare_ids = feed.resolver("fare_rules", fares["fare_id"])(rules["fare_id"])
    route_ids = feed.resolver("fare_rules", routes["route_id"])(rules["route_id"])
    uses = defaultdict(set)
    for fare_id, route_id, is_zonal in zip(fare_ids, route_ids, rules[_ZONES.split()].any(axis=1), strict=True):
        uses[fare_id].add((route_id, is_zonal))
    for fare in fares[fares["price"] >= 0].to_dict("records"):
        for route_id, is_zonal in uses.get(fare["fare_id"], [("", False)]):
            named = {route_id} if route_id else None
            yield _Fare(
                fare["price"], fare["currency_type"], fare["agency_id"], named, is_zonal, fare["transfers"] != "0"
            )


def _of_fare_products(feed: Feed, routes: pd.DataFrame) -> Iterator[_Fare]:
    """The second version of GTFS's fares. A product counts at its full price, and not at a concession."""
    products = feed.table("fare_products", "", "fare_product_id amount currency")
    products["price"] = feed.parse("fare_products", products["amount"], _PRICE)
    products = products[products["price"] >= 0].sort_values("price").drop_duplicates("fare_product_id", keep="last")
    legs = feed.table("fare_leg_rules", "", f"fare_product_id network_id {_AREAS_AND_TIMES}")
    networks = pd.concat([feed.table("route_networks", "", "network_id route_id"), routes[["network_id", "route_id"]]])
    routes_of = {network: set(rows["route_id"]) for network, rows in networks.groupby("network_id")}
    covers_transfers = len(feed.table("fare_transfer_rules", "", "fare_transfer_type")) > 0
    for leg in legs.merge(products, on="fare_product_id").to_dict("records"):
        named = routes_of.get(leg["network_id"], set()) if leg["network_id"] else None
        is_conditional = any(leg[column] for column in _AREAS_AND_TIMES.split())
        yield _Fare(leg["price"], leg["currency"], "", named, is_conditional, covers_transfers)
