"""The map and the figures around it as plain data, which the .vue files draw."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tndp_abm.assignment import Day
from tndp_abm.assignment.parts import name_of
from tndp_abm.assignment.run import day_row
from tndp_abm.results.words import findings, headline
from tndp_abm.results.words.numbers import FIGURES, amount, count
from tndp_abm.views.app import charts
from tndp_abm.views.app.days import Learned
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.app.search import LiveSearch
from tndp_abm.views.app.session import Session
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


def morning(replay: Replay, earlier: Replay | None) -> dict[str, Any]:
    """All of the first view that stays the same from frame to frame."""
    return {
        "network": network(replay),
        "longest": replay.longest_queues,
        "notice": notice(replay.day),
        "nodes": replay.node_choices,
        "curves": charts.queue_curves(replay, replay.node),
        "tiles": tiles(_figures_of(replay.day), _figures_of(earlier.day) if earlier else None),
    }


def day(learned: Learned, number: int) -> dict[str, Any]:
    of_day = figures(learned.history[number - 1], learned.timetable.operating_cost)
    return {"charts": charts.day_charts(learned, number), "tiles": tiles(of_day, None)}


def design(session: Session) -> dict[str, Any]:
    search = session.search
    return {
        "search": search_state(search),
        "trail": charts.search_trail(search.trials[:]) if search and search.trials else None,
        "method": session.form.field("method", "Method", name_of(session.setup.method)),
        "days": session.setup.days("optimize"),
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


def _figures_of(day: Day) -> dict[str, float]:
    return figures(day_row(day), day.record.timetable.operating_cost)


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
