"""Plots of a route design."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tndp_abm.core.files import PathLike
from tndp_abm.results.outputs import write_plot
from tndp_abm.results.result import Result
from tndp_abm.views.layout import MapLayout
from tndp_abm.views.palette import BLUE, ORANGE
from tndp_abm.views.plots import _axes
from tndp_abm.views.plots._map_artists import Lanes
from tndp_abm.views.plots.maps import MOST_IN_LEGEND, draw_tracks, map_axes
from tndp_abm.views.route_colors import line_colors
from tndp_abm.views.wording import shorten


def route_front(result: Result, *, ax: Axes | None = None) -> Axes:
    """Passengers' minutes against route minutes, for the sets of routes that no other beats on both."""
    front = result.table("front")
    chosen = result.summary["route_design"]
    ax = _axes.prepare(ax, "What longer routes buy", "Route minutes, one way", "Mean minutes on board, with transfers")
    ax.plot("route_minutes", "mean_minutes", ".-", data=front, color=BLUE, drawstyle="steps-pre", label="Best found")
    label = f"Chosen: {chosen['mean_minutes']:.2f} minutes"
    ax.plot(chosen["route_minutes"], chosen["mean_minutes"], "D", color=ORANGE, markersize=7, label=label)
    _axes.number_axis(ax.xaxis)
    _axes.number_axis(ax.yaxis)
    _axes.legend(ax, loc="upper right")
    return ax


def save_front_plot(result: Result, file: PathLike) -> Path:
    figure = Figure(figsize=(7, 4), layout="constrained")
    route_front(result, ax=figure.subplots())
    return write_plot(figure, file)


def changed_routes_map(result: Result, when: str, *, ax: Axes | None = None) -> Axes:
    """The routes that a redrawing changes, "before" or "after" it, side by side where they share a link."""
    layout = MapLayout(result.scenario)
    ax, xy = map_axes(ax, when.capitalize(), layout)
    draw_tracks(ax, layout, xy, width_pt=0.5)
    links = result.table("changed_links")
    links = links[links["when"] == when]
    lane = links.groupby(["from_stop", "to_stop"]).cumcount().to_numpy()
    start, end = (xy[layout.stop_ids.get_indexer(links[column])] for column in ("from_stop", "to_stop"))
    today = result.scenario.today
    of_line = dict(zip(today.lines["line_id"], line_colors(today), strict=True))
    colors = {route: of_line[line] for line, route in result.summary["route_design"]["route_of_line"].items()}
    ax.add_collection(Lanes(start, end, 1.1 * (lane + 0.5), colors=links["route"].map(colors).tolist(), linewidths=1.1))
    if len(colors) <= MOST_IN_LEGEND:
        handles = [Line2D([], [], color=color, linewidth=3) for color in colors.values()]
        _axes.legend_outside(ax, handles, [shorten(route, 26) for route in colors])
    ax.autoscale_view()
    return ax
