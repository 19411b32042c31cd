"""The map and the figures around it as plain data, which the .vue files draw."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tndp_abm.assignment import Day
from tndp_abm.results.words import findings, headline
from tndp_abm.results.words.numbers import FIGURES, amount, count
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.app.search import LiveSearch
from tndp_abm.views.palette import line_colors

#: How each tile writes its figure: more finely than a table for costs, and less for gaps.
_TILES: dict[str, Callable[[float], str]] = {
    "total_cost": amount,
    "user_cost": amount,
    "operating_cost": amount,
    "denied_boardings": "{:,}".format,
    "equilibrium_gap": "{:.1%}".format,
    "path_gap": "{:.1%}".format,
}


def network(replay: Replay) -> dict[str, Any]:
    layout = replay.layout
    xy = layout.xy - layout.xy.min(axis=0)
    x, y = np.round(xy / (xy.max() or 1), 6).T.tolist()
    by_node = {name: getattr(layout, name).tolist() for name in ("stop", "previous_stop", "line", "lane", "drawn")}
    return {
        "x": x,
        "y": y,
        "names": layout.names,
        "by_importance": layout.by_importance.tolist(),
        "lanes_at_stop": layout.lanes_at_stop.tolist(),
        "walks": layout.walks.ravel().tolist(),
        "line_ids": replay.network.line_ids,
        "colors": layout.colors,
        **by_node,
    }


def figures(row: dict[str, Any], operating_cost: float) -> dict[str, float]:
    """A day's headline figures, from its row of a run's history."""
    return {**row, "operating_cost": operating_cost, "total_cost": row["user_cost"] + operating_cost}


def tiles(now: dict[str, float], earlier: dict[str, float] | None) -> list[dict[str, str]]:
    return [
        {"key": key, "label": FIGURES[key].label, "value": text(now[key]), "was": text(earlier[key]) if earlier else ""}
        for key, text in _TILES.items()
    ]


def notice(day: Day) -> str:
    """Who is missing from the map."""
    population = day.choices.population
    unserved = population.unserved.size.sum() * population.weight
    stranded = day.record.stranded.sum() * population.weight
    return " ".join(
        f"{label}: {count(number, 'passenger')}."
        for label, number in (("With no path, and not shown", unserved), ("Stranded when service ends", stranded))
        if number
    )


def search_state(search: LiveSearch | None) -> dict[str, Any]:
    if search is None:
        return {"running": False, "headline": "", "notes": [], "lines": []}
    scenario = search.setup.scenario
    best = search.best
    result = search.result
    trials = count(len(search.trials), "trial")
    if result is not None:
        text = f"{'Finished' if result.finished else 'Stopped'} after {trials}. {headline(result)}"
    elif not search.running:
        text = "Stopped."
    elif search.stopping or not search.trials:
        text = "Stopping…" if search.stopping else "Trying today's frequencies…"
    else:
        text = f"Searching: {trials} so far. The best Z is {amount(search.trials[-1].best_so_far)}. {search.stage}"
    lines = [
        {"line": line, "color": color, "start": start, "best": best[line]}
        for (line, start), color in zip(scenario.frequencies.items(), line_colors(scenario), strict=True)
        if best
    ]
    notes = [*findings(result), *result.warnings] if result else []
    return {"running": search.running, "headline": text, "notes": notes, "lines": lines}
