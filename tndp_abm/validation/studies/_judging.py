"""What the studies of the searches share."""

from statistics import fmean

from tndp_abm.assignment import Study
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.design import Evaluator, Objective, Search, SearchSpace, choose_design
from tndp_abm.service.design import Design

_FIRST_JUDGING_SEED = 1_000_000  # far from any search's own


class Judge:
    """A design's mean Z on seeds that no search has seen. Every design meets the same ones."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._costs: dict[Design, list[float]] = {}

    def __call__(self, design: Design, seeds: int) -> float:
        costs = self._costs.setdefault(design, [])
        while len(costs) < seeds:
            seed = _FIRST_JUDGING_SEED + len(costs)
            run = self._study.start(design, seed=seed, days=self._study.days("optimize"), gaps=False)
            costs.append(run.finish().total_cost)
        return fmean(costs[:seeds])


def searched(study: Study, method: str | Search, seed: int, on_progress: OnProgress) -> tuple[Design, int]:
    """The design that `optimize` would choose, and the days that the search simulated."""

    def only_days(progress: Progress) -> None:
        if progress.stage == "days":
            on_progress(progress)

    space = SearchSpace.of(study.scenario)
    objective = Objective(Evaluator(study, on_progress=only_days), space, seed=seed)
    objective(study.scenario.lines["frequency"])
    return choose_design(method, objective), objective.simulated_days


def as_text(design: Design) -> str:
    return ", ".join(f"{frequency:g}" for frequency in design.frequencies)
