from pathlib import Path
from typing import Annotated

import typer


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


COMMANDS = {"report": report}
