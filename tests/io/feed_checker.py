"""What an exported plan must obey, checked from the feed's files alone. It uses none of the product's code."""

import csv
import datetime
import functools
import io
import itertools
import math
import zipfile
from collections import Counter, defaultdict
from typing import NamedTuple

DAY_S = 86_400
TIMES = ("arrival_time", "departure_time")
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
#: By route_type, as the guide states them.
EMPTY_SPEED_M_S = {"3": 8, "4": 6, "11": 6}
SEPARATION_S = {"0": 60, "1": 90, "2": 180, "5": 60, "7": 90, "12": 90}
ONE_TERMINUS_M = 400  # on the road


class Run(NamedTuple):
    trip: dict
    start_s: int
    calls: tuple  # (stop, arrival, departure, pickup, drop-off), with times from the start, or None

    @property
    def end_s(self):
        return self.start_s + max(call[1] for call in self.calls if call[1] is not None)

    @property
    def content(self):
        return self.trip["route_id"], self.start_s, self.calls

    @property
    def ride(self):
        """Its content, but for standing at either end."""
        first, middle, last = self.calls[0], self.calls[1:-1], self.calls[-1]
        return self.trip["route_id"], self.start_s, (first[0], *first[2:]), *middle, (*last[:2], *last[3:])


@functools.cache
def seconds(clock):
    return sum(int(part) * unit for part, unit in zip(clock.split(":"), (3600, 60, 1), strict=True)) if clock else None


class Files:
    def __init__(self, path):
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            self.bytes = {name.split("/")[-1]: archive.read(name) for name in names}
        self.stops = {stop["stop_id"]: stop for stop in self.rows("stops")}
        self.routes = {route["route_id"]: route for route in self.rows("routes")}
        self.trips = {trip["trip_id"]: trip for trip in self.rows("trips")}
        self._weekly = self.rows("calendar")
        self._dated = self.rows("calendar_dates")
        self._repeats = defaultdict(set)
        for row in self.rows("frequencies"):
            span = seconds(row["start_time"]), seconds(row["end_time"]), int(row["headway_secs"])
            self._repeats[row["trip_id"]].update(range(*span) if span[2] else ())
        self._runs = self._runs_by_service()

    def rows(self, name):
        lines = csv.reader(io.StringIO(self.bytes.get(f"{name}.txt", b"").decode("utf-8-sig")), skipinitialspace=True)
        header = [heading.strip() for heading in next(lines, [])]
        return [dict(zip(header, map(str.strip, cells), strict=False)) for cells in lines if cells]

    def _runs_by_service(self):
        rows_of = defaultdict(dict)
        for row in self.rows("stop_times"):
            times = [seconds(row[one] or row[other]) for one, other in itertools.permutations(TIMES)]
            rules = [row.get(rule) == "1" for rule in ("pickup_type", "drop_off_type")]
            rows_of[row["trip_id"]][int(row["stop_sequence"])] = row["stop_id"], *times, *rules
        runs = defaultdict(list)
        for trip_id, trip in self.trips.items():
            rows = [row for _, row in sorted(rows_of[trip_id].items())]
            first_s = next((row[2] for row in rows if row[2] is not None), None)
            if first_s is not None:
                calls = tuple((r[0], *(None if t is None else t - first_s for t in r[1:3]), *r[3:]) for r in rows)
                runs[trip["service_id"]] += [Run(trip, at_s, calls) for at_s in self._repeats.get(trip_id, [first_s])]
        return runs

    def services_on(self, date):
        text = f"{date:%Y%m%d}"
        weekly = (row for row in self._weekly if row["start_date"] <= text <= row["end_date"])
        services = {row["service_id"] for row in weekly if row[WEEKDAYS[date.weekday()]] == "1"}
        for row in self._dated:
            if row["date"] == text:
                (services.add if row["exception_type"] == "1" else services.discard)(row["service_id"])
        return frozenset(services)

    def services_round(self, date):
        """Two dates with the same answer have the same runs."""
        return tuple(self.services_on(date + datetime.timedelta(day)) for day in (-1, 0, 1))

    def runs_on(self, date, days=(-1, 0, 1)):
        """Of these service days, on the date's clock."""
        return [
            run._replace(start_s=run.start_s + day * DAY_S)
            for day in days
            for service in self.services_on(date + datetime.timedelta(day))
            for run in self._runs[service]
        ]

    def starting(self, date, span_s):
        return [run for run in self.runs_on(date) if span_s[0] <= run.start_s < span_s[1]]

    def dates(self):
        named = [row[key] for row in self._weekly + self._dated for key in row if key.endswith("date")]
        first, last = (datetime.date.fromisoformat(end(named)).toordinal() for end in (min, max))
        return [datetime.date.fromordinal(day) for day in range(first - 2, last + 3)]

    def plan_dates(self):
        return {datetime.date.fromisoformat(row["date"]) for row in self.rows("tndp_plan_dates")}

    def mode(self, run):
        return self.routes[run.trip["route_id"]]["route_type"]

    def metres(self, one, other):
        (lat1, lon1), (lat2, lon2) = (
            [math.radians(float(self.stops[stop][axis])) for axis in ("stop_lat", "stop_lon")] for stop in (one, other)
        )
        return 6_371_000 * math.hypot(lat2 - lat1, (lon2 - lon1) * math.cos((lat1 + lat2) / 2))

    @functools.cached_property
    def place(self):
        """One station, or one name within 50 m."""
        names = defaultdict(list)
        for stop_id, stop in self.stops.items():
            names[" ".join(stop["stop_name"].lower().split())].append(stop_id)
        pairs = [pair for own in names.values() for pair in itertools.combinations(own, 2) if self.metres(*pair) <= 50]
        pairs += [
            (stop_id, stop["parent_station"]) for stop_id, stop in self.stops.items() if stop.get("parent_station")
        ]
        return _joined(self.stops, pairs)


