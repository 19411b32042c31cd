"""The days of learning, kept so that the page can step through them and play any one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tndp_abm.assignment import ChoiceSet, Day, Study
from tndp_abm.assignment.choices import afresh
from tndp_abm.assignment.revenue import revenue_of
from tndp_abm.core.arrays import Floats, sum_by
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.day import Plans
from tndp_abm.design.ridership import is_rider
from tndp_abm.results.line_changes import LineService, services_of
from tndp_abm.results.run_result import result_of
from tndp_abm.views.app.setup import Setup


@dataclass(frozen=True, eq=False)
class DayNotes:
    """Enough to chart a day and to run it again. A whole `Day` is too large to keep many of."""

    plans: Plans
    choices: ChoiceSet
    departures: Floats  #: by interval, as are the next three
    left_behind: Floats
    mean_cost: Floats
    least_cost: Floats  #: the mean of what the same passengers' best choices would have cost
    turnout: dict[str, float]

    @classmethod
    def of(cls, day: Day) -> "DayNotes":
        choices = day.choices
        legs = day.record.legs
        intervals = len(choices.edges_ms) - 1
        interval = np.searchsorted(choices.edges_ms, day.record.plans.departure_ms, side="right") - 1
        denied = np.bincount(legs.passenger, legs.denied, len(interval)) > 0
        least = choices.min_by_group(day.probe_costs).min(axis=1)[choices.passenger_group]
        leaving = sum_by(interval, np.ones(len(interval)), intervals)
        share = 1 / np.maximum(leaving, 1)
        return cls(
            plans=day.record.plans,
            choices=afresh(choices),  # without its remembered prices
            departures=leaving * choices.population.weight,
            left_behind=sum_by(interval, denied, intervals) * choices.population.weight,
            mean_cost=sum_by(interval, day.passenger_costs, intervals) * share,
            least_cost=sum_by(interval, least, intervals) * share,
            turnout=_turnout(day),
        )


def _turnout(day: Day) -> dict[str, float]:
    """With random days, the means over those that stand for the run."""
    weight = day.choices.population.weight
    return {
        "riders": weight * float(np.mean([is_rider(sample.record).sum() for sample in day.samples])),
        "stayed_away": weight * int(day.absent.stays_away.sum()),
        "revenue": float(np.mean([revenue_of(sample) for sample in day.samples])),
    }


class Learned:
    """One whole run of learning. It is the run that `assign` makes from the same arguments."""

    def __init__(self, setup: Setup, on_progress: OnProgress) -> None:
        self.setup = setup
        self.study = Study(setup.scenario, **setup.parts.arguments, on_progress=on_progress)
        run = self.study.start(seed=setup.seed)
        self.timetable = run.problem.timetable
        self.has_memory = hasattr(run.learner, "expected_by")
        self.notes: list[DayNotes] = []
        record = None
        while not run.finished:
            on_progress(Progress("days", len(self.notes) + 1, run.days))
            day = run.step()
            self.notes.append(self.notes[-1] if day.record is record else DayNotes.of(day))
            record = day.record
        self.history: list[dict[str, Any]] = run.history[:]
        # Settled passengers may wait hundreds of like days for a disruption on the last. The page leaves those out.
        while len(self.notes) > 2 and self.notes[-2] is self.notes[-3] and run.day.number == run.days:
            del self.notes[-2], self.history[-2]
        self.final = run.day  #: the one that `assign` reports
        self.final_number = min(run.day.number, len(self.notes))
        self._final_turnout = _turnout(self.final)
        self.result = result_of(self.study, run, setup.seed)

    def number_of(self, wanted: int | None) -> int:
        """None is the final day, and so is any after the last: passengers had settled."""
        return self.final_number if wanted is None or wanted > len(self.notes) else wanted

    def day(self, wanted: int | None) -> Day:
        number = self.number_of(wanted)
        if number == self.final_number:
            return self.final
        notes = self.notes[number - 1]
        return Day(self.study.engine(self.timetable, notes.plans), notes.choices, self.setup.parts.cost, number)

    def figures(self, wanted: int | None) -> dict[str, Any]:
        """The headline figures of that same day."""
        number = self.number_of(wanted)
        is_final = number == self.final_number
        row = self.history[number - 1] | (self._final_turnout if is_final else self.notes[number - 1].turnout)
        operating_cost = self.timetable.operating_cost
        return row | {
            "day": number,
            "operating_cost": operating_cost,
            "total_cost": row["user_cost"] + operating_cost,
            "mean_of": len(self.final.samples) if is_final else 1,
        }

    @cached_property
    def services(self) -> dict[str, LineService]:
        return services_of(self.study.network, self.timetable.plan)
