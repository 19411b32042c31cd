"""One day of a GTFS feed, read from its own files."""

import csv
import datetime
import io
import math
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, pairwise
from pathlib import Path
from typing import NamedTuple

import networkx as nx

DAY_S = 86_400
WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


class Call(NamedTuple):
    stop: str
    arrive_s: float
    leave_s: float
    pickup: bool
    drop_off: bool


@dataclass(frozen=True, eq=False)
class Trip:
    trip_id: str  #: shared by all that one row of frequencies.txt repeats
    route_id: str
    route_type: str
    block_id: str
    day: int  #: of its service: 0, or -1 for the day before
    calls: tuple[Call, ...]


class Feed:
    """`stops` by id, the rows of `transfers`, and the `trips` that run on the date and start before `until_s`.

    Times count from the date's midnight.
    """

    def __init__(self, path, date, until_s=math.inf):
        self._path = Path(path)
        self.stops = {}
        for row in self.rows("stops"):
            self.stops.setdefault(row["stop_id"], row)
        self.transfers = self.rows("transfers")
        self.trips = self._trips(datetime.date.fromisoformat(date), until_s)

    def rows(self, name):
        """A file's distinct rows. A column that it lacks reads as blank."""
        reader = csv.reader(io.StringIO(self._bytes(f"{name}.txt").decode("utf-8-sig", "replace"), newline=""))
        distinct = list(dict.fromkeys(tuple(cell.strip() for cell in row) for row in reader if row))
        return [defaultdict(str, zip(distinct[0], row, strict=False)) for row in distinct[1:]]

    def metres(self, one, other):
        """The great circle between two stops."""
        lat, lon, other_lat, other_lon = (
            math.radians(float(self.stops[stop][axis])) for stop in (one, other) for axis in ("stop_lat", "stop_lon")
        )
        across = math.cos(lat) * math.cos(other_lat) * math.sin((other_lon - lon) / 2) ** 2
        return 2 * 6_371_000 * math.asin(math.sqrt(math.sin((other_lat - lat) / 2) ** 2 + across))

    def places(self, merge_m=50):
        """Each stop's place, named for its station or else for its first stop that is served."""
        stops = self.stops
        served = {call.stop for trip in self.trips for call in trip.calls}
        together = nx.Graph()
        together.add_nodes_from(stops)
        namesakes = defaultdict(list)
        for stop, row in stops.items():
            namesakes[" ".join(row["stop_name"].casefold().split())].append(stop)
            if row["parent_station"]:
                together.add_edge(stop, row["parent_station"])
        for group in namesakes.values():
            together.add_edges_from(pair for pair in combinations(group, 2) if self.metres(*pair) <= merge_m)
        place = {}
        for group in nx.connected_components(together):
            name = min(group, key=lambda stop: (stops[stop]["location_type"] != "1", stop not in served, stop))
            place.update(dict.fromkeys(group, name))
        return place

    def _bytes(self, file):
        if self._path.is_dir():
            return (self._path / file).read_bytes() if (self._path / file).exists() else b""
        with zipfile.ZipFile(self._path) as archive:
            names = [name for name in archive.namelist() if Path(name).name == file]
            return archive.read(names[0]) if names else b""

    def _services(self, date):
        text = date.strftime("%Y%m%d")
        running = set()
        for row in self.rows("calendar"):
            if row["start_date"] <= text <= row["end_date"] and row[WEEKDAYS[date.weekday()]] == "1":
                running.add(row["service_id"])
        for row in self.rows("calendar_dates"):
            if row["date"] == text and row["exception_type"] == "1":
                running.add(row["service_id"])
            elif row["date"] == text:
                running.discard(row["service_id"])
        return running

    def _trips(self, date, until_s):
        services = {day: self._services(date + datetime.timedelta(days=day)) for day in (-1, 0)}
        route_type = {row["route_id"]: row["route_type"] for row in self.rows("routes")}
        stop_times = defaultdict(list)
        for row in self.rows("stop_times"):
            stop_times[row["trip_id"]].append(row)
        starts_s = defaultdict(set)
        for row in self.rows("frequencies"):
            span = range(seconds(row["start_time"]), seconds(row["end_time"]), int(row["headway_secs"]))
            starts_s[row["trip_id"]].update(span)

        trips = []
        for row in self.rows("trips"):
            days = [day for day in services if row["service_id"] in services[day]]
            calls = self._calls(stop_times[row["trip_id"]]) if days else []
            if len(calls) < 2:
                continue
            for day in days:
                for start_s in sorted(starts_s.get(row["trip_id"], [calls[0].leave_s])):
                    shift_s = day * DAY_S + start_s - calls[0].leave_s
                    if calls[-1].arrive_s + shift_s >= 0 and calls[0].leave_s + shift_s < until_s:
                        route = row["route_id"]
                        moved = _shifted(calls, shift_s)
                        trips.append(Trip(row["trip_id"], route, route_type[route], row["block_id"], day, moved))
        return trips

    def _calls(self, rows):
        """Blank times are spread by distance: along the shape if the feed gives it, or else in straight lines.

        A trip is cut to its first and last stops with times.
        """
        rows = sorted(rows, key=lambda row: int(row["stop_sequence"]))
        arrive_s = [seconds(row["arrival_time"] or row["departure_time"]) for row in rows]
        leave_s = [seconds(row["departure_time"] or row["arrival_time"]) for row in rows]
        timed = [i for i in range(len(rows)) if leave_s[i] is not None]
        for before, after in pairwise(timed):
            if after > before + 1:
                for i, share in enumerate(self._shares_of_the_way(rows[before : after + 1])[1:-1], before + 1):
                    arrive_s[i] = leave_s[i] = leave_s[before] + share * (arrive_s[after] - leave_s[before])
        return [
            Call(
                row["stop_id"],
                arrive_s[i],
                leave_s[i],
                row["pickup_type"] != "1",
                row["drop_off_type"] != "1",
            )
            for i, row in enumerate(rows)
            if leave_s[i] is not None
        ]

    def _shares_of_the_way(self, rows):
        if all(row["shape_dist_traveled"] for row in rows):
            along = [float(row["shape_dist_traveled"]) - float(rows[0]["shape_dist_traveled"]) for row in rows]
        else:
            along = [0]
            for row, next_row in pairwise(rows):
                along.append(along[-1] + self.metres(row["stop_id"], next_row["stop_id"]))
        return [distance / (along[-1] or 1) for distance in along]


def seconds(clock):
    """Seconds from midnight, of H:MM or H:MM:SS. None if it is blank."""
    if not clock:
        return None
    return sum(int(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=False))


def _shifted(calls, shift_s):
    return tuple(call._replace(arrive_s=call.arrive_s + shift_s, leave_s=call.leave_s + shift_s) for call in calls)
