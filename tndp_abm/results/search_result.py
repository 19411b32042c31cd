"""From a search to a `Result`."""

from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.assignment import Day, LearningRun
from tndp_abm.core.arrays import floats
from tndp_abm.design import Objective
from tndp_abm.results.facts import SearchFacts
from tndp_abm.results.gains import gains_tables, shares_of
from tndp_abm.results.result import Result
from tndp_abm.results.run_result import figures_of, result_of
from tndp_abm.service.fleet import fleet


class Baseline:
    """What is kept of today's service, to compare the chosen design with."""

    def __init__(self, day: Day) -> None:
        self.plan = day.record.timetable.plan
        self.frequencies = day.record.timetable.frequencies
        self.figures, self.shares = figures_of(day), shares_of(day)


def search_result(objective: Objective, run: LearningRun, baseline: Baseline, entries: dict[str, Any]) -> Result:
    """The result of the chosen design's `run`. The summary also gets `entries`: method, finished and replay."""
    space, chosen, today = objective.space, run.problem.timetable.frequencies, baseline.frequencies
    network = objective.study.network

    def by_line(values: Any) -> dict[str, Any]:
        return dict(zip(space.line_ids, values.tolist(), strict=True))

    extra = {
        "evaluations": len(objective.evaluations),
        "runs": objective.runs,
        "simulated_days": objective.simulated_days,
        "vehicles": by_line(fleet(network, run.problem.timetable.plan)),
        "baseline": {**dict(baseline.figures), "vehicles": by_line(fleet(network, baseline.plan))},
        "start": {"frequencies": by_line(floats(space.start)), "repairs": space.broken(today)},
        "limits": [
            {"setting": x.setting, "unit": x.unit, "most": x.most, "before": x.used(today), "after": x.used(chosen)}
            for x in space.limits
        ],
        **entries,
    }
    tables = {"evaluations": _evaluations(objective), **gains_tables(baseline.shares, shares_of(run.day))}
    search = SearchFacts.model_validate(extra)
    return result_of(objective.study, run, objective.seed, search=search, finished=entries["finished"], tables=tables)


def _evaluations(objective: Objective) -> pd.DataFrame:
    """The paper's Table 4, with the designs that were not kept too."""
    rows = [
        {
            "evaluation": number,
            "step": np.nan if tried.step is None else float(tried.step),
            **{f"f_{line}": f for line, f in zip(objective.space.line_ids, tried.frequencies, strict=True)},
            "user_cost": tried.user_cost,
            "operating_cost": tried.operating_cost,
            "total_cost": tried.total_cost,
            "denied_boardings": tried.denied_boardings,
            "kept": tried.kept,
            "allowed": tried.allowed,
            "runs": len(tried.runs),
        }
        for number, tried in enumerate(objective.evaluations.values(), start=1)
    ]
    return pd.DataFrame(rows)