def _joined(items, pairs):
    group = {item: {item} for item in items}
    for one, other in pairs:
        both = group[one] | group[other]
        group.update(dict.fromkeys(both, both))
    return {item: min(members) for item, members in group.items()}


def contents(runs):
    return Counter(run.content for run in runs)


def _blocks(files, date):
    blocks = defaultdict(list)
    for run in sorted(files.runs_on(date, days=[0]), key=lambda run: run.start_s):
        if run.trip.get("block_id") and run.end_s > run.start_s:
            blocks[run.trip["block_id"]].append(run)
    return blocks


def impossible_links(files, date):
    """Where a block overlaps itself, or jumps between places faster than an empty run."""
    faults = []
    for runs in _blocks(files, date).values():
        for one, other in itertools.pairwise(runs):
            last, first = one.calls[-1][0], other.calls[0][0]
            empty_m = 0 if files.place[last] == files.place[first] else 1.3 * files.metres(last, first)
            spare_s = other.start_s - one.end_s
            if spare_s < 0 or empty_m > spare_s * EMPTY_SPEED_M_S.get(files.mode(one), 0):
                faults.append((one.trip["trip_id"], other.trip["trip_id"]))
    return faults


def fleet(files, date, period_s):
    """The blocks with a trip that overlaps the period."""
    start_s, end_s = period_s
    runs = (
        run for run in files.runs_on(date) if run.start_s < end_s and (run.end_s > start_s or run.start_s >= start_s)
    )
    return len({run.trip.get("block_id", "") for run in runs} - {""})


def unstated_links(files, date, period_s):
    """Links between two of the period's trips in a block, for which transfers.txt has no row of type 4 or 5."""
    rows = files.rows("transfers")
    stated = {(row["from_trip_id"], row["to_trip_id"]) for row in rows if row["transfer_type"] in ("4", "5")}
    return [
        pair
        for runs in _blocks(files, date).values()
        for one, other in itertools.pairwise(runs)
        for pair in [(one.trip["trip_id"], other.trip["trip_id"])]
        if period_s[0] <= one.start_s and other.start_s < period_s[1] and pair not in stated
    ]


def out_of_place(files, date, period_s):
    """By mode, how many more of the period's trips end at a terminus than start there, summed over the termini."""
    surplus = defaultdict(Counter)
    for run in files.starting(date, period_s):
        surplus[files.mode(run)][files.place[run.calls[-1][0]]] += 1
        surplus[files.mode(run)][files.place[run.calls[0][0]]] -= 1
    total = Counter()
    for mode, by_place in surplus.items():
        near = itertools.combinations(by_place, 2) if mode in EMPTY_SPEED_M_S else ()
        terminus = _joined(by_place, [pair for pair in near if files.metres(*pair) <= ONE_TERMINUS_M])
        sums = Counter()
        for place, vehicles in by_place.items():
            sums[terminus[place]] += vehicles
        total[mode] = sum(vehicles for vehicles in sums.values() if vehicles > 0)
    return total


def _passings(files, runs):
    """For both ends of each directed link between two stops, when which train passes."""
    passings = defaultdict(list)
    for run in runs:
        for one, other in itertools.pairwise(run.calls) if files.mode(run) in SEPARATION_S else ():
            for end, time_s in (("start", one[2]), ("end", other[1])):
                if time_s is not None:
                    passings[files.mode(run), one[0], other[0], end].append((run.start_s + time_s, run))
    return {point: sorted(own, key=lambda passing: passing[0]) for point, own in passings.items()}


def trains_too_close(files, original, date, period_s):
    """New trips that come closer to another than the lesser of the rule and the period's least gap there today."""
    span_s = period_s[0] - 3 * 3600, period_s[1] + 3 * 3600
    today = original.starting(date, span_s)
    least_s = {}
    for point, own in _passings(original, today).items():
        times_s = [time_s for time_s, run in own if period_s[0] <= run.start_s and time_s < period_s[1]]
        least_s[point] = min((b - a for a, b in itertools.pairwise(times_s)), default=math.inf)
    listed = contents(today)
    return [
        (point, one.trip["trip_id"], other.trip["trip_id"], later_s - time_s)
        for point, own in _passings(files, files.starting(date, span_s)).items()
        for (time_s, one), (later_s, other) in itertools.pairwise(own)
        if later_s - time_s < min(SEPARATION_S[point[0]], least_s.get(point, math.inf))
        and not (one.content in listed and other.content in listed)
    ]


