"""A GTFS feed from a result or a scenario."""

import csv
import datetime
import io
import itertools
import math
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike, whole_file
from tndp_abm.core.limits import MAX_CALLS, check_limit
from tndp_abm.core.units import HOUR_MS, SECOND_MS, to_ms
from tndp_abm.io.geography import EARTH_RADIUS_M
from tndp_abm.io.gtfs.calendar import WEEKDAYS
from tndp_abm.io.gtfs.modes import route_type_of
from tndp_abm.io.gtfs.places import STATION
from tndp_abm.io.gtfs.trips import LINE_COLUMN
from tndp_abm.io.gtfs.values import format_time, read_date
from tndp_abm.io.imported import SEPARATOR, read_window, window_of
from tndp_abm.network.lines import build_directions
from tndp_abm.results.folder import SUMMARY_FILE
from tndp_abm.results.result import Result, load_result
from tndp_abm.scenario import Scenario, load_scenario

#: Where stops with no latitude and longitude are put: the open Atlantic, so that nobody takes them as real.
NOWHERE = (30.0, -40.0)

_MARK = b"Written by tndp_abm"
_SERVICE = "tndp"
_GRID_M = 1000  # between stops that have no position at all
_PLACEHOLDER_URL = "https://example.org/"

Row = dict[str, Any]


def export_gtfs(
    source: Result | Scenario | PathLike,
    file: PathLike,
    *,
    date: str | datetime.date | None = None,
    start: str | None = None,
    end: str | None = None,
    timezone: str | None = None,
) -> Path:
    """Write a zip with the trips that leave from `start` to `end` at a result's or a scenario's frequencies.

    The service runs for a year from `date`. An imported scenario supplies its own date, window, time zone and
    ids. For any other they are today, its span of departures, and UTC.
    """
    _check_target(Path(file))
    scenario = scenario_of(source)
    notes, window = scenario.settings.source, read_window(*window_of(scenario, start, end))
    first_day = read_date(date or notes.get("gtfs_date") or datetime.date.today())
    agencies = _agencies(scenario, timezone)
    routes, route_of = _routes(scenario, [agency["agency_id"] for agency in agencies])
    stops, platform_of = _stops(scenario)
    trips, stop_times = _trips(scenario, window, route_of, platform_of)
    if not trips:
        raise InputError("No trip leaves in the window at these frequencies. Widen it with --from and --to.")
    calendar = _calendar(first_day, every_day="gtfs_feed" not in notes)
    publisher = {
        "feed_publisher_name": agencies[0]["agency_name"],
        "feed_publisher_url": agencies[0]["agency_url"],
        "feed_lang": "mul" if "gtfs_feed" in notes else "en",
        "feed_start_date": calendar["start_date"],
        "feed_end_date": calendar["end_date"],
        "feed_version": "Modelled with tndp_abm; not a published timetable",
    }
    tables = {
        "agency": agencies,
        "stops": stops,
        "routes": routes,
        "trips": trips,
        "stop_times": stop_times,
        "calendar": [calendar],
        "transfers": _transfers(scenario),
        "feed_info": [publisher],
    }
    with whole_file(file) as draft, zipfile.ZipFile(draft, "w") as archive:
        archive.comment = _MARK
        for name, rows in tables.items():
            _write(archive, f"{name}.txt", iter(rows))
    return Path(file)


def scenario_of(source: Result | Scenario | PathLike) -> Scenario:
    """The scenario, at the chosen frequencies if `source` is a result or a result folder."""
    if not isinstance(source, Result | Scenario) and (Path(source) / SUMMARY_FILE).exists():
        source = load_result(source)
    if isinstance(source, Result):
        return source.scenario.with_frequencies(source.frequencies)
    if not isinstance(source, Scenario) and Path(source).is_dir() and not (Path(source) / "scenario.toml").exists():
        raise InputError(f"{source} has no {SUMMARY_FILE} and no scenario.toml. Name a result or a scenario folder.")
    return load_scenario(source)


def _check_target(file: Path) -> None:
    if file.suffix.lower() != ".zip":
        raise InputError(f"{file}: a feed is a zip file. End its name with .zip.")
    if file.exists():
        try:
            with zipfile.ZipFile(file) as archive:
                if archive.comment == _MARK:
                    return
        except (OSError, zipfile.BadZipFile):
            pass
        raise InputError(f"{file} exists and is not an earlier export, so it would be lost. Choose another name.")


def _write(archive: zipfile.ZipFile, name: str, rows: Iterator[Row]) -> None:
    if (first := next(rows, None)) is None:
        return
    member = zipfile.ZipInfo(name)  # with a fixed date, so that equal feeds are equal files
    member.compress_type, member.external_attr = zipfile.ZIP_DEFLATED, 0o644 << 16
    with io.TextIOWrapper(archive.open(member, "w"), "utf-8", newline="") as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(first)
        for row in itertools.chain([first], rows):
            writer.writerow(" ".join(str(cell).replace("\t", " ").splitlines()) for cell in row.values())


