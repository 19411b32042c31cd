"""Before and after a run: advice on its speed, and what the planner reads at the end."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from tndp_abm.cli.display import note, print_table, say
from tndp_abm.core.errors import InputError
from tndp_abm.results.outputs import FRONTIER_FILE, REPORT_FILE

if TYPE_CHECKING:
    from tndp_abm.cli.destination import Destination
    from tndp_abm.results.access import Access
    from tndp_abm.results.comparison import Comparison
    from tndp_abm.results.proposal import Proposal
    from tndp_abm.results.result import Result
    from tndp_abm.scenario import Scenario

INTERRUPTED = 130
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
    from tndp_abm.results.proposal import Proposal
    from tndp_abm.results.words import answer

    place.save(result)
    say(answer.heading(result))
    if proposal := Proposal.of(result):
        _print_search(result, proposal)
    else:
        _print_assignment(result)
    _say_where(place, result.warnings)
    if going_on := place.how_to_go_on():
        note(going_on)
    if "frontier" in result.table_names:
        from tndp_abm.views.plots.design import save_frontier_plot

        print(f"Frontier: {save_frontier_plot(result, place.folder / FRONTIER_FILE)}")
    if report:
        print_report(result, place.folder)
    if not result.finished:
        sys.exit(INTERRUPTED)


def close_comparison(found: Comparison, place: Destination, *, report: bool) -> None:
    place.save(found)
    for name, proposal in found.proposals.items():
        say(f"“{name}” against “{found.base_name}”, on the same {len(found.seeds)} fresh seeds")
        _print_proposal(proposal, found.notes(name))
    _print_assumptions(proposal.base)
    _say_where(place, found.warnings)
    if report:
        print_report(found, place.folder)


def print_report(found: Result | Comparison | Access, folder: Path) -> None:
    from tndp_abm.views.report import write_report

    print(f"Report: {write_report(found, folder / REPORT_FILE)}")


def _say_where(place: Destination, warnings: list[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        note(f"Warning: {warning}")
    if place.failure:
        raise InputError(place.failure)
    print(f"Saved to {place.folder}", flush=True)


def _print_assignment(result: Result) -> None:
    from tndp_abm.results import words
    from tndp_abm.results.words import answer

    print_table(words.lines_table(result), text_columns=2)
    if len(routes := words.routes_table(result)) > 1:
        print_table(routes)
    print_table(words.figures_table(result))
    if words.is_lifelike(result):
        print_table(words.experience_table(result))
    say(answer.passengers(result), *words.findings(result))


def _print_search(result: Result, proposal: Proposal) -> None:
    from tndp_abm.results.words import changes, sentences, tables

    asked_for_limits = bool(changes.aim(proposal))  # then it is no news that today's service breaks them
    _print_proposal(proposal, [] if asked_for_limits else list(sentences.repairs(result.facts)))
    if "frontier" in result.table_names:
        say(tables.FRONTIER_TITLE)
        print_table(tables.frontier_table(result))
        say(*sentences.cheaper_on_the_frontier(result))
    _print_assumptions(proposal.base)


def _print_proposal(proposal: Proposal, notes: list[str]) -> None:
    """What changes, and what that is worth. The report has the rest."""
    from tndp_abm.results.words import board, changes, gains

    say(f"{changes.aim(proposal)} {changes.what_to_do(proposal)} {changes.scope(proposal)}")
    say(*map(str, changes.change_words(proposal)), indent="  ")
    say(" ".join([*notes, *board.verdict(proposal)]))
    for table in (board.resources_table(proposal), board.minutes_table(proposal)):
        if len(table):
            print_table(table)
    say(" ".join([*board.notes(proposal), gains.who_gains(proposal)]), *changes.standards(proposal))


def _print_assumptions(scenario: Scenario) -> None:
    from tndp_abm.results.words import assumed

    print("Assumed:")
    say(*assumed.assumptions(scenario), indent="  ")
