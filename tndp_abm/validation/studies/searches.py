"""The guided and robust searches against Hooke-Jeeves and Optuna on Sioux Falls, judged on fresh seeds."""

import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd

from tndp_abm.assignment import Study
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.design import METHODS, Search, SearchSpace
from tndp_abm.design.search import TotalCost
from tndp_abm.scenario import load_scenario
from tndp_abm.service.design import Design
from tndp_abm.validation.studies._judging import Judge, as_text, searched

_QUICK = {"search.runs_per_line": 4, "search.replications": 2, "search.days": 2}


def optuna_search(runs: int, seed: int) -> Search:
    """Optuna's default sampler over whole frequencies, starting from today's service.

    Each trial is one run. A design that comes up again gets a new seed, and is scored by its mean so far.
    """

    def search(total_cost: TotalCost, space: SearchSpace) -> Design:
        import optuna

        costs: dict[Design, list[float]] = {}

        def score(trial: "optuna.Trial") -> float:
            bounds = zip(space.line_ids, space.lower, space.upper, strict=True)
            design = space.design([trial.suggest_int(line, int(low), int(high)) for line, low, high in bounds])
            so_far = costs.setdefault(design, [])
            so_far.append(total_cost(design, replication=len(so_far)))
            return float(np.mean(so_far))

        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        try:
            study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))  # the default, seeded
            study.enqueue_trial({line: int(f) for line, f in zip(space.line_ids, space.start, strict=True)})
            study.optimize(score, n_trials=runs)
        finally:
            optuna.logging.set_verbosity(verbosity)
        return min(costs, key=lambda design: float(np.mean(costs[design])))

    return search


def run(*, bart: Path | None, quick: bool, on_progress: OnProgress) -> dict[str, pd.DataFrame]:
    scales = [1] if quick else [1, 5]
    seeds = range(1, 2 if quick else 11)
    judging_seeds = 2 if quick else 40
    has_optuna = importlib.util.find_spec("optuna") is not None
    rows = []
    on_progress(Progress("seeds", 0, len(scales) * len(seeds)))
    for done, scale in enumerate(scales):
        scenario = load_scenario("sioux-falls", {"demand.scale": scale, **(_QUICK if quick else {})})
        study = Study(scenario, engine="compiled")
        judge = Judge(study)
        passengers = round(scenario.demand["passengers"].sum() * scale)
        for seed in seeds:
            found = {method: searched(study, method, seed, on_progress) for method in METHODS}
            if has_optuna:
                runs = found["robust"][1] // study.days("optimize")
                found["optuna"] = searched(study, optuna_search(runs, seed), seed, on_progress)
            for method, (design, days) in found.items():
                rows.append((passengers, seed, method, as_text(design), judge(design, judging_seeds), days))
            on_progress(Progress("seeds", done * len(seeds) + seed, len(scales) * len(seeds)))
    table = pd.DataFrame(rows, columns=["Passengers", "Seed", "Method", "Design", "Z", "Days"])
    lacking = "" if has_optuna else " (install optuna to compare with it too)"
    return {f"Each search, judged on {judging_seeds} fresh seeds": table, f"Over the seeds{lacking}": _summary(table)}


def _summary(table: pd.DataFrame) -> pd.DataFrame:
    by_method = table.set_index(["Method", "Passengers", "Seed"])["Z"].sort_index()
    rows = []
    for (passengers, method), searches in table.groupby(["Passengers", "Method"], sort=False):
        z = searches.set_index("Seed")["Z"]
        no_worse = {ours: f"{(by_method[ours, passengers] <= z).sum()} of {len(z)}" for ours in ("robust", "guided")}
        rows.append(
            {
                "Passengers": f"{passengers:,}",
                "Method": method,
                "Mean Z": f"{z.mean():,.0f}",
                "Best": f"{z.min():,.0f}",
                "Worst": f"{z.max():,.0f}",
                "Spread": f"{z.max() / z.min() - 1:.2%}",
                "Mean days": f"{searches['Days'].mean():,.0f}",
                **{f"{ours} is no worse": "" if ours == method else count for ours, count in no_worse.items()},
            }
        )
    return pd.DataFrame(rows)
