"""Small random feeds with whatever changes a journey. Their times are whole minutes, so that many tie."""

import csv
import random
from pathlib import Path

DATE = "2026-03-11"
FEATURES = frozenset(
    {"platforms", "walks", "loops", "overtaking", "flags", "frequencies", "calendar", "blocks", "rules"}
)


def write_random_feed(folder, seed, features=FEATURES):
    """Write the feed's files, and return the ids of its places."""
    maker = _Maker(seed, features)
    Path(folder).mkdir(exist_ok=True)
    for name, rows in maker.files.items():
        if rows:
            with (Path(folder) / f"{name}.txt").open("w", newline="") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
                writer.writeheader()
                writer.writerows(rows)
    return list(maker.platforms)


def _clock(minute):
    return f"{minute // 60:02}:{minute % 60:02}:00"


class _Maker:
    def __init__(self, seed, features):
        self.random = random.Random(seed)
        self.features = features
        self.files = {name: [] for name in ("stops", "routes", "trips", "stop_times", "frequencies", "transfers")}
        self.files["agency"] = [{"agency_name": "Lines", "agency_url": "https://example.org", "agency_timezone": "UTC"}]
        days = dict.fromkeys(["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"], 1)
        year = {"start_date": 20260101, "end_date": 20261231}
        self.files["calendar"] = [{"service_id": service, **days, **year} for service in ("daily", "withdrawn")]
        self.files["calendar_dates"] = [
            {"service_id": "withdrawn", "date": DATE.replace("-", ""), "exception_type": 2},
            {"service_id": "added", "date": DATE.replace("-", ""), "exception_type": 1},
        ]
        self.platforms = {}  # of each place
        self.patterns = []  # each is a route, its places and the minutes of its links
        self.calls = []  # of trips that a rule may name: the trip, its route, the place and the stop
        for number in range(self.random.randint(4, 7)):
            self._add_place(number)
        for number in range(self.random.randint(2, 5)):
            self._add_route(f"R{number}")
        for pattern in self.patterns:
            for minute in range(390 + self.random.randrange(15), 560, self.random.choice([10, 15, 20, 35])):
                self._add_vehicle(pattern, minute + self.random.choice([0, 0, 0, 3]))
        if "rules" in features:
            self._add_rules()

    def _has(self, feature, chance):
        return feature in self.features and self.random.random() < chance

    def _add_place(self, number):
        place = "ABCDEFG"[number]
        is_near_the_last = number % 2 and self._has("walks", 0.4)
        row = {"stop_name": place, "stop_lat": 47 + 0.02 * number - 0.0185 * is_near_the_last, "stop_lon": 3}
        has_platforms = self._has("platforms", 0.3)
        self.files["stops"].append({"stop_id": place, **row, "location_type": int(has_platforms)})
        self.platforms[place] = [f"{place}1", f"{place}2"] if has_platforms else [place]
        if has_platforms:
            self.files["stops"] += [{"stop_id": stop, **row, "parent_station": place} for stop in self.platforms[place]]

    def _add_route(self, route):
        self.files["routes"].append({"route_id": route, "route_short_name": route, "route_type": 3})
        places = self.random.sample(list(self.platforms), self.random.randint(2, 4))
        if len(places) > 2 and self._has("loops", 0.3):
            places += self.random.choice([places[:1], places[1::-1] if len(places) > 3 else places[:1]])
        links = [self.random.randint(2, 9) for _ in places[1:]]
        self.patterns.append((route, places, links))
        if self.random.random() < 0.6:
            self.patterns.append((route, places[::-1], links[::-1]))
        if len(places) > 2 and self.random.random() < 0.2:  # a short turn
            self.patterns.append((route, places[:-1], links[:-1]))

    def _add_vehicle(self, pattern, minute):
        """One trip, or several that a block or transfers.txt joins."""
        service = self.random.choice(["withdrawn", "added"]) if self._has("calendar", 0.2) else "daily"
        if self._has("frequencies", 0.05):
            trip, _ = self._add_trip(pattern, 300, service)
            times = {"start_time": _clock(minute), "end_time": _clock(minute + 25)}
            self.files["frequencies"].append({"trip_id": trip, **times, "headway_secs": 720, "exact_times": 1})
            return
        block = f"b{len(self.files['trips'])}" if self._has("blocks", 0.7) else ""
        trip, minute = self._add_trip(pattern, minute, service, block)
        while self._has("blocks", 0.4):
            onward = [other for other in self.patterns if other[1][0] == pattern[1][-1]]
            if not onward:
                return
            pattern = self.random.choice(onward)
            next_trip, minute = self._add_trip(pattern, minute + self.random.choice([0, 0, 2, 5, 45]), service, block)
            if not block or self.random.random() < 0.2:
                link = {"from_trip_id": trip, "to_trip_id": next_trip, "transfer_type": 5 if block else 4}
                self.files["transfers"].append(link)
            trip = next_trip

    def _add_trip(self, pattern, minute, service, block=""):
        route, places, links = pattern
        trip = f"t{len(self.files['trips'])}"
        self.files["trips"].append({"route_id": route, "service_id": service, "trip_id": trip, "block_id": block})
        slowness = 4 if self._has("overtaking", 0.12) else 1
        for i, place in enumerate(places):
            stop = self.random.choice(self.platforms[place])
            minute += slowness * links[i - 1] if i else 0
            dwell = self.random.choice([0, 0, 1]) if 0 < i < len(links) else 0
            times = {"arrival_time": _clock(minute), "departure_time": _clock(minute + dwell)}
            flags = {
                flag: self.random.choice([1, 1, 2, 3]) if self._has("flags", 0.12) else self.random.choice(["", 0])
                for flag in ("pickup_type", "drop_off_type")
            }
            self.files["stop_times"].append(
                {"trip_id": trip, "stop_id": stop, "stop_sequence": 2 * i, **times, **flags}
            )
            self.calls.append((trip, route, place, stop))
            minute += dwell
        return trip, minute

    def _add_rules(self):
        """Rules for changes within a place. No two for one place are equally specific, as GTFS asks."""
        templates = {row["trip_id"] for row in self.files["frequencies"]}
        for place in self.platforms:
            calls = [call for call in self.calls if call[2] == place and call[0] not in templates]
            for scope in ("place", "platforms", "from_route", "routes", "to_trip", "trips"):
                if not calls or self.random.random() > 0.3 or (scope == "platforms" and calls[0][3] == place):
                    continue
                from_trip, from_route, _, from_stop = self.random.choice(calls)
                to_trip, to_route, _, to_stop = self.random.choice(calls)
                narrowed = {
                    "place": {},
                    "platforms": {"from_stop_id": from_stop, "to_stop_id": to_stop},
                    "from_route": {"from_route_id": from_route},
                    "routes": {"from_route_id": from_route, "to_route_id": to_route},
                    "to_trip": {"to_trip_id": to_trip},
                    "trips": {"from_trip_id": from_trip, "to_trip_id": to_trip},
                }[scope]
                kind = self.random.choice([0, 1, 2, 2, 3])
                least_s = self.random.choice([120, 300, 600]) if kind == 2 else ""
                rule = {"from_stop_id": place, "to_stop_id": place, "transfer_type": kind, "min_transfer_time": least_s}
                self.files["transfers"].append(rule | narrowed)
