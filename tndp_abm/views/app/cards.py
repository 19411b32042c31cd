"""The chosen stop or line: its figures beside today's, what can be done to it, and its chart."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tndp_abm.assignment.experience import regularity_of
from tndp_abm.core.arrays import Bools
from tndp_abm.core.units import MINUTE_MS, format_clock
from tndp_abm.results.words.board import period_of
from tndp_abm.results.words.numbers import count, every, whole
from tndp_abm.views.app import charts
from tndp_abm.views.app.edits import chosen_lines
from tndp_abm.views.app.form import Form, varies_by_band
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.app.usage import Usage
from tndp_abm.views.app.watch import Watch
from tndp_abm.views.app.work import Work
from tndp_abm.views.route_colors import routes_of

_DISRUPTION_S = 1800


def stop_card(replay: Replay, watch: Watch, work: Work) -> dict[str, Any]:
    usage = replay.usage
    drawing = replay.drawing
    stop = drawing.atlas.stop_number[str(watch.stop)]
    nodes = np.flatnonzero((replay.network.nodes.stop == stop) & ~drawing.is_last).tolist()
    services = {usage.queue_key(node): drawing.service_at(node) for node in nodes}
    queue = watch.queue if watch.queue in services else ""
    passengers = {key: usage.legs_at(stop, key).sum() * usage.weight for key in ["", *services]}
    texts = {"": "All lines here", **dict(sorted(services.items(), key=lambda each: -passengers[each[0]]))}
    options = [{"value": key, "text": f"{text} ({count(passengers[key], 'passenger')})"} for key, text in texts.items()]
    is_closed = work.text_of(f"close/{watch.stop}") is not None
    card = {
        "title": drawing.atlas.stop_titles[stop],
        "choice": {"label": "Queue", "name": "queue", "value": queue, "options": options},
        "facts": _beside_today(replay, lambda usage: _waiting(usage, usage.legs_at(stop, queue))),
        "fields": [],
        "bands": [],
        "note": "",
        "buttons": {
            "Reopen the stop" if is_closed else "Close the stop": [f"close/{watch.stop}", "" if is_closed else "closed"]
        },
        "disruption": _disruption(replay, work, f"stop:{watch.stop}"),
    }
    return {"card": card, "chart": charts.queue_curves(replay, usage.legs_at(stop, queue))}


def line_card(replay: Replay, watch: Watch, work: Work) -> dict[str, Any]:
    drawing = replay.drawing
    line_id = str(watch.line)
    line = replay.network.line_ids.index(line_id)
    directions = drawing.directions_of(line)
    own = min(watch.direction, len(directions) - 1)
    options = [{"value": i, "text": "T" + drawing.towards(direction)[1:]} for i, direction in enumerate(directions)]
    about = f"line:{line_id}"
    is_kept = line_id in work.setup.scenario.frequencies  # the map may lag behind the work
    form = Form(work, replay)
    card = {
        "title": drawing.names[line],
        "color": drawing.colors[line],
        "choice": {"label": "Direction", "name": "direction", "value": own, "options": options},
        "facts": _beside_today(replay, lambda usage: _riding(replay, usage, line_id, own)),
        "fields": [form.of_lines("capacity", about)] if is_kept else [],
        "bands": form.of_bands(line_id),
        "note": _outside_the_period(replay, line_id),
        "buttons": _withdrawing(work, line_id) if is_kept else {},
        "disruption": _disruption(replay, work, about),
    }
    return {"card": card, "chart": charts.time_distance(replay, directions[own])}


def _withdrawing(work: Work, line_id: str) -> dict[str, list[str]]:
    """Each button's words and edit."""
    withdrawal = work.withdrawal_of(line_id)
    if withdrawal:
        return {f"Restore the {withdrawal.about.partition(':')[0]}": [withdrawal.key, ""]}
    scenario = work.setup.scenario
    route = f"route:{routes_of(scenario)[line_id]}"
    frequencies = scenario.frequencies
    running = [line for line in chosen_lines(scenario, route) if frequencies[line]]
    buttons = {"Withdraw the line": [f"withdraw/line:{line_id}", "withdrawn"]} if line_id in running else {}
    if len(running) > 1:
        buttons[f"Withdraw the route ({len(running)} lines)"] = [f"withdraw/{route}", "withdrawn"]
    return buttons


