"""Each view's words and figures as plain data, which the .vue files draw."""

import json
from collections.abc import Callable
from typing import Any

import pandas as pd

from tndp_abm.assignment import Day
from tndp_abm.assignment.parts import name_of
from tndp_abm.results.words import board, changes, findings
from tndp_abm.results.words.answer import headline
from tndp_abm.results.words.numbers import FIGURES, amount, count
from tndp_abm.views.app import cards, charts
from tndp_abm.views.app.edits import in_the_pages_words
from tndp_abm.views.app.form import Form
from tndp_abm.views.app.outlook import Outlook
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.app.search import LiveSearch
from tndp_abm.views.app.session import Session
from tndp_abm.views.app.watch import Watch
from tndp_abm.views.app.work import Work

#: How each tile writes its figure: more finely than a table for costs, and less for gaps.
_TILES: dict[str, Callable[[float], str]] = {
    "total_cost": amount,
    "user_cost": amount,
    "operating_cost": amount,
    "denied_boardings": "{:,}".format,
    "equilibrium_gap": "{:.1%}".format,
    "path_gap": "{:.1%}".format,
}
_LEAST_CHANGE = 0.0005  # that shows as a share
_DEMAND = {"synthetic": "Synthetic demand: not the real city's", "estimated": "Demand estimated from counts"}


def title(work: Work) -> dict[str, str]:
    """A warning stands apart from the name, which may be cut short."""
    scenario = work.catalogue.scenarios[work.scenario]
    warning = _DEMAND.get(str(scenario.settings.source.get("demand")), "")
    return {"name": scenario.name.removesuffix(" (synthetic demand)"), "warning": warning}


def card(replay: Replay, watch: Watch, work: Work) -> dict[str, Any]:
    watch = replay.fitted(watch)
    if watch.picks is not None:
        return {"draft": cards.draft(replay, watch)}
    chosen = (cards.stop_card if watch.line is None else cards.line_card)(replay, watch, work)
    return chosen | {"chart": json.dumps(chosen["chart"])}


def marks(replay: Replay, watch: Watch, moves: int) -> dict[str, Any]:
    """What is picked out on the map, by number."""
    watch = replay.fitted(watch)
    number = replay.outlook.atlas.stop_number
    return {
        "stop": number[str(watch.stop)],
        "line": None if watch.line is None else replay.network.line_ids.index(watch.line),
        "picks": None if watch.picks is None else [number[stop] for stop in watch.picks],
        "moves": moves,
        "shading": watch.shading,
        "is_edited": replay.outlook.is_edited,
        "longest": (replay.usage.longest_queues * replay.weight).round().tolist(),
        "notice": notice(replay.day),
    }


def summary(outlook: Outlook, number: int | None, *, on_map: bool = True) -> dict[str, Any]:
    """The headline figures of a day, or of the one that is reported, beside today's."""
    now = outlook.edited.figures(number)
    today = outlook.today.figures(number) if outlook.is_edited else None
    no_saving = today and outlook.proposal(number if on_map else None).difference.no_saving
    tiles = []
    for key, text in _TILES.items():
        tile = {"key": key, "label": FIGURES[key].label, "value": text(now[key])}
        if today:
            tile["today"] = text(today[key])
            is_comparable = not (FIGURES[key].is_gap or (no_saving and key in ("total_cost", "user_cost")))
            if is_comparable and today[key] and abs(now[key] / today[key] - 1) >= _LEAST_CHANGE:
                tile["change"] = f"{now[key] / today[key] - 1:+z.1%}"
        tiles.append(tile)
    is_early = on_map and number is not None
    return {
        "caption": f"Day {now['day']}" + (f" of {len(outlook.edited.notes)}" if is_early else ""),
        "is_early": is_early,
        "tiles": tiles,
        "verdict": outlook.verdict(number) if today and on_map else "",
        "is_one_seed": outlook.checked is None or number is not None,
        "warnings": _warnings(outlook) if on_map and number is None else [],
    }


def _warnings(outlook: Outlook) -> list[str]:
    return [text.replace(" (--learner equilibrium)", "") for text in map(in_the_pages_words, outlook.warnings)]


def notice(day: Day) -> str:
    """Who is missing from the map."""
    stays_away = day.absent.stays_away
    simulated = {
        "With no path, and not shown": (~stays_away).sum(),
        "Staying away, and not shown": stays_away.sum(),
        "Stranded when service ends": day.record.stranded.sum(),
    }
    weight = day.choices.population.weight
    return " ".join(f"{label}: {count(number * weight, 'passenger')}." for label, number in simulated.items() if number)


