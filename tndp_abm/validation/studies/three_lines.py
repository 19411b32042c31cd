"""Each search against the true optimum of a three-line network, with and without a fleet limit."""

import itertools
from pathlib import Path

import pandas as pd

from tndp_abm.assignment import Study
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.design import METHODS, Search, SearchSpace, hooke_jeeves
from tndp_abm.scenario import Scenario
from tndp_abm.service.design import Design
from tndp_abm.validation.studies._judging import Judge, as_text, searched

FLEET = 14
CLOSE = 0.01
#: Every design runs on the first number of seeds. Those within the share beside it of the best go on to the next.
_ROUNDS = ((2, 0.06), (20, 0.015), (200, 0.0))
_SEARCHES: dict[str, str | Search] = {"the paper's": hooke_jeeves, **{name: name for name in METHODS}}


def three_lines(most_frequency: int = 10) -> Scenario:
    """A local and an express bus share a corridor into town, and a feeder meets both. Buses fill up."""
    routes = {
        "express": {"north": None, "hub": 420, "town": 480},
        "feeder": {"east": None, "mill": 300, "hub": 360},
        "local": {"north": None, "park": 330, "hub": 330, "market": 390, "town": 360},
    }
    trips = [("north", "town", 260), ("park", "town", 120), ("east", "town", 150), ("mill", "market", 70)]
    return Scenario.from_tables(
        stops={"stop_id": sorted({stop for stops in routes.values() for stop in stops})},
        lines=[
            {"line_id": line, "mode": "bus", "frequency": 4, "max_frequency": most_frequency, "two_way": "yes"}
            for line in routes
        ],
        line_stops=[
            {"line_id": line, "sequence": sequence, "stop_id": stop, "run_s": run_s}
            for line, stops in routes.items()
            for sequence, (stop, run_s) in enumerate(stops.items(), start=1)
        ],
        demand=pd.DataFrame(trips, columns=["origin", "destination", "passengers"]),
        settings={"name": "Three lines", "modes.bus": {"capacity": 60, "operating_cost": 70, "layover_s": 240}},
    )


def run(*, bart: Path | None, quick: bool, on_progress: OnProgress) -> dict[str, pd.DataFrame]:
    most = 4 if quick else 10
    seeds = range(1, 2 if quick else 11)
    rounds = ((1, 0.02), (3, 0.0)) if quick else _ROUNDS
    free = three_lines(most).with_settings({"search.runs_per_line": 10, "search.replications": 2} if quick else {})
    fleet = 8 if quick else FLEET
    cases = {"no limit": free, f"{fleet} buses": free.with_settings({"constraints.fleet.bus": fleet})}
    judge = Judge(Study(free, engine="compiled"))
    rows: list[dict[str, object]] = []
    summary = []
    for case, scenario in cases.items():
        space = SearchSpace.of(scenario)
        study = Study(scenario, engine="compiled")
        designs = list(filter(space.allows, map(space.design, itertools.product(range(1, most + 1), repeat=3))))
        optimum = _optimum(designs, judge, rounds)
        least = judge(optimum, rounds[-1][0])
        for method, search in _SEARCHES.items():
            excesses = []
            days = 0
            for seed in seeds:
                design, its_days = searched(study, search, seed, on_progress)
                days += its_days
                excesses.append(judge(design, rounds[-1][0]) / least - 1)
                found = {"Design": as_text(design), "Above the optimum": f"{excesses[-1]:.2%}"}
                rows.append({"Case": case, "Method": method, "Seed": seed, **found})
                on_progress(Progress("searches", len(rows), len(cases) * len(_SEARCHES) * len(seeds)))
            summary.append(
                {
                    "Case": case,
                    "Designs": len(designs),
                    "Optimum": as_text(optimum),
                    "Its Z": f"{least:,.0f}",
                    "Method": method,
                    f"Within {CLOSE:.1%}": f"{sum(excess <= CLOSE for excess in excesses)} of {len(seeds)}",
                    "Worst": f"{max(excesses):.2%}",
                    "Mean runs": round(days / study.days("optimize") / len(seeds)),
                }
            )
    return {"Each search (express, feeder, local)": pd.DataFrame(rows), "Against the optimum": pd.DataFrame(summary)}


def _optimum(designs: list[Design], judge: Judge, rounds: tuple[tuple[int, float], ...]) -> Design:
    for seeds, margin in rounds:
        least = min(judge(design, seeds) for design in designs)
        designs = [design for design in designs if judge(design, seeds) <= least * (1 + margin)]
    return designs[0]
