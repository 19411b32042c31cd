from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tndp_abm.cli import closing, options
from tndp_abm.cli.destination import destination
from tndp_abm.cli.display import note, print_table, progress_display, say
from tndp_abm.core.errors import InputError
from tndp_abm.results.outputs import FRONT_FILE, ROUTES_FILE

if TYPE_CHECKING:
    from tndp_abm.results.result import Result

_FRONT_ROWS = 9


def design_routes(
    source: Annotated[str, typer.Argument(metavar="DIR|SCENARIO", help="A benchmark instance, or any scenario.")],
    out: options.Out = None,
    count: Annotated[int | None, typer.Option(metavar="N", help="On a benchmark: how many routes.")] = None,
    min_stops: Annotated[int | None, typer.Option(metavar="N", help="On a benchmark: a route's fewest stops.")] = None,
    max_stops: Annotated[int | None, typer.Option(metavar="N", help="On a benchmark: a route's most stops.")] = None,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A line, route or mode that stays as it is. Repeatable.")
    ] = None,
    most_changed: Annotated[int | None, typer.Option(metavar="N", help="How many routes may change.")] = None,
    links: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Further links to drive: from_stop, to_stop, minutes.")
    ] = None,
    walk: Annotated[
        float | None, typer.Option(metavar="METRES", help="From a stop that loses service to one with. [default: 400]")
    ] = None,
    service_hours: options.ServiceHours = None,
    fleet: options.FleetTexts = None,
    effort: Annotated[float, typer.Option(metavar="TIMES", help="Multiplies the search's steps, and its time.")] = 1,
    seed: options.Seed = 1,
    changes: options.Changes = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes, which do not change the answer. [default: all cores]")
    ] = None,
    scheduler: options.Scheduler = None,
    report: options.WithReport = True,
) -> None:
    """Search for the best routes: on a benchmark instance, or for a scenario's hours and vehicles of today.

    Ctrl-C stops the search and saves the best routes so far.
    """
    from tndp_abm.jobs import SearchInterrupted
    from tndp_abm.jobs.design_routes import design_routes

    with destination(out, Path(source).resolve(), "routes") as place:
        with progress_display() as show:
            try:
                result = design_routes(
                    source,
                    count=count,
                    min_stops=min_stops,
                    max_stops=max_stops,
                    keep=keep,
                    most_changed=most_changed,
                    links=links,
                    walk_m=walk,
                    service_hours=service_hours,
                    fleet=options.read_fleet(fleet),
                    effort=effort,
                    seed=seed,
                    settings=options.read_changes(changes),
                    workers=workers,
                    scheduler=scheduler,
                    on_progress=show,
                )
            except SearchInterrupted as interruption:
                result = interruption.result
        place.save(result)
        has_front = "front" in result.table_names
        (_print_front if has_front else _print_changes)(result)
        if place.failure:
            raise InputError(place.failure)
        print(f"Saved to {place.folder}", flush=True)
        if has_front:
            from tndp_abm.views.plots.routes import save_front_plot

            print(f"Routes: {place.folder / ROUTES_FILE}\nFront: {save_front_plot(result, place.folder / FRONT_FILE)}")
        elif report:
            closing.print_report(result, place.folder)
        # A benchmark's score owes nothing to the simulation, so only a stop is worth a warning there.
        for warning in result.warnings[: int(not result.finished)] if has_front else result.warnings:
            note(f"Warning: {warning}")
        if not result.finished:
            sys.exit(closing.INTERRUPTED)


def _print_changes(result: Result) -> None:
    from tndp_abm.results import redrawing
    from tndp_abm.results.words import board, gains
    from tndp_abm.results.words.changes import ChangeWords

    say(result.scenario.name)
    say(redrawing.headline(result))
    say(*(str(ChangeWords(**change)) for change in result.summary["route_design"]["changes"]), indent="  ")
    if proposal := redrawing.proposal_of(result):
        say(" ".join(board.verdict(proposal)), gains.who_gains(proposal), redrawing.about_transfers(result))
    say(*redrawing.method(result))
    if len(steps := redrawing.steps_table(result)):
        print_table(steps, text_columns=2)


def _print_front(result: Result) -> None:
    import numpy as np

    front = result.table("front")
    rows = front.iloc[np.unique(np.linspace(0, len(front) - 1, _FRONT_ROWS).round().astype(int))]
    print(f"{result.scenario.name}\n\nThe front has {len(front):,} sets, from the quickest to the shortest:\n")
    shown = {
        "Mean minutes": rows["mean_minutes"].map("{:.4f}".format),
        "Route minutes": rows["route_minutes"].map("{:,g}".format),
    }
    print_table(rows.assign(**shown)[list(shown)], text_columns=0)
    print(
        "The quickest takes {mean_minutes:.4f} minutes a trip, on board and at 5 for a transfer. "
        "Its routes are {route_minutes:,g} minutes long.".format(**result.summary["route_design"])
    )


COMMANDS = {"design-routes": design_routes}
