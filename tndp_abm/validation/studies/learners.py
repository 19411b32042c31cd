"""The three learners side by side, and the equilibrium learner on other designs and against theory."""

import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.assignment import Study
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.validation.paper_tables import paper_table

_LEARNERS = ("ce", "msa", "equilibrium")
_SIOUX_FALLS_PASSENGERS = 1600


class _Outcome(NamedTuple):
    gap: float
    days: int
    cpu_s: float
    user_cost: float
    paid_over_probe: float  #: what passengers paid, over the probe cost of their choices


def run(*, bart: Path | None, quick: bool, on_progress: OnProgress = ignore_progress) -> dict[str, pd.DataFrame]:
    """Every run has the default settings and the compiled engine. `quick` keeps a few cases and days."""
    cases = dict(list(paper_cases().items())[:2] if quick else paper_cases().items())
    if bart and not quick:
        cases["BART"] = load_scenario(bart)
    others = list(_other_designs(1 if quick else 12))
    sizes = [300] if quick else [1000, 2000, 3000]
    total = len(cases) * len(_LEARNERS) + len(others) + len(sizes)
    done = 0

    def measure(scenario: Scenario, learner: str = "equilibrium", seed: int = 1) -> _Outcome:
        nonlocal done
        outcome = _measure(scenario, learner, seed, 5 if quick else None)
        done += 1
        on_progress(Progress("runs", done, total))
        return outcome

    for learner in _LEARNERS:  # compile or load the kernels before any clock starts
        _measure(load_scenario("one-line"), learner, 1, 5)
    side_by_side = [
        _side_by_side(name, {learner: measure(scenario, learner) for learner in _LEARNERS})
        for name, scenario in cases.items()
    ]
    tried = pd.DataFrame(
        {"family": family, **measure(scenario, seed=seed)._asdict()} for family, scenario, seed in others
    )
    theory = [_against_theory(size, measure(bottleneck(size))) for size in sizes]
    return {
        "The three learners: equilibrium gap / days / CPU seconds": pd.DataFrame(side_by_side),
        "The equilibrium learner on other designs, each with its own seed": pd.DataFrame(
            _family_row(str(family), runs) for family, runs in tried.groupby("family", sort=False)
        ),
        "A single bottleneck: cost of a passenger above free flow": pd.DataFrame(theory),
    }


def paper_cases() -> dict[str, Scenario]:
    """Each distinct scenario of the paper's Tables 2 and 4."""
    cases = {}
    for row in paper_table("table2").itertuples():
        capacities = {"modes.tram.capacity": row.tram_capacity, "modes.metro.capacity": row.metro_capacity}
        name = f"Table 2: {row.passengers:,} at {row.frequency} an hour"
        cases[name] = _sioux_falls(row.passengers, capacities).with_frequencies(row.frequency)
    for row in paper_table("table4").to_dict("records"):
        frequencies = {key.removeprefix("f_"): value for key, value in row.items() if key.startswith("f_")}
        name = f"Table 4: {row['passengers']:,} at {', '.join(map(str, frequencies.values()))}"
        cases[name] = _sioux_falls(row["passengers"], {}).with_frequencies(frequencies)
    return cases


# Vickrey's bottleneck: a vehicle of 25 places each minute, and nothing to walk.
_PLACES = 25
_FREQUENCY = 60
_RUN_S = 600


def bottleneck(passengers: int, settings: Mapping[str, Any] | None = None) -> Scenario:
    """One link with short headways, whose passengers all want to arrive at the same instant."""
    return Scenario.from_tables(
        stops=pd.DataFrame({"stop_id": ["home", "work"]}),
        lines=pd.DataFrame({"line_id": ["bus"], "mode": "bus", "frequency": _FREQUENCY}),
        line_stops=pd.DataFrame(
            {"line_id": "bus", "sequence": [1, 2], "stop_id": ["home", "work"], "run_s": [None, _RUN_S]}
        ),
        demand=pd.DataFrame({"origin": ["home"], "destination": "work", "passengers": passengers}),
        settings={
            "time": {"first_departure": "06:00", "last_departure": "10:00", "interval_s": 120},
            "walking": {"access_m": 0, "boarding_m": 0, "alighting_m": 0},
            "costs": {"desired_arrival": "09:00", "tolerance_s": 0},
            "modes": {"bus": {"capacity": _PLACES, "dwell_s": 0, "operating_cost": 1}},
        },
    ).with_settings(settings or {})


