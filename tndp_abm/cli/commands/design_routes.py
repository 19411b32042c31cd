from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tndp_abm.cli import closing, options
from tndp_abm.cli.destination import destination
from tndp_abm.cli.display import note, print_table, progress_display
from tndp_abm.core.errors import InputError
from tndp_abm.results.outputs import FRONT_FILE, ROUTES_FILE

if TYPE_CHECKING:
    from tndp_abm.results.result import Result

_FRONT_ROWS = 9


def design_routes(
    source: Annotated[str, typer.Argument(metavar="DIR", help="The folder of a benchmark instance.")],
    out: options.Out = None,
    count: Annotated[int | None, typer.Option(metavar="N", help="On a benchmark: how many routes.")] = None,
    min_stops: Annotated[int | None, typer.Option(metavar="N", help="On a benchmark: a route's fewest stops.")] = None,
    max_stops: Annotated[int | None, typer.Option(metavar="N", help="On a benchmark: a route's most stops.")] = None,
    effort: Annotated[float, typer.Option(metavar="TIMES", help="Multiplies the search's steps, and its time.")] = 1,
    seed: options.Seed = 1,
    changes: options.Changes = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes, which do not change the answer. [default: all cores]")
    ] = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Search for the best routes.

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
        _print_front(result)
        if place.failure:
            raise InputError(place.failure)
        from tndp_abm.views.plots.routes import save_front_plot

        print(f"Saved to {place.folder}, with the routes in {ROUTES_FILE} and the front in front.csv", flush=True)
        print(f"Plot: {save_front_plot(result, place.folder / FRONT_FILE)}")
        if not result.finished:
            note(f"Warning: {result.warnings[0]}")
            sys.exit(closing.INTERRUPTED)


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
