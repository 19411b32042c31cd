"""Maps of the lines, and of the passengers that they carried."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.core.files import PathLike
from tndp_abm.results.names import route_names
from tndp_abm.results.result import Result
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.views.layout import MapLayout
from tndp_abm.views.palette import CROWDING, GREY, INK, MUTED
from tndp_abm.views.plots import _axes, _tables
from tndp_abm.views.plots._map_artists import Lanes, StopNames
from tndp_abm.views.wording import shorten

MOST_IN_LEGEND = 20
MANY_STOPS = 150


def network_map(scenario: Scenario | Result | PathLike, *, ax: Axes | None = None) -> Axes:
    """The lines in their colours, side by side where they share a link. Stops without coordinates are laid out.

    Args:
        scenario: a `Scenario`, a result, a scenario folder or a built-in name.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> tndp.plots.network_map("sioux-falls").get_title()
        'Sioux Falls'
    """
    scenario = scenario.scenario if isinstance(scenario, Result) else load_scenario(scenario)
    layout = MapLayout(scenario)
    ax, xy = map_axes(ax, shorten(scenario.name, 60), layout)
    lane_pt = min(3.0 if len(xy) <= MANY_STOPS else 1.0, 10 / layout.lanes_at_stop.max())
    node = layout.drawn
    radius_pt = floats(1.4 + layout.lanes_at_stop * lane_pt / 2)
    ends = xy[layout.previous_stop[node]], xy[layout.stop[node]]
    colors = [layout.colors[line] for line in layout.line[node]]
    lanes = Lanes(*ends, layout.lane[node] * lane_pt, colors=colors, linewidths=0.9 * lane_pt, capstyle="round")
    ax.add_collection(lanes).set_rasterized(len(node) > 1000)
    _draw_stops(ax, layout, xy, radius_pt.clip(max=3.2), radius_pt)
    routes = dict(zip(route_names(scenario).values(), layout.colors, strict=True))
    if len(routes) <= MOST_IN_LEGEND:
        handles = [Line2D([], [], color=color, linewidth=3) for color in routes.values()]
        _axes.legend_outside(ax, handles, [shorten(name, 26 if _axes.is_narrow(ax) else 44) for name in routes])
    return ax


def load_map(result: Result, *, ax: Axes | None = None) -> Axes:
    """Passengers on each link as a band's width, to the right of travel; its colour is the fullest vehicle.

    Args:
        result: of `assign` or `optimize`.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> result = tndp.assign("one-line", days=1, engine="compiled")
        >>> tndp.plots.load_map(result).get_title()
        'Passengers on each link'
    """
    layout = MapLayout(result.scenario)
    ax, xy = map_axes(ax, "Passengers on each link", layout)
    is_large = len(xy) > MANY_STOPS
    draw_tracks(ax, layout, xy, width_pt=0.3 if is_large else 0.8)

    calls = result.loads
    stop = layout.stop_ids.get_indexer(calls["stop_id"])
    riding = calls.assign(start=stop, end=np.roll(stop, -1), full=_tables.percent_full(calls))
    riding = riding[(calls["on_board"] > 0) & (calls["sequence"].diff(-1) == -1)]
    links = riding.groupby(["start", "end"]).agg(riders=("on_board", "sum"), full=("full", "max"))
    links = links.reset_index().sort_values("full")
    clear_pt = np.full(len(xy), 2.5)
    if not links.empty:
        riders = floats(links["riders"]) * _tables.weight(result)
        pt_per_rider = (4 if is_large else 9) / riders.max()
        width_pt = np.maximum(0.5, riders * pt_per_rider)
        colors = CROWDING(floats(links["full"]) / 100)
        bands = Lanes(xy[links["start"]], xy[links["end"]], width_pt / 2 + 0.4, colors=colors, linewidths=width_pt)
        ax.add_collection(bands).set(rasterized=is_large, capstyle="round")
        for end in ("start", "end"):
            np.maximum.at(clear_pt, links[end], width_pt)
        ticks = MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]).tick_values(0, riders.max())
        keys = [key for key in ticks if 0 < key <= riders.max()][-2:]
        handles = [Line2D([], [], color=MUTED, linewidth=key * pt_per_rider, solid_capstyle="butt") for key in keys]
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0, "ncols": 2}
        _axes.legend(ax, handles, [f"{key:,.0f}" for key in keys], **place)
    _draw_stops(ax, layout, xy, np.full(len(xy), 2.2), clear_pt)
    _axes.color_bar(ax, "Fullest vehicle (% of capacity)", shrink=0.6, pad=0.02)
    return ax


def map_axes(ax: Axes | None, title: str, layout: MapLayout) -> tuple[Axes, Floats]:
    """Axes of equal scale, and the stops' positions on them."""
    labels = ("West to east (km)", "South to north (km)") if layout.in_metres else ("Schematic: not to scale", "")
    ax = _axes.prepare(ax, title, *labels, size=(8, 6), grid=None)
    xy = (layout.xy - layout.xy.min(axis=0)) / 1000
    if not layout.in_metres:
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
    room = xy.max() * floats([0.06 + 0.008 * min(20, max(map(len, layout.names))), 0.02])
    ax.update_datalim([-room, xy.max(axis=0) + room])
    ax.set_aspect("equal", adjustable="datalim")
    return ax, xy


def draw_tracks(ax: Axes, layout: MapLayout, xy: Floats, *, width_pt: float) -> None:
    """Every link in grey, under what the map is about."""
    ends = xy[layout.previous_stop[layout.drawn]], xy[layout.stop[layout.drawn]]
    tracks = Lanes(*ends, np.zeros(len(layout.drawn)), colors=GREY, linewidths=width_pt, zorder=1)
    ax.add_collection(tracks).set_rasterized(len(xy) > MANY_STOPS)


def _draw_stops(ax: Axes, layout: MapLayout, xy: Floats, radius_pt: Floats, clear_pt: Floats) -> None:
    if 0 < len(layout.walks) <= MANY_STOPS:
        ends = xy[layout.walks[:, 0]], xy[layout.walks[:, 1]]
        ax.add_collection(Lanes(*ends, np.zeros(len(layout.walks)), colors=MUTED, linewidths=1, linestyles=":"))
    if len(xy) <= MANY_STOPS:
        ax.scatter(xy[:, 0], xy[:, 1], (2 * radius_pt) ** 2, "white", edgecolors=INK, linewidths=0.9, zorder=4)
    ax.add_artist(StopNames(ax, layout, xy, clear_pt, dense=len(xy) > MANY_STOPS))
    ax.autoscale_view()
