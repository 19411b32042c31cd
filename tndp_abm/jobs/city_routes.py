"""Redrawing a scenario's lines. A cheap model steers, and the simulation judges on fresh seeds."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from tndp_abm.core.csv_files import read_csv
from tndp_abm.core.errors import InputError, cell_error, suggest
from tndp_abm.core.files import PathLike
from tndp_abm.io.demand.synthetic import with_synthetic_demand
from tndp_abm.io.windows import read_window
from tndp_abm.jobs.compare import compare
from tndp_abm.jobs.route_search import RouteSearch
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.redrawing import Wording, new_transfers_table
from tndp_abm.results.result import Result
from tndp_abm.routes.city.city import City
from tndp_abm.routes.city.lines import Line, Plan
from tndp_abm.routes.city.links import AddedLink
from tndp_abm.routes.city.redrawn import Redrawn
from tndp_abm.routes.city.search import CitySearch, Redrawing
from tndp_abm.scenario import Scenario, cells
from tndp_abm.scenario.line_names import NAME_COLUMNS, unseen_lines
from tndp_abm.service.writing_out import as_listed

_DENSE_DRAWS = 40_000


def city_routes(job: RouteSearch, city: City, most_changed: int | None, walk_m: float) -> Result:
    today = city.network.scenario
    steering = _steering_demand(today)
    redrawing = Redrawing(city, steering, walk_m, job.seed)
    search = CitySearch(redrawing, most_changed, job.effort, job.seed)
    with job.until_stopped(), job.workers_for(redrawing) as pool:
        search.run(pool, job.on_progress)
    best = search.best[most_changed]
    if best is None:
        raise job.stop or InputError(
            "No plan was found within these hours and vehicles that meets the standards and keeps every stop within "
            "a walk of service. Allow more, let more routes change, or lift a standard."
        )

    found = {each.plan: each for each in search.best.values() if each and city.changed_lines(each.plan)}
    judged: dict[Plan, Proposal] = {}
    if found and job.stop is None:
        with job.until_stopped():
            others = {str(number): Redrawn(city, plan).scenario for number, plan in enumerate(found)}
            options: dict[str, Any] = {"engine": "compiled", "workers": job.workers, "on_progress": job.on_progress}
            judged = dict(zip(found, compare(today, others, seed=job.seed, **options).proposals.values(), strict=True))
    costs = {plan: proposal.difference.figures["user_cost"].change for plan, proposal in judged.items()}
    costs |= {redrawing.today: 0.0} if judged and redrawing.found(redrawing.today) else {}
    chosen = min(reversed(costs), key=costs.__getitem__, default=best.plan)

    wording = Wording(city)
    design = {
        "plan": json.loads(json.dumps(chosen)),
        "routes_changed": city.routes_changed(chosen),
        "changes": [change._asdict() for change in wording.changes(chosen)],
        "route_of_line": {city.network.line_ids[line]: wording.numbers[line] for line in city.changed_lines(chosen)},
        "steps": [
            _step(city, wording, plan, proposal) | {"chosen": plan == chosen, "cheap_saving": found[plan].saving}
            for plan, proposal in judged.items()
        ],
        "difference": judged[chosen].difference.model_dump() if chosen in judged else None,
        "walk_m": walk_m,
        "steered_by_another_draw": steering is not today,
    }
    tables = {"changed_links": wording.links_table(chosen), "new_transfers": new_transfers_table(city, chosen)}
    tables |= {"gains_by_origin": judged[chosen].gains} if chosen in judged else {}
    return job.result(Redrawn(city, chosen).scenario, design, tables)


def with_routes(scenario: Scenario, plan: Any) -> Scenario:
    """With the routes of a result's `summary["route_design"]["plan"]`. InputError if they do not fit it."""
    try:
        redrawn = Redrawn(city_of(scenario, [], None), TypeAdapter(tuple[Line, ...]).validate_python(plan)).scenario
    except (LookupError, ValidationError):
        raise InputError("These routes were not drawn for this network. Search again.") from None
    return replace(redrawn, settings=scenario.settings)  # with any disruptions, which the search left out


def _step(city: City, wording: Wording, plan: Plan, proposal: Proposal) -> dict[str, Any]:
    figures = proposal.difference.figures
    cost = figures["user_cost"]
    return {
        "routes_changed": city.routes_changed(plan),
        "routes": list(dict.fromkeys(wording.numbers[line] for line in city.changed_lines(plan))),
        "changes": list(map(str, wording.changes(plan))),
        "saving": -cost.change / cost.before,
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


def city_of(scenario: Scenario, keep: Sequence[str], links: PathLike | None) -> City:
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
    kept = (is_kept.to_numpy() | (line_values(scenario, "min_separation_s") > 0)).nonzero()[0].tolist()
    network = Network(scenario)
    city = City(network, kept, _read_links(network, links) if links else [])
    if not city.today:
        raise InputError(
            "No line may change. Each is kept, runs on rails, has fixed trips, or lacks a way back in the period. "
            "To redraw a rail mode, set its min_separation_s to 0."
        )
    return city


def _read_links(network: Network, file: PathLike) -> list[AddedLink]:
    number_of = {stop: number for number, stop in enumerate(network.stop_ids)}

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
