"""A sweep's plan: everything that decides its results, checked before anything runs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

from tndp_abm.assignment import Parts
from tndp_abm.assignment.learners import days_setting
from tndp_abm.assignment.seeds import DEFAULT_SEED, whole_number
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.design import SearchSpace
from tndp_abm.design.methods import find_method
from tndp_abm.execution.inputs import scenario_inputs
from tndp_abm.scenario import Scenario
from tndp_abm.sweeps.no_effect import is_label, why_no_effect
from tndp_abm.sweeps.own_parts import Measures, check_measures, is_own, parts_at
from tndp_abm.sweeps.points import describe, make_points, variables_of
from tndp_abm.sweeps.scenarios import Scenarios
from tndp_abm.sweeps.variables import (
    Point,
    by_name,
    labelled,
    plain,
    scenario_at,
    with_frequencies_of,
    without_frequencies,
)

JOBS = ("assign", "optimize")


class Case(NamedTuple):
    """One of a sweep's scenarios, with the fixed settings, and the parts that it runs with."""

    scenario: Scenario
    parts: Parts


class Run(NamedTuple):
    point: int
    replication: int
    seed: int
    case: int
    values: Point  #: as `Plan.values` gives them


@dataclass(frozen=True)
class Job:
    """What all runs share. A worker gets it once."""

    name: str
    cases: dict[int, Case]  #: each under the number of the first point that has it
    measures: Measures


@dataclass(frozen=True)
class Plan:
    job: Job
    fixed: Point  #: the learner, method and frequencies that were given, for where a point gives none
    days: int | None
    points: list[Point]
    case_of: list[int]  #: for each point
    deciding: list[str]  #: the variables that pick or make the scenario
    replications: int
    seed: int
    sampled: list[str]  #: the variables that a sample draws

    def __len__(self) -> int:
        return len(self.points) * self.replications

    @property
    def title(self) -> str:
        names = {case.scenario.name for case in self.job.cases.values()}
        return names.pop() if len(names) == 1 else f"{len(self.job.cases):,} scenarios"

    def values(self, number: int) -> Point:
        """A point's changes to its case, over the fixed ones. A learner or method that neither names is the setting."""
        scenario, parts = self.job.cases[self.case_of[number]]
        values = self.fixed | {name: value for name, value in self.points[number].items() if name not in self.deciding}
        values.setdefault("learner", values.get("learning.learner", parts.learner))
        if self.job.name == "optimize":
            values.setdefault("method", values.get("search.method", scenario.settings.search.method))
        if self.days:
            values[days_setting(values["learner"], self.job.name)] = self.days
        return values

    def runs(self) -> list[Run]:
        """Every run, with those that share a network side by side."""
        alike: dict[str, list[Run]] = {}
        for number, case in enumerate(self.case_of):
            values = self.values(number)
            runs = alike.setdefault(_study_key(case, values), [])
            runs += [Run(number, r, self.seed + r, case, values) for r in range(self.replications)]
        return [run for runs in alike.values() for run in runs]


def _study_key(case: int, values: Point) -> str:
    """Runs with the same key can share one `Study`, if they run the same lines."""
    return repr([case, without_frequencies(values)])


def make_plan(request: Mapping[str, Any], on_progress: OnProgress, home: Path | None = None) -> Plan:
    """Check the keys of a sweep file in `home`, or the same arguments of `sweep`, and every point that they give."""
    job = request.get("job", JOBS[0])
    if job not in JOBS:
        raise InputError(f"There is no job '{job}'. {suggest(str(job), JOBS)}")
    settings = request.get("settings", {})
    if not isinstance(settings, Mapping):
        raise InputError(f"settings must be a table of names and values, not {settings!r}.")
    seed = whole_number("seed", request.get("seed", DEFAULT_SEED), 0)
    replications = whole_number("replications", request.get("replications", 1), 1)
    scenarios = Scenarios(request.get("scenario"), settings, home)
    points = make_points(request, scenarios, seed, replications)
    variables = variables_of(points)

    fixed = {key: request[key] for key in ("learner", "method") if key in request}
    if request.get("frequencies", {}) != {}:
        fixed |= by_name({"frequency": plain(request["frequencies"])})
    _check_none_is_overruled(points, fixed, [*by_name(settings), *(["scenario"] if scenarios.is_fixed else [])])
    measures = request.get("measures", {})
    check_measures(measures, variables)
    cases, case_of = _cases(request, scenarios, points, on_progress)
    plan = Plan(
        job=Job(job, cases, dict(measures)),
        fixed=fixed,
        days=whole_number("days", request["days"], 1) if "days" in request else None,
        points=points,
        case_of=case_of,
        deciding=list(filter(scenarios.decides, variables)),
        replications=replications,
        seed=seed,
        sampled=list(by_name(request["sample"]["ranges"])) if "sample" in request else [],
    )
    for name in plan.deciding:
        _check_scenarios_differ(name, scenarios, points)
    _check_points(plan, on_progress)
    return plan


