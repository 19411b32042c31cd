"""A sweep's plan: everything that decides its results, checked before anything runs."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from tndp_abm.assignment import Parts
from tndp_abm.assignment.learners import days_setting
from tndp_abm.assignment.study import DEFAULT_SEED, whole_number
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.progress import OnProgress, Progress
from tndp_abm.design import SearchSpace
from tndp_abm.design.methods import find_method
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.sweeps.own_parts import Measures, check_measures, is_own, parts_at
from tndp_abm.sweeps.points import describe, make_points, variables_of
from tndp_abm.sweeps.variables import Point, by_name, frequencies_of, plain, settings_of, with_frequencies_of

JOBS = ("assign", "optimize")


class Run(NamedTuple):
    point: int
    replication: int
    seed: int
    values: Point  #: the point's, over those that are fixed


@dataclass(frozen=True)
class Job:
    """What all runs share. A worker gets it once."""

    name: str
    scenario: Scenario  #: with the fixed settings
    parts: Parts
    measures: Measures

    def parts_of(self, run: Run) -> Parts:
        return parts_at(run.values, self.parts)


@dataclass(frozen=True)
class Plan:
    job: Job
    fixed: Point  #: the learner, method and frequencies that were given, for where a point gives none
    days: int | None
    points: list[Point]
    replications: int
    seed: int
    sampled: list[str]  #: the variables that a sample draws

    def __len__(self) -> int:
        return len(self.points) * self.replications

    def values(self, point: Point) -> Point:
        """The point's variables, over those that are fixed. A learner or a method that neither names is the setting."""
        values = self.fixed | point
        values.setdefault("learner", point.get("learning.learner", self.job.parts.learner))
        if self.job.name == "optimize":
            values.setdefault("method", point.get("search.method", self.job.scenario.settings.search.method))
        if self.days:
            values[days_setting(values["learner"], self.job.name)] = self.days
        return values

    def runs(self) -> list[Run]:
        """Every run, with those that share a network side by side."""
        alike: dict[str, list[Run]] = {}
        for number, point in enumerate(self.points):
            values = self.values(point)
            runs = alike.setdefault(study_key(values), [])
            runs += [Run(number, r, self.seed + r, values) for r in range(self.replications)]
        return [run for runs in alike.values() for run in runs]


def study_key(values: Point) -> str:
    """Runs with the same key can share one `Study`, if they run the same lines."""
    return repr([settings_of(values), {name: value for name, value in values.items() if is_own(name)}])


def make_plan(request: Mapping[str, Any], on_progress: OnProgress) -> Plan:
    """Check a sweep file's keys, or the same arguments of `sweep`, and every point that they give."""
    name = request.get("job", JOBS[0])
    if name not in JOBS:
        raise InputError(f"There is no job '{name}'. {suggest(str(name), JOBS)}")
    settings = request.get("settings", {})
    if not isinstance(settings, Mapping):
        raise InputError(f"settings must be a table of names and values, not {settings!r}.")
    scenario = load_scenario(request["scenario"], settings)
    parts = Parts.of(
        scenario.settings, **{part.name: request[part.name] for part in fields(Parts) if part.name in request}
    )
    seed = whole_number("seed", request.get("seed", DEFAULT_SEED), 0)
    replications = whole_number("replications", request.get("replications", 1), 1)
    days = whole_number("days", request["days"], 1) if "days" in request else None
    points = make_points(
        scenario, request.get("points"), request.get("grid"), request.get("sample"), seed, replications
    )

    given = {key: request[key] for key in ("learner", "method") if key in request}
    if request.get("frequencies", {}) != {}:
        given |= by_name({"frequency": plain(request["frequencies"])})
    for variable in variables_of(points):
        if (variable in given or variable in by_name(settings)) and all(variable in point for point in points):
            raise InputError(f"{variable} is both fixed and varied. Remove one of the two.")
    sampled = list(by_name(request["sample"]["ranges"])) if "sample" in request else []
    measures = request.get("measures", {})
    check_measures(measures, variables_of(points))
    plan = Plan(Job(name, scenario, parts, dict(measures)), given, days, points, replications, seed, sampled)
    _check_points(plan, on_progress)
    return plan


def _check_points(plan: Plan, on_progress: OnProgress) -> None:
    """Build each point's scenario, though not twice for the same settings and frequencies."""
    checked: set[str] = set()
    latest: dict[str, Scenario] = {}  # by its settings; only one is kept
    for number, point in enumerate(plan.points):
        try:
            values = plan.values(point)
            frequencies = frequencies_of(values)
            _check_parts(plan, point)
            settings = repr(settings_of(values))
            key = f"{settings} {frequencies}"
            if key not in checked:
                if settings not in latest:
                    latest = {settings: plan.job.scenario.with_settings(settings_of(values))}
                scenario = with_frequencies_of(frequencies, latest[settings])
                if plan.job.name == "optimize":
                    SearchSpace.of(scenario)  # refuses constraints that no design can meet
                checked.add(key)
        except InputError as error:
            raise InputError(f"At {describe(point)}: {error}" if point else str(error)) from None
        on_progress(Progress("checks", number + 1, len(plan.points)))


def _check_parts(plan: Plan, point: Point) -> None:
    values = plan.values(point)
    if "method" in values and plan.job.name != "optimize":
        raise InputError('Only a search has a method. Set job = "optimize", or remove the method.')
    parts_at(values, plan.job.parts)
    if "method" in values:
        find_method(values["method"])
    setting = days_setting(values["learner"], plan.job.name)
    if plan.days and setting in point:
        raise InputError(f"days = {plan.days} would overrule {setting}. Remove one of the two.")
