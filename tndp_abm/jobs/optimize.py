"""The search for the best frequencies."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from tndp_abm.assignment import Day, LearnerFactory, Parts, Study
from tndp_abm.assignment.engines import MOST_REPLAYED_PASSENGERS, choose_engine
from tndp_abm.assignment.seeds import DEFAULT_SEED, whole_number
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.demand.direction import check_has_direction
from tndp_abm.design import Evaluator, Objective, Search, SearchSpace, StopSearch, choose_design
from tndp_abm.design.assessment import assess, judging_trials, trials_to_compare
from tndp_abm.design.methods import find_method, named_method
from tndp_abm.design.tally import TRUSTED_GAP
from tndp_abm.design.trial import Outcome
from tndp_abm.design.warnings import search_warnings
from tndp_abm.execution.interrupts import plain_interrupts
from tndp_abm.jobs.assign import with_days
from tndp_abm.jobs.search_result import Baseline, Finding, Replay, search_result
from tndp_abm.jobs.searching import Resources, open_evaluator
from tndp_abm.jobs.what_if import Headways, with_service
from tndp_abm.results.result import Result
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.limits import Most, with_limits
from tndp_abm.scenario.scenario import Frequencies
from tndp_abm.service import Design
from tndp_abm.service.frequencies import check_size

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle


_ORDINARY_DAYS = (
    "The search planned for ordinary days, so these figures and the result's scenario leave out the disruptions. "
    "To see the plan on such a day, assign the result with them."
)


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


def optimize(
    scenario: Scenario | Result | PathLike,
    *,
    frequencies: Frequencies | None = None,
    headways: Headways | None = None,
    service_hours: Most | None = None,
    budget: Most | None = None,
    fleet: Most | Mapping[str, Most] | None = None,
    settings: Mapping[str, Any] | None = None,
    method: str | Search | None = None,
    learner: str | LearnerFactory | None = None,
    days: int | None = None,
    seed: int = DEFAULT_SEED,
    engine: str | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: PathLike | None = None,
    passenger_class: type[Passenger] | None = None,
    vehicle_class: type[Vehicle] | None = None,
    cost: CostFunction = generalised_cost,
    on_progress: OnProgress = ignore_progress,
) -> Result:
    """Search for the frequencies with the least total cost to passengers and operator, within the constraints.

    Args:
        scenario, settings, learner, seed, engine, passenger_class, vehicle_class, cost: as for `assign`.
        frequencies, headways: today's service, where the search starts.
        service_hours, budget: find the best service for passengers within so many vehicle hours, or so much operating
            cost. Each is a number, "today", or a share of today's such as "90%".
        fleet: most vehicles, likewise: for every mode, or by mode.
        method: "hooke-jeeves", "guided", "robust", or a search function, such as the paper's bare `hooke_jeeves`.
            Left out, it is `search.method`.
        days: in place of `search.days`, the days of learning for each design.
        workers: processes that try designs ahead. The answer is the same for any number. By default a long search
            takes one for each core, unless it has a learner, agents or a cost of your own.
        scheduler: a `dask.distributed.Client`, or a scheduler's address, in place of local processes.
        checkpoint: a file to which each run is saved as it ends. The same call carries on from it.
        on_progress: may raise `StopSearch` to get the best design so far.

    Returns:
        The chosen design's result, with today's figures and every design that was tried.

    Example:
        >>> best = tndp.optimize("one-line", frequencies=1, days=3, engine="compiled")
        >>> best.total_cost < best.summary["baseline"]["total_cost"]
        True
    """
    scenario = with_service(load_scenario(scenario, settings), frequencies, headways)
    check_has_direction(scenario)
    scenario = with_limits(scenario, service_hours, budget, fleet)
    parts = Parts.of(
        scenario.settings,
        learner=learner,
        engine=engine,
        passenger_class=passenger_class,
        vehicle_class=vehicle_class,
        cost=cost,
    )
    job = SearchJob(with_days(scenario, parts, "optimize", days), parts, method, seed)
    with job.evaluator(Resources(workers, scheduler, checkpoint), on_progress) as evaluator:
        return job.run(evaluator)


class SearchJob:
    """A search that was asked for. InputError if there is no such method, or no design can meet the constraints.

    It plans for ordinary days, so its scenario has no disruptions.
    """

    def __init__(self, scenario: Scenario, parts: Parts, method: str | Search | None, seed: int) -> None:
        self.scenario = scenario.with_settings({"disruptions": []}) if scenario.settings.disruptions else scenario
        self._warnings = [_ORDINARY_DAYS] if scenario.settings.disruptions else []
        self.parts = parts
        self.method = named_method(method, scenario.settings)
        self.seed = seed
        self.space = SearchSpace.of(scenario)
        self.chosen = self.space.design(self.space.start)  #: until it has run

    def evaluator(
        self, resources: Resources, on_progress: OnProgress, **options: Any
    ) -> AbstractContextManager[Evaluator]:
        """With its checkpoint open and its workers at hand. `options` are whatever else tells it from other jobs."""
        find_method(self.method)
        options |= {"method": self.method, "seed": whole_number("seed", self.seed, 0)}
        study = Study(self.scenario, on_progress=on_progress, **self.parts.arguments)
        return open_evaluator(study, options, resources, on_progress)

    def run(self, evaluator: Evaluator) -> Result:
        """Run today's service, search, and judge the chosen design."""
        study = evaluator.study
        name = find_method(self.method).name
        check_size(study.network, self.space.upper)
        operator_counts = self.scenario.settings.search.objective != "passengers"
        objective = Objective(
            evaluator, self.space, seed=self.seed, on_progress=evaluator.on_progress, operator_counts=operator_counts
        )
        today = objective.design(self.scenario.lines["frequency"])
        run = evaluator.run(objective.trial(today))
        with plain_interrupts():
            baseline = Baseline(run.finish(evaluator.on_progress))
        evaluator.later = judging_trials(objective, today)
        try:
            with plain_interrupts():
                objective.note(today, 0, Outcome.of(run), run)
                del run  # a large day takes much memory
                self.chosen = choose_design(self.method, objective)
                finding = self._judge(objective, self.chosen, today, baseline)
        except (KeyboardInterrupt, StopSearch) as reason:
            run = objective.best_run or objective.trial(objective.best_design).run(study)
            result = search_result(objective, name, baseline, Finding(run, self._warnings, finished=False))
            if isinstance(reason, KeyboardInterrupt):
                raise SearchInterrupted(result) from None
            return result
        return search_result(objective, name, baseline, finding)

    def _judge(self, objective: Objective, chosen: Design, today: Design, baseline: Baseline) -> Finding:
        """Workers run the chosen design on fresh seeds, while this process runs it to the end and replays its day."""
        evaluator = objective.evaluator
        evaluator.start_all(trials_to_compare(objective, chosen, today))
        run = evaluator.run(objective.trial(chosen), gaps=True)
        objective.note(chosen, 0, Outcome.of(run), run)
        run.finish(evaluator.on_progress)
        replay = _replay(run.day) if evaluator.study.engine_name == "compiled" else None
        binding = objective.savings_if_lifted(chosen)
        assessment = assess(objective, chosen, today, nudges=find_method(self.method).is_nudged)
        warnings = [*self._warnings, *search_warnings(objective, chosen, run.day)]
        gap = max(baseline.figures.equilibrium_gap, run.day.equilibrium_gap)
        if self.parts.learner in ("ce", "msa") and gap > TRUSTED_GAP:
            warnings.append(self._about_settled_costs(objective, today, chosen))
        return Finding(run, warnings, assessment=assessment, replay=replay, binding=binding)

    def _about_settled_costs(self, objective: Objective, today: Design, chosen: Design) -> str:
        """Both designs under the equilibrium learner, on the quickest engine that runs these agents."""
        has_own_agents = self.parts.passenger_class or self.parts.vehicle_class
        parts = replace(self.parts, learner="equilibrium", engine="agents" if has_own_agents else "compiled")
        study = Study(self.scenario, **parts.arguments)

        before, after = (
            study.start(objective.plan(design), seed=self.seed, comparing=True).finish(objective.evaluator.on_progress)
            for design in (today, chosen)
        )
        saving = before.total_cost - after.total_cost
        return (
            f'Passengers had not settled under the learner "{self.parts.learner}", so its saving may be far off. '
            f'Under "equilibrium", the total cost is {before.total_cost:,.0f} (gap {before.equilibrium_gap:.1%}) '
            f"today, and {after.total_cost:,.0f} (gap {after.equilibrium_gap:.1%}) with the chosen design: "
            f"{'a saving' if saving >= 0 else 'a rise'} of {abs(saving):,.0f}."
        )


def _replay(day: Day) -> Replay:
    """Run the compiled engine's final day again on the Mesa model."""
    record = day.record
    if len(record.plans) > MOST_REPLAYED_PASSENGERS:
        return "skipped"
    on_mesa = choose_engine("agents")(record.timetable, record.plans)
    return "differs" if on_mesa.differences(record) else "agrees"
