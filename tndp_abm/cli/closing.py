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
# What each adds to a day on the Mesa model, roughly.
_PASSENGER_S = 50e-6
_VEHICLE_STOP_S = 15e-6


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
    lines = scenario.lines
    demand = scenario.settings.demand
    time = scenario.settings.time
    stops = lines["line_id"].map(scenario.line_stops["line_id"].value_counts()) * (1 + lines["two_way"])
    hours = (time.last_departure - time.first_departure) / 3600 + 1
    vehicle_stops = (stops * lines["frequency"]).sum() * hours
    passengers = scenario.demand["passengers"].sum() * demand.scale * demand.sample
    if (passengers * _PASSENGER_S + vehicle_stops * _VEHICLE_STOP_S) * days >= 60:
        note("This may take minutes on the Mesa model. Add --engine compiled for the same result many times sooner.")


def close(result: Result, out: Path, *, report: bool) -> None:
    """Print the answer, then save it."""
    from tndp_abm.results import words
    from tndp_abm.results.folder import FRONTIER_FILE, REPORT_FILE

    print(f"{words.heading(result)}\n")
    print_table(words.lines_table(result), text_columns=2)
    print_table(words.figures_table(result))
    for title, table in words.extra_tables(result).items():
        print(f"{title}\n")
        print_table(table)
    print(words.passengers(result))
    for finding in words.findings(result):
        print(finding)
    sys.stdout.flush()
    for warning in result.warnings:
        note(f"Warning: {warning}")
    result.save(out)
    print(f"Saved to {out}")
    if result.facts.search is not None:
        resuming.put_away(out, finished=result.finished)
    if "frontier" in result.table_names:
        from tndp_abm.views.plots.budgets import save_frontier_plot

        print(f"Frontier: {save_frontier_plot(result, out / FRONTIER_FILE)}")
    if report:
        from tndp_abm.views.report import write_report

        print(f"Report: {write_report(result, out / REPORT_FILE)}")
    if not result.finished:
        sys.exit(INTERRUPTED)
