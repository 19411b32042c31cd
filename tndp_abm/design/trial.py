"""One learning run of one design: what decides it, and what a search keeps of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tndp_abm.assignment import LearningRun, Study
from tndp_abm.core.progress import OnProgress, ignore_progress

#: Frequencies in line order.
Design = tuple[float, ...]


class Trial(NamedTuple):
    design: Design
    seed: int
    days: int
    shift_s: float = 0  #: every vehicle runs this much later

    def run(self, study: Study, on_progress: OnProgress = ignore_progress, *, gaps: bool = False) -> LearningRun:
        if self.shift_s:
            study = _shifted(study, self.shift_s)
        run = study.start(self.design, seed=self.seed, days=self.days, gaps=gaps)
        run.finish(on_progress)
        return run


class Outcome(NamedTuple):
    user_cost: float
    denied_boardings: int
    days: int  #: that were simulated

    @classmethod
    def of(cls, run: LearningRun) -> "Outcome":
        return cls(run.day.user_cost, run.day.denied_boardings, len(run.history))


def replication_seed(seed: int, replication: int) -> int:
    """The seed of a search's replication. The first is the search's own."""
    return _derived(seed, 0, replication) if replication else seed


def fresh_seeds(seed: int, count: int) -> list[int]:
    """Seeds that no replication of the search has used."""
    return [_derived(seed, 1, number) for number in range(count)]


def _derived(seed: int, stream: int, number: int) -> int:
    return int(np.random.SeedSequence(seed, spawn_key=(stream, number)).generate_state(1, np.uint64)[0] >> np.uint64(1))


def _shifted(study: Study, shift_s: float) -> Study:
    """The study with every direction's offset moved. Its paths come from the cache, as offsets do not change them."""
    stops = study.scenario.line_stops
    return Study(
        replace(study.scenario, line_stops=stops.assign(offset_s=stops["offset_s"].fillna(0) + shift_s)),
        learner=study.learner,
        engine=study.engine_name,
        passenger_class=study.passenger_class,
        vehicle_class=study.vehicle_class,
        cost=study.cost,
    )
