"""Before and after a run: where its result goes, and what the planner reads at the end."""

from __future__ import annotations

import itertools
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from tndp_abm.cli.display import note, print_table

if TYPE_CHECKING:
    from tndp_abm.formats.result import Result
    from tndp_abm.scenario import Scenario

INTERRUPTED = 130
_AGENT_DAYS_A_MINUTE = 1_500_000  # passenger days on the Mesa model, roughly


def result_folder_for(out: Path | None, scenario: Scenario, job: str) -> Path:
    """The folder asked for, or a new one in results/. Either is checked before any work is done."""
    from tndp_abm.formats.result_folder import check_result_folder

    if out is None:
        stem = "-".join([*re.findall(r"\w+", scenario.name.lower())[:4], job])[-80:]
        names = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))
        out = next(path for path in (Path("results", name) for name in names) if not path.exists())
    check_result_folder(out)
    return out


def advise_on_speed(scenario: Scenario, engine: str, days: float) -> None:
    rules = scenario.settings.demand
    minutes = scenario.demand["passengers"].sum() * rules.scale * rules.sample * days / _AGENT_DAYS_A_MINUTE
    if engine == "agents" and minutes >= 1:
        note(
            "This may take minutes on the Mesa model. Add --engine compiled for the same result many times "
            "sooner, or --set demand.sample=0.1 for a rough one."
        )


def close(result: Result, out: Path, *, report: bool) -> None:
    """Print the answer, then save it."""
    from tndp_abm.formats.overview import extra_tables, figures_table, findings, lines_table
    from tndp_abm.formats.result_folder import FRONTIER_FILE, REPORT_FILE

    summary, counts = result.summary, result.summary["passengers"]
    designs = f"{summary['evaluations']:,} designs tried, " if "evaluations" in summary else ""
    print(f"{result.scenario.name}: {designs}{summary['days']:,} days of learning ({summary['learner']})\n")
    print_table(lines_table(result), text_columns=2)
    print_table(figures_table(result))
    for title, table in extra_tables(result).items():
        print(f"{title}\n")
        print_table(table)
    print("Passengers: {total:,} ({arrived:,} arrived, {stranded:,} stranded, {unserved:,} unserved)".format(**counts))
    for finding in findings(result):
        print(finding)
    sys.stdout.flush()
    for warning in result.warnings:
        note(f"Warning: {warning}")
    result.save(out)
    print(f"Saved to {out}")
    if "frontier" in result.table_names:
        from tndp_abm.views.frontier import save_frontier_plot

        print(f"Frontier: {save_frontier_plot(result, out / FRONTIER_FILE)}")
    if report:
        from tndp_abm.views.report import write_report

        print(f"Report: {write_report(result, out / REPORT_FILE)}")
    if not result.finished:
        sys.exit(INTERRUPTED)
