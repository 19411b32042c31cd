"""The commands that make a file from a result."""

from pathlib import Path
from typing import Annotated

import typer

from tndp_abm.cli.display import note, progress_display


def report(
    results: Annotated[
        list[Path], typer.Argument(metavar="RESULTS...", help="Result folders. Several are compared side by side.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="[default: report.html in the folder; for several, comparison.html here]"),
    ] = None,
) -> None:
    """Write the HTML report of a result, or compare several."""
    from tndp_abm.results.outputs import REPORT_FILE
    from tndp_abm.views.report import write_report

    default = results[0] / REPORT_FILE if len(results) == 1 else Path("comparison.html")
    print(f"Report: {write_report(results, out or default)}")


def skim(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result folder.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write: NAME.omx or NAME.csv.")],
) -> None:
    """Write times and costs between all zones, for another model."""
    from tndp_abm.jobs.skim import skim as write_skims

    with progress_display() as show:
        table = write_skims(result, out, on_progress=show)
    print(f"Wrote {out}: {', '.join(table.columns[2:])} between {table['origin'].nunique():,} zones.")
    without_path = (table["reachable"] == 0).sum()
    if without_path:
        note(f"{without_path:,} of {len(table):,} pairs have no path. They have a reachable of 0, and no other value.")


COMMANDS = {"report": report, "skim": skim}
