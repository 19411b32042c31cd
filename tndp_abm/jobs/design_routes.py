"""Designing routes, on a benchmark instance or on a scenario."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tndp_abm.assignment.seeds import DEFAULT_SEED, whole_number
from tndp_abm.core.errors import InputError
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import OnProgress, ignore_progress
from tndp_abm.demand.direction import check_has_direction
from tndp_abm.execution.launch import check_one_place
from tndp_abm.execution.threads import usable_cores
from tndp_abm.io.benchmark_instances import Instance
from tndp_abm.jobs.benchmark_routes import benchmark_routes, problem_of
from tndp_abm.jobs.city_routes import city_of, city_routes, read_links
from tndp_abm.jobs.route_search import RouteSearch
from tndp_abm.results.result import Result
from tndp_abm.routes.benchmark.own_search import OwnSearch
from tndp_abm.scenario import Scenario, load_scenario
from tndp_abm.scenario.limits import Most, with_limits
from tndp_abm.scenario.result_folder import SUMMARY_FILE

_MOST_EFFORT = 1000
_WALK_M = 400


def design_routes(
    source: Scenario | Result | PathLike,
    *,
    count: int | None = None,
    min_stops: int | None = None,
    max_stops: int | None = None,
    move: Callable[..., Any] | None = None,
    score: Callable[..., float] | None = None,
    keep: str | Sequence[str] | None = None,
    most_changed: int | None = None,
    links: PathLike | None = None,
    walk_m: float | None = None,
    service_hours: Most | None = None,
    fleet: Most | Mapping[str, Most] | None = None,
    effort: float = 1,
    seed: int = DEFAULT_SEED,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    on_progress: OnProgress = ignore_progress,
) -> Result:
    """Search for the routes that are best for passengers. docs/guides/routes.md has the rules.

    Args:
        source: the folder of a benchmark instance, or a scenario as for `assign`.
        count, min_stops, max_stops: on a benchmark, how many routes, and how many stops each may have.
        move: your own, from routes and a numpy generator to other routes, or None. On a scenario they are a design.
        score: your own, where less is better. On a benchmark it is given a set with `routes`, `mean_minutes` and
            `route_minutes`. On a scenario it is given a design, and adds to the passengers' cost as a share of today's.
        keep: on a scenario, the lines, routes and modes that stay as they are. Rail always does.
        most_changed: how many routes may change.
        links: a table of further links that vehicles could drive, with from_stop, to_stop and minutes.
        walk_m: a stop may lose its service only if one this near keeps its own. Left out, it is 400.
        service_hours, fleet: as for `optimize`. Left out, they are today's.
        effort: multiplies the number of steps.
        seed: the same seed, effort and inputs give the same routes, whatever the workers.
        settings: changes to the scenario.
        workers, scheduler: as for `optimize`. The default is a process for each core.
        on_progress: may raise `StopSearch` to get the best routes so far.

    Returns:
        A run of the new routes. `summary["route_design"]` says what they are, and what they are worth.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("tiny_nodes.txt").write_text("id,lat,lon\\n1,0,0\\n2,0,1\\n3,1,1")
        >>> _ = Path("tiny_links.txt").write_text("from,to,travel_time\\n1,2,8\\n2,3,5\\n1,3,9")
        >>> _ = Path("tiny_demand.txt").write_text("from,to,demand\\n1,3,400")
        >>> result = tndp.design_routes(".", count=1, min_stops=2, max_stops=3, workers=1)
        >>> result.table("front")[["mean_minutes", "route_minutes"]].values.tolist()
        [[9.0, 14.0], [13.0, 13.0]]
    """
    if not isinstance(effort, int | float) or not 0 < effort <= _MOST_EFFORT:
        raise InputError(f"An effort of {effort!r} will not do. Give a number above 0, and at most {_MOST_EFFORT:,}.")
    check_one_place(workers not in (None, 1), scheduler)
    workers = usable_cores() if workers is None else min(whole_number("workers", workers, 1), max(2, usable_cores()))
    job = RouteSearch(effort, whole_number("seed", seed, 0), workers, scheduler, on_progress, move, score)

    if isinstance(source, str | os.PathLike) and _is_instance(Path(source)):
        of_a_city = {"keep": keep, "most_changed": most_changed, "links": links, "walk_m": walk_m}
        _refuse("a scenario", "a benchmark instance", **of_a_city, service_hours=service_hours, fleet=fleet)
        instance = Instance(source)
        problem = problem_of(instance, count, min_stops, max_stops)
        return benchmark_routes(job, instance, problem, OwnSearch(problem, move, score), settings or {})

    scenario = with_limits(load_scenario(source, settings), service_hours, None, fleet)
    check_has_direction(scenario)
    _refuse("a benchmark instance", "a scenario", count=count, min_stops=min_stops, max_stops=max_stops)
    most_changed = None if most_changed is None else whole_number("most_changed", most_changed, 1)
    walk_m = _WALK_M if walk_m is None else walk_m
    if not isinstance(walk_m, int | float) or not 0 <= walk_m <= 5000:
        raise InputError(f"A walk of {walk_m!r} will not do. Give metres, from 0 to 5,000.")
    city = city_of(
        scenario, [keep] if isinstance(keep, str) else keep or [], read_links(scenario, links) if links else []
    )
    return city_routes(job, city, most_changed, walk_m)


def _is_instance(folder: Path) -> bool:
    return folder.is_dir() and not any((folder / name).exists() for name in ("scenario.toml", SUMMARY_FILE))


def _refuse(meant: str, given: str, **arguments: Any) -> None:
    for name, value in arguments.items():
        if value is not None:
            raise InputError(f"{name} is for {meant}, and this is {given}. Leave it out.")
