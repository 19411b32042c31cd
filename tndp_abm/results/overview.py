"""A result's headline figures as small tables of text, for the terminal, notebooks and the report."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from tndp_abm.results.search_overview import search_findings, search_tables
from tndp_abm.simulation.engines import MOST_REPLAYED_PASSENGERS

if TYPE_CHECKING:
    from tndp_abm.results.result import Result

_FIGURES = {
    "user_cost": ("Passenger cost", "{:,.0f}"),
    "operating_cost": ("Operator cost", "{:,.0f}"),
    "total_cost": ("Total cost Z", "{:,.0f}"),
    "denied_boardings": ("Denied boardings", "{:,}"),
    "path_gap": ("Path gap", "{:.2%}"),
    "equilibrium_gap": ("Equilibrium gap", "{:.2%}"),
}


def lines_table(result: Result) -> pd.DataFrame:
    """Each line's frequency and headway; for a search, before and after, with the vehicles that it needs."""
    lines = result.scenario.lines
    table = {"Line": lines["line_id"].tolist(), "Mode": lines["mode"].tolist()}
    designs = {
        label: [design["frequencies"][line] for line in table["Line"]] for label, design in _designs(result).items()
    }
    table |= {f"Per hour {label}".strip(): [f"{f:.4g}" for f in values] for label, values in designs.items()}
    table |= {f"Headway {label}".strip(): [f"{60 / f:.1f} min" for f in values] for label, values in designs.items()}
    for label, design in _designs(result).items():
        if "vehicles" in design:
            table[f"Vehicles {label}".strip()] = [f"{design['vehicles'][line]:,}" for line in table["Line"]]
    return pd.DataFrame(table)


def figures_table(result: Result) -> pd.DataFrame:
    """Costs, denied boardings and gaps; for a search, before and after."""
    designs = _designs(result)
    table = {"Figure": [name for name, _ in _FIGURES.values()]}
    for label, design in designs.items():
        table[label.capitalize() or "Value"] = [form.format(design[key]) for key, (_, form) in _FIGURES.items()]
    if "before" in designs:
        before, after = designs.values()
        table["Change"] = [
            f"{after[key] / before[key] - 1:+.1%}" if before[key] and not key.endswith("gap") else ""
            for key in _FIGURES
        ]
    return pd.DataFrame(table)


def findings(result: Result) -> list[str]:
    """What else the run established, as plain sentences."""
    replay = {
        "agrees": "The final day was replayed on the Mesa model, and the two engines agree to the millisecond.",
        "skipped": f"The replay on the Mesa model was skipped, as it is above {MOST_REPLAYED_PASSENGERS:,} passengers.",
    }.get(result.summary.get("replay", ""))
    return [*search_findings(result), *([replay] if replay else [])]


def extra_tables(result: Result) -> dict[str, pd.DataFrame]:
    """Further tables of text, by title: constraints, sensitivity, who gains and who loses, and the frontier."""
    return dict(search_tables(result))


def _designs(result: Result) -> dict[str, dict[str, Any]]:
    summary = result.summary
    return {"before": summary["baseline"], "after": summary} if "baseline" in summary else {"": summary}
