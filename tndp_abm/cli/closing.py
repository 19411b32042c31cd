"""Before and after a run: advice on its speed, and what the planner reads at the end."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from tndp_abm.cli.display import note, print_table
from tndp_abm.core.errors import InputError

if TYPE_CHECKING:
    from tndp_abm.cli.destination import Destination
    from tndp_abm.results.comparison import Comparison
    from tndp_abm.results.result import Result
    from tndp_abm.scenario import Scenario

INTERRUPTED = 130
# What each adds to a day on the Mesa model, roughly.
_PASSENGER_S = 50e-6
_VEHICLE_STOP_S = 15e-6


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


def close(result: Result, place: Destination, *, report: bool) -> None:
    """Save the answer, then print it, then draw it."""
    place.save(result)
    _print(result)
    if place.failure:
        raise InputError(place.failure)
    print(f"Saved to {place.folder}", flush=True)
    going_on = place.how_to_go_on()
    if going_on:
        note(going_on)
    _draw(result, place.folder, report=report)
    if not result.finished:
        sys.exit(INTERRUPTED)


def close_comparison(found: Comparison, place: Destination, *, report: bool) -> None:
    from tndp_abm.cli.board_page import print_assumptions, print_proposal
    from tndp_abm.results.outputs import REPORT_FILE

    place.save(found)
    for name, proposal in found.proposals.items():
        print(f"“{name}” against “{found.base_name}”, on the same {len(found.seeds)} fresh seeds\n")
        print_proposal(proposal, found.notes(name))
    print_assumptions(proposal)
    _warn(found.warnings)
    if place.failure:
        raise InputError(place.failure)
    print(f"Saved to {place.folder}", flush=True)
    if report:
        from tndp_abm.views.report import write_report

        print(f"Report: {write_report(found, place.folder / REPORT_FILE)}")


def _print(result: Result) -> None:
    """A search's answer comes last, where a terminal still shows it."""
    from tndp_abm.cli.board_page import print_assumptions, print_proposal
    from tndp_abm.results import words
    from tndp_abm.results.proposal import Proposal

    print(f"{words.heading(result)}\n")
    print_table(words.lines_table(result), text_columns=2)
    print_table(words.figures_table(result))
    if words.is_lifelike(result):
        print_table(words.experience_table(result))
    for title, table in words.extra_tables(result).items():
        print(f"{title}\n")
        print_table(table)
    print(words.passengers(result))
    for finding in words.findings(result):
        print(finding)
    proposal = Proposal.of(result)
    if proposal:
        print()
        print_assumptions(proposal)
        print_proposal(proposal, [])
    _warn(result.warnings)


def _warn(warnings: list[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        note(f"Warning: {warning}")


def _draw(result: Result, out: Path, *, report: bool) -> None:
    from tndp_abm.results.outputs import FRONTIER_FILE, REPORT_FILE

    if "frontier" in result.table_names:
        from tndp_abm.views.plots.budgets import save_frontier_plot

        print(f"Frontier: {save_frontier_plot(result, out / FRONTIER_FILE)}")
    if report:
        from tndp_abm.views.report import write_report

        print(f"Report: {write_report(result, out / REPORT_FILE)}")