def _outside_the_period(replay: Replay, line_id: str) -> str:
    """Why a line with no trips may have boardings."""
    scenario = replay.network.scenario
    if replay.outlook.edited.services[line_id].running.frequency or line_id not in scenario.trips["line_id"].array:
        return ""
    return f"No trip sets out from {period_of(scenario)}. Those before and after still run, and take these boardings."


def draft(replay: Replay, watch: Watch) -> dict[str, Any]:
    """Of a line that is being drawn."""
    atlas = replay.drawing.atlas
    taken = replay.network.line_ids
    return {
        "stops": [atlas.stop_titles[atlas.stop_number[stop]] for stop in watch.picks or ()],
        "name": next(name for number in range(1, len(taken) + 2) if (name := f"New {number}") not in taken),
        "modes": replay.network.mode_names,
    }


def _beside_today(replay: Replay, facts: Callable[[Usage], dict[str, str]]) -> list[dict[str, str]]:
    today = facts(replay.today) if replay.today else {}
    return [
        {"label": label, "value": value, "today": today.get(label, "")} for label, value in facts(replay.usage).items()
    ]


def _waiting(usage: Usage, legs: Bools) -> dict[str, str]:
    return {
        "Passengers": whole(legs.sum() * usage.weight),
        "Mean wait": f"{usage.leg_wait_ms[legs].mean() / MINUTE_MS:,.1f} min" if legs.any() else "none",
        "Left behind": whole((usage.record.legs.denied[legs] > 0).sum() * usage.weight),
    }


def _riding(replay: Replay, usage: Usage, line_id: str, own_direction: int) -> dict[str, str]:
    network = usage.network
    if line_id not in network.line_ids:
        return {}
    direction = np.flatnonzero(network.directions.line == network.line_ids.index(line_id))[own_direction]
    nodes = network.nodes.direction == direction
    learned = replay.outlook.edited if usage is replay.usage else replay.outlook.today
    service = learned.services[line_id]
    runs = every(service.running).replace(" minutes", " min").replace("no trips", "not in the period")
    facts = {
        "Runs": count(service.running.trips or 0, "trip") if varies_by_band(service) else runs,
        "Boardings": whole(usage.record.boardings()[0][usage.calls_of(direction)].sum() * usage.weight),
        "Fullest": f"{usage.fullest[nodes].max():.0%}",
    }
    spread = regularity_of(usage.record).headway_cv[nodes]
    if not network.keeps_time and np.isfinite(spread).any():
        facts["Headway cv"] = f"{np.nanmean(spread):.2f}"
    return facts


def _disruption(replay: Replay, work: Work, about: str) -> dict[str, Any]:
    """What its form first offers: the half hour before the rush is at its height, on the day of any other."""
    end_s = replay.rush_ms // (5 * MINUTE_MS) * 300
    last = work.setup.days("assign")
    # Random days are simulated even once passengers have settled, so waiting for the last would take long.
    soon = 2 * len(replay.outlook.edited.notes) if replay.network.has_random_days else last
    day = max((day for each in work.setup.scenario.settings.disruptions for day in each.days), default=soon)
    key = f"disruption/{about}"
    return {
        "key": key,
        "start": format_clock(max(0, end_s - _DISRUPTION_S)),
        "end": format_clock(end_s),
        "day": str(day) if day < last else "",
        "is_line": about.startswith("line:"),
        "made": sum(edit.key == key for edit in work.edits),
    }
