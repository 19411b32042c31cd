"""Designs: their frequencies, their costs, and the search among them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tndp_abm.core.arrays import floats
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.results.names import line_names
from tndp_abm.results.outputs import write_plot
from tndp_abm.results.result import Result
from tndp_abm.results.words.numbers import amount
from tndp_abm.views.palette import BLUE, GREY, INK, MUTED, ORANGE
from tndp_abm.views.plots import _axes
from tndp_abm.views.wording import shorten

MOST_LINES = 20


def frequencies(result: Result, *, ax: Axes | None = None) -> Axes:
    """Each line's frequency; for a search, before and after. Of many lines, the twenty that change or run most.

    Args:
        result: of `assign` or `optimize`.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> result = tndp.assign("one-line", days=1, engine="compiled")
        >>> tndp.plots.frequencies(result).get_title()
        'Frequencies'
    """
    after = result.frequencies
    search = result.facts.search
    before = search.baseline.frequencies if search else None
    size = {line: abs(f - before[line]) if before else f for line, f in after.items()}
    largest = sorted(after, key=lambda line: -size[line])[:MOST_LINES]
    lines = [line for line in after if line in largest]
    which = f": the {len(lines)} {'largest changes' if before else 'highest'}" if len(lines) < len(after) else ""
    ax = _axes.prepare(ax, f"Frequencies{which}", "Vehicles an hour, each way", "Line", grid="x")
    row = np.arange(len(lines))
    if before:
        ax.barh(row - 0.2, [before[line] for line in lines], 0.38, color=GREY, label="Before")
        ax.barh(row + 0.2, [after[line] for line in lines], 0.38, color=BLUE, label="After")
        _axes.legend_outside(ax)
    else:
        ax.barh(row, [after[line] for line in lines], 0.6, color=BLUE)
    names = line_names(result.scenario)
    labels = [shorten(names[line].removeprefix("Line "), 26) for line in lines]
    _axes.name_ticks(ax.yaxis, row, labels, MOST_LINES)
    _axes.number_axis(ax.xaxis)
    ax.invert_yaxis()
    return ax


def search_trail(result: Result, *, ax: Axes | None = None) -> Axes:
    """The total cost Z of each design that `optimize` tried, and the latest that it kept.

    Args:
        result: of `optimize`.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> result = tndp.optimize("one-line", days=1, engine="compiled")
        >>> tndp.plots.search_trail(result).get_title()
        'The search'
    """
    tried = result.evaluations
    if tried is None:
        raise InputError("This result has no search to show. Pass a result of optimize.")
    ax = _axes.prepare(ax, "The search", "Designs tried", "Total cost Z (cost units)")
    number = np.arange(1, len(tried) + 1)
    cost = floats(tried["total_cost"])
    kept = tried["kept"].to_numpy(dtype=bool)
    # One hopeless design would flatten all the rest.
    ceiling = max(cost[kept].max(initial=cost[0]), float(np.median(cost)))
    ceiling += 0.5 * (ceiling - cost.min()) or np.ptp(cost)
    above = cost > ceiling
    dots: dict[str, Any] = {"color": GREY, "markersize": 3.5, "rasterized": len(cost) > 1000}
    ax.plot(number[~above], cost[~above], "o", label="Tried", **dots)
    if above.any():
        ax.plot(number[above], np.full(above.sum(), ceiling), "^", label="Off the scale", **dots)
    best = tried["total_cost"].where(kept).ffill()
    ax.step(number, best, where="post", color=BLUE, linewidth=2, label="Kept")
    _axes.number_axis(ax.xaxis, whole=True)
    _axes.number_axis(ax.yaxis)
    _axes.legend_on_top(ax, 3)
    return ax


def total_costs(results: Result | Mapping[str, Result], *, ax: Axes | None = None) -> Axes:
    """Passenger and operator cost: of results by name, or of one search before and after.

    Args:
        results: one result, or several by name.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> result = tndp.assign("one-line", days=1, engine="compiled")
        >>> tndp.plots.total_costs(result).get_title()
        'Total cost Z'
    """
    if not isinstance(results, Result):
        designs = {name: result.facts.figures for name, result in results.items()}
    elif results.facts.search:
        designs = {"Before": results.facts.search.baseline, "After": results.facts.figures}
    else:
        designs = {results.scenario.name: results.facts.figures}
    ax = _axes.prepare(ax, "Total cost Z", "Cost units", size=(7, 1.5 + 0.5 * len(designs)), grid="x")
    user = floats([design.user_cost for design in designs.values()])
    operator = floats([design.operating_cost for design in designs.values()])
    row = np.arange(len(designs))
    ax.barh(row, user, 0.6, color=BLUE, label="Passengers")
    bars = ax.barh(row, operator, 0.6, left=user, color=ORANGE, label="Operator")
    ax.bar_label(bars, [amount(total) for total in user + operator], padding=4, fontsize=_axes.SMALL, color=INK)
    ax.set_xlim(right=max(1e-9, (user + operator).max()) * 1.18)
    _axes.name_ticks(ax.yaxis, row, [shorten(name, _axes.name_length(ax)) for name in designs], len(designs))
    _axes.number_axis(ax.xaxis)
    ax.invert_yaxis()
    _axes.legend_outside(ax, labelcolor=MUTED)
    return ax


def frontier(result: Result, *, ax: Axes | None = None) -> Axes:
    """The least passenger cost found within each budget, beside today's service and the chosen design.

    Args:
        result: of `tndp.frontier`.
        ax: where to draw. By default, on a new figure.

    Returns:
        The Axes.

    Example:
        >>> result = tndp.frontier("one-line", budgets=[500], days=1, engine="compiled")
        >>> tndp.plots.frontier(result).get_title()
        'What each budget buys'
    """
    facts = result.facts
    if facts.search is None or "frontier" not in result.table_names:
        raise InputError("This result has no frontier. Pass a result of frontier(), or of tndp optimize --frontier.")
    table = result.table("frontier")
    ax = _axes.prepare(ax, "What each budget buys", "Operating budget (cost units)", "Passenger cost (cost units)")
    ax.plot(table["budget"], table["user_cost"], "o-", color=BLUE, markersize=5, label="Best within the budget")
    if table["user_cost_error"].notna().any():
        ax.errorbar(table["budget"], table["user_cost"], table["user_cost_error"], fmt="none", ecolor=BLUE, capsize=3)
    today, chosen = facts.before_and_after()
    label = "Today (not allowed)" if facts.search.start.repairs else "Today"
    ax.plot(today.operating_cost, today.user_cost, "s", color=INK, markersize=7, label=label)
    label = (
        "Chosen for passengers" if result.scenario.settings.search.objective == "passengers" else "Chosen for least Z"
    )
    ax.plot(chosen.operating_cost, chosen.user_cost, "D", color=ORANGE, markersize=7, label=label)
    _axes.number_axis(ax.xaxis)
    _axes.number_axis(ax.yaxis)
    _axes.legend_on_top(ax, 3)
    return ax


def save_frontier_plot(result: Result, file: PathLike) -> Path:
    """Write the plot as a PNG, whole or not at all."""
    figure = Figure(figsize=(7, 4), layout="constrained")
    frontier(result, ax=figure.subplots())
    return write_plot(figure, file)
