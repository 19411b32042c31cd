"""The course that each link takes on the ground, from an import's feed.

Points that lie within a few metres of the straight line between their neighbours are dropped, by the method of Ramer,
Douglas and Peucker.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.io.gtfs.shapes import direction_shapes
from tndp_abm.scenario import Scenario

_TOLERANCE_M = 5
_METRES_PER_DEGREE = 111_195


class Course(NamedTuple):
    headsign: str
    links: list[Floats]  #: for each, rows of x and y in metres from the one stop to the next; no rows if unknown


def courses(scenario: Scenario, stop_xy: Floats) -> dict[tuple[str, int], Course]:
    """By line id and direction. `stop_xy` is where the map has the stops, so the shapes are laid out from those."""
    stops = scenario.stops
    if stops["lat"].count() <= stops["x"].count():
        return {}
    anchor = int(stops["lat"].notna().to_numpy().argmax())
    lat, lon = stops[["lat", "lon"]].iloc[anchor]
    shrink = np.cos(np.radians(stops["lat"].mean()))
    known: dict[bytes, Floats] = {}  # many lines share a link

    def laid_out(points: Floats) -> Floats:
        if points.tobytes() not in known:
            east = (points[:, 1] - lon + 180) % 360 - 180
            xy = stop_xy[anchor] + _METRES_PER_DEGREE * np.column_stack([east * shrink, points[:, 0] - lat])
            known[points.tobytes()] = _simplified(xy)
        return known[points.tobytes()]

    shapes = direction_shapes(scenario)
    return {key: Course(shape.headsign, [*map(laid_out, shape.bends)]) for key, shape in shapes.items()}


def _simplified(xy: Floats) -> Floats:
    if len(xy) < 3:
        return xy
    chord = xy[-1] - xy[0]
    along = np.clip((xy - xy[0]) @ chord / (chord @ chord or 1), 0, 1)
    away_m = np.linalg.norm(xy - xy[0] - along[:, None] * chord, axis=1)
    furthest = int(away_m.argmax())
    if away_m[furthest] <= _TOLERANCE_M:
        return floats(xy[[0, -1]])
    return floats(np.vstack([_simplified(xy[: furthest + 1])[:-1], _simplified(xy[furthest:])]))
