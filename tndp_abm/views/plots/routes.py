"""Plots of a route design."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tndp_abm.core.files import PathLike
from tndp_abm.results.outputs import write_plot
from tndp_abm.results.result import Result
from tndp_abm.views.palette import BLUE, ORANGE
from tndp_abm.views.plots import _axes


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
