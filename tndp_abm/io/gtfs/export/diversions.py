"""shapes.txt for diverted trips. Each shape is pieced from those of the agency's trips over its links."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.io.gtfs.export.edits import Edits
from tndp_abm.io.gtfs.export.names import free_id
from tndp_abm.io.gtfs.export.planned import PlannedTrip
from tndp_abm.io.gtfs.export.sheets import Row, Sheet
from tndp_abm.io.gtfs.feed import Feed
from tndp_abm.io.gtfs.shapes import cut_at_stops, read_shapes
from tndp_abm.io.gtfs.supply import Supply


class Diversions:
    """`rows` collects those of the new shapes."""

    def __init__(self, feed: Feed, supply: Supply, edits: Edits, new_stops: Sequence[Row]) -> None:
        stops = supply.stops.table
        self._positions = dict(zip(stops["stop_id"], zip(stops["lat"], stops["lon"], strict=True), strict=True))
        self._positions |= {row["stop_id"]: (float(row["stop_lat"]), float(row["stop_lon"])) for row in new_stops}
        self._place_of = supply.place_of
        has_models = any(trip.model_id for trip in edits.new)
        diverted = [trip.model_id for trip in edits.new if trip.planned and is_diverted(trip.planned)]
        shapes = Sheet(feed, "shapes", "shape_id")
        #: of all the feed's shapes, and the new ones
        self.shape_ids = {shapes.get(cells, "shape_id") for cells in shapes.rows()} if has_models or diverted else set()
        patterns = {run.trip.stops: run.trip.trip_id for run in supply.selection.kept if diverted}
        shape_of = supply.schedule.rows.set_index("trip_id")["shape_id"]
        self._shapes = read_shapes(feed, {shape_of[trip_id] for trip_id in [*diverted, *patterns.values()] if trip_id})
        self._shape_over = {
            link: (shape_of[trip_id], stops, position)
            for stops, trip_id in patterns.items()
            for position, link in enumerate(itertools.pairwise(map(self._place_of.get, stops)))
            if shape_of[trip_id] in self._shapes
        }
        self._bends = functools.cache(self._cut)
        self._made: dict[tuple[str, ...], str] = {}
        self.rows: list[Row] = []

    def _cut(self, shape_id: str, stops: tuple[str, ...]) -> list[Floats]:
        return cut_at_stops(self._shapes[shape_id], floats([self._positions[stop] for stop in stops]))

    def _along(self, link: tuple[str, str], shape_id: str, usual: tuple[str, ...]) -> list[Floats]:
        """The usual shape between these stops, or else that of another trip over the link, or else nothing."""
        first, last = (shape_id in self._shapes and positions_among(link, usual)) or (0, 0)
        other = self._shape_over.get((self._place_of.get(link[0]), self._place_of.get(link[1])))
        if other and last != first + 1:
            shape_id, usual, first = other
            last = first + 1
        return [bend for bend in self._bends(shape_id, usual)[first:last] if len(bend)] if last else []

    def shape_for(self, shape_id: str, usual: tuple[str, ...], stops: tuple[str, ...]) -> str:
        """The id of a shape that follows the agency's where it can, and elsewhere runs straight."""
        key = shape_id, *stops
        links = list(itertools.pairwise(stops))
        if key not in self._made and (shape_id in self._shapes or any(self._along(link, "", ()) for link in links)):
            parts = []
            for link in links:
                parts += self._along(link, shape_id, usual) or [floats([self._positions[stop] for stop in link])]
            course = np.vstack(parts).round(7)
            points = [point for point, _ in itertools.groupby(course[np.isfinite(course).all(axis=1)].tolist())]
            new_id = self._made[key] = free_id(f"{shape_id or 'shape'}_tndp", self.shape_ids)
            self.rows += [
                {"shape_id": new_id, "shape_pt_lat": f"{lat:.7f}", "shape_pt_lon": f"{lon:.7f}", "shape_pt_sequence": i}
                for i, (lat, lon) in enumerate(points, start=1)
            ]
        return self._made.get(key, "")


def is_diverted(trip: PlannedTrip) -> bool:
    return trip.model is None or positions_among(trip.stops, trip.model.trip.stops) is None


def positions_among(stops: Sequence[str], among: Sequence[str]) -> list[int] | None:
    """Where these stops are among the others, in order. None if they are not all there."""
    others = iter(enumerate(among))
    found = [next((position for position, other in others if other == stop), -1) for stop in stops]
    return None if -1 in found else found
