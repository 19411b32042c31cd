"""Whether a saving on all of SamTrans survives an export and a fresh import."""

import tempfile
from pathlib import Path

import pandas as pd

from tndp_abm.core.progress import OnProgress
from tndp_abm.io.gtfs.exporter import export_gtfs
from tndp_abm.io.gtfs.importer import import_gtfs
from tndp_abm.jobs import optimize
from tndp_abm.jobs.compare import compare
from tndp_abm.validation.feeds import FEEDS
from tndp_abm.validation.studies._on_feeds import as_shares, scenario_of


def run(*, bart: Path | None, quick: bool, on_progress: OnProgress) -> dict[str, pd.DataFrame]:
    today = scenario_of("samtrans", quick)
    result = optimize(today, on_progress=on_progress)
    with tempfile.TemporaryDirectory() as folder:
        again = import_gtfs(export_gtfs(result, Path(folder) / "plan.zip"), date=FEEDS["samtrans"].date)
        differences = compare(today, again, on_progress=on_progress).differences
    assert result.facts.search is not None and result.facts.search.fresh is not None
    found = result.facts.search.fresh
    whole = found.baseline_total_cost.mean
    change = differences.set_index("figure").loc["total_cost"].to_dict()
    rows = [
        {"Plan": "as the search judged it", **as_shares(found.saving.mean, found.saving.low, found.saving.high, whole)},
        {"Plan": "exported and imported", **as_shares(-change["change"], -change["high"], -change["low"], whole)},
    ]
    return {today.name: pd.DataFrame(rows)}