def day(session: Session, number: int) -> dict[str, Any]:
    replay = session.replay
    outlook = replay.outlook
    recall = session.recall
    memory = {"can_recall": outlook.edited.has_memory, "story": "", "id": replay.passenger}
    drawn = charts.day_charts(outlook.edited, number, outlook.today if outlook.is_edited else None)
    if recall and recall.learned is outlook.edited:
        memory["story"] = recall.story(number, replay.drawing)
        drawn = [*recall.charts(number, replay.drawing), *drawn]
    return {"charts": drawn, "memory": memory, "summary": summary(outlook, number, on_map=False)}


def change(replay: Replay) -> dict[str, Any]:
    """All that the edits change, from fresh seeds if there are any."""
    outlook = replay.outlook
    proposal = outlook.best_proposal(replay.number)
    seeds = proposal.difference.seeds
    basis = f"The map and the tables are means over {seeds} fresh seeds."
    if not seeds:
        day = "" if replay.number is None else f", on day {replay.number} of learning"
        basis = f"This is one seed{day}, so a small difference may be chance, above all at a single stop."
    tables = [*board.tables(proposal), board.places_table(proposal)]
    return {
        "headline": outlook.verdict(replay.number),
        "basis": basis,
        "check": "" if seeds else f"Check on {outlook.fresh_seeds} fresh seeds",
        "lines": [str(words) for words in changes.change_words(proposal)],
        "notes": [*filter(None, [board.who_gains(proposal)]), *board.notes(proposal)],
        "warnings": _warnings(outlook),
        "tables": [_table(table) for table in tables if len(table)],
    }


def _table(table: pd.DataFrame) -> dict[str, Any]:
    return {"head": list(table.columns), "rows": table.to_numpy().tolist()}


def design(session: Session) -> dict[str, Any]:
    search = session.search
    work = session.work
    setup = work.search_setup
    form = Form(work, None)
    return {
        "search": search_state(session),
        "trail": charts.search_trail(search.trials[:]) if search and search.trials else None,
        "method": form.field("method", name_of(setup.method), work.catalogue.options["method"]),
        "hours": form.field("constraints.service_hours", setup.scenario.settings.constraints.service_hours),
    }


def search_state(session: Session) -> dict[str, Any]:
    search = session.search
    if search is None:
        return {"running": False, "headline": "", "notes": [], "warnings": [], "lines": [], "has_plan": False}
    running = search.running
    result = None if running else search.result
    notes = findings(result) if result else []
    if notes and not search.starts_from_today:
        notes.insert(0, "The search began from your edited service, which the following notes call today's.")
    warnings = [] if result is None else _warnings(search.outlook) if search.outlook else result.warnings
    if session.work.key not in (search.work.key, search.outlook and search.outlook.key):
        warnings = [
            "The settings have changed since this search began. Its figures are for the earlier ones.",
            *warnings,
        ]
    return {
        "running": running,
        "headline": _search_headline(search, running),
        "notes": notes,
        "warnings": warnings,
        "lines": _best_lines(search, session),
        "has_plan": not running and search.plan is not None,
    }


def _search_headline(search: LiveSearch, running: bool) -> str:
    trials = count(len(search.trials), "trial")
    if running and search.stopping:
        return "Stopping…"
    if running and not search.trials:
        return f"Trying the present frequencies… {search.stage}"
    if running:
        return f"Searching: {trials} so far. The best Z is {amount(search.trials[-1].best_so_far)}. {search.stage}"
    if search.result is None:
        return "Stopped."
    answer = headline(search.result)
    if search.outlook:
        answer = f"{changes.what_to_do(search.outlook.proposal(None))} {search.outlook.verdict(None)}"
    return f"{'Finished' if search.result.finished else 'Stopped'} after {trials}. {answer}"


def _best_lines(search: LiveSearch, session: Session) -> list[dict[str, Any]]:
    best = search.best
    if not best or session.morning is None:
        return []
    drawing = session.replay.drawing
    colors = dict(zip(drawing.network.line_ids, drawing.colors, strict=True))
    lines = [
        {
            "id": line,
            "name": search.names[line],
            "color": colors.get(line, "#5b6773"),
            "start": start,
            "best": best[line],
        }
        for line, start in search.work.setup.scenario.frequencies.items()
        if start or best[line]
    ]
    return sorted(lines, key=lambda line: abs(line["start"] - line["best"]) < 1e-6)
