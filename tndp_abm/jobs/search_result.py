"""From a search to a `Result`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.assignment import Day, LearningRun
from tndp_abm.design import Objective
from tndp_abm.design.assessment import Assessment
from tndp_abm.design.constraints import tightest
from tndp_abm.design.other_costs import COST_FACTORS, answers_at
from tndp_abm.design.standards import Standard
from tndp_abm.results.difference import Side, difference_of, gains_table
from tndp_abm.results.facts import (
    BaselineFigures,
    BindingStandard,
    Difference,
    FreshSeeds,
    LimitUse,
    OtherAnswer,
    SearchFacts,
    SearchStart,
)
from tndp_abm.results.line_changes import line_changes, services_of
from tndp_abm.results.result import LazyTable, Result, with_search
from tndp_abm.results.run_result import figures_of, result_of
from tndp_abm.results.timetables import blocks_table, timetable_table
from tndp_abm.service import Timetable
from tndp_abm.service.design import Design
from tndp_abm.service.fleet import fleet

Replay = Literal["agrees", "differs", "skipped"]


class Finding(NamedTuple):
    """Where a search ended."""

    run: LearningRun  #: of the chosen design
    warnings: Sequence[str]
    finished: bool = True
    assessment: Assessment | None = None
    replay: Replay | None = None
    binding: Mapping[Standard, float] | None = None  #: the standards that bind, and what lifting each would save


class Baseline:
    """What is kept of today's service, to compare the chosen design with."""

    def __init__(self, day: Day) -> None:
        timetable = day.record.timetable
        self.figures = BaselineFigures(**dict(figures_of(day)), vehicles=_vehicles(timetable))
        self.side = Side.of(day)


def search_result(objective: Objective, method: str, baseline: Baseline, finding: Finding) -> Result:
    run, warnings, finished, assessment, replay, binding = finding
    space = objective.space
    today = Design.of(objective.evaluator.study.network)
    chosen = _design_of(objective, run)
    limits = [
        LimitUse(setting=was.setting, unit=was.unit, most=was.most, before=was.used(today), after=now.used(chosen))
        for was, now in zip(tightest(space.limits, today), tightest(space.limits, chosen), strict=True)
    ]
    changed = zip(space.line_ids, chosen.frequencies.tolist(), today.frequencies, strict=True)
    line_ids = objective.evaluator.study.network.line_ids
    start = dict(zip(space.line_ids, space.start.tolist(), strict=True))
    difference, board_tables = _difference(objective, run, chosen, baseline.side, assessment)
    if binding is not None:
        standards = [
            BindingStandard(name=each.name, setting=each.how_to_lift, saving=binding[each]) for each in binding
        ]
        difference = difference.model_copy(update={"standards": standards})
    search = SearchFacts(
        evaluations=len(objective.evaluations),
        runs=objective.runs,
        simulated_days=objective.simulated_days,
        vehicles=_vehicles(run.problem.timetable),
        baseline=baseline.figures,
        start=SearchStart(frequencies=start, repairs=space.broken(today)),
        limits=limits,
        offsets_s={line: each for line, each in zip(space.line_ids, chosen.offsets_s.tolist(), strict=True) if each},
        band_frequencies={name: now for name, now, was in changed if now != was and name not in line_ids},
        method=method,
        replay=replay,
        fresh=None if assessment is None else FreshSeeds.model_validate(assessment),
        difference=difference,
    )
    tables = {"evaluations": _evaluations(objective), **board_tables}
    result = result_of(objective.evaluator.study, run, objective.seed)
    return with_search(result, search, tables, warnings, finished=finished)


def _design_of(objective: Objective, run: LearningRun) -> Design:
    """The design that made this run's plan. The best comes first, as several may make one plan."""
    plan = run.problem.timetable.plan
    designs = chain([objective.best_design], reversed(objective.evaluations))
    return next(design for design in designs if objective.plan(design) == plan)


def _vehicles(timetable: Timetable) -> dict[str, int]:
    vehicles = fleet(timetable.network, timetable.plan)
    return dict(zip(timetable.network.line_ids, vehicles.tolist(), strict=True))


def _evaluations(objective: Objective) -> pd.DataFrame:
    """The paper's Table 4, with the designs that were not kept too."""
    designs = objective.evaluations
    offsets_s = np.array([design.offsets_s for design in designs])
    moved = np.flatnonzero(offsets_s.any(axis=0)).tolist()
    rows: list[dict[str, Any]] = [
        {
            "evaluation": number,
            "step": np.nan if tried.step is None else float(tried.step),
            **{f"f_{line}": f for line, f in zip(objective.space.line_ids, tried.design.frequencies, strict=True)},
            **{f"offset_s_{objective.space.line_ids[line]}": offsets_s[number - 1, line] for line in moved},
            "user_cost": tried.user_cost,
            "operating_cost": tried.spending,
            "total_cost": tried.user_cost + tried.spending,
            "denied_boardings": tried.denied_boardings,
            "kept": tried.kept,
            "allowed": tried.allowed,
            "runs": len(tried.runs),
        }
        for number, tried in enumerate(designs.values(), start=1)
    ]
    return pd.DataFrame(rows)


def _difference(
    objective: Objective, run: LearningRun, chosen: Design, today: Side, assessment: Assessment | None
) -> tuple[Difference, dict[str, LazyTable]]:
    """What the chosen plan changes, and its tables: on fresh seeds if there are any, and else on the search's own."""
    before = today
    after = Side.of(run.day)
    if assessment:
        before = replace(before, outcomes=assessment.before)
        after = replace(after, outcomes=assessment.after)
    difference = difference_of(before, after, fresh=assessment is not None)
    others = _other_answers(objective, after, answers_at(objective, chosen))
    tables: dict[str, LazyTable] = {f"gains_by_{by}": gains_table(before, after, by) for by in ("class", "origin")}
    if after.network.listed.trip_ids:
        changed = [change.line for change in difference.lines]
        tables["timetable"] = partial(timetable_table, after.network, after.plan, changed)
        tables["blocks"] = partial(blocks_table, after.network, after.plan)
    return difference.model_copy(update={"other_answers": others}), tables


def _other_answers(objective: Objective, chosen: Side, designs: Sequence[Design]) -> list[OtherAnswer]:
    services = services_of(chosen.network, chosen.plan)
    answers = []
    for factor, design in zip(COST_FACTORS, designs, strict=False):
        changes = line_changes(services, services_of(chosen.network, objective.plan(design)))
        answers.append(OtherAnswer(factor=factor, lines=[change for change in changes if change.way != "altered"]))
    return answers
