"""Parts of a map that are measured in points, and so must be placed anew whenever it is drawn."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from tndp_abm.core.arrays import Floats
from tndp_abm.views.layout import MapLayout
from tndp_abm.views.palette import INK

_MOST_NAMES = 60


class Lanes(LineCollection):
    """Straight links, each shifted some points to its right."""

    def __init__(self, start: Floats, end: Floats, shift_pt: Floats, **style: Any) -> None:
        self._ends = np.stack([start, end], axis=1)
        along = end - start
        length = np.maximum(np.hypot(*along.T), 1e-12)
        self._shift_pt = (np.column_stack([along[:, 1], -along[:, 0]]) * (shift_pt / length)[:, None])[:, None]
        super().__init__(list(self._ends), **style)

    def draw(self, renderer: Any) -> None:
        assert self.axes is not None
        pixels_per_unit = np.ptp(self.axes.transData.transform([(0, 0), (1, 1)]), axis=0)
        self.set_segments(list(self._ends + self._shift_pt * renderer.points_to_pixels(1) / pixels_per_unit))
        super().draw(renderer)


class StopNames(Artist):
    """Puts each name beside its stop, and hides those that find no room."""

    def __init__(self, ax: Axes, layout: MapLayout, xy: Floats, clear_pt: Floats) -> None:
        super().__init__()
        self._ax, self._xy, self._clear_pt = ax, xy, clear_pt
        style: dict[str, Any] = {"fontsize": 8, "color": INK, "parse_math": False, "in_layout": False, "zorder": 6}
        stops = layout.by_importance[:_MOST_NAMES].tolist()
        self._names = [
            (stop, layout.label_sides(stop), ax.annotate(layout.names[stop], xy[stop], (0, 0), "data", "offset points"))
            for stop in stops
        ]
        for _, _, text in self._names:
            text.set(**style)
            if len(xy) > _MOST_NAMES:  # here names must lie over lines
                text.set_path_effects([withStroke(linewidth=2, foreground="white")])
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        point = renderer.points_to_pixels(1)
        centres = self._ax.transData.transform(self._xy)
        taken = [
            Bbox([centres[stop], centres[stop]]).padded(0.7 * point * self._clear_pt[stop])
            for stop, _, _ in self._names
        ]
        frame = self._ax.bbox
        for stop, sides, text in self._names:
            text.set_visible(True)
            for side in sides:
                text.xyann = tuple(side / np.hypot(*side) * (self._clear_pt[stop] + 2.5))
                text.set(ha=("center", "left", "right")[side[0]], va=("center", "bottom", "top")[side[1]])
                box = text.get_window_extent(renderer)
                if frame.contains(*box.min) and frame.contains(*box.max) and not box.count_overlaps(taken):
                    taken.append(box.padded(point))
                    break
            else:
                text.set_visible(False)
