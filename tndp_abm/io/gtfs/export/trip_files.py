"""trips.txt, stop_times.txt and frequencies.txt with a plan's edits. New rows come last."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping

from tndp_abm.core.spelling import speller
from tndp_abm.core.units import DAY_S
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.export.diversions import Diversions, is_diverted, positions_among
from tndp_abm.io.gtfs.export.edits import Edits, Version
from tndp_abm.io.gtfs.export.planned import PlannedTrip
from tndp_abm.io.gtfs.export.sheets import Cells, Row, Sheet
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.gtfs.trips import LINE_COLUMN
from tndp_abm.io.gtfs.values import format_time, time_or_nan

_RULES = {"pickup_type": "pickup", "drop_off_type": "drop_off"}


class TripLines:
    def __init__(
        self, feed: Feed, edits: Edits, stop_names: Mapping[str, str], new_lines: Collection[str], shapes: Diversions
    ) -> None:
        self._edits = edits
        self._names = stop_names
        self._new_lines = new_lines
        self._shapes = shapes
        has_new_line = any(trip.planned and trip.planned.line_id in new_lines for trip in edits.new)
        self._sheet = sheet = Sheet(feed, "trips", "trip_id", ["block_id", *[LINE_COLUMN] * has_new_line])
        wanted = {trip.model_id for trip in edits.new} - {""}
        models: dict[str, Cells] = {}
        for cells in sheet.rows():
            if sheet.get(cells, "trip_id") in wanted:
                models.setdefault(sheet.get(cells, "trip_id"), cells)
        self._new = [self._new_row(trip, models.get(trip.model_id) or sheet.new({})) for trip in edits.new]

    def __iter__(self) -> Iterator[Cells]:
        sheet = self._sheet
        yield sheet.header
        for cells in sheet.rows():
            trip_id = sheet.get(cells, "trip_id")
            if trip_id in self._edits.changed:
                yield sheet.changed(cells, _service_and_block(self._edits.changed[trip_id]))
            elif trip_id not in self._edits.deleted:
                yield cells
        yield from self._new

    def _new_row(self, version: Version, model: Cells) -> Cells:
        """A feed may name shapes that it lacks, and new trips should not repeat that fault."""
        shape_id = self._sheet.get(model, "shape_id")
        own: Row = {"trip_id": version.trip_id, **_service_and_block(version)}
        own["shape_id"] = shape_id if shape_id in self._shapes.shape_ids else ""
        trip = version.planned
        if trip is None:
            return self._sheet.changed(model, own)
        own["route_id"] = trip.route_id
        if not trip.is_its_model:  # a trip's short name is its train's number
            own |= {"trip_short_name": "", "tts_trip_short_name": ""}
        if trip.line_id in self._new_lines or self._sheet.get(model, LINE_COLUMN):
            own[LINE_COLUMN] = trip.line_id
        if trip.model is None:
            own["direction_id"] = trip.direction if trip.direction < 2 else ""
        if trip.model is None or trip.stops[-1] != trip.model.trip.stops[-1]:
            own["trip_headsign"] = self._names.get(trip.stops[-1], "")
        if is_diverted(trip):
            own["shape_id"] = self._shapes.shape_for(shape_id, trip.model.trip.stops if trip.model else (), trip.stops)
        return self._sheet.changed(model, own)


def _service_and_block(version: Version) -> Row:
    return {"service_id": version.service_id} | ({} if version.block_id is None else {"block_id": version.block_id})


class StopTimeLines:
    def __init__(self, feed: Feed, supply: Supply, edits: Edits) -> None:
        self._edits = edits
        edited = [trip.planned.times for trip in edits.new if trip.planned and not trip.planned.is_copy]
        needed = [column for column, rule in _RULES.items() if not all(getattr(own, rule).all() for own in edited)]
        self._sheet = Sheet(feed, "stop_times", "trip_id", ["arrival_time", "departure_time", *needed])
        self._clocks = [name for name in self._sheet.names if name.endswith(("_time", "_window"))]
        self._trip_id = speller(supply.schedule.trip_ids)
        self._stop_id = speller(supply.stops.ids)
        self._stops = set(supply.stops.ids)

    def __iter__(self) -> Iterator[Cells]:
        sheet = self._sheet
        yield sheet.header
        models: dict[str, list[Cells]] = {trip.model_id: [] for trip in self._edits.new if trip.model_id}
        for cells in sheet.rows():
            trip_id = self._trip_id(sheet.get(cells, "trip_id"))
            if trip_id in models:
                models[trip_id].append(cells)
            if trip_id not in self._edits.deleted:
                yield cells
        models = {trip_id: self._in_order(rows) for trip_id, rows in models.items()}
        for trip in self._edits.new:
            rows = models.get(trip.model_id, [])
            if trip.planned:
                rows = (self._moved if trip.planned.is_copy else self._edited)(rows, trip.own_start_s, trip.planned)
            yield from (sheet.changed(cells, {"trip_id": trip.trip_id}) for cells in rows)

    def _in_order(self, rows: list[Cells]) -> list[Cells]:
        """Without the rows that the import dropped, so that a copy repeats none of those faults."""
        order = values.number(0, math.inf, None)
        calls: dict[tuple[float, str], Cells] = {}
        for cells in rows:
            stop = self._stop_of(cells)
            if stop in self._stops or not stop:
                calls.setdefault((order(self._sheet.get(cells, "stop_sequence")), stop), cells)
        return [calls[key] for key in sorted(calls, key=lambda key: key[0])]

    def _stop_of(self, cells: Cells) -> str:
        return self._stop_id(self._sheet.get(cells, "stop_id"))

    def _moved(self, rows: list[Cells], start_s: int, planned: PlannedTrip) -> list[Cells]:
        """The model's rows at another time. Blanks stay, but not at its ends, and the clock runs on at midnight."""
        times = [{column: time_or_nan(self._sheet.get(cells, column)) for column in self._clocks} for cells in rows]
        times = [{column: time_s for column, time_s in own.items() if not math.isnan(time_s)} for own in times]
        leaves_s = (own.get("departure_time", own.get("arrival_time")) for own in times)
        first_s = next(time_s for time_s in leaves_s if time_s is not None)

        before_s, after_s = planned.standing_s
        last_s = planned.times.arrive_s[-1] + after_s

        def clock(time_s: float) -> str:
            elapsed_s = time_s - first_s + (DAY_S if time_s < first_s - DAY_S / 2 else 0)
            return format_time(max(0, round(start_s + min(max(-before_s, elapsed_s), last_s))))

        moved = [
            self._sheet.changed(cells, {column: clock(time_s) for column, time_s in own.items()})
            for cells, own in zip(rows, times, strict=True)
        ]
        timed = [call for call, own in enumerate(times) if own]
        return moved[timed[0] : timed[-1] + 1]

    def _edited(self, rows: list[Cells], start_s: int, planned: PlannedTrip) -> list[Cells]:
        """The plan's calls. If the model makes them all, they keep what else its rows say."""
        sheet = self._sheet
        positions = positions_among(planned.stops, [self._stop_of(cells) for cells in rows])
        arrive_s, leave_s = start_s + planned.times.arrive_s, start_s + planned.times.leave_s
        arrive_s[0] = max(0, arrive_s[0] - planned.standing_s[0])
        leave_s[-1] += planned.standing_s[1]
        edited = []
        for call, stop in enumerate(planned.stops):
            cells = (
                sheet.new({"stop_id": stop, "stop_sequence": call + 1}) if positions is None else rows[positions[call]]
            )
            own = dict.fromkeys(self._clocks, "")
            own["arrival_time"] = format_time(int(arrive_s[call]))
            own["departure_time"] = format_time(int(leave_s[call]))
            for column, rule in _RULES.items():
                is_allowed = getattr(planned.times, rule)[call]
                if is_allowed == (sheet.get(cells, column) == "1"):
                    own[column] = "0" if is_allowed else "1"
            edited.append(sheet.changed(cells, own))
        return edited


