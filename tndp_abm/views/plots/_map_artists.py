"""Parts of a map that are measured in points, and so must be placed anew whenever it is drawn."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist, allow_rasterization
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Bbox

from tndp_abm.core.arrays import Floats
from tndp_abm.views.layout import MapLayout
from tndp_abm.views.palette import INK

_MOST_NAMES = 60
_NAMES_ON_A_DENSE_MAP = 5
#: Where a name may stand beside its stop, the most legible first.
_SIDES = ((1, 0), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1), (0, 1), (0, -1))


class Lanes(LineCollection):
    """Straight links, each shifted some points to its right."""

    def __init__(self, start: Floats, end: Floats, shift_pt: Floats, **style: Any) -> None:
        self._ends = np.stack([start, end], axis=1)
        along = end - start
        length = np.maximum(np.hypot(*along.T), 1e-12)
        self._shift_pt = (np.column_stack([along[:, 1], -along[:, 0]]) * (shift_pt / length)[:, None])[:, None]
        super().__init__(list(self._ends), **style)

    @allow_rasterization  # type: ignore[untyped-decorator]
    def draw(self, renderer: Any) -> None:
        assert self.axes is not None
        pixels_per_unit = np.ptp(self.axes.transData.transform([(0, 0), (1, 1)]), axis=0)
        self.set_segments(list(self._ends + self._shift_pt * renderer.points_to_pixels(1) / pixels_per_unit))
        super().draw(renderer)


class StopNames(Artist):
    """Puts each name beside its stop, clear of lines and other names, and hides those that find no room."""

    def __init__(self, ax: Axes, layout: MapLayout, xy: Floats, clear_pt: Floats, *, dense: bool) -> None:
        super().__init__()
        self._ax = ax
        self._xy = xy
        self._clear_pt = clear_pt
        style: dict[str, Any] = {"fontsize": 8, "color": INK, "parse_math": False, "in_layout": False, "zorder": 6}
        links = layout.drawn[:0] if dense else layout.drawn
        self._links = xy[layout.previous_stop[links]], xy[layout.stop[links]]
        if dense:  # here names must lie over lines
            style["bbox"] = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1}
        self._names = {
            stop: ax.annotate(layout.names[stop], xy[stop], (0, 0), "data", "offset points", **style)
            for stop in layout.by_importance[: _NAMES_ON_A_DENSE_MAP if dense else _MOST_NAMES].tolist()
        }
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        point = renderer.points_to_pixels(1)
        to_pixels = self._ax.transData.transform
        frame = self._ax.bbox
        tracks = to_pixels(np.linspace(*self._links, 40).reshape(-1, 2))
        taken: list[Bbox] = []
        for stop, text in self._names.items():
            text.set_visible(True)
            size = text.get_window_extent(renderer).size
            for side in np.array(_SIDES):
                offset_pt = side / np.hypot(*side) * (self._clear_pt[stop] + 3)
                corner = to_pixels(self._xy[stop]) + offset_pt * point + size * (side - 1) / 2
                box = Bbox([corner, corner + size])
                inside = frame.contains(*box.min) and frame.contains(*box.max)
                if inside and not box.count_overlaps(taken) and not box.padded(point).count_contains(tracks):
                    text.xyann = tuple(offset_pt)
                    text.set(ha=("center", "left", "right")[side[0]], va=("center", "bottom", "top")[side[1]])
                    taken.append(box)
                    break
            else:
                text.set_visible(False)
