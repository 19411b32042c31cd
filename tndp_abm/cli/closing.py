"""Before and after a run: where its result goes, and what the planner reads at the end."""

from __future__ import annotations

import itertools
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from tndp_abm.cli import resuming
from tndp_abm.cli.display import note, print_table

if TYPE_CHECKING:
    from tndp_abm.results.result import Result
    from tndp_abm.scenario import Scenario

INTERRUPTED = 130
_PASSENGER_S, _VEHICLE_STOP_S = 50e-6, 15e-6  # what each adds to a day on the Mesa model, roughly


def result_folder_for(out: Path | None, scenario: Scenario, job: str, *, resume: bool = False) -> Path:
    """The folder asked for, or else a new one in results/, or the last unfinished one. It is checked first."""
    from tndp_abm.results.folder import check_result_folder

    if out is None:
        stem = "-".join([*re.findall(r"\w+", scenario.name.lower())[:4], job])[-80:]
        out, unfinished = Path("results", stem), None
        for number in itertools.count(2):
            if resuming.saved_checkpoint(out):
                unfinished = out
            elif not out.exists():
                break
            out = Path("results", f"{stem}-{number}")
        out = unfinished if resume and unfinished else out
    check_result_folder(out)
    return out


def advise_on_speed(scenario: Scenario, engine: str, days: float) -> None:
    if engine != "agents":
        return
    lines, rules, time = scenario.lines, scenario.settings.demand, scenario.settings.time
    stops = lines["line_id"].map(scenario.line_stops["line_id"].value_counts()) * (1 + lines["two_way"])
    vehicle_stops = (stops * lines["frequency"]).sum() * ((time.last_departure - time.first_departure) / 3600 + 1)
    passengers = scenario.demand["passengers"].sum() * rules.scale * rules.sample
    if (passengers * _PASSENGER_S + vehicle_stops * _VEHICLE_STOP_S) * days >= 60:
        note("This may take minutes on the Mesa model. Add --engine compiled for the same result many times sooner.")


def close(result: Result, out: Path, *, report: bool) -> None:
    """Print the answer, then save it."""
    from tndp_abm.results.folder import FRONTIER_FILE, REPORT_FILE
    from tndp_abm.results.overview import extra_tables, figures_table, findings, lines_table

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
    if "evaluations" in summary:
        resuming.put_away(out, finished=result.finished)
    if "frontier" in result.table_names:
        from tndp_abm.views.frontier import save_frontier_plot

        print(f"Frontier: {save_frontier_plot(result, out / FRONTIER_FILE)}")
    if report:
        from tndp_abm.views.report import write_report

        print(f"Report: {write_report(result, out / REPORT_FILE)}")
    if not result.finished:
        sys.exit(INTERRUPTED)
