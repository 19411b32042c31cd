"""The paper's Tables 2, 3 and 4 beside ours.

The network is rebuilt, and was fitted to some of these figures: see `ABOUT_THE_NETWORK`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from tndp_abm.assignment.seeds import DEFAULT_SEED, whole_number
from tndp_abm.core.csv_files import write_csv
from tndp_abm.core.files import PathLike, whole_folder
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.core.units import format_clock
from tndp_abm.design import hooke_jeeves
from tndp_abm.jobs import assign
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.folder import builtin_folder
from tndp_abm.sweeps import sweep
from tndp_abm.validation.paper_tables import paper_table

ABOUT_THE_NETWORK = (
    "The paper's own network is not available. Ours is rebuilt on the 24-node Sioux Falls graph, and was fitted to "
    "the 20 path times that Table 3 implies and to six rows of Table 4. Table 2 at 30 an hour follows closely from "
    "Table 3. Table 2 at 6 an hour was not fitted, and is the independent check. The rebuilt graph does not have "
    "the paper's 146 nodes and 446 arcs, and its line names need not match the paper's."
)
LINES = ("1", "2", "3", "A", "B")
MOST_SEARCH_SEEDS = 3  # a search costs as much as fifty other runs
_PASSENGERS = 1_600  # at demand.scale = 1


@dataclass(frozen=True, eq=False)
class Reproduction:
    """The paper's tables beside ours, as `reproduce` returns them.

    In each table `ours` is a mean over the seeds, `sd` their standard deviation, and `ratio` ours / paper.

    Args:
        table2, table3, table4, searches: the four pandas tables, described below.

    Example:
        >>> import pandas as pd
        >>> table = pd.DataFrame({"paper": [10.0], "ours": [11.0]})
        >>> folder = tndp.Reproduction(table, table, table, table).save("tables")
        >>> sorted(file.stem for file in folder.iterdir())
        ['searches', 'table2', 'table3', 'table4']
    """

    table2: pd.DataFrame  #: total user cost by service, demand and learner
    table3: pd.DataFrame  #: cost and passengers by zone pair, departure interval and path
    table4: pd.DataFrame  #: Z at each frequency vector that the paper's search visited
    searches: pd.DataFrame  #: where our own search ends from the paper's start, a row for each seed

    def save(self, folder: PathLike) -> Path:
        """Write the four tables as CSV files to a new or empty folder."""
        with whole_folder(folder) as draft:
            for field in fields(self):
                write_csv(getattr(self, field.name), draft / f"{field.name}.csv")
        return Path(folder)


def reproduce(
    *, seeds: int = 10, engine: str = "agents", workers: int | None = None, on_progress: OnProgress = ignore_progress
) -> Reproduction:
    """Run the experiments of the paper's Tables 2, 3 and 4. It takes minutes.

    Args:
        seeds: each case runs with seeds 1 to this, and each search with the first three of them.
        engine: "agents" or "compiled", which gives the same tables sooner.
        workers: local processes. By default, one for each core.
        on_progress: called with a `Progress` as the work goes on.

    Returns:
        The paper's figures beside ours.

    Example:
        >>> tables = tndp.reproduce(seeds=1, engine="compiled")  # doctest: +SKIP
        >>> tables.table2[["paper", "ours", "ratio"]]  # doctest: +SKIP
    """
    seeds = whole_number("seeds", seeds, 1)

    def options(stage: str) -> dict[str, Any]:
        return {"engine": engine, "workers": workers, "on_progress": partial(_as_stage, stage, on_progress)}

    return Reproduction(
        table2(seeds, **options("Table 2")),
        table3(seeds, engine, on_progress),
        table4(seeds, **options("Table 4")),
        searches(min(seeds, MOST_SEARCH_SEEDS), **options("Searches")),
    )


def table2(seeds: int, **options: Any) -> pd.DataFrame:
    """20 days of each learner. The paper's one MSA figure stands beside both of ours."""
    paper = paper_table("table2")
    variants = pd.DataFrame({"learner": ["ce", "msa", "msa"], "grow_paths": [False, False, True]})
    cases = paper.merge(variants, on="learner")
    points = [
        _service(case)
        | {"frequency": case["frequency"], "learner": case["learner"]}
        | {"learning.grow_paths": case["grow_paths"]}
        for case in cases.to_dict("records")
    ]
    runs = _runs(points, seeds, days=20, **options).groupby("point")
    table = cases[["frequency", "passengers", "learner", "grow_paths"]]
    gaps = {gap: runs[gap].mean() for gap in ("path_gap", "equilibrium_gap")}
    return _compared(table, cases["total_user_cost"], runs["user_cost"]).assign(paper_gap=cases["gap"], **gaps)


