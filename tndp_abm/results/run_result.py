"""From a finished run to a `Result`: here each of its facts is measured."""

from collections import Counter
from functools import partial
from operator import attrgetter

import numpy as np
import pandas as pd

from tndp_abm._version import __version__
from tndp_abm.assignment import Day, LearningRun, Study
from tndp_abm.assignment.day import paid_over_price
from tndp_abm.assignment.learners import tolerance_setting
from tndp_abm.assignment.revenue import revenue_of
from tndp_abm.assignment.run import day_row
from tndp_abm.results import day_tables
from tndp_abm.results.facts import (
    RESULT_FORMAT,
    Experience,
    Facts,
    Figures,
    PassengerCounts,
    RandomDays,
    WarningDetails,
)
from tndp_abm.results.fixed_point import is_at_fixed_point
from tndp_abm.results.result import LazyTable, Result
from tndp_abm.results.words.warnings import about_a_run
from tndp_abm.service.warnings import plan_warnings


def result_of(study: Study, run: LearningRun, seed: int) -> Result:
    day = run.day
    facts = Facts(
        format=RESULT_FORMAT,
        version=__version__,
        job="assign",
        scenario=study.scenario.name,
        seed=int(seed),
        engine=study.engine_name,
        learner=study.learner_name,
        custom=study.parts.custom_names,
        days=len(run.history),
        reported_day=day.number,
        converged=run.converged,
        finished=True,
        figures=figures_of(day),
        passengers=_passenger_counts(day),
        passenger_weight=day.choices.population.weight,
        warnings=[],
        cautions=_warning_details(study, run),
        interval_phase=day.choices.population.phases.departure,
    )
    timetable = day.record.timetable
    warnings = [*plan_warnings(timetable.network, timetable.plan), *about_a_run(facts, timetable.network)]
    tables: dict[str, LazyTable] = {
        "days": _days_table(run),
        "passengers": partial(day_tables.passengers_table, day),
        "legs": partial(day_tables.legs_table, day),
        "loads": partial(day_tables.loads_table, day),
        "choices": partial(day_tables.choices_table, day),
    }
    if day_tables.left_the_timetable(day.record):
        tables["regularity"] = partial(day_tables.regularity_table, day)
    return Result(study.scenario, facts.model_copy(update={"warnings": warnings}), tables, day)


def figures_of(day: Day) -> Figures:
    timetable = day.record.timetable
    revenue = revenue_of(day)
    return Figures(
        frequencies=dict(zip(timetable.network.line_ids, timetable.frequencies.tolist(), strict=True)),
        user_cost=day.user_cost,
        operating_cost=timetable.operating_cost,
        total_cost=day.total_cost,
        path_gap=day.path_gap,
        equilibrium_gap=day.equilibrium_gap,
        denied_boardings=day.denied_boardings,
        revenue=revenue,
        welfare=revenue - day.total_cost,
        gap_per_passenger=day.excess.per_passenger,
        experience=Experience(**day.experience._asdict()),
        random_days=_random_days(day),
    )


def _random_days(day: Day) -> RandomDays | None:
    costs = [sample.user_cost for sample in day.samples]
    if len(costs) == 1:
        return None
    deviation = float(np.std(costs, ddof=1))
    return RandomDays(
        days=len(costs), deviation=deviation, least=min(costs), most=max(costs), gap_error=day.excess.error
    )


def _days_table(run: LearningRun) -> pd.DataFrame:
    """The reported day has its gaps, even if the run measured none."""
    rows = [day_row(run.day) if row["day"] == run.day.number else row for row in run.history]
    return pd.DataFrame(rows).astype({"path_gap": float, "equilibrium_gap": float})


def _passenger_counts(day: Day) -> PassengerCounts:
    """Running totals are scaled back and rounded, so that the parts of a sample still add up."""
    population = day.choices.population
    simulated = len(day.record.plans)
    stranded = int(day.record.stranded.sum())
    arrived = round((simulated - stranded - int(day.record.gave_up.sum())) * population.weight)
    ended = round((simulated - stranded) * population.weight)
    travelling = round(simulated * population.weight)
    total = round((simulated + int(population.unserved.size.sum())) * population.weight)
    return PassengerCounts(
        total=total, arrived=arrived, stranded=travelling - ended, unserved=total - travelling, gave_up=ended - arrived
    )


def _warning_details(study: Study, run: LearningRun) -> WarningDetails:
    settings = study.scenario.settings
    counts = _passenger_counts(run.day)
    tolerance = tolerance_setting(study.parts.learner)
    return WarningDetails(
        tolerance=attrgetter(tolerance)(settings) if tolerance else None,
        at_fixed_point=is_at_fixed_point(run),
        unserved_reason=_unserved_reason(run.day),
        unserved_cost=settings.costs.unserved if counts.arrived < counts.total else 0,
        paid_over_price=paid_over_price(run.day),
        disrupted_days=sorted({day for event in settings.disruptions for day in event.days}),
    )


def _unserved_reason(day: Day) -> str | None:
    unserved = day.choices.population.unserved
    reasons: Counter[str] = Counter()
    for pair, size in zip(unserved.pair.tolist(), unserved.size.tolist(), strict=True):
        reasons[day_tables.unserved_reason(day.choices.paths, pair)] += size
    return max(reasons, key=lambda reason: reasons[reason], default=None)
