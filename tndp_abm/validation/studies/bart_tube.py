"""BART with today's fleet and at most 24 trains an hour through the Transbay Tube."""

from pathlib import Path

import pandas as pd

from tndp_abm.core.errors import InputError
from tndp_abm.core.progress import OnProgress
from tndp_abm.jobs import optimize
from tndp_abm.results.words import extra_tables, figures_table, findings, lines_table
from tndp_abm.scenario import load_scenario

TUBE_ENDS = {"WOAK", "EMBR"}  # West Oakland and Embarcadero
TUBE_TRAINS = 24
_EFFORT = {"search.runs_per_line": 40, "search.replications": 4, "search.fresh_seeds": 10}
_QUICK = {"demand.sample": 0.02} | {
    f"search.{key}": 2 for key in ("runs_per_line", "replications", "fresh_seeds", "days")
}


def run(*, bart: Path | None, quick: bool, on_progress: OnProgress) -> dict[str, pd.DataFrame]:
    if bart is None:
        raise InputError("This study needs the BART scenario. Name its folder with --bart DIR.")
    scenario = load_scenario(bart, _QUICK if quick else _EFFORT)
    in_tube = [line for line, stops in scenario.line_stops.groupby("line_id")["stop_id"] if set(stops) >= TUBE_ENDS]
    if not in_tube:
        raise InputError(f"No line of {bart} stops at both WOAK and EMBR. Name the BART scenario's folder.")
    constraints = {
        "fleet": dict.fromkeys(scenario.lines["mode"], "today"),
        "shared_track": {"tube": {"lines": in_tube, "max_frequency": TUBE_TRAINS}},
    }
    result = optimize(
        scenario, settings={"constraints": constraints}, method="robust", engine="compiled", on_progress=on_progress
    )
    return {
        "Lines": lines_table(result),
        "On the search's own seed": figures_table(result),
        **extra_tables(result),
        "Findings": pd.DataFrame({"Finding": [*findings(result), *result.warnings]}),
    }
