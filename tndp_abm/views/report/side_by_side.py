"""The contents of a report that sets several results side by side."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tndp_abm.results import words
from tndp_abm.results.names import line_names
from tndp_abm.results.result import Result
from tndp_abm.results.words import answer, unlike
from tndp_abm.results.words.tables import experience_texts, figure_texts
from tndp_abm.views import plots
from tndp_abm.views.report import facts
from tndp_abm.views.report.svg import HALF, WIDE, svg

_MOST_PLOTTED = 6


def contents(results: Mapping[str, Result]) -> dict[str, Any]:
    plotted = dict(list(results.items())[:_MOST_PLOTTED])
    settings = _side_by_side("Setting", results, lambda result: facts.run_facts(result) | facts.settings(result))
    settings = settings[settings.iloc[:, 1:].nunique(axis=1) > 1]
    has_revenue = any(result.facts.figures.revenue for result in results.values())
    return {
        "title": " and ".join(dict.fromkeys(result.scenario.name for result in plotted.values())),
        "description": "",
        "about": f"A comparison of {len(results)} results",
        "headline": unlike.comparison_headline(results),
        "warnings": list(unlike.comparison_warnings(list(results.values()))),
        "notes": {name: _notes(result) for name, result in results.items()},
        "figures_table": _side_by_side("Figure", results, partial(_figures, with_welfare=has_revenue)),
        "lines_table": _side_by_side("Line", results, _frequencies),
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


def _notes(result: Result) -> dict[str, Any]:
    return {
        "warnings": result.warnings,
        "trust": [*words.findings(result), *answer.trust(result)],
        "tables": words.extra_tables(result),
    }


def _figures(result: Result, *, with_welfare: bool) -> dict[str, str]:
    facts = result.facts
    counts = facts.passengers.model_dump(exclude_defaults=True)
    by_status = {f"Passengers, {status.replace('_', ' ')}": f"{number:,}" for status, number in counts.items()}
    return figure_texts(facts.figures, with_welfare=with_welfare) | experience_texts(facts.figures) | by_status


def _frequencies(result: Result) -> dict[str, str]:
    names = line_names(result.scenario)
    return {names[line].removeprefix("Line "): f"{frequency:.4g}" for line, frequency in result.frequencies.items()}


def _side_by_side(
    heading: str, results: Mapping[str, Result], cells: Callable[[Result], Mapping[str, str]]
) -> pd.DataFrame:
    columns = [cells(result) for result in results.values()]
    keys = dict.fromkeys(key for column in columns for key in column)
    rows = [[key, *(column.get(key, "") for column in columns)] for key in keys]
    return pd.DataFrame(rows, columns=[heading, *results])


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
