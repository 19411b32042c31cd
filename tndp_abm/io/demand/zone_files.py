"""Zones with positions: points in a table, or GeoJSON points and polygons."""

import itertools
import json
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.csv_files import column_name, read_text
from tndp_abm.core.errors import InputError, cell_error
from tndp_abm.core.limits import MAX_AMOUNT
from tndp_abm.io.demand.columns import Table, key
from tndp_abm.io.demand.sheets import frame_sheet, kind_of
from tndp_abm.io.demand.source import DemandFile
from tndp_abm.scenario import cells
from tndp_abm.scenario.land_use import JOBS, POPULATION
from tndp_abm.scenario.tables import TABLES

_IDS = [
    ["zone_id", "zone_no", "zone_number", "zone_code", "taz_id"],
    ["zone", "taz"],
    ["id", "no", "geoid", "code"],
]
_NAMES = ["name", "zone_name"]
_FEATURE_ID = "feature_id"
_PROPERTIES = {
    "zone": [*_IDS, _NAMES],
    "name": [[name] for name in _NAMES],
    POPULATION: [[POPULATION], ["pop", "residents", "inhabitants", "total_population"]],
    JOBS: [[JOBS], ["employment", "total_jobs", "total_employment"]],
}
_HEADINGS = _PROPERTIES | {
    "lat": [["lat", "latitude", "zone_lat", "centroid_lat"]],
    "lon": [["lon", "lng", "long", "longitude", "zone_lon", "centroid_lon"]],
    "x": [["x", "x_coord", "centroid_x"]],
    "y": [["y", "y_coord", "centroid_y"]],
}


class Zone(NamedTuple):
    """Positions are (lon, lat), or (x, y) where a table has only those."""

    zone_id: str
    name: str
    centre: Floats
    rings: tuple[Floats, ...] = ()  #: the outlines of a polygon and of its holes


class ZoneFile(NamedTuple):
    zones: list[Zone]
    in_degrees: bool  #: whether the file says that their positions are degrees
    amounts: dict[str, Floats]  #: each column of numbers, such as jobs


def read_zones(source: DemandFile) -> ZoneFile:
    text = read_text(Path(source.name)) if kind_of(source) == "text" else ""
    is_geojson = text.lstrip().startswith("{") or source.name.lower().endswith("json")
    found = _from_geojson(source, text) if is_geojson else _from_table(source)
    zones = found.zones
    if not zones:
        raise InputError(f"{source.name} holds no zones. Add at least two.")
    zone_id, count = Counter(zone.zone_id for zone in zones).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{source.name}: {count} zones are called '{zone_id}'. Give each its own id, "
            "or name the ids with --column zone=NAME."
        )
    return found


def _from_table(source: DemandFile) -> ZoneFile:
    table = Table.read(source, _HEADINGS, least_columns=3)
    in_degrees = not {"x", "y"} <= table.roles.keys() or {"lat", "lon"} <= table.roles.keys()
    axes = ("lon", "lat") if in_degrees else ("x", "y")
    table.require("zone", *axes)
    has_no_position = (table[axes[0]] == "") & (table[axes[1]] == "")
    is_closing = has_no_position[::-1].cummin()[::-1]
    is_total = table["zone"].str.fullmatch(r"(?i)(grand )?totals?:?")
    is_note = is_closing & ~table["zone"].str.fullmatch(r"[\w.-]+")
    table.leave_out(is_total | is_note, "as totals or notes")
    table.require_filled("zone", *axes)
    centres = np.column_stack([_coordinates(table, axis) for axis in axes])
    names = table["name"] if "name" in table.roles else [""] * len(centres)
    zones = [Zone(*fields) for fields in zip(table["zone"], names, centres, strict=True)]
    return ZoneFile(zones, in_degrees, _amounts(table))


def _amounts(table: Table) -> dict[str, Floats]:
    """A blank cell is 0. Population and jobs must be numbers, and any other column is kept if it is."""
    amounts = {role: table.amounts(role, {"": 0}) for role in (POPULATION, JOBS) if role in table.roles}
    for column in table.unused:
        if column not in [*_HEADINGS, _FEATURE_ID, *TABLES["zones"].names] and table.rows[column].any():
            with suppress(InputError):
                amounts[column] = replace(table, roles={column: column}).amounts(column, {"": 0})
    return amounts


def _coordinates(table: Table, axis: str) -> list[float]:
    limit = {"lat": 90, "lon": 360}.get(axis, MAX_AMOUNT)
    read = cells.number(-limit, limit)
    values = []
    for row, text in table[axis].items():
        try:
            values.append(read(text.removesuffix("\N{DEGREE SIGN}").replace(",", ".")))
        except ValueError as error:
            raise cell_error(table.file, row, table.roles[axis], str(error)) from None
    return values


