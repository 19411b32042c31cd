"""Each view's words and figures as plain data, which the .vue files draw."""

import json
from typing import Any

import pandas as pd

from tndp_abm.assignment import Day
from tndp_abm.assignment.parts import name_of
from tndp_abm.core.units import SECOND_MS, format_clock
from tndp_abm.day.conditions import trips_hit
from tndp_abm.results.facts import Paired
from tndp_abm.results.names import line_names
from tndp_abm.results.words import board, changes, gains, riders
from tndp_abm.results.words.numbers import FIGURES, FigureName, amount, count, whole
from tndp_abm.views.app import cards, charts
from tndp_abm.views.app.form import Form
from tndp_abm.views.app.messages import in_the_pages_words
from tndp_abm.views.app.outlook import Outlook
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.app.search import LiveSearch
from tndp_abm.views.app.session import Session
from tndp_abm.views.app.shading import redrawn
from tndp_abm.views.app.watch import Watch
from tndp_abm.views.app.work import Work

#: Each tile writes its figure more finely than a table does for costs, and less for gaps.
_TILES = {
    "riders": FIGURES["riders"],
    "stayed_away": FigureName("Staying away", whole),
    **{key: FIGURES[key]._replace(text=amount) for key in ("revenue", "total_cost", "user_cost", "operating_cost")},
    "denied_boardings": FIGURES["denied_boardings"],
    **{key: FIGURES[key]._replace(text="{:.1%}".format) for key in ("equilibrium_gap", "path_gap")},
}
_STALE = "The settings have changed since this search began. Its figures are for the earlier ones."
_LEAST_CHANGE, _MOST_CHANGE = 0.0005, 10  # that show as shares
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
        "dropped": sorted(number[stop] for stop in replay.outlook.stops_dropped),
        "shading": watch.shading,
        "access": {"options": replay.outlook.atlas.counted, "reach": watch.reach, "minutes": watch.minutes},
        "is_edited": replay.outlook.is_edited,
        "longest": (replay.usage.longest_queues * replay.weight).round().tolist(),
        "notice": notice(replay.day),
        "disruptions": _disruptions(replay),
    }


def _disruptions(replay: Replay) -> list[dict[str, Any]]:
    """Those of the day on the map, each with the times between which it is marked."""
    network = replay.network
    timetable = replay.day.record.timetable
    marked = []
    for each in network.settings.disruptions:
        if replay.day.record.plans.day not in each.days:
            continue
        times = f"{format_clock(each.start)} to {format_clock(each.end)}"
        if each.line is None:
            stop = network.stop_ids.index(str(each.stop))
            text = f"{replay.outlook.atlas.stop_titles[stop]} is shut, {times}."
            marked.append({"stop": stop, "from": each.start, "until": each.end, "text": text})
            continue
        is_hit = trips_hit(timetable, each)[timetable.call_trip]
        until_s = timetable.arrive_ms[is_hit].max(initial=0) / SECOND_MS + (each.delay_s or 0)
        what = "cancelled" if each.delay_s is None else f"{each.delay_s / 60:g} min late"
        text = f"{replay.drawing.name_of[each.line]}: the trips of {times} are {what}."
        line = network.line_ids.index(each.line)
        marked.append({"line": line, "from": each.start, "until": max(each.end, float(until_s)), "text": text})
    return marked


def summary(outlook: Outlook, number: int | None, *, on_map: bool = True) -> dict[str, Any]:
    """The headline figures of a day, or of the one that is reported, beside today's."""
    now = outlook.edited.figures(number)
    today = outlook.today.figures(number) if outlook.is_edited else None
    proposal = today and outlook.proposal(number if on_map else None)
    no_share = {"stayed_away"}  # the figures whose change is not given in per cent
    if proposal and proposal.difference.no_saving:
        no_share |= {"total_cost", "user_cost"}
    if proposal and board.is_only_chance(proposal):
        no_share |= _TILES.keys() - {"operating_cost"}
    is_elastic = outlook.edited.setup.scenario.settings.demand.elasticity > 0
    hidden = {"path_gap"} if is_elastic else {"riders", "stayed_away"}
    hidden |= set() if now["revenue"] or (today and today["revenue"]) else {"revenue"}
    tiles = []
    for key, figure in _TILES.items():
        tile: dict[str, Any] = {"key": key, "label": figure.label, "value": figure.text(now[key])}
        if today:
            tile["today"] = figure.text(today[key])
            share = now[key] / today[key] - 1 if today[key] else 0
            is_few = key == "denied_boardings" and not riders.is_clear(Paired(before=today[key], after=now[key]))
            if _LEAST_CHANGE <= abs(share) < _MOST_CHANGE and not is_few and not (figure.is_gap or key in no_share):
                tile["change"] = f"{share:+z.1%}"
                tile["is_better"] = (share > 0) == (key in ("riders", "revenue"))
        if key not in hidden:
            tiles.append(tile)
    is_early = on_map and number is not None
    caption = f"Day {now['day']}" + (f" of {len(outlook.edited.notes)}" if is_early else "")
    is_mean = now["mean_of"] > 1
    return {
        "caption": f"Mean of {now['mean_of']} days" if is_mean else caption,
        "about": f"with day {now['day']}'s choices" + ("; the map plays one" if on_map else "") if is_mean else "",
        "is_early": is_early,
        "tiles": tiles,
        "verdict": outlook.verdict(number) if today and on_map else "",
        "is_one_seed": outlook.checked is None or number is not None,
        "warnings": _warnings(outlook) if on_map and number is None else [],
    }


