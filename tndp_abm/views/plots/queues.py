"""Queues at stops."""

import numpy as np
from matplotlib.axes import Axes

from tndp_abm.core.errors import InputError
from tndp_abm.results.names import stop_names
from tndp_abm.results.result import Result
from tndp_abm.views.palette import BLUE, CROWDING, ORANGE
from tndp_abm.views.plots import _axes, _tables
from tndp_abm.views.wording import clock_step_s, short_stop_titles, shorten

WORST_STOPS = 12


def left_behind(result: Result, *, ax: Axes | None = None) -> Axes:
    """Where and when vehicles left passengers behind, for the twelve stops where it happened most.

    Args:
        result: of `assign` or `optimize`.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> result = tndp.assign("one-line", days=1, engine="compiled")
        >>> tndp.plots.left_behind(result).get_title()
        'Denied boardings by stop and time'
    """
    ax = _axes.prepare(ax, "Denied boardings by stop and time", "Time of day (h:min)", "Stop", grid=None)
    calls = result.loads[result.loads["left_behind"] > 0]
    if calls.empty:
        return _axes.say(ax, "Nobody was left behind.")
    worst = calls.groupby("stop_id")["left_behind"].sum().nlargest(WORST_STOPS).index
    calls = calls[calls["stop_id"].isin(worst)]
    first_s = calls["leave_s"].min()
    last_s = calls["leave_s"].max()
    bin_s = max(300, clock_step_s(last_s - first_s, 40))
    edges_s = bin_s * np.arange(first_s // bin_s - 2, last_s // bin_s + 4)
    rows = np.arange(len(worst) + 1) - 0.5
    denied = calls["left_behind"] * _tables.weight(result)
    table = np.histogram2d(worst.get_indexer(calls["stop_id"]), calls["leave_s"], [rows, edges_s], weights=denied)[0]
    cells = ax.pcolormesh(edges_s, rows, np.ma.masked_equal(table, 0), cmap=CROWDING, vmin=0, edgecolors="white")
    names = stop_names(result.scenario)
    _axes.name_ticks(
        ax.yaxis, np.arange(len(worst)), [shorten(names[stop], _axes.name_length(ax)) for stop in worst], WORST_STOPS
    )
    ax.invert_yaxis()
    _axes.clock_axis(ax, edges_s[0], edges_s[-1])
    _axes.color_bar(ax, f"Denied in {bin_s // 60} min", cells, aspect=14, pad=0.02)
    return ax


def cumulative_curves(
    result: Result,
    stop: str | None = None,
    *,
    line: str | None = None,
    direction: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """How many have reached a stop's platforms, and how many have left them, by each time of day.

    The height between the curves is the queue; the area between them is all the waiting.

    Args:
        result: of `assign` or `optimize`.
        stop: a stop id. By default, the one with most waiting.
        line, direction: narrow it to one platform.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> result = tndp.assign("one-line", days=1, engine="compiled")
        >>> tndp.plots.cumulative_curves(result, line="bus").get_title()
        'Queue at ..., line bus'
    """
    scenario = result.scenario
    legs = result.legs
    if line is not None:
        legs = legs[legs["line_id"] == _tables.known_id(line, scenario.lines["line_id"], "line")]
    if direction is not None:
        if direction not in {0, 1, *scenario.line_stops["direction"]}:
            raise InputError(f"No line has a direction {direction!r}. Directions are numbered from 0.")
        legs = legs[legs["direction"] == direction]
    if stop is not None:
        stop = _tables.known_id(stop, scenario.stops["stop_id"], "stop")
    elif not legs.empty:
        stop = (legs["leave_s"] - legs["reach_s"]).groupby(legs["board_stop"]).sum().idxmax()
    legs = legs[legs["board_stop"] == stop]
    title = "Queue" if stop is None else f"Queue at {short_stop_titles(scenario)[stop]}"
    title += "" if line is None else f", line {shorten(str(line), 20)}"
    ax = _axes.prepare(ax, title, "Time of day (h:min)", "Passengers so far")
    if legs.empty:
        return _axes.say(ax, "Nobody waited here.")
    reach_s = np.sort(legs["reach_s"])
    leave_s = np.sort(legs["leave_s"].dropna())
    times_s = np.unique(np.concatenate([reach_s, leave_s]))
    times_s = np.concatenate([[times_s[0] - 120], times_s, [times_s[-1] + 120]])
    came = np.searchsorted(reach_s, times_s, side="right") * _tables.weight(result)
    went = np.searchsorted(leave_s, times_s, side="right") * _tables.weight(result)
    ax.step(times_s, came, where="post", color=ORANGE, label="Reached the platform")
    ax.step(times_s, went, where="post", color=BLUE, label="Left it")
    ax.fill_between(times_s, went, came, step="post", color=ORANGE, alpha=0.18, linewidth=0, rasterized=True)
    ax.set_ylim(bottom=0)
    _axes.clock_axis(ax, times_s[0], times_s[-1])
    _axes.number_axis(ax.yaxis, whole=True)
    _axes.legend_on_top(ax, 2)
    return ax
