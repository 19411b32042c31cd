"""When passengers chose to leave, what it cost them, and how the days of learning went."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from tndp_abm.core.arrays import Floats, floats
from tndp_abm.design.tally import TRUSTED_GAP
from tndp_abm.results.result import Result
from tndp_abm.views.palette import BLUE, GREY, INK, MUTED, ORANGE, SKY, VERMILION
from tndp_abm.views.plots import _axes, _tables

_GROUP = ["origin", "destination", "class", "desired_arrival_s"]
_LEAVING = "Time of leaving home (h:min)"
_NOBODY = "No passenger could travel."
_LEAST_GAP_PERCENT = 0.01


def departures(result: Result, *, ax: Axes | None = None) -> Axes:
    """How many left home in each departure interval, and how many of them a full vehicle left behind.

    Args:
        result: of `assign` or `optimize`.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> result = tndp.assign("one-line", days=1, engine="compiled")
        >>> tndp.plots.departures(result).get_title()
        'Departures'
    """
    edges_s = _tables.interval_edges_s(result)
    ax = _axes.prepare(ax, "Departures", _LEAVING, f"Passengers in {(edges_s[1] - edges_s[0]) / 60:.3g} min")
    people = _travellers(result)
    if people.empty:
        return _axes.say(ax, _NOBODY)
    denied = (people["denied"] > 0) * _tables.weight(result)
    parts = {"Never left behind": (_tables.weight(result) - denied, BLUE), "Left behind": (denied, ORANGE)}
    _stack(ax, edges_s, {name: (_sums(people, edges_s, value), color) for name, (value, color) in parts.items()})
    _axes.number_axis(ax.yaxis, whole=True)
    _axes.legend_on_top(ax, 2)
    return ax


def cost_by_interval(result: Result, *, ax: Axes | None = None) -> Axes:
    """The mean cost paid in each departure interval, beside the cheapest choice open to the same passengers.

    Args:
        result: of `assign` or `optimize`.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> result = tndp.assign("one-line", days=1, engine="compiled")
        >>> tndp.plots.cost_by_interval(result).get_title()
        'Cost by departure interval'
    """
    edges_s = _tables.interval_edges_s(result)
    ax = _axes.prepare(ax, "Cost by departure interval", _LEAVING, "Cost units per passenger")
    people = _travellers(result)
    if people.empty:
        return _axes.say(ax, _NOBODY)
    people = people.assign(departure_s=people.get("planned_departure_s", people["departure_s"]))
    number = _sums(people, edges_s, np.ones(len(people)))
    share = 1 / np.maximum(number, 1)
    other = people["cost"] - people[["travel_cost", "early_cost", "late_cost"]].sum(axis=1)
    parts = {
        "Travel": (people["travel_cost"], SKY),
        "Early": (people["early_cost"], ORANGE),
        "Late": (people["late_cost"], VERMILION),
        "Other": (other.round(4), GREY),
    }
    _stack(ax, edges_s, {name: (_sums(people, edges_s, paid) * share, color) for name, (paid, color) in parts.items()})
    choices = result.choices
    least = choices.groupby(_GROUP)["probe_cost"].transform("min") * choices["passengers"]
    best = np.histogram(choices["interval_start_s"] + 1e-4, edges_s, weights=least)[0] * share
    used = number > 0
    ax.hlines(best[used], edges_s[:-1][used], edges_s[1:][used], color=INK, linewidth=1.5, label="Their best choice")
    _axes.number_axis(ax.yaxis)
    _axes.legend_on_top(ax, 3, rows=2)
    return ax


def convergence(result: Result, *, ax: Axes | None = None) -> Axes:
    """Both gaps on each day of learning. A gap below 0.01% is drawn at 0.01%.

    Args:
        result: of `assign` or `optimize`.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> result = tndp.assign("one-line", days=1, engine="compiled")
        >>> tndp.plots.convergence(result).get_title()
        'Convergence'
    """
    ax = _day_axes(result, ax, "Convergence", "Gap (%, log scale)")
    days = result.days
    for name, color in (("equilibrium", BLUE), ("path", ORANGE)):
        percent = (100 * days[f"{name}_gap"]).clip(lower=_LEAST_GAP_PERCENT)
        ax.plot(days["day"], percent, color=color, label=f"{name.capitalize()} gap", **_marks(percent))
    ax.axhline(100 * TRUSTED_GAP, color=MUTED, linestyle=":", linewidth=1, label=f"{TRUSTED_GAP:.0%}")
    reported = result.facts.reported_day
    if reported != days["day"].max():
        ax.axvline(reported, color=GREY, linewidth=1, zorder=1)
        ax.set_xlabel(f"Day of learning (the result is day {reported})")
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, 0.9), high * (high / low) ** 0.15)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())
    ax.minorticks_off()
    _axes.legend(ax, loc="upper right", ncols=3, borderaxespad=0.1, columnspacing=1.2, handlelength=1.4)
    return ax


def cost_by_day(result: Result, *, ax: Axes | None = None) -> Axes:
    """What all passengers paid on each day of learning.

    Args:
        result: of `assign` or `optimize`.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> result = tndp.assign("one-line", days=1, engine="compiled")
        >>> tndp.plots.cost_by_day(result).get_title()
        'Passenger cost'
    """
    ax = _day_axes(result, ax, "Passenger cost", "Cost units")
    days = result.days
    ax.plot(days["day"], days["user_cost"], color=BLUE, **_marks(days["user_cost"]))
    ax.set_ylim(min(0, days["user_cost"].min()), max(1e-9, days["user_cost"].max()) * 1.08)
    _axes.number_axis(ax.yaxis)
    return ax


def _day_axes(result: Result, ax: Axes | None, title: str, ylabel: str) -> Axes:
    ax = _axes.prepare(ax, title, "Day of learning", ylabel)
    last = result.days["day"].max()
    ax.set_xlim(0.5 - 0.01 * last, 1.01 * last + 0.5)
    _axes.number_axis(ax.xaxis, whole=True)
    return ax


def _marks(values: pd.Series) -> dict[str, Any]:
    return {"marker": "o", "markersize": 3.5} if values.count() <= 40 else {"linewidth": 1.2}


def _travellers(result: Result) -> pd.DataFrame:
    """With what each paid, which for a new rider is more than she counts."""
    people = result.passengers[result.passengers["departure_s"].notna()]
    return people.assign(cost=people["cost"] + people["reserve_cost"] * people["new"]) if "new" in people else people


def _sums(people: pd.DataFrame, edges_s: Floats, values: pd.Series | Floats) -> Floats:
    return floats(np.histogram(people["departure_s"], edges_s, weights=floats(values))[0])


def _stack(ax: Axes, edges_s: Floats, layers: dict[str, tuple[Floats, str]]) -> None:
    """Stacked bars, as one patch for each layer that is not empty."""
    base = np.zeros(len(edges_s) - 1)
    for name, (values, color) in layers.items():
        if values.any():
            ax.stairs(base + values, edges_s, baseline=base, fill=True, color=color, linewidth=0, label=name)
            base = base + values
    if len(edges_s) <= 60:
        ax.vlines(edges_s[1:-1], 0, np.maximum(base[1:], base[:-1]), color="white", linewidth=0.8)
    _axes.clock_axis(ax, edges_s[0], edges_s[-1])
