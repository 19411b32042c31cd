"""transfers.txt: the agency's rows, the user's own rules and walks, and the plan's links from trip to trip."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from tndp_abm.core.arrays import Bools
from tndp_abm.io.gtfs.export.dates import PlanDates
from tndp_abm.io.gtfs.export.edits import Edits, Version
from tndp_abm.io.gtfs.export.other_files import Heirs, is_same_trip
from tndp_abm.io.gtfs.export.planned import Planned
from tndp_abm.io.gtfs.export.sheets import Cells, Lines, Row, Sheet
from tndp_abm.io.gtfs.export.stops import platforms_by_stop
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.gtfs.transfers import IN_SEAT, MINIMUM_TIME, NOT_IN_SEAT, NOT_POSSIBLE, RECOMMENDED, TIMED, Transfer
from tndp_abm.io.gtfs.walks import PLATFORMS_S
from tndp_abm.scenario import Scenario

_TYPE_OF_RULE = {"allowed": RECOMMENDED, "timed": TIMED, "minimum": MINIMUM_TIME, "banned": NOT_POSSIBLE}
_ENDS = ("from", "to")
_STOPS = ("from_stop_id", "to_stop_id")
_TRIPS = ("from_trip_id", "to_trip_id")
_KEY = (*_STOPS, *_TRIPS, "from_route_id", "to_route_id")


class TransferFile:
    def __init__(self, supply: Supply, planned: Planned, dates: PlanDates, edits: Edits) -> None:
        self._supply = supply
        self._planned = planned
        self._dates = dates
        self._edits = edits
        self._versions = edits.changed | {version.trip_id: version for version in edits.new}
        self._links = {(row["from_trip_id"], row["to_trip_id"]): row for row in self._link_rows()}
        self._linked = [{pair[end] for pair in self._links} for end in (0, 1)]
        self._splits = {
            (one.departure.trip_id, other.departure.trip_id)
            for runs in supply.links.further
            for one, other in itertools.product(*map(dates.twins, runs))
        }
        self._in_blocks = {each.trip_id for trip, own in edits.written.items() if trip.has_block for each in own}

    def lines(self, feed: Feed, scenario: Scenario, heirs: Heirs) -> Lines | None:
        """None if nothing changes."""
        own_rules = self._in_the_feed([*self._rule_rows(scenario), *self._walk_rows(scenario)])
        links = dict(self._links)
        added = [*own_rules, *links.values()]
        columns = [column for row in added for column, value in row.items() if value != "" or column in _STOPS]
        sheet = Sheet(feed, "transfers", "transfer_type", columns)

        def key(cells: Cells) -> tuple[str, ...]:
            return tuple(sheet.get(cells, column) for column in _KEY)

        replaced = {key(sheet.new(row)) for row in own_rules}
        before = list(sheet.rows())
        rows = []
        for cells in before:
            kind = sheet.get(cells, "transfer_type")
            if kind not in (str(IN_SEAT), str(NOT_IN_SEAT)):
                rows += [copy for copy in heirs.rows(sheet, cells, _TRIPS, is_same_trip) if key(copy) not in replaced]
                continue
            for copy in heirs.rows(sheet, cells, _TRIPS, self._inherits_links):
                pair = heirs.trip_id(sheet.get(copy, _TRIPS[0])), heirs.trip_id(sheet.get(copy, _TRIPS[1]))
                if pair in links and kind == str(links[pair]["transfer_type"]):
                    del links[pair]
                    rows.append(copy)
                elif self._still_holds(pair, is_seated=kind == str(IN_SEAT)):
                    rows.append(copy)
        rows += map(sheet.new, own_rules)
        keys = set(map(key, rows))
        for cells in map(sheet.new, links.values()):  # which needs no stops, if a rule has taken its key
            rows.append(sheet.changed(cells, dict.fromkeys(_STOPS, "")) if key(cells) in keys else cells)
        return None if rows == before else [sheet.header, *rows]

    def _link_rows(self) -> Iterator[Row]:
        """One across an empty run names no stops, as nobody can transfer between those."""
        written, place_of = self._edits.written, self._supply.place_of
        for earlier, later, is_seated in self._planned.links:
            stops = earlier.stops[-1], later.stops[0]
            if not is_seated and len({place_of.get(stop, stop) for stop in stops}) > 1:
                stops = "", ""
            for one, other in itertools.product(written[earlier], written[later]):
                if (one.on & other.on).any():
                    kind = IN_SEAT if is_seated else NOT_IN_SEAT
                    yield _row(*stops, kind, from_trip_id=one.trip_id, to_trip_id=other.trip_id)

    def _inherits_links(self, trip: Version) -> bool:
        is_cut_out = trip.planned is not None and trip.model_id in self._supply.schedule.repeats
        return is_same_trip(trip) and not is_cut_out

    def _still_holds(self, pair: tuple[str, str], *, is_seated: bool) -> bool:
        """Of a link of the agency's: unless the plan has another in its place, or its trips no longer meet."""
        models = tuple(self._versions[trip].model_id if trip in self._versions else trip for trip in pair)
        first_s = self._dates.first_s
        is_imported = first_s.keys() >= set(models)
        is_relinked = pair[0] in self._linked[0] or pair[1] in self._linked[1] or self._in_blocks.issuperset(pair)
        is_beyond_the_plan = is_seated and (models in self._splits or not is_imported)
        if pair in self._links or (is_relinked and not is_beyond_the_plan):
            return False
        if self._versions.keys().isdisjoint(pair) or not is_imported:
            return True
        is_repeated = not self._supply.schedule.repeats.keys().isdisjoint(models)
        is_overnight = first_s[models[1]] < first_s[models[0]] and not is_repeated
        return bool((np.roll(self._days(pair[0]), int(is_overnight)) & self._days(pair[1])).any())

    def _days(self, trip_id: str) -> Bools:
        version = self._versions.get(trip_id)
        return version.days if version else self._dates.of_service(self._dates.service_of[trip_id])

    def _rule_rows(self, scenario: Scenario) -> Iterator[Row]:
        """The rules that are not the feed's, and those of the trips that the user has moved. Platforms' come first."""
        names, edits = self._planned.names, self._edits
        imported = {(transfer, rule.rule, str(float(rule.min_s))) for transfer, rule in self._supply.rules.items()}
        trips = {trip.own_id: trip for trip in [*self._planned.trips, *self._planned.others] if trip.own_id}
        platforms = platforms_by_stop(scenario)

        def ends(rule: Any, end: str) -> Iterable[tuple[str, str]]:
            """The stop ids and trip ids for one end of a rule. There are none for a trip that is gone."""
            place, platform, own_id = (rule[f"{end}_{what}"] for what in ("stop", "platform", "trip"))
            stops = [names.stop_id(place, stop) for stop in ([platform] if platform else platforms[place])]
            trip = trips.get(own_id)
            if trip is None:
                return [] if own_id else [(stop, "") for stop in stops]
            trip_ids = [each.trip_id for each in edits.written.get(trip, [])]
            if trip not in edits.written and trip.model and not trip.model.trip.is_repeated:
                trip_ids = edits.ids_of(trip.model.trip.trip_id)
            return itertools.product([stop for stop in stops if stop in trip.stops] or stops, trip_ids)

        rules = scenario.transfers[scenario.transfers["rule"] != "stay-seated"].to_dict("records")
        for rule in sorted(rules, key=lambda rule: [rule["from_platform"], rule["to_platform"]].count("")):
            transfer = Transfer(*(rule[column] for column in Transfer._fields))
            is_moved = any(
                trip in trips and not trips[trip].keeps_slot for trip in (rule["from_trip"], rule["to_trip"])
            )
            if is_moved or (transfer, rule["rule"], str(rule["min_s"])) not in imported:
                seconds = round(rule["min_s"]) if rule["rule"] == "minimum" else ""
                routes = {f"{end}_route_id": names.route_id(rule[f"{end}_route"]) for end in _ENDS}
                for (start, one), (end, other) in itertools.product(ends(rule, "from"), ends(rule, "to")):
                    kind = _TYPE_OF_RULE[rule["rule"]]
                    yield _row(start, end, kind, seconds, **routes, from_trip_id=one, to_trip_id=other)

    def _walk_rows(self, scenario: Scenario) -> Iterator[Row]:
        """The listed walks. An import's came from distance or from a rule, unless they have a time or a new stop."""
        walks = scenario.walks
        seconds = walks["walk_s"].fillna(walks["length_m"] / scenario.settings.walking.speed_m_s).round()
        walks = walks.assign(seconds=seconds.astype(int))
        ruled = set()
        if "gtfs_feed" in scenario.settings.source:
            imported = self._supply.places or scenario.stops["stop_id"]
            has_new_stop = ~walks[["from_stop", "to_stop"]].isin(list(imported)).all(axis=1)
            walks = walks.assign(seconds=walks["seconds"] + PLATFORMS_S)[walks["walk_s"].notna() | has_new_stop]
            ruled = set(zip(scenario.transfers["from_stop"], scenario.transfers["to_stop"], strict=True))
        back = {(walk.to_stop, walk.from_stop): walk.seconds for walk in walks.itertuples() if walk.two_way}
        there = {(walk.from_stop, walk.to_stop): walk.seconds for walk in walks.itertuples()}
        for places, walk_s in (back | there).items():
            if places not in ruled:
                start, end = (self._planned.names.stop_id(place, place) for place in places)
                yield _row(start, end, MINIMUM_TIME, walk_s)

    def _in_the_feed(self, rows: Iterable[Row]) -> list[Row]:
        """The first row for each transfer, of those whose routes the export has."""
        routes = {"", *self._supply.all_route_ids, *(trip.route_id for trip in self._planned.trips)}
        firsts: dict[tuple[str, ...], Row] = {}
        for row in rows:
            if {row["from_route_id"], row["to_route_id"]} <= routes:
                firsts.setdefault(tuple(row[column] for column in _KEY), row)
        return list(firsts.values())


def _row(from_stop: str, to_stop: str, kind: int, seconds: int | str = "", **narrowing: str) -> Row:
    row = {"from_stop_id": from_stop, "to_stop_id": to_stop, "transfer_type": kind, "min_transfer_time": seconds}
    return row | dict.fromkeys(_KEY[2:], "") | narrowing
