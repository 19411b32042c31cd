"""Passenger cost against the operating budget."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.results.outputs import write_plot
from tndp_abm.results.result import Result
from tndp_abm.views.palette import BLUE, INK, ORANGE
from tndp_abm.views.plots import _axes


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
