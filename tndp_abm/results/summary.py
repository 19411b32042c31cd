"""From a finished run to a `Result`."""

from collections import Counter
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tndp_abm._version import __version__
from tndp_abm.assignment import Day, LearningRun, Study
from tndp_abm.assignment.learners.equilibrium.learner import Equilibrium
from tndp_abm.assignment.run import day_row
from tndp_abm.assignment.study import name_of
from tndp_abm.demand.cost import generalised_cost
from tndp_abm.network.lines import line_values
from tndp_abm.results import day_tables
from tndp_abm.results.folder import RESULT_FORMAT
from tndp_abm.results.result import LazyTable, Result

TRUSTED_GAP = 0.05


def result_of(
    study: Study,
    run: LearningRun,
    seed: int,
    *,
    extra: Mapping[str, Any] | None = None,
    tables: Mapping[str, LazyTable] | None = None,
) -> Result:
    """The result of a run. A search adds its `extra` summary entries and `tables`."""
    day = run.day
    custom = {
        "passenger_class": study.passenger_class,
        "vehicle_class": study.vehicle_class,
        "cost": study.cost if study.cost is not generalised_cost else None,
    }
    summary = {
        "format": RESULT_FORMAT,
        "version": __version__,
        "job": "assign",
        "scenario": study.scenario.name,
        "seed": int(seed),
        "engine": study.engine_name,
        "learner": study.learner_name,
        "custom": {role: name_of(part) for role, part in custom.items() if part is not None},
        "days": len(run.history),
        "reported_day": day.number,
        "converged": run.converged,
        "finished": True,
        **design_figures(day),
        "passengers": passenger_counts(day),
        "passenger_weight": day.choices.population.weight,
        "warnings": _gap_warnings(run) + warnings_about(day),
        **(extra or {}),
    }
    history = [day_row(day) if row["day"] == day.number else row for row in run.history]
    day_by_day = pd.DataFrame(history).astype({"path_gap": float, "equilibrium_gap": float})
    makers = {name: getattr(day_tables, f"{name}_table") for name in ("passengers", "legs", "loads", "choices")}
    of_day = {name: partial(make, day) for name, make in makers.items()}
    return Result(study.scenario, summary, {"days": day_by_day, **of_day, **(tables or {})}, day)


def design_figures(day: Day) -> dict[str, Any]:
    timetable = day.record.timetable
    return {
        "frequencies": dict(zip(timetable.network.line_ids, timetable.frequencies.tolist(), strict=True)),
        "user_cost": day.user_cost,
        "operating_cost": timetable.operating_cost,
        "total_cost": day.total_cost,
        "path_gap": day.path_gap,
        "equilibrium_gap": day.equilibrium_gap,
        "denied_boardings": day.denied_boardings,
    }


def passenger_counts(day: Day) -> dict[str, int]:
    """Everyone accounted for, scaled back if a sample was simulated."""
    population = day.choices.population
    stranded = int(day.record.stranded.sum())
    simulated = [len(day.record.plans) - stranded, stranded, population.unserved.size.sum()]
    running = np.rint(np.cumsum([0, *simulated]) * population.weight).astype(int)
    return {"total": int(running[-1])} | dict(
        zip(("arrived", "stranded", "unserved"), np.diff(running).tolist(), strict=True)
    )


def _gap_warnings(run: LearningRun) -> list[str]:
    gap, days = run.day.equilibrium_gap, len(run.history)
    if isinstance(run.learner, Equilibrium):
        if run.converged:
            return []
        return [
            f"Not converged: the best day of {days:,} has an equilibrium gap of {gap:.2%}, above "
            f"equilibrium.tolerance ({run.learner.tolerance:.2%}). Raise equilibrium.days, or accept this gap."
        ]
    if gap > TRUSTED_GAP:
        return [
            f"The equilibrium gap is {gap:.1%}, above {TRUSTED_GAP:.0%}: passengers could still do "
            "better by changing their departure time or path, so passenger costs are not settled. "
            'The learner "equilibrium" settles them (--learner equilibrium).'
        ]
    if run.converged is False:
        return [f"Not converged: the learner had not settled by day {days:,}. Give it more days."]
    return []


def warnings_about(day: Day) -> list[str]:
    counts, population = passenger_counts(day), day.choices.population
    warnings = []
    if counts["stranded"]:
        warnings.append(
            f"Stranded: {counts['stranded']:,} of {counts['total']:,} passengers were still under way when service "
            "ended, a day after the last departure, and are charged as arriving then. Raise capacity or frequency."
        )
    if counts["unserved"]:
        reasons: Counter[str] = Counter()
        for pair, size in zip(population.unserved.pair.tolist(), population.unserved.size.tolist(), strict=True):
            reasons[day_tables.unserved_reason(day.choices.paths, pair)] += size
        warnings.append(
            f"Unserved: {counts['unserved']:,} of {counts['total']:,} passengers have no path, and are charged "
            f"nothing. Most often, {reasons.most_common(1)[0][0]}. `tndp check` lists them."
        )
    return warnings + _sampling_warnings(day)


def _sampling_warnings(day: Day) -> list[str]:
    network = day.record.timetable.network
    exact = line_values(network.scenario, "capacity") * network.settings.demand.sample
    error = network.lines.capacity / exact - 1
    worst = int(np.abs(error).argmax())
    if abs(error[worst]) <= 0.1:
        return []
    return [
        f"At this demand.sample a vehicle of line {network.line_ids[worst]} should hold {exact[worst]:.2g} "
        f"passengers. Rounding to {network.lines.capacity[worst]} changes its capacity by {error[worst]:+.0%}. "
        "Raise demand.sample."
    ]
