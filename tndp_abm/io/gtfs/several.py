"""Several feeds as one city, and that city as each feed's own part again.

An id that two feeds use becomes NAME:ID in both, where NAME stands for the feed. All other ids stay as they are, so
that the user's counts and trips still find them. Stops and lines say whose they are, in the column gtfs_feed.
"""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.geography import points_m
from tndp_abm.io.archives import DAMAGE
from tndp_abm.io.gtfs.kept import not_the_copy
from tndp_abm.io.gtfs.walks import walk_rows
from tndp_abm.io.imported import SEPARATOR
from tndp_abm.scenario import Scenario

#: A scenario's tables by name, and the lists under [source] that `LISTS` names.
Tables = dict[str, pd.DataFrame]

DIGESTS = "gtfs_feeds"  #: under [source]: each feed's digest, by its name
LISTS = ("gtfs_agencies", "gtfs_routes", "gtfs_platforms")

_FEED = "gtfs_feed"
_OTHER_IDS = "gtfs_other_ids"
#: The columns that hold each kind of id.
_ID_COLUMNS = {
    "stop": {"stop_id", "gtfs_stop_id", _OTHER_IDS, "platform", "from_stop", "to_stop", "from_platform", "to_platform"},
    "route": {"line_id", "gtfs_route_id", "route", "from_route", "to_route"},
    "trip": {"trip_id", "from_trip", "to_trip"},
    "agency": {"agency_id", "gtfs_agency_id"},
}
_TELLS_NOTHING = re.compile(r"(google[_-]?)?(gtfs|feed|transit|latest|)")


def feed_name(path: Path, agency: str, taken: Iterable[str]) -> str:
    """That of its file, or else of its agency. It is fit for a file name."""
    names = ["-".join(re.findall(r"\w+", text.lower()))[:40] for text in (path.resolve().stem, agency)]
    names = [name for name in names if not _TELLS_NOTHING.fullmatch(name)]
    taken = set(taken)
    return next(name for name in [*names, *(f"feed{n + 1}" for n in range(len(taken) + 1))] if name not in taken)


def joined(feeds: Mapping[str, Tables], walk_m: float) -> Tables:
    """With walks between the stops of different feeds that are this close."""
    uses = Counter(each for tables in feeds.values() for each in _ids(tables))
    prefixes = tuple(f"{name}:" for name in feeds)

    def apart(name: str, kind: str, own: str) -> str:
        # Vehicles are shared within an agency, so even those with no id must differ.
        clashes = kind == "agency" or uses[kind, own] > 1 or own.startswith(prefixes)
        return f"{name}:{own}" if clashes else own

    parts = {name: _renamed(tables, partial(apart, name)) for name, tables in feeds.items()}
    for name, tables in parts.items():
        for table in ("stops", "lines", *LISTS):
            tables[table][_FEED] = name
    first, *_ = parts.values()
    city = {table: pd.concat([part[table] for part in parts.values()], ignore_index=True) for table in first}
    return city | {"walks": pd.concat([city["walks"], _walks_between(city["stops"], walk_m)])}


def has_several_feeds(scenario: Scenario) -> bool:
    return bool(scenario.feed) and DIGESTS in scenario.settings.source


def parts_of(city: Scenario) -> dict[str, Scenario]:
    """Each feed's lines under their own ids, as if it had been imported alone, with one passenger for a demand."""
    source = city.settings.source
    owner = _owners(city)
    parts = {}
    for name, digest in source[DIGESTS].items():
        tables = _renamed(_tables_of(city, name, owner.index[owner == name]), partial(_without_prefix, f"{name}:"))
        lists = {key: records(tables.pop(key)) for key in LISTS}
        notes = {key: source[key] for key in source if key != DIGESTS} | lists | {"gtfs_digest": digest}
        settings = city.settings.model_copy(update={"source": notes, "disruptions": []})
        stop_ids = tables["stops"]["stop_id"]
        one = 1 / (settings.demand.scale * settings.demand.sample)
        demand = [{"origin": stop_ids.iloc[0], "destination": stop_ids.iloc[-1], "passengers": one}]
        part = replace(city, settings=settings).with_tables(**tables, demand=demand, zones=None, counts=None)
        parts[name] = replace(part, feed=_kept(city, name), folder=city.folder, original=None)
    return parts


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """As [source] holds a list: with no blanks for missing values."""
    return [row.dropna().to_dict() for _, row in table.iterrows()]


