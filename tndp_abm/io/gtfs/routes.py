"""A feed's agencies and routes, and the user's choice among them."""

from collections.abc import Collection, Iterable

import pandas as pd

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.modes import mode_of, usual_name


def read_agencies(feed: Feed) -> pd.DataFrame:
    table = feed.table("agency", "", "agency_id agency_name agency_url agency_timezone agency_lang")
    for language in feed.table("feed_info", "", "feed_lang")["feed_lang"][:1]:
        table["agency_lang"] = table["agency_lang"].replace("", language)
    return feed.unique("agency", table, "agency_id")


def read_routes(feed: Feed, agencies: pd.DataFrame) -> pd.DataFrame:
    """Indexed by route_id, with each route's `mode`, `agency_name` and `timezone`."""
    optional = "agency_id route_short_name route_long_name route_color network_id continuous_pickup continuous_drop_off"
    routes = feed.unique("routes", feed.table("routes", "route_id route_type", optional, required=True), "route_id")
    types = feed.parse("routes", routes["route_type"], values.number(0, 9999, None)).astype(int).tolist()
    agency = feed.resolver("routes", agencies["agency_id"])(routes["agency_id"])
    if len(agencies) == 1:  # then both files may leave the id out
        agency = pd.Series(agencies["agency_id"].iloc[0], index=routes.index)
    names = dict(zip(agencies["agency_id"], agencies["agency_name"], strict=True))
    zones = dict(zip(agencies["agency_id"], agencies["agency_timezone"], strict=True))
    usual_zone = next(filter(None, zones.values()), "")
    return routes.assign(
        route_type=types,
        mode=[mode_of(route_type) for route_type in types],
        agency_id=agency,
        agency_name=[names.get(agency_id, "") for agency_id in agency],
        timezone=[zones.get(agency_id) or usual_zone for agency_id in agency],
    ).set_index("route_id", drop=False)


def choose_routes(
    table: pd.DataFrame, routes: Collection[str], modes: Collection[str], agencies: Collection[str]
) -> pd.DataFrame:
    """The routes that pass all three filters. An empty filter passes every route."""
    chosen = table[
        _matching(table, "route", routes, ["route_id", "route_short_name", "route_long_name"])
        & _matching(table, "mode", modes, ["mode", "route_type"])
        & _matching(table, "agency", agencies, ["agency_id", "agency_name"])
    ]
    if chosen.empty and not table.empty:
        raise InputError("No route passes the filters by route, mode and agency together. Leave one out.")
    return chosen


def _matching(table: pd.DataFrame, kind: str, wanted: Iterable[str], columns: list[str]) -> pd.Series:
    texts = [table[column].astype(str) for column in columns]

    def find(word: str) -> pd.Series | None:
        word = usual_name(word) if kind == "mode" else word.strip()
        tries = [texts[0] == word, *(text.str.casefold() == word.casefold() for text in texts)]
        return next((found for found in tries if word and found.any()), None)

    words = [wanted] if isinstance(wanted, str) else [str(word) for word in wanted]
    matches = pd.Series(not words, index=table.index)
    for word in words:
        for part in [word] if find(word) is not None else word.split(","):
            found = find(part)
            if found is None:
                known = [text for text in dict.fromkeys(pd.concat(texts)) if text]
                raise InputError(f"The feed has no {kind} '{part}'. {suggest(part, known)}")
            matches |= found
    return matches
