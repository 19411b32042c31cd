"""The contents of one result's report."""

from typing import Any

from tndp_abm.network.lifelike import USUAL_SEATS
from tndp_abm.results import words
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.result import Result
from tndp_abm.results.words import answer, assumed
from tndp_abm.results.words.warnings import slight_warnings
from tndp_abm.views import plots
from tndp_abm.views.plots._tables import busiest_directions
from tndp_abm.views.plots.design import MOST_LINES
from tndp_abm.views.plots.queues import WORST_STOPS
from tndp_abm.views.report import board, counts, facts
from tndp_abm.views.report.svg import HALF, WIDE, svg

_MOST_PROFILES = 6
_MOST_DIAGRAMS = 2


def contents(result: Result) -> dict[str, Any]:
    scenario = result.scenario
    proposal = Proposal.of(result)
    return {
        "title": scenario.name,
        "description": scenario.settings.description,
        "about": facts.describe(result),
        "is_search": proposal is not None,
        "finished": result.finished,
        "board": proposal and board.contents(proposal),
        "headline": answer.headline(result),
        "tiles": answer.tiles(result),
        "assumptions": assumed.assumptions(scenario),
        "warnings": result.warnings,
        "slight": slight_warnings(result.facts),
        "trust": [*words.findings(result), *answer.trust(result)],
        "has_revenue": bool(result.facts.figures.revenue),
        "passengers": answer.passengers(result),
        "lines_table": words.lines_table(result),
        "routes_table": words.routes_table(result),
        "figures_table": words.figures_table(result),
        "extra_tables": words.extra_tables(result),
        "experience_table": words.experience_table(result),
        "usual_seats": f"{USUAL_SEATS:.0%}",
        "regularity_table": facts.regularity_of_lines(result),
        "use_table": facts.use_of_lines(result),
        "run": facts.run_facts(result),
        "settings": facts.settings(result),
        "counts": counts.contents(result),
        "plots": _plots(result),
    }


def _plots(result: Result) -> dict[str, Any]:
    """Each plot, or a list of them. Those with nothing to show are left out."""
    calls = result.loads
    half = (HALF, 3.3)
    map_size = board.map_size(result.scenario)
    ridden = set(calls["line_id"][calls["boarded"] > 0])
    busiest = [(line, direction) for line, direction in busiest_directions(result) if line in ridden]
    denied = calls.groupby(["line_id", "direction"])["left_behind"].sum().nlargest(1)
    worst = [key for key, number in denied.items() if number]
    worst = [key for key in facts.least_regular(result).index if key[0] in ridden][:1] + worst
    stops_with_denials = calls["stop_id"][calls["left_behind"] > 0].nunique()
    stops = calls.groupby(["line_id", "direction"])["sequence"].max()

    drawn: dict[str, Any] = {
        "network_map": svg(plots.network_map, result, size=map_size),
        "profiles": [
            svg(plots.load_profile, result, line, direction=direction, size=(HALF, 3.7))
            for line, direction in busiest[:_MOST_PROFILES]
        ],
        "diagrams": [
            svg(plots.time_distance, result, key[0], direction=key[1], size=(WIDE, min(5.5, 3 + 0.1 * stops[key])))
            for key in list(dict.fromkeys(worst + busiest))[:_MOST_DIAGRAMS]
        ],
    }
    if busiest:
        drawn["load_map"] = svg(plots.load_map, result, size=map_size)
        drawn["queue"] = svg(plots.cumulative_curves, result, size=(WIDE, 3))
    if stops_with_denials:
        drawn["left_behind"] = svg(
            plots.left_behind, result, size=(WIDE, 1.8 + 0.22 * min(WORST_STOPS, stops_with_denials))
        )
    if result.facts.passengers.travelling:
        drawn["choices"] = [svg(plot, result, size=half) for plot in (plots.departures, plots.cost_by_interval)]
        drawn["learning"] = [svg(plot, result, size=half) for plot in (plots.convergence, plots.cost_by_day)]
    if result.evaluations is not None:
        size = (HALF, max(3.3, 1 + 0.19 * min(MOST_LINES, len(result.frequencies))))
        drawn["search"] = [svg(plot, result, size=size) for plot in (plots.search_trail, plots.frequencies)]
    if "frontier" in result.table_names:
        drawn["frontier"] = svg(plots.frontier, result, size=(WIDE, 4))
    return drawn