def _ids(tables: Tables) -> set[tuple[str, str]]:
    return {
        (kind, own)
        for table in tables.values()
        for kind, columns in _ID_COLUMNS.items()
        for column in columns.intersection(table.columns)
        for cell in table[column].dropna().unique()
        for own in _ids_in(cell, column)
        if own
    }


def _ids_in(cell: str, column: str) -> list[str]:
    return cell.split(SEPARATOR) if column == _OTHER_IDS else [cell]


def _renamed(tables: Tables, new_id: Callable[[str, str], str]) -> Tables:
    """`new_id` takes the kind of id, and the id."""
    tables = {name: table.copy() for name, table in tables.items()}
    for table in tables.values():
        for kind, columns in _ID_COLUMNS.items():
            for column in columns.intersection(table.columns):
                cells = table[column].dropna().unique()
                new = {cell: SEPARATOR.join(new_id(kind, own) for own in _ids_in(cell, column)) for cell in cells}
                table[column] = table[column].map(new)
    return tables


def _without_prefix(prefix: str, kind: str, own: str) -> str:
    return own.removeprefix(prefix)


def _walks_between(stops: pd.DataFrame, walk_m: float) -> pd.DataFrame:
    points = dict(zip(stops["stop_id"], points_m(stops["lat"], stops["lon"]), strict=True))
    feed_of = dict(zip(stops["stop_id"], stops[_FEED], strict=True))
    walks = walk_rows(list(points), points, {}, walk_m)
    return pd.DataFrame([walk for walk in walks if feed_of[walk["from_stop"]] != feed_of[walk["to_stop"]]])


def _owners(city: Scenario) -> pd.Series:
    """Each line's feed. A new line goes to the feed that has most of its stops."""
    names = list(city.settings.source[DIGESTS])
    if _FEED not in city.stops or _FEED not in city.lines:
        raise InputError(f"stops.csv and lines.csv need the column {_FEED} that the import gave them. Put it back.")
    calls = city.line_stops.merge(city.stops[["stop_id", _FEED]], on="stop_id", suffixes=("_own", ""))
    usual = calls[calls[_FEED].isin(names)].groupby("line_id")[_FEED].agg(lambda feeds: feeds.mode()[0])
    given = city.lines.set_index("line_id")[_FEED]
    return given.where(given.isin(names)).fillna(usual).fillna(names[0])


def _tables_of(city: Scenario, name: str, line_ids: pd.Index) -> Tables:
    if line_ids.empty:
        raise InputError(f"No line of the feed {name} is left. To withdraw its lines, keep them at a frequency of 0.")
    tables = {table: getattr(city, table) for table in ("lines", "line_stops", "trips")}
    tables = {table: rows[rows["line_id"].isin(line_ids)] for table, rows in tables.items()}
    stops = city.stops
    tables["stops"] = stops = stops[(stops[_FEED] == name) | stops["stop_id"].isin(tables["line_stops"]["stop_id"])]
    own = stops["stop_id"][stops[_FEED].isin([name, ""])]
    for table in ("walks", "transfers"):
        rows = getattr(city, table)
        tables[table] = rows[rows["from_stop"].isin(own) & rows["to_stop"].isin(own)]
    source = city.settings.source
    return tables | {key: pd.DataFrame([row for row in source.get(key, []) if row.get(_FEED) == name]) for key in LISTS}


def _kept(city: Scenario, name: str) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(city.feed)) as archive:
            return archive.read(f"{name}.zip")
    except (*DAMAGE, KeyError, RuntimeError):  # the last is for a password
        raise not_the_copy(city) from None