def _check_none_is_overruled(points: list[Point], fixed: Point, also_fixed: list[str]) -> None:
    for name in variables_of(points):
        having = [point for point in points if name in point]
        if name in (*fixed, *also_fixed) and len(having) == len(points):
            raise InputError(f"{name} is both fixed and varied. Remove one of the two.")
        part = name.partition(".")[2]
        if name in ("learning.learner", "search.method") and all(part in fixed | point for point in having):
            raise InputError(f"{name} would change nothing: the {part} that is given overrules it.")


@contextmanager
def _naming(point: Point) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"At {describe(point)}: {error}" if point else str(error)) from None


def _cases(
    request: Mapping[str, Any], scenarios: Scenarios, points: list[Point], on_progress: OnProgress
) -> tuple[dict[int, Case], list[int]]:
    parts = {part.name: request[part.name] for part in fields(Parts) if part.name in request}
    first_point: dict[Scenario, int] = {}
    case_of = []
    for number, point in enumerate(points):
        with _naming({name: value for name, value in point.items() if scenarios.decides(name)}):
            case_of.append(first_point.setdefault(scenarios.at(point), number))
        on_progress(Progress("checks", number + 1, 2 * len(points)))
    return {n: Case(scenario, Parts.of(scenario.settings, **parts)) for scenario, n in first_point.items()}, case_of


def _check_scenarios_differ(name: str, scenarios: Scenarios, points: list[Point]) -> None:
    """InputError unless some point's scenario changes when this variable alone takes its first value."""
    having = [point for point in points if name in point]
    first = {name: having[0][name]}
    others = [point for point in having if labelled({name: point[name]}) != labelled(first)]
    for point in others:
        try:
            changed = scenarios.at(point | first)
        except Exception:  # the user's function has no scenario for that mixture, so the value matters
            return
        if scenario_inputs(changed) != scenario_inputs(scenarios.at(point)):
            return
    if others:
        raise InputError(f"{name} would change nothing: each of its values gives the same scenario.")


def _check_points(plan: Plan, on_progress: OnProgress) -> None:
    """Build each point's scenario, and see that each variable can have an effect at some point."""
    causes: dict[str, str | None] = {}  # None once a variable has shown that it can
    latest: dict[str, Scenario] = {}  # only one is kept
    for number, point in enumerate(plan.points):
        scenario, parts = plan.job.cases[plan.case_of[number]]
        with _naming(point):
            values = plan.values(number)
            parts = parts_at(values, parts)
            _check_job(plan, point, values)
            key = _study_key(plan.case_of[number], values)
            if key not in latest:
                latest = {key: scenario_at(without_frequencies(values), scenario)}
            scenario = with_frequencies_of(values, latest[key])
            if plan.job.name == "optimize":
                SearchSpace.of(scenario)  # refuses constraints that no design can meet
        has_own_code = parts.custom_names or plan.job.measures or any(map(callable, values.values()))
        for name in point:
            if name not in plan.deciding and not is_own(name) and causes.get(name, "") is not None:
                is_unread = is_label(name) and not has_own_code
                causes[name] = "no run reads it" if is_unread else why_no_effect(name, scenario, values, plan.job.name)
        on_progress(Progress("checks", len(plan.points) + number + 1, 2 * len(plan.points)))
    for name, cause in causes.items():
        if cause:
            raise InputError(f"{name} would change nothing: {cause}.")


def _check_job(plan: Plan, point: Point, values: Point) -> None:
    if "method" in values and plan.job.name != "optimize":
        raise InputError('Only a search has a method. Set job = "optimize", or remove the method.')
    if "method" in values:
        find_method(values["method"])
    setting = days_setting(values["learner"], plan.job.name)
    if plan.days and setting in point:
        raise InputError(f"days = {plan.days} would overrule {setting}. Remove one of the two.")
