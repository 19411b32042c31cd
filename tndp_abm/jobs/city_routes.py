"""Redrawing a scenario's lines.

A cheap model steers the routes, the frequency search tries other headways and offsets on the best, and the simulation
judges on fresh seeds.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from tndp_abm.core.csv_files import read_csv
from tndp_abm.core.errors import InputError, cell_error, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.core.progress import Progress
from tndp_abm.core.units import MINUTE_S
from tndp_abm.design import StopSearch
from tndp_abm.io.demand.synthetic import with_synthetic_demand
from tndp_abm.io.windows import read_window
from tndp_abm.jobs.compare import compare
from tndp_abm.jobs.optimize import optimize
from tndp_abm.jobs.route_search import RouteSearch
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.redrawing import Wording, new_transfers_table
from tndp_abm.results.result import Result
from tndp_abm.routes.city.chain import Redrawing
from tndp_abm.routes.city.city import City
from tndp_abm.routes.city.links import AddedLink
from tndp_abm.routes.city.redrawn import Redrawn
from tndp_abm.routes.city.search import CitySearch
from tndp_abm.scenario import Scenario, cells
from tndp_abm.scenario.line_names import NAME_COLUMNS, unseen_lines
from tndp_abm.service.design import Design, DesignLine
from tndp_abm.service.writing_out import as_listed

_DENSE_DRAWS = 40_000


class SavedPlan(BaseModel):
    """`summary["route_design"]["plan"]`"""

    lines: list[DesignLine]  #: those that change
    links: list[tuple[str, str, int]]  #: that were added: from a stop, to a stop, in seconds


def city_routes(job: RouteSearch, city: City, most_changed: int | None, walk_m: float) -> Result:
    today, wording = city.network.scenario, Wording(city)
    steering = _steering_demand(today)
    redrawing = Redrawing(city, steering, walk_m, job.seed)
    redrawing.own_move, redrawing.own_score = job.move, job.score
    search = CitySearch(redrawing, most_changed, job.effort, job.seed)

    def report(done: int, total: int) -> None:
        figures = {"best_saving": search.answer.saving, "best_routes": wording.courses(search.answer.design)}
        job.on_progress(Progress("plans", done, total, figures))

    with job.until_stopped(), job.workers_for(redrawing) as pool:
        search.run(pool, report)
    best = search.answer

    judged: dict[Design, Proposal] = {}
    if job.stop is None:
        with job.until_stopped():
            found = [each.design for each in search.best.values() if each]
            judged = _judged(job, city, [*found, _retimed(job, redrawing, best.design, most_changed)])
    costs = {design: redrawing.score(design) - _saving(proposal) for design, proposal in judged.items()}
    if judged and redrawing.found(city.today):
        costs = {city.today: redrawing.score(city.today)} | costs
    chosen = min(costs, key=costs.__getitem__, default=best.design)

    steps = {city.routes_changed(each): each for each in sorted(judged, key=costs.__getitem__, reverse=True)}
    summary = {
        "plan": _saved(city, chosen).model_dump(mode="json"),
        "routes_changed": city.routes_changed(chosen),
        "changes": [change._asdict() for change in wording.changes(chosen)],
        "route_of_line": {city.network.line_ids[line]: wording.numbers[line] for line in city.changed_lines(chosen)},
        "steps": [
            _step(city, wording, each, judged[each]) | {"chosen": each == chosen} for _, each in sorted(steps.items())
        ],
        "difference": judged[chosen].difference.model_dump() if chosen in judged else None,
        "walk_m": walk_m,
        "steered_by_another_draw": steering is not today,
    }
    tables = {"changed_links": wording.links_table(chosen), "new_transfers": new_transfers_table(city, chosen)}
    tables |= {"gains_by_origin": judged[chosen].gains} if chosen in judged else {}
    return job.result(Redrawn(city, chosen).scenario, summary, tables)


def with_routes(scenario: Scenario, plan: Any) -> Scenario:
    """With the routes of a result's `summary["route_design"]["plan"]`. InputError if they do not fit it."""
    refusal = InputError("These routes were not drawn for this network. Search again.")
    stop_ids = scenario.stops["stop_id"].tolist()
    try:
        saved = SavedPlan.model_validate(plan)
        added = [AddedLink(stop_ids.index(start), stop_ids.index(end), run_s) for start, end, run_s in saved.links]
    except ValueError:
        raise refusal from None
    city = city_of(scenario, [], added)
    design = Design(tuple({line.id: line for line in (*city.today.lines, *saved.lines)}.values()))
    if not city.is_sound(design):
        raise refusal
    return replace(Redrawn(city, design).scenario, settings=scenario.settings)  # with any disruptions


def _saved(city: City, design: Design) -> SavedPlan:
    stop_ids = city.network.stop_ids
    links = [(stop_ids[start], stop_ids[end], run_s) for start, end, run_s in city.added]
    return SavedPlan(lines=city.changes(design), links=links)


