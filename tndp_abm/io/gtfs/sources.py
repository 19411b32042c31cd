"""What an import takes from each of its feeds."""

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.io.gtfs.calendar import ordinary_weekday
from tndp_abm.io.gtfs.fares import read_fares
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.kept import Taken, digest_of, packed
from tndp_abm.io.gtfs.routes import choose_routes, read_agencies, read_routes
from tndp_abm.io.gtfs.several import feed_name
from tndp_abm.io.gtfs.supply import Scope, Supply
from tndp_abm.io.gtfs.trips import Schedule


class Source(NamedTuple):
    file: str
    supply: Supply
    fares: dict[str, float]  #: by line id
    kept: bytes
    digest: str

    def report(self) -> dict[str, Any]:
        """Counts, lists and dictionaries, which add up over the feeds."""
        supply = self.supply
        return {
            **supply.selection.report(),
            "fares": self.fares,
            "directions": [
                {"line": line.line_id, "route": line.route_id, "direction": number, **pattern.describe()}
                for line in supply.lines
                for number, pattern in line.directions.items()
            ],
            "merged_stops": {place: members for place, members in supply.places.items() if len(members) > 1},
        }


def read_sources(feeds: Sequence[Feed], scope: Scope) -> dict[str, Source]:
    """By each feed's short name."""
    sources: dict[str, Source] = {}
    has_all_fares = True
    for feed, own in zip(feeds, _scopes(feeds, scope) if len(feeds) > 1 else [scope], strict=True):
        digest = digest_of(feed)
        if any(digest == other.digest for other in sources.values()):
            raise InputError(f"{feed.path} is the same as an earlier feed, so each trip would run twice. Name it once.")
        supply = Supply(feed, own)
        clock = supply.clock
        for other in sources.values():
            if clock.day_starts_s(clock.timezone) != clock.day_starts_s(other.supply.clock.timezone):
                raise InputError(f"{feed.path} and {other.file} are in different time zones. Import them apart.")
        route_ids = supply.routes["route_id"].tolist() if own.routes or own.modes or own.agencies else []
        kept = packed(feed, Taken(date=supply.date, window=own.window, route_ids=route_ids, merge_m=own.merge_m))
        name = feed_name(feed.path, supply.routes["agency_name"].iloc[0], sources)
        fares = read_fares(feed, supply.routes, supply.lines)
        sources[name] = Source(feed.path.resolve().name, supply, fares or {}, kept, digest)
        has_all_fares &= fares is not None
    for name, source in sources.items():
        if source.fares and not has_all_fares:
            feeds[0].notes.add("ignored", "fares of feeds, as those of another are not known", [source.file])
            sources[name] = source._replace(fares={})
    return sources


def _scopes(feeds: Sequence[Feed], scope: Scope) -> list[Scope]:
    """One date for all, and filters whose words need be in only one of the feeds."""
    routes = [read_routes(feed, read_agencies(feed)) for feed in feeds]
    together = pd.concat([table.assign(feed=number) for number, table in enumerate(routes)], ignore_index=True)
    chosen = choose_routes(together, scope.routes, scope.modes, scope.agencies)
    route_ids = [chosen["route_id"][chosen["feed"] == number].tolist() for number in range(len(feeds))]
    for feed, ids in zip(feeds, route_ids, strict=True):
        if not ids:
            raise InputError(
                f"No route of {feed.path} passes the filters. Name one of its routes too, or leave it out."
            )
    date = scope.date or _common_date(feeds, routes)
    return [
        Scope(date, scope.window, scope.merge_m, ids if len(ids) < len(table) else ())
        for ids, table in zip(route_ids, routes, strict=True)
    ]


def _common_date(feeds: Sequence[Feed], routes: Sequence[pd.DataFrame]) -> datetime.date:
    """A busy, ordinary weekday of them all. Each feed counts alike, whatever its size."""
    trips = [
        pd.Series(Schedule(feed, table["route_id"], table).trips_by_day(), dtype=float)
        for feed, table in zip(feeds, routes, strict=True)
    ]
    shares = pd.concat([each / each.max() for each in trips], axis=1).dropna().sort_index()
    if shares.empty:
        spans = [
            f"{feed.path} from {datetime.date.fromordinal(days[0])} to {datetime.date.fromordinal(days[-1])}"
            for feed, days in zip(feeds, (each.index for each in trips), strict=True)
            if len(days)
        ]
        raise InputError(f"The feeds have no day of service in common: {'; '.join(spans)}. Get feeds of one season.")
    return ordinary_weekday(dict(zip(shares.index, shares.prod(axis=1), strict=True)))
