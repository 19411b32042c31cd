"""The map of what each zone reaches."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.results.access import Access
from tndp_abm.views.layout import MapLayout
from tndp_abm.views.palette import GAINS, GREY
from tndp_abm.views.plots import _axes
from tndp_abm.views.plots._map_artists import StopNames
from tndp_abm.views.plots.maps import MANY_STOPS, draw_tracks, map_axes

_REACH = LinearSegmentedColormap.from_list("reach", ["#fbf6d9", "#9fd3b0", "#2f93b5", "#1f2f7a"])


def access_map(access: Access, *, change: bool | None = None, ax: Axes | None = None) -> Axes:
    """A disc for each zone, in the colour of what it reaches, under the lines.

    Args:
        access: what `access` returned.
        change: whether to show the change, in place of today's figure. By default, if there are two services.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> zones = {"zone_id": ["hill", "town"], "stop_id": ["hill", "town"], "jobs": [5, 70]}
        >>> town = tndp.load_scenario("one-line")
        >>> town = town.with_tables(zones=zones, demand=town.demand.query("origin == 'hill' and destination == 'town'"))
        >>> tndp.plots.access_map(tndp.access(town)).get_title()
        'Jobs within 45 minutes'
    """
    change = access.is_change if change is None else change
    layout = MapLayout(access.scenarios[-1 if change else 0])
    ax, xy = map_axes(ax, f"{access.title}: the change" if change else access.title, layout)
    places = layout.place_xy(xy)
    at = floats(places)
    values = floats((access.reached[-1] - access.reached[0] if change else access.reached[0])[places.index])
    most = np.abs(values).max() or 1
    colors = ScalarMappable(Normalize(-most, most), GAINS) if change else ScalarMappable(Normalize(0, most), _REACH)
    width = _widths(at, np.ptp(at, axis=0).max() or 1)
    discs = EllipseCollection(width, width, 0 * width, units="xy", offsets=at, offset_transform=ax.transData)
    discs.set(facecolor=colors.to_rgba(values), edgecolor=GREY, linewidth=0.2, zorder=0.9, rasterized=len(at) > 500)
    ax.add_collection(discs, autolim=False)

    is_large = len(xy) > MANY_STOPS
    draw_tracks(ax, layout, xy, width_pt=0.6 if is_large else 1.2)
    ax.add_artist(StopNames(ax, layout, xy, np.full(len(xy), 2.0), dense=is_large))
    ax.ignore_existing_data_limits = True  # the lines may reach far beyond the zones
    ax.update_datalim(np.concatenate([at - width[:, None], at + width[:, None]]))
    ax.autoscale_view()
    _axes.color_bar(ax, "Fewer (-) or more (+)" if change else access.title, colors, shrink=0.7, pad=0.02)
    return ax


def _widths(at: Floats, extent: float) -> Floats:
    """Each disc nearly touches its nearest neighbour, within limits that keep it in sight and in proportion."""
    from scipy.spatial import KDTree  # slow to import

    return floats(np.clip(KDTree(at).query(at, k=2)[0][:, 1], extent / 120, extent / 12))