def _against_theory(passengers: int, outcome: _Outcome) -> dict[str, str]:
    costs = bottleneck(passengers).settings.costs
    early = costs.early_per_hour
    late = costs.late_per_hour
    theory = early * late / (early + late) * passengers / (_PLACES * _FREQUENCY)
    simulated = outcome.user_cost / passengers - costs.travel_per_hour * (_RUN_S / 3600 + 0.5 / _FREQUENCY)
    return {
        "Passengers": f"{passengers:,}",
        "Theory": f"{theory:.3f}",
        "Simulated": f"{simulated:.3f}",
        "Difference": f"{simulated / theory - 1:+.1%}",
        "Gap": f"{outcome.gap:.2%}",
        "Days": str(outcome.days),
    }


def _sioux_falls(passengers: int, settings: Mapping[str, Any]) -> Scenario:
    return load_scenario("sioux-falls", {"demand.scale": passengers / _SIOUX_FALLS_PASSENGERS, **settings})


def _other_designs(count: int) -> Iterator[tuple[str, Scenario, int]]:
    """`count` designs of each family, with frequencies drawn at random, and a seed for each."""
    mixed = _sioux_falls(4000, {"classes.strict.late_per_hour": 40, "classes.relaxed.tolerance_s": 1200})
    halves = [
        mixed.demand.assign(passengers=mixed.demand["passengers"] / 2, **{"class": name})
        for name in ("strict", "relaxed")
    ]
    families = {f"Sioux Falls, {size:,}": _sioux_falls(size, {}) for size in (1600, 4000, 8000)} | {
        "Sioux Falls, 4,000, any-line": _sioux_falls(4000, {"network.boarding": "any-line"}),
        "Sioux Falls, 4,000, two classes": mixed.with_tables(demand=pd.concat(halves, ignore_index=True)),
        "one-line": load_scenario("one-line"),
    }
    rng = np.random.default_rng(2024)
    for family, scenario in families.items():
        lines = scenario.lines["line_id"]
        for seed in range(1, count + 1):
            frequencies = dict(zip(lines, rng.integers(1, 21, len(lines)).tolist(), strict=True))
            yield family, scenario.with_frequencies(frequencies), seed


def _measure(scenario: Scenario, learner: str, seed: int, days: int | None) -> _Outcome:
    study = Study(scenario, learner=learner, engine="compiled")
    started = time.process_time()
    learning = study.start(seed=seed, days=days, gaps=False)
    day = learning.finish()
    cpu_s = time.process_time() - started
    paid_over_probe = float(day.paid.sum() / (day.flows * day.probe_costs).sum())
    return _Outcome(day.equilibrium_gap, len(learning.history), cpu_s, day.user_cost, paid_over_probe)


def _side_by_side(name: str, outcomes: Mapping[str, _Outcome]) -> dict[str, str]:
    settled = outcomes["equilibrium"]
    return {
        "Case": name,
        **{learner: f"{one.gap:.2%} / {one.days} / {one.cpu_s:.2f}" for learner, one in outcomes.items()},
        "User cost": f"{settled.user_cost:,.0f}",
        "ce's": f"{outcomes['ce'].user_cost / settled.user_cost - 1:+.1%}",
        "Paid / probe": f"{settled.paid_over_probe:.3f}",
    }


def _family_row(family: str, runs: pd.DataFrame) -> dict[str, str]:
    return {
        "Family": family,
        "Designs": str(len(runs)),
        "Gap up to 0.5%": str((runs["gap"] <= 0.005).sum()),
        "Up to 1%": str((runs["gap"] <= 0.01).sum()),
        "Worst gap": f"{runs['gap'].max():.2%}",
        "Median days": f"{runs['days'].median():g}",
        "Paid / probe": f"{runs['paid_over_probe'].min():.3f} to {runs['paid_over_probe'].max():.3f}",
    }
