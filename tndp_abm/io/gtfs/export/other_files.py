"""The files that name trips: translations.txt, attributions.txt, and any that we do not know.

A row that names a deleted trip is dropped. Where the reference says what a row means, the *heirs* of the trip that it
names, which were made from that, get a copy of it.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence

from tndp_abm.core.errors import InputError
from tndp_abm.core.spelling import speller
from tndp_abm.io.gtfs.export.edits import Edits, Version
from tndp_abm.io.gtfs.export.sheets import Cells, Lines, Sheet
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.supply import Supply


class Heirs:
    """`dropped` counts the rows that named a deleted trip, by file."""

    def __init__(self, supply: Supply, edits: Edits) -> None:
        self._deleted = edits.deleted
        self.trip_id = speller(supply.schedule.trip_ids)
        self._made_from: dict[str, list[Version]] = defaultdict(list)
        for trip in edits.new:
            if trip.model_id:
                self._made_from[trip.model_id].append(trip)
        self.dropped: Counter[str] = Counter()

    def rows(
        self, sheet: Sheet, cells: Cells, columns: Sequence[str], inherits: Callable[[Version], bool]
    ) -> list[Cells]:
        """The row itself, unless one of these columns names a deleted trip, and its copies."""
        choices: list[list[Mapping[str, str]]] = []
        for column in columns:
            trip_id = self.trip_id(sheet.get(cells, column))
            heirs = [{column: trip.trip_id} for trip in self._made_from.get(trip_id, []) if inherits(trip)]
            choices.append([*([] if trip_id in self._deleted else [{}]), *heirs])
        changes = [{k: v for each in choice for k, v in each.items()} for choice in itertools.product(*choices)]
        if not changes:
            self.dropped[sheet.table] += 1
        return [sheet.changed(cells, change) if change else cells for change in changes]

    def mended(self, feed: Feed, table: str) -> Lines | None:
        """None if nothing changes, or if it is no table."""
        if not self._deleted and not (self._made_from and table in ("translations", "attributions")):
            return None
        try:
            sheet = Sheet(feed, table, "record_id" if table == "translations" else "trip_id")
            columns = [name for name in sheet.names if "trip_id" in name]
            before = list(sheet.rows()) if columns or table == "translations" else []
        except InputError:
            return None
        rows = [copy for cells in before for copy in self._mended_row(sheet, cells, columns)]
        return None if rows == before else [sheet.header, *rows]

    def _mended_row(self, sheet: Sheet, cells: Cells, columns: list[str]) -> list[Cells]:
        if sheet.table == "translations":
            columns = ["record_id"] if sheet.get(cells, "table_name") in ("trips", "stop_times", "frequencies") else []
            is_number = sheet.get(cells, "field_name") == "trip_short_name"
            return self.rows(sheet, cells, columns, is_same_trip if is_number else _has_the_same_calls)
        if sheet.table == "attributions":
            copies = self.rows(sheet, cells, columns, lambda _: True)
            return [copy if copy is cells else sheet.changed(copy, {"attribution_id": ""}) for copy in copies]
        return self.rows(sheet, cells, columns, lambda trip: trip.trip_id == trip.model_id)


def is_same_trip(trip: Version) -> bool:
    """Whether it is its model, perhaps under another id."""
    return trip.planned is None or trip.planned.keeps_slot


def _has_the_same_calls(trip: Version) -> bool:
    planned = trip.planned
    return planned is None or (planned.model is not None and planned.stops == planned.model.trip.stops)
