"""One line direction: how full it is along the way, and trip by trip."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.network.lines import build_directions
from tndp_abm.results.names import route_names, stop_names
from tndp_abm.results.result import Result
from tndp_abm.views.distances import distances_along
from tndp_abm.views.palette import BLUE, CROWDING, INK, MUTED, SKY, VERMILION
from tndp_abm.views.plots import _axes, _tables
from tndp_abm.views.wording import short_stop_titles, shorten

_TITLE_LENGTH = 42
_NO_TRIPS = "No vehicle ran while passengers were travelling."


def load_profile(
    result: Result, line: str | None = None, *, direction: int | None = None, ax: Axes | None = None
) -> Axes:
    """The load on leaving each stop: of the fullest vehicle, and the mean of the trips that carried anyone.

    Args:
        result: of `assign` or `optimize`.
        line, direction: a line id, and a direction number. By default, the busiest.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> result = tndp.assign("one-line", days=1, engine="compiled")
        >>> tndp.plots.load_profile(result, "bus").get_title()
        'Line bus to ...'
    """
    calls = _tables.calls_of(result, line, direction)
    ax = _axes.prepare(ax, _title(result, calls), "Stop", "Passengers on a vehicle")
    if calls.empty:
        return _axes.say(ax, _NO_TRIPS)
    names = _names(result, calls, 22 if _axes.is_narrow(ax) else 28)
    load = calls.pivot(index="trip", columns="sequence", values="on_board").iloc[:, :-1] * _tables.weight(result)
    used = load[load.any(axis=1)]
    edges = np.arange(len(names))
    ax.stairs(load.max(), edges, fill=True, color=SKY, alpha=0.55, linewidth=0, label="Fullest")
    ax.stairs(used.mean().fillna(0), edges, fill=True, color=BLUE, linewidth=0, label="Mean")
    capacity = calls["capacity"].max() * _tables.weight(result)
    ax.axhline(capacity, color=VERMILION, linestyle="--", linewidth=1.2, label="Capacity")
    ax.set(xlim=(0, edges[-1]), ylim=(0, capacity * 1.06))
    slanted = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if max(map(len, names)) > 3 else {}
    _axes.name_ticks(ax.xaxis, edges, names, 11 if slanted else 15, **slanted)
    _axes.number_axis(ax.yaxis, whole=True)
    _axes.legend_on_top(ax, 3)
    return ax


def time_distance(
    result: Result, line: str | None = None, *, direction: int | None = None, ax: Axes | None = None
) -> Axes:
    """Each trip as it really ran, coloured by crowding. A ring marks where it left passengers behind.

    If vehicles ran off their timetable, that is dotted, and a cross marks a stop that was skipped or cancelled.

    Args:
        result: of `assign` or `optimize`.
        line, direction: a line id, and a direction number. By default, the busiest.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> result = tndp.assign("one-line", days=1, engine="compiled")
        >>> tndp.plots.time_distance(result, "bus").get_title()
        'Line bus to ...'
    """
    calls = _tables.calls_of(result, line, direction)
    ax = _axes.prepare(ax, _title(result, calls), "Time of day (h:min)", size=(8, 4.5))
    if calls.empty:
        return _axes.say(ax, _NO_TRIPS)
    along, unit = _distances(result, calls)
    y = along[calls["sequence"] - 1]
    arrive = np.column_stack([calls["arrive_s"], y])
    leave = np.column_stack([calls["leave_s"], y])
    goes_on = (calls["sequence"].diff(-1) == -1).to_numpy()
    arrive_next = np.where(goes_on[:, None], np.roll(arrive, -1, axis=0), leave)
    pieces = np.stack([arrive, leave, arrive_next], axis=1)

    busy = (calls["boarded"] + calls["alighted"] + calls["left_behind"] > 0).to_numpy()
    time = result.scenario.settings.time
    busy_s = calls["arrive_s"][busy].dropna() if busy.any() else [time.first_departure, time.last_departure]
    from_s = min(busy_s) - 600
    to_s = max(busy_s) + 600
    shown = np.isfinite(pieces).all(axis=(1, 2)) & (arrive_next[:, 0] >= from_s) & (arrive[:, 0] <= to_s)
    full = floats(_tables.percent_full(calls))[shown]
    thickest = float(np.clip(120 / max(1, calls["trip"][shown].nunique()), 0.8, 3))
    widths = np.where(full > 0, thickest, thickest / 3)
    trips = LineCollection(list(pieces[shown]), colors=CROWDING(full / 100), linewidths=widths, capstyle="round")
    ax.add_collection(trips).set_rasterized(bool(shown.sum() > 600))

    denied = (calls["left_behind"] > 0).to_numpy()
    if denied.any():
        style: dict[str, Any] = {
            "markersize": 2.5 + thickest,
            "color": "white",
            "markeredgecolor": INK,
            "markeredgewidth": 1.1,
        }
        ax.plot(*leave[denied].T, "o", label="Left passengers behind", rasterized=denied.sum() > 600, **style)
    if "planned_leave_s" in calls:
        _draw_the_plan(ax, calls, y)
    ax.set_ylim(-0.03 * along[-1], 1.03 * along[-1])
    keys = len(ax.get_legend_handles_labels()[0])
    if keys:
        _axes.legend_on_top(
            ax, 2 if _axes.is_narrow(ax) else 3, rows=0.5 if keys == 1 or not _axes.is_narrow(ax) else 1.5
        )
    _axes.clock_axis(ax, from_s, to_s)
    _axes.name_ticks(ax.yaxis, along, _names(result, calls, _axes.name_length(ax)), 16 if _axes.is_narrow(ax) else 22)
    scale = ax.secondary_yaxis("right")
    scale.set_ylabel(unit, fontsize=9, color=MUTED)
    scale.tick_params(color=MUTED, labelcolor=INK, labelsize=_axes.SMALL)
    scale.spines[:].set_visible(False)
    ax.set_ylabel("Stop")
    _axes.color_bar(ax, "Load (% of capacity)", pad=0.03)
    return ax


def _draw_the_plan(ax: Axes, calls: pd.DataFrame, y: Floats) -> None:
    """The timetable, and the calls that were not made."""
    new_trip = np.flatnonzero(calls["sequence"] == 1)
    planned = np.insert(np.column_stack([calls["planned_leave_s"], y]), new_trip, np.nan, axis=0)
    ax.plot(*planned.T, ":", color=MUTED, linewidth=0.6, zorder=0.9, label="Timetable", rasterized=len(y) > 600)
    if "status" in calls and (missed := (calls["status"] != "served").to_numpy()).any():
        time_s = calls["leave_s"].fillna(calls["arrive_s"]).fillna(calls["planned_leave_s"])
        ax.plot(time_s[missed], y[missed], "x", color=INK, markersize=4, label="Skipped or cancelled")


def _names(result: Result, calls: pd.DataFrame, most: int) -> list[str]:
    names = stop_names(result.scenario)
    return [shorten(names[stop], most) for stop in calls.drop_duplicates("sequence")["stop_id"]]


def _title(result: Result, calls: pd.DataFrame) -> str:
    if calls.empty:
        return ""
    end = short_stop_titles(result.scenario)[calls["stop_id"].iloc[-1]]
    name = shorten(route_names(result.scenario)[calls["line_id"].iloc[0]], _TITLE_LENGTH)
    fits_one_row = len(name) + len(end) + 4 <= _TITLE_LENGTH
    return f"{name} to {end}" if fits_one_row else f"{name}\nto {shorten(end, _TITLE_LENGTH - 3)}"


def _distances(result: Result, calls: pd.DataFrame) -> tuple[Floats, str]:
    scenario = result.scenario
    line_id = calls["line_id"].iloc[0]
    label = calls["direction"].iloc[0]
    line = scenario.lines["line_id"].tolist().index(line_id)
    directions, nodes = build_directions(scenario)
    direction = np.flatnonzero((directions.line == line) & (directions.label == label))[0]
    return distances_along(scenario, nodes, direction)