def misapplied_dates(files, original, date, period_s):
    """Dates with the wrong trips. The plan belongs in the period of those whose trips there equal the import date's."""
    day_s = period_s[0], period_s[0] + DAY_S
    rest_s = period_s[1], day_s[1]
    before, after = contents(original.starting(date, period_s)), contents(files.starting(date, period_s))
    said = files.plan_dates()
    kinds = {(original.services_round(day), files.services_round(day), day in said): day for day in original.dates()}
    wrong = []
    for day in kinds.values():
        own = contents(original.starting(day, period_s))
        wanted = (after if own == before else own) + contents(original.starting(day, rest_s))
        if (own == before) != (day in said) or contents(files.starting(day, day_s)) != wanted:
            wrong.append(day)
    return wrong


def missing_trips(files):
    """Where any file names a trip that trips.txt lacks."""
    tables = [name.removesuffix(".txt") for name, data in files.bytes.items() if b"trip_id" in data.split(b"\n")[0]]
    named = {(table, row[key]) for table in tables for row in files.rows(table) for key in row if "trip_id" in key}
    return {(table, trip_id) for table, trip_id in named if trip_id and trip_id not in files.trips}


def faults(files, original, date, period_s, vehicles):
    """Everything that is wrong, by name."""
    counted = fleet(files, date, period_s)
    found = {
        "impossible links": impossible_links(files, date),
        "blocks, not the fleet": counted != vehicles and (counted, vehicles),
        "unstated links": unstated_links(files, date, period_s),
        "more out of place": out_of_place(files, date, period_s) - out_of_place(original, date, period_s),
        "trains too close": trains_too_close(files, original, date, period_s),
        "misapplied dates": misapplied_dates(files, original, date, period_s),
        "missing trips": missing_trips(files) - missing_trips(original),
    }
    return {name: what for name, what in found.items() if what}


def through_rides(files, date, days=(-1, 0, 1)):
    """The pairs of runs between which a rider may stay seated: as transfers.txt says, or else as the block does."""
    kinds = {(r.get("from_trip_id"), r.get("to_trip_id")): r["transfer_type"] for r in files.rows("transfers")}
    stated = {pair for pair, kind in kinds.items() if kind in ("4", "5")}
    found = []
    for day in days:
        runs = sorted(files.runs_on(date, [day]), key=lambda run: run.start_s)
        blocks = defaultdict(list)
        for run in runs:
            blocks[run.trip.get("block_id")].append(run)
        for one, other in (pair for block, own in blocks.items() if block for pair in itertools.pairwise(own)):
            if one.calls[-1][0] == other.calls[0][0] and (one.trip["trip_id"], other.trip["trip_id"]) not in stated:
                found.append((one, other))
        today, tomorrow = ({run.trip["trip_id"]: run for run in files.runs_on(date, [d])} for d in (day, day + 1))
        for one, other in (pair for pair in stated if kinds[pair] == "4" and pair[0] in today):
            onward = (runs[other] for runs in (today, tomorrow) if other in runs)
            found += [(today[one], run) for run in onward if 0 <= run.start_s - today[one].end_s < DAY_S / 2]
    return found


def what_riders_can_do(files, date, span_s):
    """Within a span of a date: the runs, the through rides, and the rules for transfers between two of the runs."""
    runs = files.starting(date, span_s)
    found = Counter(run.ride for run in runs)
    for pair in through_rides(files, date):
        if all(span_s[0] <= run.start_s < span_s[1] for run in pair):
            found["seated", pair[0].ride, pair[1].ride] += 1
    by_id = {run.trip["trip_id"]: run.ride for run in runs}
    for row in files.rows("transfers"):
        trips = [by_id.get(row.get(f"{end}_trip_id")) for end in ("from", "to")]
        if all(trips) and row["transfer_type"] not in ("4", "5"):
            found[row["transfer_type"], row["from_stop_id"], *trips] += 1
    return found


def bad_links(files, date):
    """Rows of type 4 or 5 that split or join a vehicle, lead into the day before, or name the ends of an empty run."""
    today, yesterday = ({run.trip["trip_id"]: run for run in files.runs_on(date, [day])} for day in (0, -1))
    faults, ends = [], Counter()
    for row in (row for row in files.rows("transfers") if row["transfer_type"] in ("4", "5")):
        one, other = row["from_trip_id"], row["to_trip_id"]
        if one in today and other in yesterday and yesterday[other].start_s >= today[one].end_s:
            faults.append(("backwards", one, other))
        if one in today and other in today and today[one].start_s < today[other].start_s:
            ends.update([("splits", one), ("joins", other)])
        if files.place.get(row["from_stop_id"]) != files.place.get(row["to_stop_id"]):
            faults.append(("empty run", one, other))
    return faults + [end for end, count in ends.items() if count > 1]
