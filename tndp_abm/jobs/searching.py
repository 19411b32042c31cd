"""The steps that `optimize` and `frontier` share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tndp_abm.assignment import Day, Parts
from tndp_abm.assignment.engines import MOST_REPLAYED_PASSENGERS, choose_engine
from tndp_abm.assignment.study import moves_grids, whole_number
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress
from tndp_abm.design import Evaluator, Objective, Search, SearchSpace, StopSearch, choose_design
from tndp_abm.design.assessment import assess, judging_trials
from tndp_abm.design.methods import find_method
from tndp_abm.design.searches.method import Method
from tndp_abm.design.trial import Outcome
from tndp_abm.execution.cores import usable_cores
from tndp_abm.execution.interrupts import plain_interrupts
from tndp_abm.execution.launch import check_one_place
from tndp_abm.jobs.assign import study_to_run
from tndp_abm.jobs.checkpoint_file import open_checkpoint
from tndp_abm.jobs.search_result import Baseline, Replay, search_result
from tndp_abm.results.result import Result
from tndp_abm.scenario import Scenario
from tndp_abm.service.frequencies import check_size

_MOST_DEFAULT_WORKERS = 8  # few searches have more trials in view


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C during a search.

    Args:
        result: the best design so far, marked as unfinished, which the exception keeps under this name.

    Example:
        >>> try:
        ...     result = tndp.optimize("one-line", days=2, engine="compiled")
        ... except tndp.SearchInterrupted as interruption:
        ...     result = interruption.result
    """

    def __init__(self, result: Result) -> None:
        super().__init__("The search was interrupted. This exception's `result` is the best design so far.")
        self.result = result


@contextmanager
def open_evaluator(
    scenario: Scenario,
    parts: Parts,
    *,
    method: str | Search,
    seed: int,
    workers: int | None,
    scheduler: Any,
    checkpoint: PathLike | None,
    on_progress: OnProgress,
) -> Iterator[Evaluator]:
    """An evaluator for this search, with its checkpoint open and its workers at hand."""
    find_method(method)
    seed = whole_number("seed", seed, 0)
    count = 1 if workers is None else whole_number("workers", workers, 1)
    check_one_place(count > 1, scheduler)
    count = min(count, max(2, usable_cores()))  # more would only take memory
    study = study_to_run(scenario, parts, on_progress)
    # A user's own code may keep state, or be unfit to send. So it goes to workers only when they ask for that.
    by_default = workers is None and scheduler is None and not parts.custom_names and isinstance(parts.learner, str)
    if by_default:
        count = min(usable_cores(), _MOST_DEFAULT_WORKERS)
    with open_checkpoint(checkpoint, study, method, seed) as saved:
        evaluator = Evaluator(study, checkpoint=saved, on_progress=on_progress)
        with evaluator.workers(count, scheduler, once_they_pay=by_default):
            yield evaluator


def run_search(
    evaluator: Evaluator, space: SearchSpace, method: str | Search, seed: int, on_progress: OnProgress
) -> Result:
    """Run today's service, search, and run the chosen design again from cold."""
    study = evaluator.study
    traits = find_method(method)
    check_size(study.network, space.upper)
    operator_counts = study.scenario.settings.search.objective != "passengers"
    objective = Objective(evaluator, space, seed=seed, on_progress=on_progress, operator_counts=operator_counts)
    today = objective.design(study.scenario.lines["frequency"])
    run = evaluator.run(objective.trial(today))
    with plain_interrupts():
        baseline = Baseline(run.finish(on_progress))
    is_judged = _is_judged(study.scenario, traits)
    evaluator.later = judging_trials(objective, today) if is_judged else ()
    assessment = None
    try:
        with plain_interrupts():
            objective.note(today, 0, Outcome.of(run), run)
            del run  # a large day takes much memory
            chosen = choose_design(method, objective)
            if is_judged:  # the workers judge it, while this process runs it and replays its day
                evaluator.start_all([*evaluator.later, *judging_trials(objective, chosen)])
            run = evaluator.run(objective.trial(chosen), gaps=True)
            objective.note(chosen, 0, Outcome.of(run), run)
            run.finish(on_progress)
            replay = _replay(run.day) if study.engine_name == "compiled" else None
            if is_judged:
                assessment = assess(objective, chosen, today, nudges=traits.is_nudged)
    except (KeyboardInterrupt, StopSearch) as reason:
        run = objective.best_run or objective.trial(objective.best_design).run(study)
        result = search_result(objective, run, baseline, method=traits.name, finished=False, assessment=assessment)
        if isinstance(reason, KeyboardInterrupt):
            raise SearchInterrupted(result) from None
        return result
    return search_result(
        objective, run, baseline, method=traits.name, finished=True, assessment=assessment, replay=replay
    )


def judging_runs(scenario: Scenario, method: Method) -> int:
    """About how many runs follow a search, to judge and report its answer."""
    seeds = scenario.settings.search.fresh_seeds
    if method.is_nudged:
        return 1 + seeds * (4 + len(scenario.lines))
    return 1 + 2 * seeds * _is_judged(scenario, method)


def _is_judged(scenario: Scenario, method: Method) -> bool:
    return method.judged_on_fresh_seeds or moves_grids(scenario, comparing=True)


def _replay(day: Day) -> Replay:
    """Run the compiled engine's final day again on the Mesa model."""
    record = day.record
    if len(record.plans) > MOST_REPLAYED_PASSENGERS:
        return "skipped"
    on_mesa = choose_engine("agents")(record.timetable, record.plans)
    return "differs" if on_mesa.differences(record) else "agrees"
