"""The files that name trips: transfers.txt, translations.txt, attributions.txt, and any that we do not know.

A row that names a deleted trip is dropped. Where the reference says what a row means, the trips that were made from
the one that it names get a copy of it.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

from tndp_abm.core.errors import InputError
from tndp_abm.io.gtfs.export.archive import Row
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.supply import DATES_TABLE, Supply
from tndp_abm.io.gtfs.transfers import IN_SEAT, NOT_IN_SEAT
from tndp_abm.io.gtfs.whole.edits import Edits, NewTrip
from tndp_abm.io.gtfs.whole.planned import Planned
from tndp_abm.io.gtfs.whole.sheets import Cells, Lines, Sheet, spelling

_TRIPS = ("from_trip_id", "to_trip_id")
_STOPS = ("from_stop_id", "to_stop_id")
_TRANSFER_KEY = (*_STOPS, *_TRIPS, "from_route_id", "to_route_id")
_LINKS = (str(IN_SEAT), str(NOT_IN_SEAT))


class OtherFiles:
    """`dropped` counts the rows that named a deleted trip, by file."""

    def __init__(self, feed: Feed, supply: Supply, edits: Edits) -> None:
        self._feed = feed
        self._edits = edits
        self._trip_id = spelling(supply.schedule.trip_ids)
        self._made_from: dict[str, list[NewTrip]] = defaultdict(list)
        for trip in edits.new:
            if trip.model_id:
                self._made_from[trip.model_id].append(trip)
        self.dropped: dict[str, int] = {}

    def transfers(self, planned: Planned, own_rules: Sequence[Row]) -> Lines | None:
        """With a row of type 4 or 5 for each of the plan's links, and the user's own rules. None if nothing changes."""
        links = {(row["from_trip_id"], row["to_trip_id"]): row for row in self._link_rows(planned)}
        added = [*own_rules, *links.values()]
        columns = [column for row in added for column, value in row.items() if value != ""]
        sheet = Sheet(self._feed, "transfers", "transfer_type", columns)
        before = list(sheet.rows())
        # An earlier export's links of type 5 went with its blocks.
        in_period = (own for trip, own in self._edits.written.items() if trip.overlaps and self._feed.has(DATES_TABLE))
        in_new_blocks = {written.trip_id for own in in_period for written in own}

        def key(cells: Cells) -> tuple[str, ...]:
            return tuple(sheet.get(cells, column) for column in _TRANSFER_KEY)

        replaced = {key(sheet.new(row)) for row in own_rules}
        rows = []
        for cells in before:
            is_link = sheet.get(cells, "transfer_type") in _LINKS
            for copy in self._for_each_heir("transfers", sheet, cells, _TRIPS, _is_repeated if is_link else _is_same):
                pair = self._trip_id(sheet.get(copy, _TRIPS[0])), self._trip_id(sheet.get(copy, _TRIPS[1]))
                is_stated = is_link and pair in links
                if is_stated and sheet.get(copy, "transfer_type") == str(links[pair]["transfer_type"]):
                    del links[pair]
                    rows.append(copy)
                elif sheet.get(copy, "transfer_type") == str(NOT_IN_SEAT) and in_new_blocks.issuperset(pair):
                    continue
                elif not is_stated and (is_link or key(copy) not in replaced):
                    rows.append(copy)
        rows += map(sheet.new, own_rules)
        keys = set(map(key, rows))
        for cells in map(sheet.new, links.values()):  # which needs no stops, if a rule has taken its key
            rows.append(sheet.changed(cells, dict.fromkeys(_STOPS, "")) if key(cells) in keys else cells)
        return None if rows == before else [sheet.header, *rows]

    def mended(self, table: str) -> Lines | None:
        """Any other file. None if nothing changes, or if it is no table."""
        if not self._edits.deleted and not (self._edits.new and table in ("translations", "attributions")):
            return None
        try:
            sheet = Sheet(self._feed, table, "record_id" if table == "translations" else "trip_id")
            columns = [name for name in sheet.names if "trip_id" in name]
            before = list(sheet.rows()) if columns or table == "translations" else []
        except InputError:
            return None
        rows = [copy for cells in before for copy in self._mended_row(table, sheet, cells, columns)]
        return None if rows == before else [sheet.header, *rows]

    def _mended_row(self, table: str, sheet: Sheet, cells: Cells, columns: list[str]) -> Iterator[Cells]:
        if table == "translations":
            about = sheet.get(cells, "table_name")
            columns = ["record_id"] if about in ("trips", "stop_times", "frequencies") else []
            is_number = sheet.get(cells, "field_name") == "trip_short_name"
            yield from self._for_each_heir(table, sheet, cells, columns, _is_same if is_number else _is_copy)
        elif table == "attributions":
            for copy in self._for_each_heir(table, sheet, cells, columns, lambda _: True):
                yield copy if copy is cells else sheet.changed(copy, {"attribution_id": ""})
        elif self._edits.gone.isdisjoint(self._trip_id(sheet.get(cells, column)) for column in columns):
            yield cells
        else:
            self.dropped[table] = self.dropped.get(table, 0) + 1

    def _for_each_heir(
        self, table: str, sheet: Sheet, cells: Cells, columns: Sequence[str], inherits: Callable[[NewTrip], bool]
    ) -> list[Cells]:
        """The row itself, unless it names a deleted trip, and its copies."""
        choices: list[list[Mapping[str, str]]] = []
        for column in columns:
            trip_id = self._trip_id(sheet.get(cells, column))
            heirs = [{column: trip.trip_id} for trip in self._made_from.get(trip_id, []) if inherits(trip)]
            choices.append([*([] if trip_id in self._edits.deleted else [{}]), *heirs])
        changes = [{k: v for each in choice for k, v in each.items()} for choice in itertools.product(*choices)]
        if not changes:
            self.dropped[table] = self.dropped.get(table, 0) + 1
        return [sheet.changed(cells, change) if change else cells for change in changes]

    def _link_rows(self, planned: Planned) -> Iterator[Row]:
        written = self._edits.written
        for link in planned.links:
            for one, other in itertools.product(written[link.earlier], written[link.later]):
                if (one.on & other.on).any():
                    yield {
                        "from_stop_id": link.earlier.stops[-1],
                        "to_stop_id": link.later.stops[0],
                        "transfer_type": IN_SEAT if link.is_seated else NOT_IN_SEAT,
                        "from_trip_id": one.trip_id,
                        "to_trip_id": other.trip_id,
                    }


def _is_repeated(trip: NewTrip) -> bool:
    """Whether it is a copy of a repeated trip, for its runs outside the period on some dates."""
    return trip.planned is None


def _is_same(trip: NewTrip) -> bool:
    """Whether it is its model, under another id."""
    return trip.planned is None or trip.planned.is_as_listed


def _is_copy(trip: NewTrip) -> bool:
    return trip.planned is None or trip.planned.is_copy
