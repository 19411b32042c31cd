"""The report's section that sets the model beside counts."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from tndp_abm.results.count_check import GOOD_GEH, check_counts
from tndp_abm.results.result import Result
from tndp_abm.results.words.numbers import whole
from tndp_abm.views.palette import BLUE, GREY, VERMILION
from tndp_abm.views.plots._axes import SMALL, prepare
from tndp_abm.views.report.svg import HALF, svg

_WORST = 10
_STATUS = {True: "fitted", False: "not fitted"}


def contents(result: Result) -> dict[str, Any] | None:
    """None if there are no counts. A search's tables are of a service that nobody counted, so it gets no figures."""
    if result.scenario.counts.empty:
        return None
    if result.facts.search is not None:
        return {}
    table = check_counts(result)
    if table.empty:
        return None
    table["status"] = table["fitted"].map(_STATUS)
    is_load = table["kind"] == "load"
    panels = {"Boardings and alightings": table[~is_load], "Loads": table[is_load]}
    return {
        "any_fitted": table["fitted"].any(),
        "plots": [svg(_scatter, rows, title, size=(HALF, 4.2)) for title, rows in panels.items() if len(rows)],
        "overall": _agreement(table, {"kind": "Count", "status": "Use"}),
        "by_route": _agreement(table[~is_load], {"route": "Route", "status": "Use"}) if table["route"].any() else None,
        "worst": _worst(table, result),
    }


def _scatter(rows: pd.DataFrame, title: str, ax: Axes) -> None:
    prepare(ax, title, "Counted", "Simulated")
    top = 1.05 * max(1, rows["observed"].max(), rows["simulated"].max())
    ax.plot([0, top], [0, top], color=GREY, linewidth=1)
    for is_fitted, color, marker in ((True, BLUE, "o"), (False, VERMILION, "^")):
        own = rows[rows["fitted"] == is_fitted]
        if len(own):
            style: dict[str, Any] = {"s": 16, "alpha": 0.65, "linewidths": 0, "rasterized": len(own) > 500}
            ax.scatter(own["observed"], own["simulated"], color=color, marker=marker, label=_STATUS[is_fitted], **style)
    ax.set(xlim=(0, top), ylim=(0, top))
    ax.legend(frameon=False, fontsize=SMALL, loc="upper left")


def _agreement(table: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    groups = table.assign(is_good=table["geh"] < GOOD_GEH).groupby(list(headings))
    figures = {
        "Figures": groups.size().map(whole),
        "Counted": groups["observed"].sum().map(whole),
        "Simulated": groups["simulated"].sum().map(whole),
        f"GEH under {GOOD_GEH}": groups["is_good"].mean().map("{:.0%}".format),
    }
    return pd.DataFrame(figures).reset_index().rename(columns=headings)


def _worst(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    rows = table.nlargest(_WORST, "geh")
    names = result.scenario.stops.set_index("stop_id")["name"]
    return pd.DataFrame(
        {
            "Where": [_place(row, names[row.stop_id]) for row in rows.itertuples()],
            "Count": rows["kind"] + ", " + rows["status"],
            "Counted": rows["observed"].map(whole),
            "Simulated": rows["simulated"].map(whole),
            "GEH": rows["geh"].map("{:.1f}".format),
        }
    )


def _place(count: Any, stop_name: str) -> str:
    parts = [f"{stop_name} ({count.stop_id})" if stop_name else count.stop_id]
    if count.route:
        parts.append(f"route {count.route}")
    if count.direction:
        parts.append(f"direction {count.direction}")
    return ", ".join(parts)
