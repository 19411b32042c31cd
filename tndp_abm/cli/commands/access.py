"""The command that counts what each zone can reach."""

from pathlib import Path
from typing import Annotated

import typer

from tndp_abm.cli import closing, options
from tndp_abm.cli.display import print_table, progress_display, say


def access(
    name: options.ScenarioName,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for access.csv, groups.csv and the report.")],
    other: Annotated[
        str | None, typer.Argument(metavar="[OTHER]", help="Another scenario or result, with the same zones.")
    ] = None,
    to: Annotated[str, typer.Option(metavar="COLUMN", help="The column of the zones to add up.")] = "jobs",
    minutes: Annotated[float, typer.Option(metavar="N", help="The longest median time from door to door.")] = 45,
    group: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="A group of people. Repeatable. [default: the parts of population]"),
    ] = None,
    headway: options.HeadwayTexts = None,
    frequency: options.FrequencyTexts = None,
    changes: options.Changes = None,
    report: options.WithReport = True,
) -> None:
    """Count the jobs, or other places, that each zone reaches within a time.

    --headway and --frequency change OTHER, or a copy of SCENARIO if none is named. --set changes both.
    """
    from tndp_abm.core.files import check_folder
    from tndp_abm.jobs.access import access as count
    from tndp_abm.results.access import ACCESS

    check_folder(out, ACCESS)
    scenario = options.read_scenario(name, changes)
    changed = None if other is None else options.read_scenario(other, changes)
    frequencies, headways = options.read_service(changed or scenario, frequency, headway)
    with progress_display() as show:
        found = count(
            scenario,
            changed,
            to=to,
            minutes=minutes,
            groups=group or None,
            frequencies=frequencies,
            headways=headways,
            on_progress=show,
        )
    found.save(out)
    say(found.headline)
    if len(found.groups):
        print_table(found.groups_in_words())
    print(f"Wrote {out}: access.csv by zone, and groups.csv.")
    if report:
        closing.print_report(found, out)


COMMANDS = {"access": access}
