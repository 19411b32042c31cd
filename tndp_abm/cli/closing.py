"""Before and after a run: advice on its speed, and what the planner reads at the end."""

from __future__ import annotations

import shutil
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from tndp_abm.cli.display import note, print_table
from tndp_abm.core.errors import InputError
from tndp_abm.results.outputs import FRONTIER_FILE, REPORT_FILE

if TYPE_CHECKING:
    from tndp_abm.cli.destination import Destination
    from tndp_abm.results.comparison import Comparison
    from tndp_abm.results.proposal import Proposal
    from tndp_abm.results.result import Result
    from tndp_abm.scenario import Scenario

INTERRUPTED = 130
_WIDEST = 110
# What each adds to a day on the Mesa model, roughly.
_PASSENGER_S = 50e-6
_VEHICLE_STOP_S = 15e-6


def advise_on_speed(scenario: Scenario, engine: str, days: float) -> None:
    if engine != "agents" or scenario.settings.has_informed:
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

    place.save(found)
    for name, proposal in found.proposals.items():
        print(f"“{name}” against “{found.base_name}”, on the same {len(found.seeds)} fresh seeds\n")
        _print_proposal(proposal, found.notes(name))
    _print_assumptions(proposal)
    _warn(found.warnings)
    if place.failure:
        raise InputError(place.failure)
    print(f"Saved to {place.folder}", flush=True)
    if report:
        from tndp_abm.views.report import write_report

        print(f"Report: {write_report(found, place.folder / REPORT_FILE)}")


def _print(result: Result) -> None:
    """A search's answer comes last, where a terminal still shows it."""
    from tndp_abm.results import words
    from tndp_abm.results.proposal import Proposal
    from tndp_abm.results.words import answer

    print(f"{answer.heading(result)}\n")
    print_table(words.lines_table(result), text_columns=2)
    if len(routes := words.routes_table(result)) > 1:
        print_table(routes)
    print_table(words.figures_table(result))
    if words.is_lifelike(result):
        print_table(words.experience_table(result))
    for title, table in words.extra_tables(result).items():
        print(f"{title}\n")
        print_table(table)
    print(answer.passengers(result))
    for finding in words.findings(result):
        print(finding)
    proposal = Proposal.of(result)
    if proposal:
        print()
        _print_assumptions(proposal)
        _print_proposal(proposal, [])
    _warn(result.warnings)


def _warn(warnings: list[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        note(f"Warning: {warning}")


def _draw(result: Result, out: Path, *, report: bool) -> None:
    if "frontier" in result.table_names:
        from tndp_abm.views.plots.design import save_frontier_plot

        print(f"Frontier: {save_frontier_plot(result, out / FRONTIER_FILE)}")
    if report:
        from tndp_abm.views.report import write_report

        print(f"Report: {write_report(result, out / REPORT_FILE)}")


def _print_proposal(proposal: Proposal, notes: list[str]) -> None:
    """The report's first page: what changes, and what that is worth."""
    from tndp_abm.results.words import assumed, board, changes, gains

    _say(f"{changes.aim(proposal)} {changes.what_to_do(proposal)}")
    _list(list(map(str, changes.change_words(proposal))))
    _say(" ".join([changes.scope(proposal), *notes, *board.verdict(proposal)]))
    print()
    for table in board.tables(proposal):
        print_table(table)
    _say(" ".join([*board.notes(proposal), gains.who_gains(proposal)]))
    if len(places := gains.places_table(proposal)):
        print()
        print_table(places)
    _list([*changes.standards(proposal), *assumed.other_answers(proposal)], indent="")


def _print_assumptions(proposal: Proposal) -> None:
    from tndp_abm.results.words import assumed

    print("Assumed:")
    _list(assumed.assumptions(proposal.base))


def _list(items: list[str], indent: str = "  ") -> None:
    for item in items:
        _say(item, indent)
    print()


def _say(text: str, indent: str = "") -> None:
    """A log or a pipe gets each sentence whole, so that it can be searched."""
    text = "".join(character if character.isprintable() else " " for character in text).strip()
    if text and sys.stdout.isatty():
        width = min(_WIDEST, shutil.get_terminal_size().columns)
        print(textwrap.fill(text, width, initial_indent=indent, subsequent_indent=2 * indent))
    elif text:
        print(indent + text)