def _agencies(scenario: Scenario, timezone: str | None) -> list[Row]:
    import zoneinfo

    if timezone and timezone not in zoneinfo.available_timezones():
        raise InputError(f"'{timezone}' is not a time zone. Write one such as Europe/Paris.")
    agencies = scenario.settings.source.get("gtfs_agencies") or [{}]
    return [
        {
            "agency_id": agency.get("agency_id") or "agency",
            "agency_name": agency.get("agency_name") or scenario.name,
            "agency_url": url if "://" in (url := agency.get("agency_url") or _PLACEHOLDER_URL) else f"http://{url}",
            "agency_timezone": timezone or agencies[0].get("agency_timezone") or "Etc/UTC",  # a feed has only one
        }
        for agency in agencies
    ]


def _routes(scenario: Scenario, agency_ids: Sequence[str]) -> tuple[list[Row], dict[str, str]]:
    """routes.txt, and each line's route. Several lines may be variants of one route."""
    routes: dict[str, Row] = {}
    route_of = {}
    for line in scenario.lines.to_dict("records"):
        route_id = route_of[line["line_id"]] = line.get("gtfs_route_id") or line["line_id"]
        long_name = line.get("gtfs_route_long_name") or line.get("name", "")
        color = line["color"].removeprefix("#").upper()
        is_dark = color and np.dot(list(bytes.fromhex(color)), [0.299, 0.587, 0.114]) < 128
        route = {
            "route_id": route_id,
            "agency_id": line["gtfs_agency_id"] if line.get("gtfs_agency_id") in agency_ids else agency_ids[0],
            "route_short_name": line.get("gtfs_route_short_name") or ("" if long_name else route_id),
            "route_long_name": long_name,
            "route_type": line.get("gtfs_route_type") or route_type_of(line["mode"]),
            "route_color": color,
            "route_text_color": "FFFFFF" if is_dark else "000000",
        }
        routes.setdefault(route_id, route)
    return list(routes.values()), route_of


