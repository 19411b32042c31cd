import shlex
from pathlib import Path
from typing import Annotated

import typer

from tndp_abm.cli import options
from tndp_abm.cli.display import print_table, progress_display

_AGREEMENT_MINUTES = 0.001

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder with the nodes, links and demand files.")]
Routes = Annotated[Path, typer.Option(metavar="FILE", help="A file of one or more route sets.")]


def import_benchmark(
    folder: Folder,
    routes: Routes,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder for the scenario.")],
    route_set: Annotated[
        str | None, typer.Option(metavar="NAME|N", help="The set's title, or its number from 1. [default: 1]")
    ] = None,
    first_id: Annotated[
        int | None, typer.Option(metavar="0|1", help="What the routes call the first node. [default: what fits]")
    ] = None,
    changes: options.Changes = None,
) -> None:
    """Make a scenario from a Mandl or Mumford instance and a route set."""
    from tndp_abm.core.files import check_folder
    from tndp_abm.io import benchmark_instances

    check_folder(out)
    scenario = benchmark_instances.import_benchmark(folder, routes, route_set=route_set, first_id=first_id)
    scenario = scenario.with_settings(options.read_changes(changes))
    scenario.save(out)
    report = scenario.report
    scale = scenario.settings.demand.scale
    print(
        "Route set '{route_set}': {routes} routes of {route_minutes:,g} minutes in all, {stops} stops.".format(**report)
    )
    if route_set is None and report["route_sets"] > 1:
        print(f"It is the first of {report['route_sets']:,} in the file. --route-set chooses another.")
    if report["ids_shifted_by"]:
        print(f"Its node numbers were shifted by {report['ids_shifted_by']:+} to fit the instance's.")
    scaled = f", of which demand.scale = {scale:g} are simulated" if scale != 1 else ""
    print(f"Demand: {report['passengers']:,.0f} trips{scaled}. Frequencies, capacities and costs are assumed.")
    print(f"Wrote {out}. Next: tndp assign {shlex.quote(str(out))}")


def score_routes(
    folder: Folder,
    routes: Routes,
    sample: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Score only this many sets, spread over the file.")
    ] = None,
) -> None:
    """Score a benchmark's route sets, and check any published scores.

    The score is the mean time on board, plus 5 minutes a transfer. Exits with 1 if one differs from the file's.
    """
    from tndp_abm.validation import route_scores

    with progress_display() as show:
        scores = route_scores.score_routes(folder, routes, sample=sample, on_progress=show)
    published = scores.dropna(subset="published_minutes")
    forms = {
        "route_minutes": "{:,g}",
        "unserved_share": "{:.2%}",
        "mean_minutes": "{:.4f}",
        "published_minutes": "{:.4f}",
    }
    table = scores.assign(**{name: scores[name].map(form.format) for name, form in forms.items()})
    if published.empty:
        table = table.drop(columns="published_minutes")
    print_table(table.rename(columns=lambda name: name.replace("_", " ").capitalize()))
    if not published.empty:
        differences = (published["mean_minutes"] - published["published_minutes"]).abs()
        agreeing = (differences <= _AGREEMENT_MINUTES).sum()
        print(
            f"{agreeing} of {len(published)} published scores agree to {_AGREEMENT_MINUTES} minute. "
            f"The largest difference is {differences.max():.2g}."
        )
        raise typer.Exit(0 if agreeing == len(published) else 1)


COMMANDS = {"import-benchmark": import_benchmark, "score-routes": score_routes}
