"""The course that an import's lines take on the ground, and what their signs say, from the feed that it keeps.

Each stop is put on a segment of the shape, in order, so that the sum of their distances from it is least. That is
found by dynamic programming, so a loop or a street that is driven twice is cut in the right places.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, Ints, floats, ints
from tndp_abm.core.geography import distance_m, points_m
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.kept import open_kept
from tndp_abm.io.gtfs.patterns import commonest
from tndp_abm.io.gtfs.several import has_several_feeds, parts_of
from tndp_abm.scenario import Scenario

_OFF_THE_SHAPE_M = 300  # a link to a stop that lies further away is drawn straight


class DirectionShape(NamedTuple):
    headsign: str  #: the commonest, or ""
    bends: list[Floats]  #: for each link, rows of lat and lon from the one stop to the next; no rows if unknown


def direction_shapes(scenario: Scenario) -> dict[tuple[str, int], DirectionShape]:
    """By line id and direction, for those that run trips of the feed. Empty if the scenario keeps none."""
    if not scenario.feed:
        return {}
    if has_several_feeds(scenario):
        line_ids = scenario.frequencies
        return {
            (f"{name}:{line}" if f"{name}:{line}" in line_ids else line, direction): shape
            for name, part in parts_of(scenario).items()
            for (line, direction), shape in direction_shapes(part).items()
        }
    with open_kept(scenario) as (feed, _):
        trips = feed.table("trips", "trip_id", "trip_headsign shape_id").drop_duplicates("trip_id").set_index("trip_id")
        known = set(trips.index)
        own = defaultdict(list)
        for trip in scenario.trips.drop_duplicates("trip_id").itertuples():
            trip_id = trip.trip_id if trip.trip_id in known else str(trip.trip_id).rpartition("@")[0]
            if trip_id in known:
                own[str(trip.line_id), int(str(trip.direction))].append(trip_id)
        shape_ids = {key: _usual(trips["shape_id"][ids]) for key, ids in own.items()}
        shapes = read_shapes(feed, set(shape_ids.values()))

    positions = scenario.stops.set_index("stop_id")[["lat", "lon"]]
    stops_of = scenario.line_stops.groupby(["line_id", "direction"])["stop_id"].agg(list)
    return {
        key: DirectionShape(
            _usual(trips["trip_headsign"][ids]),
            cut_at_stops(shapes.get(shape_ids[key], np.empty((0, 2))), floats(positions.loc[stops_of[key]])),
        )
        for key, ids in own.items()
    }


def _usual(texts: pd.Series) -> str:
    return commonest([str(text) for text in texts if text] or [""])


def read_shapes(feed: Feed, wanted: set[str]) -> dict[str, Floats]:
    """A point that cannot be read is left out, as a map is no reason to refuse a feed."""
    if not wanted:
        return {}
    numbers = ["shape_pt_sequence", "shape_pt_lat", "shape_pt_lon"]
    rows = feed.table(
        "shapes", "", " ".join(["shape_id", *numbers]), keep=lambda rows: rows[rows["shape_id"].isin(wanted)]
    )
    for name in numbers:
        rows[name] = pd.to_numeric(rows[name].str.replace(",", "."), errors="coerce")
    rows = rows[np.isfinite(floats(rows[numbers])).all(axis=1)].sort_values("shape_pt_sequence", kind="stable")
    return {str(shape_id): floats(points[numbers[1:]]) for shape_id, points in rows.groupby("shape_id")}


def cut_at_stops(shape: Floats, stops: Floats) -> list[Floats]:
    straight = floats(np.empty((0, 2)))
    if len(shape) < 2 or np.isnan(stops).any():
        return [straight] * (len(stops) - 1)
    points = points_m(*shape.T)
    steps = np.diff(points, axis=0)
    from_start = points_m(*stops.T)[:, None] - points[:-1]
    share = np.clip((from_start * steps).sum(axis=2) / np.maximum((steps**2).sum(axis=1), 1e-9), 0, 1)
    away_m = distance_m(from_start, share[..., None] * steps)

    segment = _segments_in_order(away_m)
    stop = np.arange(len(stops))
    is_on_it = away_m[stop, segment] <= _OFF_THE_SHAPE_M
    on_shape = shape[segment] + share[stop, segment, None] * (shape[segment + 1] - shape[segment])
    return [
        floats(np.vstack([on_shape[i], shape[segment[i] + 1 : segment[i + 1] + 1], on_shape[i + 1]]))
        if is_on_it[i] and is_on_it[i + 1]
        else straight
        for i in range(len(stops) - 1)
    ]


def _segments_in_order(away_m: Floats) -> Ints:
    """For each stop (a row), its segment (a column), never before that of the stop before."""
    total_m = away_m.copy()
    for stop in range(1, len(total_m)):
        total_m[stop] += np.minimum.accumulate(total_m[stop - 1])
    segments = [total_m.shape[1] - 1]
    for totals in total_m[::-1]:
        segments.append(int(totals[: segments[-1] + 1].argmin()))
    return ints(segments[:0:-1])