def _positions(stops: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Latitudes and longitudes: as given, else from x and y, else on a grid."""
    number, side = np.arange(len(stops)), math.isqrt(len(stops)) + 1
    east_m, north_m = (
        (stops[axis] - stops[axis].min()).fillna(pd.Series(-_GRID_M * (grid + 1.0), index=stops.index))
        for axis, grid in (("x", number % side), ("y", number // side))
    )
    lat, lon = (stops["lat"].mean(), stops["lon"].mean()) if stops["lat"].notna().any() else NOWHERE
    lats = stops["lat"].fillna((lat + np.degrees(north_m / EARTH_RADIUS_M)).round(6))
    lons = stops["lon"].fillna((lon + np.degrees(east_m / EARTH_RADIUS_M) / math.cos(math.radians(lat))).round(6))
    if lats.abs().max() > 90 or lons.abs().max() > 180:
        raise InputError("stops.csv: x and y span more than the Earth. Give them in metres, or give lat and lon.")
    return lats, lons


def _stops(scenario: Scenario) -> tuple[list[Row], dict[tuple[str, int, int], str]]:
    """stops.txt, and the stop_id at each (line, direction, position) that has a platform of its own."""
    lats, lons = _positions(scenario.stops)
    stops = {
        stop["stop_id"]: {
            "stop_id": stop["stop_id"],
            "stop_code": "" if SEPARATOR in stop.get("gtfs_code", "") else stop.get("gtfs_code", ""),
            "stop_name": stop["name"] or stop["stop_id"],
            "stop_lat": f"{lat:.7f}",
            "stop_lon": f"{lon:.7f}",
            "location_type": 0,
            "parent_station": "",
        }
        for stop, lat, lon in zip(scenario.stops.to_dict("records"), lats, lons, strict=True)
    }
    calls = scenario.line_stops.assign(position=scenario.line_stops.groupby(["line_id", "direction"]).cumcount())
    calls = calls.reindex(columns=[*calls.columns.difference(["gtfs_stop_id"]), "gtfs_stop_id"], fill_value="")
    # A station cannot be called at, so one that a line has since been led through becomes a plain stop.
    two_way = calls["line_id"].isin(scenario.lines["line_id"][scenario.lines["two_way"]])
    called_at = set(calls["stop_id"][(calls["gtfs_stop_id"] == "") | two_way])
    kinds = scenario.stops.get("gtfs_location_type", pd.Series("", index=scenario.stops.index))
    stations = set(scenario.stops["stop_id"][kinds == STATION]) - called_at
    platform_of = {}
    for call in calls[calls["gtfs_stop_id"] != ""].to_dict("records"):
        place, platform = stops[call["stop_id"]], call["gtfs_stop_id"]
        platform_of[call["line_id"], call["direction"], call["position"]] = platform
        own = {f"stop_{key}": call[f"gtfs_{key}"] for key in ("name", "lat", "lon") if call.get(f"gtfs_{key}")}
        parent = call["stop_id"] if call["stop_id"] in stations else ""
        stops.setdefault(platform, {**place, **own, "stop_id": platform, "stop_code": "", "parent_station": parent})
    for station in stations:
        stops[station]["location_type"] = STATION
    return list(stops.values()), platform_of


def _trips(
    scenario: Scenario,
    window: tuple[int, int],
    route_of: Mapping[str, str],
    platform_of: Mapping[tuple[str, int, int], str],
) -> tuple[list[Row], Iterator[Row]]:
    """trips.txt and stop_times.txt: the simulated timetable, to the second."""
    directions, nodes = build_directions(scenario)
    line_ids, frequencies = list(scenario.frequencies), list(scenario.frequencies.values())
    stop_ids, names = scenario.stops["stop_id"].tolist(), scenario.stops["name"].tolist()
    hours = (window[1] - window[0]) * SECOND_MS / HOUR_MS
    calls = hours * np.take(frequencies, nodes.line).sum()
    check_limit(calls, MAX_CALLS // 4, "stop times", "Export a shorter window, or lower frequencies.")
    trips, runs = [], []
    for number, (line, label) in enumerate(zip(directions.line.tolist(), directions.label.tolist(), strict=True)):
        line_id, visits = line_ids[line], range(*directions.node_start[number : number + 2])
        zero_ms = to_ms(scenario.settings.time.first_departure) + int(directions.offset_ms[number])
        for n, departure_s in enumerate(_departures_s(zero_ms, frequencies[line], *window), start=1):
            trip = {
                "route_id": route_of[line_id],
                "service_id": _SERVICE,
                "trip_id": f"{line_id}_{label}_{n}",
                "trip_headsign": names[nodes.stop[visits[-1]]],
                "direction_id": label if label < 2 else "",
                LINE_COLUMN: line_id,
            }
            trips.append(trip)
            runs.append((trip["trip_id"], line_id, label, visits, departure_s))
    arrive_s, leave_s = (np.rint(ms / SECOND_MS).astype(int).tolist() for ms in (nodes.arrive_ms, nodes.leave_ms))
    stop_times = (
        {
            "trip_id": trip_id,
            "arrival_time": format_time(departure_s + max(0, arrive_s[node])),
            "departure_time": format_time(departure_s + (arrive_s if node == visits[-1] else leave_s)[node]),
            "stop_id": platform_of.get((line_id, label, position), stop_ids[nodes.stop[node]]),
            "stop_sequence": position + 1,
            "pickup_type": 1 - nodes.pickup[node],
            "drop_off_type": 1 - nodes.drop_off[node],
        }
        for trip_id, line_id, label, visits, departure_s in runs
        for position, node in enumerate(visits)
    )
    return trips, stop_times


def _departures_s(zero_ms: int, frequency: float, start_s: int, end_s: int) -> Iterator[int]:
    """Those in the window. If that is only one, the next too, so that the headway shows."""
    headway_ms, count = HOUR_MS / frequency, 0
    for n in itertools.count(math.floor((start_s * SECOND_MS - zero_ms) / headway_ms) - 1):
        departure_s = math.floor((zero_ms + round(n * headway_ms)) / SECOND_MS + 0.5)
        if departure_s >= (end_s if count > 1 else 2 * end_s - start_s):
            return
        if departure_s >= start_s:
            count += 1
            yield departure_s


def _calendar(first_day: datetime.date, *, every_day: bool) -> Row:
    """A weekday's service runs Monday to Friday, and a Saturday's on Saturdays."""
    days = range(7) if every_day else range(5) if first_day.weekday() < 5 else [first_day.weekday()]
    last_day = datetime.date.fromordinal(min(first_day.toordinal() + 364, datetime.date.max.toordinal()))
    return {
        "service_id": _SERVICE,
        **{name: int(day in days) for day, name in enumerate(WEEKDAYS)},
        "start_date": first_day.isoformat().replace("-", ""),
        "end_date": last_day.isoformat().replace("-", ""),
    }


def _transfers(scenario: Scenario) -> list[Row]:
    """The listed walks. Of an import's, only those that the agency timed: the rest came from distance."""
    walks = scenario.walks
    if "gtfs_feed" in scenario.settings.source:
        walks = walks[walks["walk_s"].notna()]
    seconds = walks["walk_s"].fillna(walks["length_m"] / scenario.settings.walking.speed_m_s).round().astype(int)
    listed = list(zip(walks["from_stop"], walks["to_stop"], seconds, walks["two_way"], strict=True))
    times = {(end, start): s for start, end, s, two_way in listed if two_way} | {(a, b): s for a, b, s, _ in listed}
    return [
        {"from_stop_id": start, "to_stop_id": end, "transfer_type": 2, "min_transfer_time": time_s}
        for (start, end), time_s in times.items()
    ]