def _from_geojson(source: DemandFile, text: str) -> ZoneFile:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source.name} is not valid JSON ({error}). Export it again as GeoJSON.") from None
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list) or not all(isinstance(feature, dict) for feature in features):
        raise InputError(f"{source.name} is not a GeoJSON FeatureCollection. Export the zones again as GeoJSON.")
    if not features:
        return ZoneFile([], True, {})
    properties = pd.DataFrame(list(map(_properties, features)), dtype=object)
    named = {role: name for role, name in source.columns.items() if role in _PROPERTIES}
    named["zone"] = named.get("zone") or _id_property(source.name, list(properties))
    try:
        table = Table.of(frame_sheet("Among its properties", properties), 1, _PROPERTIES, named)
        table.rows = table.rows.reindex(range(2, len(features) + 2), fill_value="")
        amounts = _amounts(table)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    zones = []
    for number, (feature, own) in enumerate(zip(features, table.rows.to_dict("records"), strict=True), start=1):
        place = f"{source.name}, feature {number}"
        zone_id, name = own[table.roles["zone"]], own.get(table.roles.get("name"), "")
        if not zone_id:
            raise InputError(f"{place}: it has no {table.roles['zone']}. Give it one.")
        zones.append(Zone(zone_id, name, *_shape(place, feature.get("geometry"))))
    return ZoneFile(zones, True, amounts)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    """By column name. The feature's own id counts as one."""
    given = feature.get("properties")
    values = {_FEATURE_ID: feature.get("id"), **(given if isinstance(given, dict) else {})}
    return {column_name(name): value for name, value in values.items() if isinstance(value, str | int | float)}


def _id_property(file: str, names: list[str]) -> str:
    numbered = [name for name in names if re.fullmatch(r"(taz|zone|geoid)\d+", key(name))]  # such as TAZ2020
    for wanted in [*itertools.chain(*_IDS), *numbered, _FEATURE_ID, *_NAMES]:
        if key(wanted) in map(key, names):
            return wanted
    if len(names) == 1:
        return names[0]
    raise InputError(
        f"{file}: no property is known to hold the zones' ids. Name it with --column zone=NAME. "
        f"Found: {', '.join(names) or 'none'}."
    )


def _shape(place: str, geometry: Any) -> tuple[Floats, tuple[Floats, ...]]:
    """A geometry's centre and rings."""
    try:
        kind = geometry["type"]
        coordinates = geometry["coordinates"]
        if kind == "Point":
            return _positions(place, [coordinates])[0], ()
        if kind == "MultiPoint":
            points = _positions(place, coordinates)
            return floats(points[0] + degrees_from(points[0], points).mean(axis=0)), ()
        parts = {"Polygon": [coordinates], "MultiPolygon": coordinates}[kind]
        polygons = [[_positions(place, ring) for ring in part] for part in parts]
        corner = polygons[0][0][0]
        polygons = [[corner + degrees_from(corner, ring) for ring in polygon] for polygon in polygons]
        return _centroid(polygons), tuple(ring for polygon in polygons for ring in polygon)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError):
        raise InputError(f"{place}: its geometry is not a whole point or polygon. Mend it, or remove it.") from None


def degrees_from(origin: Floats, positions: Floats) -> Floats:
    """East and north of the origin, by the shorter way round, which may cross the antimeridian."""
    offsets = positions - origin
    offsets[:, 0] -= 360 * np.round(offsets[:, 0] / 360)
    return offsets


def _positions(place: str, coordinates: Any) -> Floats:
    positions = floats([(position[0], position[1]) for position in coordinates])  # a third number is a height
    if not (np.abs(positions) <= (360, 90)).all():
        raise InputError(f"{place}: its positions are not longitude and latitude. Export it in WGS 84 (EPSG:4326).")
    return positions


def _centroid(polygons: list[list[Floats]]) -> Floats:
    """The centre of area, by the shoelace formula. A polygon's first ring is its outline, and the rest are holes."""
    corner = polygons[0][0][0]
    area = 0.0
    moment = np.zeros(2)
    for polygon in polygons:
        for number, ring in enumerate(polygon):
            start = ring - corner
            end = np.roll(start, -1, axis=0)
            triangles = (start[:, 0] * end[:, 1] - end[:, 0] * start[:, 1]) / 2
            sign = np.sign(triangles.sum()) * (1 if number == 0 else -1)
            area += sign * triangles.sum()
            moment += sign * triangles @ (start + end) / 3
    return floats(corner + moment / area if area > 1e-12 else polygons[0][0].mean(axis=0))
