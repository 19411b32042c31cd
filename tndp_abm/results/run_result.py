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
from tndp_abm.assignment.turnout import free_flow_prices
from tndp_abm.design.ridership import is_new, is_rider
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
from tndp_abm.results.names import route_names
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
        "routes": partial(day_tables.routes_table, day),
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
        riders=round(int(is_rider(day.record).sum()) * day.choices.population.weight),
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
    weight = day.choices.population.weight
    stranded = day.record.stranded.sum()
    gave_up = day.record.gave_up.sum()
    stays_away = day.absent.stays_away
    simulated = {
        "arrived": len(day.record.plans) - stranded - gave_up,
        "gave_up": gave_up,
        "stranded": stranded,
        "stayed_away": stays_away.sum(),
        "unserved": (~stays_away).sum(),
    }
    counts = np.diff(np.rint(np.cumsum([0, *simulated.values()]) * weight)).astype(int).tolist()
    new = round(int(is_new(day).sum()) * weight)
    return PassengerCounts(total=sum(counts), new=new, **dict(zip(simulated, counts, strict=True)))


def _warning_details(study: Study, run: LearningRun) -> WarningDetails:
    settings = study.scenario.settings
    day = run.day
    counts = _passenger_counts(day)
    tolerance = tolerance_setting(study.parts.learner)
    absent = day.absent
    no_path = absent.stays_away & ~np.isin(absent.who.pair, day.choices.paths.pair)
    turned_away = _turned_away(day)
    is_charged = day.reserves is None and counts.arrived < counts.total
    return WarningDetails(
        tolerance=attrgetter(tolerance)(settings) if tolerance else None,
        stalled=bool(tolerance and run.settled and not run.converged),
        at_fixed_point=is_at_fixed_point(run),
        unserved_reason=_unserved_reason(day),
        unserved_cost=study.network.unserved_cost if is_charged else 0,
        no_path=round(int(no_path.sum()) * day.choices.population.weight),
        turned_away=turned_away,
        full_lines=_full_lines(day) if turned_away or counts.stranded else [],
        paid_over_price=paid_over_price(day),
        disrupted_days=sorted({day for event in settings.disruptions for day in event.days}),
    )


def _turned_away(day: Day) -> int:
    """Today's riders who stayed away, though they would travel if every vehicle had room."""
    everyone = day.choices.everyone
    reserves = everyone.population.reserves
    if reserves is None or day.choices.person is None or not day.absent.stays_away.any() or not _full_lines(day):
        return 0
    with_room = free_flow_prices(everyone, day.record.timetable, day.cost)[everyone.passenger_group]
    would_travel = ~reserves.is_new & (with_room < reserves.cost)
    would_travel[day.choices.person] = False
    return round(int(would_travel.sum()) * everyone.population.weight)


def _full_lines(day: Day) -> list[str]:
    """Their routes' names. Those with most full trips come first."""
    calls = day_tables.loads_table(day)
    full = calls[(calls["on_board"] >= calls["capacity"]) | (calls["left_behind"] > 0)]
    lines = full.drop_duplicates(["line_id", "direction", "trip"])["line_id"]
    return list(lines.map(route_names(day.record.timetable.network.scenario)).value_counts().index)


def _unserved_reason(day: Day) -> str | None:
    unserved = day.choices.population.unserved
    reasons: Counter[str] = Counter()
    for pair, size in zip(unserved.pair.tolist(), unserved.size.tolist(), strict=True):
        reasons[day_tables.unserved_reason(day.choices.paths, pair)] += size
    return max(reasons, key=lambda reason: reasons[reason], default=None)
