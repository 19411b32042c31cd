"""The report of a redrawn network."""

from typing import Any

from tndp_abm.results import redrawing
from tndp_abm.results.result import Result
from tndp_abm.results.words.changes import ChangeWords
from tndp_abm.results.words.numbers import whole
from tndp_abm.results.words.warnings import slight_warnings
from tndp_abm.views.plots.routes import changed_routes_map
from tndp_abm.views.report import board
from tndp_abm.views.report.svg import HALF, svg
from tndp_abm.views.route_colors import line_colors

_MOST_TRANSFERS = 100  # rows


def contents(result: Result) -> dict[str, Any]:
    design = result.summary["route_design"]
    proposal = redrawing.proposal_of(result)
    changes = [ChangeWords(**change) for change in design["changes"]]
    today = result.scenario.today
    words = {
        "headline": redrawing.headline(result),
        "aim": "",
        "changes": changes,
        "further_changes": [],
        "colors": dict(zip(today.lines["line_id"], line_colors(today), strict=True)),
    }
    size = HALF, min(7.5, 1.2 * board.map_size(result.scenario)[1])
    transfers = result.table("new_transfers").head(_MOST_TRANSFERS)
    transfers = transfers.assign(passengers=transfers["passengers"].map(whole))
    return {
        "title": result.scenario.name,
        "description": result.scenario.settings.description,
        "about": "Routes redrawn",
        "words": words,
        "board": proposal and board.contents(proposal) | words,
        "warnings": result.warnings,
        "slight": slight_warnings(result.facts),
        "maps": [svg(changed_routes_map, result, when, size=size) for when in ("before", "after") if changes],
        "steps": redrawing.steps_table(result),
        "smaller_steps": [step for step in design["steps"] if not step["chosen"]],
        "method": redrawing.method(result),
        "about_transfers": redrawing.about_transfers(result),
        "transfers": transfers[["origin_name", "destination_name", "passengers"]].set_axis(
            ["From", "To", "Passengers"], axis=1
        ),
    }
