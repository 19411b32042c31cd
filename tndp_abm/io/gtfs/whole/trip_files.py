"""trips.txt, stop_times.txt and frequencies.txt with a plan's edits. New rows come last."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from tndp_abm.core.units import DAY_S
from tndp_abm.io.gtfs import values
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.supply import Supply
from tndp_abm.io.gtfs.values import format_time, time_or_nan
from tndp_abm.io.gtfs.whole.edits import Edits, NewTrip
from tndp_abm.io.gtfs.whole.planned import PlannedTrip
from tndp_abm.io.gtfs.whole.sheets import Cells, Sheet, spelling

_RULES = {"pickup_type": "pickup", "drop_off_type": "drop_off"}


def trip_lines(feed: Feed, edits: Edits, blocks: Mapping[str, str], stop_names: Mapping[str, str]) -> Iterator[Cells]:
    sheet = Sheet(feed, "trips", "trip_id", ["block_id"])
    yield sheet.header
    models: dict[str, Cells] = {}
    wanted = {trip.model_id for trip in edits.new}
    for cells in sheet.rows():
        trip_id = sheet.get(cells, "trip_id")
        if trip_id and trip_id in wanted:
            models.setdefault(trip_id, cells)
        changes = {"service_id": edits.service_of.get(trip_id), "block_id": blocks.get(trip_id)}
        if trip_id not in edits.deleted:
            yield sheet.changed(cells, {column: value for column, value in changes.items() if value is not None})
    shape_ids = _shape_ids(feed) if edits.new else set()
    for trip in edits.new:
        own: dict[str, object] = {"trip_id": trip.trip_id, "service_id": trip.service_id}
        own["block_id"] = blocks.get(trip.trip_id, "")
        if trip.planned:
            own |= _own_values(trip.planned, stop_names)
        model = models.get(trip.model_id) or sheet.new({})
        if sheet.get(model, "shape_id") not in shape_ids:
            own["shape_id"] = ""
        yield sheet.changed(model, own)


def _shape_ids(feed: Feed) -> set[str]:
    """A feed may name shapes that it lacks, and new trips should not repeat that fault."""
    sheet = Sheet(feed, "shapes", "shape_id")
    return {sheet.get(cells, "shape_id") for cells in sheet.rows()}


def _own_values(trip: PlannedTrip, stop_names: Mapping[str, str]) -> dict[str, object]:
    """What it does not take from its model. A trip's short name is a train's number, so a new one has none."""
    own: dict[str, object] = {} if trip.own_id else {"trip_short_name": "", "tts_trip_short_name": ""}
    if trip.is_copy:
        return own
    own["route_id"] = trip.route_id
    if trip.model is None:
        own["direction_id"] = trip.direction if trip.direction < 2 else ""
    if trip.model is None or trip.stops[-1] != trip.model.trip.stops[-1]:
        own["trip_headsign"] = stop_names.get(trip.stops[-1], "")
    if trip.model and _positions(trip.stops, trip.model.trip.stops) is None:
        own["shape_id"] = ""
    return own


class StopTimeLines:
    def __init__(self, feed: Feed, supply: Supply, edits: Edits) -> None:
        self._edits = edits
        edited = [trip.planned.times for trip in edits.new if trip.planned and not trip.planned.is_copy]
        needed = [column for column, rule in _RULES.items() if not all(getattr(own, rule).all() for own in edited)]
        self._sheet = Sheet(feed, "stop_times", "trip_id", ["arrival_time", "departure_time", *needed])
        self._clocks = [name for name in self._sheet.names if name.endswith(("_time", "_window"))]
        self._trip_id = spelling(supply.schedule.trip_ids)
        self._stop_id = spelling(supply.stops.ids)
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
                rows = self._moved(rows, trip) if trip.planned.is_copy else self._edited(rows, trip, trip.planned)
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

    def _moved(self, rows: list[Cells], trip: NewTrip) -> list[Cells]:
        """The model's rows at another time. Blank times stay blank, and a clock that restarts at midnight runs on."""
        times = [{column: time_or_nan(self._sheet.get(cells, column)) for column in self._clocks} for cells in rows]
        times = [{column: time_s for column, time_s in own.items() if not math.isnan(time_s)} for own in times]
        leaves_s = (own.get("departure_time", own.get("arrival_time")) for own in times)
        first_s = next(time_s for time_s in leaves_s if time_s is not None)

        def clock(time_s: float) -> str:
            elapsed_s = time_s - first_s + (DAY_S if time_s < first_s - DAY_S / 2 else 0)
            return format_time(max(0, round(trip.own_start_s + elapsed_s)))

        return [
            self._sheet.changed(cells, {column: clock(time_s) for column, time_s in own.items()})
            for cells, own in zip(rows, times, strict=True)
        ]

    def _edited(self, rows: list[Cells], trip: NewTrip, planned: PlannedTrip) -> list[Cells]:
        """The plan's calls. If the model makes them all, they keep what else its rows say."""
        sheet = self._sheet
        positions = _positions(planned.stops, [self._stop_of(cells) for cells in rows])
        edited = []
        for call, stop in enumerate(planned.stops):
            cells = (
                sheet.new({"stop_id": stop, "stop_sequence": call + 1}) if positions is None else rows[positions[call]]
            )
            own = dict.fromkeys(self._clocks, "")
            own["arrival_time"] = format_time(trip.own_start_s + int(planned.times.arrive_s[call]))
            own["departure_time"] = format_time(trip.own_start_s + int(planned.times.leave_s[call]))
            for column, rule in _RULES.items():
                is_allowed = getattr(planned.times, rule)[call]
                if is_allowed == (sheet.get(cells, column) == "1"):
                    own[column] = "0" if is_allowed else "1"
            edited.append(sheet.changed(cells, own))
        return edited


def _positions(stops: Sequence[str], among: Sequence[str]) -> list[int] | None:
    """Where these stops are among the others, in order. None if they are not all there."""
    others = iter(enumerate(among))
    found = [next((position for position, other in others if other == stop), -1) for stop in stops]
    return None if -1 in found else found


def frequency_lines(feed: Feed, supply: Supply, edits: Edits) -> Iterator[Cells]:
    sheet = Sheet(feed, "frequencies", "trip_id")
    yield sheet.header
    trip_id_of = spelling(supply.schedule.trip_ids)
    copies = defaultdict(list)
    for trip in edits.new:
        if trip.planned is None:
            copies[trip.model_id].append(trip.trip_id)
    for cells in sheet.rows():
        trip_id = trip_id_of(sheet.get(cells, "trip_id"))
        if trip_id not in edits.deleted:
            yield from _spans_left(sheet, cells, edits.cut_s.get(trip_id, set()))
        for copy in copies[trip_id]:
            yield from _spans_left(sheet, sheet.changed(cells, {"trip_id": copy}), edits.cut_s.get(copy, set()))


def _spans_left(sheet: Sheet, cells: Cells, cut_s: set[int]) -> list[Cells]:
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