def frequency_lines(feed: Feed, supply: Supply, edits: Edits) -> Iterator[Cells]:
    sheet = Sheet(feed, "frequencies", "trip_id")
    yield sheet.header
    trip_id_of = speller(supply.schedule.trip_ids)
    for cells in sheet.rows():
        trip_id = trip_id_of(sheet.get(cells, "trip_id"))
        if trip_id not in edits.versions:
            yield cells
        for version in edits.versions.get(trip_id, []):
            own = cells if version.trip_id == trip_id else sheet.changed(cells, {"trip_id": version.trip_id})
            yield from _spans_left(sheet, own, version.cut_s)


def _spans_left(sheet: Sheet, cells: Cells, cut_s: frozenset[int]) -> list[Cells]:
    """A span that is cut short ends half a headway after its last departure, which no reader takes for another."""
    if not cut_s:
        return [cells]
    start_s, end_s = (time_or_nan(sheet.get(cells, column)) for column in ("start_time", "end_time"))
    headway_s = round(values.number(-math.inf, math.inf, 0)(sheet.get(cells, "headway_secs")))
    end_s += DAY_S if end_s < start_s - DAY_S / 2 else 0
    departures_s = range(round(start_s), round(end_s), headway_s) if headway_s > 0 and end_s > start_s else range(0)
    if cut_s.isdisjoint(departures_s):
        return [cells]
    rows = []
    for is_cut, group in itertools.groupby(departures_s, key=cut_s.__contains__):
        left_s = list(group)
        until_s = round(end_s) if left_s[-1] == departures_s[-1] else left_s[-1] + max(1, headway_s // 2)
        if not is_cut:
            rows.append(sheet.changed(cells, {"start_time": format_time(left_s[0]), "end_time": format_time(until_s)}))
    return rows
