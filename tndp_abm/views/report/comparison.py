"""The contents of a report that compares several results."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tndp_abm.results import overview
from tndp_abm.results.result import Result
from tndp_abm.views import plots
from tndp_abm.views.report import answer, facts
from tndp_abm.views.report.svg import HALF, WIDE, svg
from tndp_abm.views.wording import amount

_MOST_PLOTTED = 6


def contents(results: Mapping[str, Result]) -> dict[str, Any]:
    plotted = dict(list(results.items())[:_MOST_PLOTTED])
    settings = _side_by_side("Setting", results, lambda result: facts.run_facts(result) | facts.settings(result))
    settings = settings[settings.iloc[:, 1:].nunique(axis=1) > 1]
    return {
        "title": " and ".join(dict.fromkeys(result.scenario.name for result in plotted.values())),
        "description": "",
        "about": f"A comparison of {len(results)} results",
        "headline": _headline(results),
        "cautions": _cautions(results, settings),
        "notes": {
            name: {"warnings": result.warnings, "trust": answer.trust(result), "tables": overview.extra_tables(result)}
            for name, result in results.items()
        },
        "figures_table": _side_by_side("Figure", results, _figures),
        "lines_table": _side_by_side("Line", results, lambda r: {k: f"{f:.4g}" for k, f in r.frequencies.items()}),
        "settings_table": settings,
        "not_plotted": len(results) - len(plotted),
        "costs": svg(plots.total_costs, results, size=(WIDE, 1.2 + 0.4 * len(results))),
        "panels": {
            "Where passengers ride": _panels(plots.load_map, plotted, 4.6),
            "When they leave": _panels(plots.departures, plotted, 3.2, same_scale=True),
            "What they pay": _panels(plots.cost_by_interval, plotted, 3.2, same_scale=True),
            "Who is left behind": _panels(plots.left_behind, plotted, 3.2),
            "How the learning went": _panels(plots.convergence, plotted, 3.0, same_scale=True),
        },
    }


def _headline(results: Mapping[str, Result]) -> str:
    (best, least), (second, next_least) = sorted(
        ((name, result.total_cost) for name, result in results.items()), key=lambda pair: pair[1]
    )[:2]
    if least == next_least:
        return f"“{best}” and “{second}” share the lowest total cost, {amount(least)}."
    share = f" ({(next_least - least) / abs(next_least):.1%})" if next_least else ""
    return (
        f"“{best}” has the lowest total cost, {amount(least)}. "
        f"That is {amount(next_least - least)}{share} below “{second}”."
    )


def _cautions(results: Mapping[str, Result], differing: pd.DataFrame) -> list[str]:
    """Reasons why the lowest cost may not mean the best service."""
    counts = [result.summary["passengers"] for result in results.values()]
    demands = [result.scenario.demand.reset_index(drop=True) for result in results.values()]
    cautions = []
    if len({count["total"] for count in counts}) > 1 or not all(demand.equals(demands[0]) for demand in demands):
        cautions.append("These results have different demand, so a lower cost does not mean a better service.")
    elif len({count["unserved"] for count in counts}) > 1:
        cautions.append("These results leave different numbers unserved, and the unserved are charged nothing.")
    if any(key.startswith(("costs.", "classes.")) or key.endswith("operating_cost") for key in differing.iloc[:, 0]):
        cautions.append("These results use different cost rates, so their costs are not on one scale.")
    return cautions


def _figures(result: Result) -> dict[str, str]:
    table = overview.figures_table(result)
    figures = dict(zip(table.iloc[:, 0], table["After" if "After" in table else table.columns[1]], strict=True))
    return figures | {f"Passengers, {key}": f"{number:,}" for key, number in result.summary["passengers"].items()}


def _side_by_side(
    heading: str, results: Mapping[str, Result], cells: Callable[[Result], Mapping[str, str]]
) -> pd.DataFrame:
    columns = [cells(result) for result in results.values()]
    keys = dict.fromkeys(key for column in columns for key in column)
    return pd.DataFrame(
        [[key, *(column.get(key, "") for column in columns)] for key in keys], None, [heading, *results]
    )


def _panels(
    plot: Callable[..., Axes], results: Mapping[str, Result], height: float, *, same_scale: bool = False
) -> dict[str, Any]:
    """One plot of each result, by name."""
    limits = [plot(result, ax=Figure().add_subplot()).get_ylim() for result in results.values() if same_scale]

    def panel(result: Result, *, ax: Axes) -> None:
        plot(result, ax=ax)
        if limits:
            ax.set_ylim(min(low for low, _ in limits), max(high for _, high in limits))

    return {name: svg(panel, result, size=(HALF, height)) for name, result in results.items()}
