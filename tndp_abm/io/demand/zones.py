"""Zones joined to the stops in walking reach."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.core.errors import InputError
from tndp_abm.core.geography import DETOUR, EARTH_RADIUS_M
from tndp_abm.io.demand.source import DemandFile
from tndp_abm.io.demand.zone_files import Zone, degrees_from, read_zones
from tndp_abm.scenario import Scenario

_LONGEST_REACH_M = 20_000


@dataclass(frozen=True, eq=False)
class Zoning:
    file: str
    reach_m: float
    links: pd.DataFrame  #: the rows of zones.csv, in which a zone that is out of reach has no stop
    out_of_reach: dict[str, int]  #: for each zone with no link, the metres to its nearest stop

    def applied_to(self, scenario: Scenario) -> Scenario:
        """The scenario with these zones, and one passenger in place of its demand."""
        zone_ids = self.links["zone_id"][self.links["stop_id"] != ""].unique()
        rules = scenario.settings.demand
        demand = [{"origin": zone_ids[0], "destination": zone_ids[1], "passengers": 1 / (rules.scale * rules.sample)}]
        reach = {"walking.reach_m": self.reach_m} if scenario.settings.walking.reach_m else {}
        return scenario.with_tables(zones=self.links, demand=demand).with_settings(reach)

    def moved(self, demand: pd.DataFrame) -> pd.DataFrame:
        """Trips between stops, as trips between the zones nearest to them."""
        nearest = self.links.sort_values("length_m", kind="stable").groupby("stop_id")["zone_id"].first()
        trips = demand.assign(origin=demand["origin"].map(nearest), destination=demand["destination"].map(nearest))
        trips = trips.dropna(subset=["origin", "destination"])
        trips = trips[trips["origin"] != trips["destination"]]
        if trips.empty:
            raise InputError(f"{self.file}: no made-up trip runs between two zones. Give demand, or more zones.")
        return trips.groupby(list(trips.columns.drop("passengers")), as_index=False)["passengers"].sum()

    def report(self, trips: dict[str, float]) -> dict[str, Any]:
        """`trips` are those that start or end in each zone that is out of reach."""
        listed = [
            {"id": zone_id, "trips": trips.get(zone_id, 0), "nearest_stop_m": metres}
            for zone_id, metres in sorted(self.out_of_reach.items(), key=lambda zone: -trips.get(zone[0], 0))
        ]
        return {
            "file": self.file,
            "zones": self.links["zone_id"].nunique(),
            "links": len(self.links) - len(self.out_of_reach),
            "reach_m": self.reach_m,
            "out_of_reach": listed,
        }


def join_zones(scenario: Scenario, source: DemandFile, reach_m: float) -> Zoning:
    """Link each zone to the stops within `reach_m` of its centre, in a straight line, and to those inside it.

    A polygon that this leaves with none takes the stops within reach of its edge. Walks start at the centre.
    """
    if not 0 < reach_m <= _LONGEST_REACH_M:
        raise InputError(f"reach_m is {reach_m:g}. It must be above 0, and at most {_LONGEST_REACH_M:,}.")
    zones, in_degrees, amounts = read_zones(source)
    stops = scenario.stops[scenario.stops["stop_id"].isin(scenario.line_stops["stop_id"])]
    if not in_degrees and stops["x"].isna().all():  # then x and y can only be longitude and latitude
        in_degrees = all((np.abs(zone.centre) <= (180, 90)).all() for zone in zones)
    axes = ["lon", "lat"] if in_degrees else ["x", "y"]
    stops = stops.dropna(subset=axes)
    if stops.empty:
        raise InputError(
            f"{source.name} gives positions as {' and '.join(axes)}, which the scenario's stops do not have. "
            "Give both in the same way."
        )
    stop_ids = stops["stop_id"].to_numpy()
    positions = floats(stops[axes])

    links: list[tuple[str, str, float, str]] = []
    out_of_reach = {}
    for zone in zones:
        stops_m = _from_centre_m(positions, zone, in_degrees)
        straight_m = np.linalg.norm(stops_m, axis=1)
        rings_m = [_from_centre_m(ring, zone, in_degrees) for ring in zone.rings]
        joined = (straight_m <= reach_m) | _inside(stops_m, rings_m)
        if not joined.any():
            joined = _near_edge(stops_m, rings_m, reach_m)
        if not joined.any():
            out_of_reach[zone.zone_id] = round(straight_m.min())
            links.append((zone.zone_id, "", np.nan, zone.name))
        for stop_id, metres in zip(stop_ids[joined], straight_m[joined], strict=True):
            links.append((zone.zone_id, stop_id, round(DETOUR * metres), zone.name))
    if len(zones) - len(out_of_reach) < 2:
        raise InputError(
            f"{source.name}: fewer than two zones have a stop within {reach_m:,g} m. "
            f"Check that {' and '.join(axes)} are not swapped, or raise --reach-m."
        )
    table = pd.DataFrame(links, columns=["zone_id", "stop_id", "length_m", "name"])
    own = dict(zip(axes, np.round([zone.centre for zone in zones], 7).T, strict=True)) | amounts
    table = table.join(pd.DataFrame(own, index=[zone.zone_id for zone in zones]), on="zone_id")
    if not table["name"].any():
        table = table.drop(columns="name")
    return Zoning(Path(source.name).name, reach_m, table, out_of_reach)


def _from_centre_m(positions: Floats, zone: Zone, in_degrees: bool) -> Floats:
    """Metres east and north of a zone's centre."""
    if not in_degrees:
        return positions - zone.centre
    offsets = degrees_from(zone.centre, positions)
    return floats(EARTH_RADIUS_M * np.radians(offsets) * (np.cos(np.radians(zone.centre[1])), 1))


def _inside(points: Floats, rings: list[Floats]) -> Bools:
    """By the even-odd rule, so that a hole is outside."""
    from matplotlib.path import Path as Outline  # slow to import

    inside = np.zeros(len(points), dtype=bool)
    for ring in rings:
        inside ^= Outline(ring).contains_points(points)
    return inside


def _near_edge(points: Floats, rings: list[Floats], reach_m: float) -> Bools:
    near = np.zeros(len(points), dtype=bool)
    for ring in rings:
        in_box = ((points >= ring.min(axis=0) - reach_m) & (points <= ring.max(axis=0) + reach_m)).all(axis=1)
        sides = np.roll(ring, -1, axis=0) - ring
        squared_lengths = np.maximum((sides**2).sum(axis=1), 1e-9)
        for i in np.flatnonzero(in_box):
            along = np.clip(((points[i] - ring) * sides).sum(axis=1) / squared_lengths, 0, 1)
            nearest = ring + along[:, None] * sides
            near[i] |= np.linalg.norm(nearest - points[i], axis=1).min() <= reach_m
    return near