def _warnings(outlook: Outlook) -> list[str]:
    return [*map(in_the_pages_words, outlook.warnings)]


def notice(day: Day) -> str:
    """Who is missing from the map, besides those who stay away."""
    simulated = {
        "With no path, and not shown": (~day.absent.stays_away).sum(),
        "Stranded when service ends": day.record.stranded.sum(),
    }
    weight = day.choices.population.weight
    return " ".join(f"{label}: {count(number * weight, 'passenger')}." for label, number in simulated.items() if number)


def day(session: Session, number: int) -> dict[str, Any]:
    replay = session.replay
    outlook = replay.outlook
    recall = session.recall
    memory = {
        "can_recall": outlook.edited.has_memory,
        "story": "",
        "id": replay.passenger,
        "is_chosen": session.watch.person is not None,
    }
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
        basis = f"This is one seed{day}, so a small difference in the totals may be chance."
    return {
        "headline": outlook.verdict(replay.number),
        "basis": basis,
        "check": "" if seeds else f"Check on {outlook.fresh_seeds} fresh seeds",
        "lines": [str(words) for words in changes.change_words(proposal)],
        "who_gains": gains.who_gains(proposal),
        "notes": list(board.notes(proposal)),
        "warnings": _warnings(outlook),
        "tables": [_table(table) for table in [gains.places_table(proposal), *board.tables(proposal)] if len(table)],
    }


def _table(table: pd.DataFrame) -> dict[str, Any]:
    return {"head": list(table.columns), "rows": table.to_numpy().tolist()}


def design(session: Session) -> dict[str, Any]:
    work = session.work
    setup = work.search_setup
    form = Form(work, None)
    return {
        "search": search_state(session),
        "trail": session.search and session.search.trail(),
        "routes": _routes(session),
        "method": form.field("method", name_of(setup.method), work.catalogue.options["method"]),
        "hours": form.field("constraints.service_hours", setup.scenario.settings.constraints.service_hours),
    }


def search_state(session: Session) -> dict[str, Any]:
    search = session.search
    if search is None:
        return {
            "running": False,
            "headline": "",
            "notes": [],
            "warnings": [],
            "lines": [],
            "changes": [],
            "has_plan": False,
        }
    result = None if search.running else search.result
    warnings = result.warnings if result else []
    if result and result.finished and search.outlook and search.is_like_the_map:
        warnings = search.outlook.warnings
    if session.work.key not in (search.work.key, search.outlook and search.outlook.key):
        warnings = [_STALE, *warnings]
    return {
        "running": search.running,
        "headline": search.headline,
        "notes": [*map(in_the_pages_words, search.notes(result))] if result else [],
        "warnings": [*map(in_the_pages_words, warnings)],
        "lines": [] if result else _best_lines(search, session),
        "changes": [*map(str, search.listed(result))] if result else [],
        "has_plan": result is not None and search.plan is not None,
    }


def _routes(session: Session) -> str:
    """The shading of a map with those that a search has redrawn so far. "" if it seeks none."""
    search = session.search
    if search is None or search.routes is None or search.work.scenario != session.replay.outlook.key[0]:
        return ""
    return redrawn(search.routes, session.replay.drawing)


def _best_lines(search: LiveSearch, session: Session) -> list[dict[str, Any]]:
    best = search.best
    if not best or session.morning is None:
        return []
    names = line_names(search.work.setup.scenario)
    drawing = session.replay.drawing
    colors = dict(zip(drawing.network.line_ids, drawing.colors, strict=True))
    lines = [
        {
            "id": line,
            "name": names[line],
            "color": colors.get(line, "#5b6773"),
            "start": start,
            "best": best[line],
        }
        for line, start in search.work.setup.scenario.frequencies.items()
        if start or best[line]
    ]
    return sorted(lines, key=lambda line: abs(line["start"] - line["best"]) < 1e-6)