def _retimed(job: RouteSearch, redrawing: Redrawing, design: Design, most_changed: int | None) -> Design:
    """By the frequency search, which sees crowding. As it was, if that breaks a limit or a standard of today's."""
    city, most = redrawing.city, redrawing.resources.most
    redrawn = Redrawn(city, design)
    may_change = city.todays_ways if most_changed is None else city.changed_lines(design)
    free = {own for own, line in zip(redrawn.line_ids, design.lines, strict=True) if city.parent(line.id) in may_change}
    settings = {
        "constraints.fixed": [line_id for line_id in redrawn.scenario.lines["line_id"] if line_id not in free],
        "constraints.headways_minutes": [headway_s / MINUTE_S for headway_s in city.all_headways_s],
        "constraints.service_hours": float(most.hours.sum()),
        "constraints.fleet": dict(zip(city.network.mode_names, most.vehicles.astype(int).tolist(), strict=True)),
        "search": {"method": "guided", "objective": "passengers", "fresh_seeds": 2},
    }
    where: dict[str, Any] = {"scheduler": job.scheduler} if job.scheduler else {"workers": job.workers}
    try:
        searched = optimize(
            redrawn.scenario, settings=settings, seed=job.seed, engine="compiled", on_progress=job.on_progress, **where
        )
    except InputError:  # it shares out the hours among modes in its own way, and may find no plan within them
        return design
    if not searched.finished:
        raise StopSearch
    retimed = redrawn.retimed(searched.scenario)
    return retimed if city.is_sound(retimed) and redrawing.found(retimed) else design


def _judged(job: RouteSearch, city: City, designs: list[Design]) -> dict[Design, Proposal]:
    designs = [design for design in dict.fromkeys(designs) if design != city.today]
    if not designs:
        return {}
    others = {str(number): Redrawn(city, design).scenario for number, design in enumerate(designs)}
    options: dict[str, Any] = {"engine": "compiled", "workers": job.workers, "on_progress": job.on_progress}
    return dict(
        zip(designs, compare(city.network.scenario, others, seed=job.seed, **options).proposals.values(), strict=True)
    )


def _saving(proposal: Proposal) -> float:
    cost = proposal.difference.figures["user_cost"]
    return -cost.change / cost.before


def _step(city: City, wording: Wording, design: Design, proposal: Proposal) -> dict[str, Any]:
    figures = proposal.difference.figures
    cost = figures["user_cost"]
    return {
        "routes_changed": city.routes_changed(design),
        "routes": list(dict.fromkeys(wording.numbers[line] for line in city.changed_lines(design))),
        "changes": list(map(str, wording.changes(design))),
        "saving": _saving(proposal),
        "margin": 0.0 if cost.high is None else (cost.high - cost.change) / cost.before,
        **{name: figures[name].after for name in ("service_hours", "vehicles")},
    }


def _steering_demand(scenario: Scenario) -> Scenario:
    """An import's made-up demand is one small draw. A larger one steers, so that the plan is judged on other trips."""
    source = scenario.settings.source
    times = [source.get(key, "") for key in ("window_from", "window_to", "demand_from", "demand_to")]
    if source.get("demand") != "synthetic" or not all(times) or not scenario.zones.empty:
        return scenario
    imported = scenario.today if len(scenario.today.trips) else scenario
    hours = read_window(*times[:2]), read_window(*times[2:])
    again, _ = with_synthetic_demand(imported, *hours, round(scenario.demand["passengers"].sum()))
    if again.demand.to_numpy().tolist() != scenario.demand.to_numpy().tolist():  # the user has edited it
        return scenario
    return with_synthetic_demand(imported, *hours, _DENSE_DRAWS, pairs=_DENSE_DRAWS, seed=1)[0]


def city_of(scenario: Scenario, keep: Sequence[str], added: Sequence[AddedLink]) -> City:
    """For ordinary days. InputError if nothing may change, or if a limit is set that this search cannot keep to."""
    settings = scenario.settings
    if settings.constraints.budget is not None or "max_load" in settings.standards.in_force():
        raise InputError("Route design keeps to hours and vehicles, not to a budget or a max_load. Take that out.")
    scenario = as_listed(scenario.with_settings({"disruptions": []} if settings.disruptions else {}))
    lines = scenario.lines
    names = lines[[column for column in ("line_id", "mode", *NAME_COLUMNS) if column in lines]]
    known = [name for name in dict.fromkeys(names.to_numpy().ravel()) if name]
    for name in map(str, keep):
        if name not in known:
            raise InputError(f"To keep: there is no line, route or mode '{name}'. {suggest(name, known)}")
    sharing = [line for track in (settings.constraints.shared_track or {}).values() for line in track.lines]
    is_kept = names.isin(list(map(str, keep))).any(axis=1) | lines["line_id"].isin(
        [*settings.constraints.fixed, *sharing, *unseen_lines(scenario)]
    )
    city = City(Network(scenario), is_kept.to_numpy() | (line_values(scenario, "min_separation_s") > 0), added)
    if not city.todays_ways:
        raise InputError(
            "No line may change. Each is kept, runs on rails, has fixed trips, or lacks a way back in the period. "
            "To redraw a rail mode, set its min_separation_s to 0."
        )
    return city


def read_links(scenario: Scenario, file: PathLike) -> list[AddedLink]:
    number_of = {stop: number for number, stop in enumerate(scenario.stops["stop_id"])}

    def stop(text: str) -> int:
        if text not in number_of:
            raise ValueError(f"there is no stop '{text}' in stops.csv. {suggest(text, number_of)}")
        return number_of[text]

    def run_s(text: str) -> int:
        return round(60 * cells.number(0, 600, above=True)(cells.with_decimal_point(text, thousands_marks="")))

    columns = {"from_stop": stop, "to_stop": stop, "minutes": run_s}
    table = read_csv(Path(file), columns)
    if not set(columns) <= set(table.columns):
        raise InputError(f"{file}, header row: it needs the columns {', '.join(columns)}.")
    links = []
    for row, texts in table.iterrows():
        values = []
        for name, read in columns.items():
            try:
                values.append(read(texts[name]))
            except ValueError as error:
                raise cell_error(str(file), row, name, str(error)) from None
        links.append(AddedLink(*values))
    return links
