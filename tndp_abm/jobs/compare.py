"""What if? Several scenarios on the same fresh seeds, and how each differs from the first."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from tndp_abm.assignment import LearnerFactory, Parts, Study
from tndp_abm.assignment.seeds import DEFAULT_SEED, moves_grids, whole_number
from tndp_abm.core.errors import InputError
from tndp_abm.core.progress import OnProgress, Progress, ignore_progress
from tndp_abm.demand.cost import CostFunction, generalised_cost
from tndp_abm.demand.direction import check_has_direction
from tndp_abm.design.assessment import STAGE
from tndp_abm.design.seeds import fresh_seeds
from tndp_abm.design.trial import Outcome
from tndp_abm.execution.launch import workers_for
from tndp_abm.execution.threads import usable_cores
from tndp_abm.jobs.assign import with_days
from tndp_abm.jobs.same_footing import on_footing_of
from tndp_abm.jobs.what_if import Headways, with_service
from tndp_abm.results.comparison import Comparison, Entrant, Source, distinct, name_of
from tndp_abm.results.difference import Side
from tndp_abm.results.facts import Facts
from tndp_abm.results.run_result import result_of
from tndp_abm.scenario import load_scenario
from tndp_abm.scenario.scenario import Frequencies
from tndp_abm.service.frequencies import plan_at

if TYPE_CHECKING:
    from tndp_abm.simulation.passenger import Passenger
    from tndp_abm.simulation.vehicle import Vehicle


def compare(
    base: Source,
    *others: Source | list[Source] | Mapping[str, Source],
    frequencies: Frequencies | None = None,
    headways: Headways | None = None,
    settings: Mapping[str, Any] | None = None,
    seeds: int | None = None,
    seed: int = DEFAULT_SEED,
    learner: str | LearnerFactory | None = None,
    days: int | None = None,
    engine: str | None = None,
    workers: int = 1,
    passenger_class: type[Passenger] | None = None,
    vehicle_class: type[Vehicle] | None = None,
    cost: CostFunction = generalised_cost,
    on_progress: OnProgress = ignore_progress,
) -> Comparison:
    """Run each scenario on the same fresh seeds, and give its differences from the base, with 95% intervals.

    Args:
        base: today. Like the others it is a scenario, a result, the folder of either, or a built-in name.
        *others: what might be: edited copies, results of searches, or imports of other feeds. The last kind runs on
            the base's demand and costs. To choose their names, pass a dictionary.
        frequencies, headways: as for `assign`. They change the others, or a copy of the base if there are none.
        settings: changes to all the scenarios alike.
        seeds: how many, in place of `search.fresh_seeds`.
        seed: from which those are derived.
        learner, days, engine, passenger_class, vehicle_class, cost, on_progress: as for `assign`.
        workers: processes that share the runs. The answer is the same for any number.

    Returns:
        The differences, in words and as tables.

    Example:
        >>> found = tndp.compare("one-line", headways={"bus": 5}, seeds=3, days=3, engine="compiled")
        >>> found.differences.set_index("figure").loc["waiting_minutes", "high"].item() < 0
        True
    """
    named = _by_name(base, others, is_changed=frequencies is not None or headways is not None)
    base_name, *other_names = named
    today = load_scenario(named[base_name], settings)
    check_has_direction(today)
    parts = Parts.of(
        today.settings,
        learner=learner,
        engine=engine,
        passenger_class=passenger_class,
        vehicle_class=vehicle_class,
        cost=cost,
    )
    today = with_days(today, parts, "assign", days)
    changed = {name: with_service(load_scenario(named[name], settings), frequencies, headways) for name in other_names}
    if any(moves_grids(scenario, comparing=True) for scenario in changed.values()):  # then the base's move too
        today = today if today.settings.time.grids == "fixed" else today.with_settings({"time.grids": "moved"})
    footings = {base_name: (today, []), **{name: on_footing_of(today, other) for name, other in changed.items()}}
    count = today.settings.search.fresh_seeds if seeds is None else whole_number("seeds", seeds, 2)
    fresh = fresh_seeds(whole_number("seed", seed, 0), count)
    workers = min(whole_number("workers", workers, 1), max(2, usable_cores()))

    entrants: dict[str, Entrant] = {}
    for name, (scenario, notes) in footings.items():
        study = Study(scenario, on_progress=on_progress, **parts.arguments)
        runs = {}
        for run in _runs(study, fresh, workers, on_progress):
            runs[run.seed] = run
            on_progress(Progress(STAGE, len(entrants) * count + len(runs), len(footings) * count))
        side = Side(study.network, plan_at(study.network), [runs[seed].outcome for seed in fresh])
        entrants[name] = Entrant(side, notes, next(run.facts for run in runs.values() if run.facts))
    return Comparison(entrants, fresh)


class _Run(NamedTuple):
    seed: int
    outcome: Outcome
    facts: Facts | None  #: only of the first seed's run, as finding its gap takes time


def _runs(study: Study, seeds: list[int], workers: int, on_progress: OnProgress) -> Iterator[_Run]:
    """In the order in which they end."""
    work = partial(_run, study, seeds[0])
    with workers_for(work, count=workers, here=partial(work, on_progress=on_progress)) as pool:
        for ended in pool.each(seeds, lambda: on_progress(Progress("busy workers", pool.busy, pool.busy))):
            yield ended.result()


def _run(study: Study, first_seed: int, seed: int, on_progress: OnProgress = ignore_progress) -> _Run:
    run = study.start(seed=seed, gaps=False, comparing=True)
    run.finish(on_progress)
    return _Run(seed, Outcome.of(run, judged=True), result_of(study, run, seed).facts if seed == first_seed else None)


def _by_name(
    base: Source, others: tuple[Source | list[Source] | Mapping[str, Source], ...], *, is_changed: bool
) -> dict[str, Source]:
    entries = [(name_of(base), base)]
    for other in others:
        if isinstance(other, Mapping):
            entries += [(str(name), source) for name, source in other.items()]
        else:
            entries += [(name_of(source), source) for source in (other if isinstance(other, list | tuple) else [other])]
    if len(entries) == 1 and not is_changed:
        raise InputError(
            "There is nothing to compare the base with. Name another scenario, or give a headway or a frequency. "
            "A setting changes all the scenarios: to try one, make a copy with `tndp new DIR --from BASE --set ...`."
        )
    if len(entries) == 1:
        return {entries[0][0]: base, f"{entries[0][0]}, changed": base}
    names, sources = zip(*entries, strict=True)
    return dict(zip(distinct(names), sources, strict=True))