def table3(seeds: int, engine: str, on_progress: OnProgress = ignore_progress) -> pd.DataFrame:
    """Cross entropy's 20th day, with 8,000 passengers and 30 vehicles an hour. An unused path costs a probe's."""
    scenario = _sioux_falls().with_settings(_service({"passengers": 8000, "tram_capacity": 500, "metro_capacity": 600}))
    days = []
    for done in range(seeds):
        report = partial(_report, on_progress, Progress("Table 3", done, seeds))
        result = assign(scenario, frequencies=30, days=20, seed=DEFAULT_SEED + done, engine=engine, on_progress=report)
        days.append(result.choices)
    choices = pd.concat(days)
    choices["interval_start"] = choices["interval_start_s"].map(format_clock)
    keys = ["origin", "destination", "interval_start", "rank"]
    paper = paper_table("table3")
    ours = paper[keys].reset_index().merge(choices.astype({"origin": str, "destination": str})).groupby("index")
    return _compared(paper[keys], paper["cost"], ours["cost"]).assign(
        paper_passengers=paper["passengers"],
        our_passengers=ours["passengers"].mean(),
        passengers_sd=ours["passengers"].std(),
    )


def table4(seeds: int, **options: Any) -> pd.DataFrame:
    """10 days of cross entropy at each vector. The paper lists some vectors twice."""
    columns = ["passengers", *(f"f_{line}" for line in LINES)]
    paper = paper_table("table4").drop_duplicates(columns, ignore_index=True)
    runs = _runs([_design(row) for row in paper.to_dict("records")], seeds, days=10, **options)
    return _compared(paper[columns], paper["total_cost"], runs.groupby("point")["total_cost"])


def searches(seeds: int, **options: Any) -> pd.DataFrame:
    """The bare Hooke-Jeeves search from the first row of each half of Table 4, beside the paper's last."""
    halves = paper_table("table4").groupby("passengers", as_index=False)
    # The table shows no saving, so it needs as few fresh seeds as may be.
    points = [_design(row) | {"search.fresh_seeds": 2} for row in halves.first().to_dict("records")]
    runs = _runs(points, seeds, job="optimize", method=hooke_jeeves, days=10, **options)
    paper = halves.last().loc[runs["point"]].reset_index(drop=True)
    return pd.DataFrame(
        {
            "passengers": paper["passengers"],
            "seed": runs["seed"],
            **{f"f_{line}": runs[f"frequencies.{line}"] for line in LINES},
            "evaluations": runs["evaluations"],
            "paper": paper["total_cost"],
            "ours": runs["total_cost"],
            "ratio": runs["total_cost"] / paper["total_cost"],
        }
    )


def _sioux_falls() -> Scenario:
    return load_scenario(builtin_folder() / "sioux-falls")  # never a user's edited folder of that name


def _service(case: Mapping[str, Any]) -> dict[str, Any]:
    capacities = {f"modes.{mode}.capacity": case[f"{mode}_capacity"] for mode in ("tram", "metro")}
    return {"demand.scale": case["passengers"] / _PASSENGERS, **capacities}


def _design(row: Mapping[str, Any]) -> dict[str, Any]:
    frequencies = {f"frequency.{line}": row[f"f_{line}"] for line in LINES}
    return _service({**row, "tram_capacity": 300, "metro_capacity": 600}) | frequencies


def _runs(points: list[dict[str, Any]], seeds: int, **options: Any) -> pd.DataFrame:
    result = sweep(_sioux_falls(), points=points, replications=seeds, **options)
    if len(result.failed):
        raise RuntimeError(f"One of the paper's runs failed: {result.failed['error'].iloc[0]}")
    return result.runs


def _compared(cases: pd.DataFrame, paper: pd.Series, ours: Any) -> pd.DataFrame:
    return cases.assign(paper=paper, ours=ours.mean(), sd=ours.std(), ratio=ours.mean() / paper)


def _as_stage(stage: str, on_progress: OnProgress, progress: Progress) -> None:
    if progress.stage == "runs":
        on_progress(replace(progress, stage=stage))


def _report(on_progress: OnProgress, progress: Progress, _: Progress) -> None:
    on_progress(progress)
