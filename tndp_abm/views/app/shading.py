"""What colours the map besides the lines' own colours: loads, denials, who gains, access and redrawn routes."""

import json
import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from tndp_abm.core.arrays import Floats
from tndp_abm.results.access import Access
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.words.gains import effect_on_place, gains_in_minutes
from tndp_abm.scenario.land_use import POPULATION
from tndp_abm.views.app.atlas import Atlas, Drawing
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.app.watch import Watch
from tndp_abm.views.palette import CROWDING, GAINS, INK
from tndp_abm.views.route_colors import NEW_LINES

_UNUSED = "#d5dbe1"
_NO_CHANGE = "#c5ccd3"
_LOADS = {"under 25%": 0.0, "to 50%": 0.25, "to 75%": 0.5, "nearly full": 0.75, "full": 0.9999}
_GAIN_MINUTES = (0.5, 3)  # a smaller gain counts as none, and a greater as large


def shading(replay: Replay, watch: Watch) -> str:
    """As JSON for map.vue, or "" for the lines' own colours."""
    usage = replay.usage
    kind = watch.shading
    if kind == "loads":
        data = _on_links("Fullest vehicle", usage.fullest, _LOADS, "empty")
    elif kind == "left_behind":
        denied = np.rint(usage.left_behind * usage.weight)
        data = _on_links("Left behind at the stop before", denied, _count_classes(denied.max()), "nobody")
    elif kind == "gains" and replay.today:
        data = _gains(replay.outlook.best_proposal(replay.number), replay.outlook.atlas)
    elif kind == "access" and (found := replay.outlook.access.get((watch.reach, watch.minutes))):
        data = _access(found, replay.outlook.atlas)
    else:
        return ""
    return json.dumps(data, separators=(",", ":"))


def redrawn(routes: Mapping[str, Sequence[tuple[str, str]]], drawing: Drawing) -> str:
    """The same, for routes that are given by their links, from stop to stop."""
    names = sorted(routes)
    own = dict(zip(drawing.numbers, drawing.colors, strict=True))
    number = drawing.atlas.stop_number
    data = {
        "title": "Routes that change" if routes else "No route changes",
        "legend": [(name, own.get(name, other)) for name, other in zip(names, cycle(NEW_LINES))],
        "routes": [[[number[stop] for stop in link] for link in routes[name]] for name in names],
    }
    return json.dumps(data, separators=(",", ":"))


def _on_links(title: str, on_leaving: Floats, classes: dict[str, float], none: str) -> dict[str, Any]:
    """A link is drawn with the line node that it leads to, so each value moves on by one."""
    level = np.searchsorted(list(classes.values()), np.roll(on_leaving, 1), side="left")
    shares = np.linspace(0, 1, len(classes)) if len(classes) == len(_LOADS) else np.linspace(0.35, 1, len(classes))
    colors = [_UNUSED, *("#7fb2d6" if share == 0 else to_hex(CROWDING(share)) for share in shares)]
    return {"title": title, "legend": list(zip([none, *classes], colors, strict=True)), "levels": level.tolist()}


def _count_classes(most: float) -> dict[str, float]:
    """1 to 9, 10 to 99 and so on. Each starts above its value."""
    decades = range(math.floor(math.log10(most)) + 1) if most else []
    return {f"{10**decade:,} to {10 ** (decade + 1) - 1:,}": 10**decade - 1 for decade in decades}


def _access(access: Access, atlas: Atlas) -> dict[str, Any]:
    """What each zone reaches or, after an edit, how that changes. A dot's area is the zone's people."""
    before, after = access.reached[0], access.reached[-1]
    if access.is_change:
        legend = [("fewer", to_hex(GAINS(0.2))), ("no change", _NO_CHANGE), ("more", to_hex(GAINS(0.8)))]
        levels = 1 + np.sign(after - before)
    else:
        edges = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, max(1, after.max()))[1:]
        colors = colormaps["viridis_r"](np.linspace(0.05, 0.95, len(edges)))
        legend = [(f"to {edge:,.10g}", to_hex(color)) for edge, color in zip(edges, colors, strict=True)]
        levels = np.searchsorted(edges, after)
    people = access.people[POPULATION] if POPULATION in access.people else np.ones(len(after))
    places = []
    for zone, level, size, was, now in zip(after.index, levels, people, before, after, strict=True):
        today = f"; today {was:,.0f}" if access.is_change else ""
        if zone in atlas.place_xy:
            text = f"From {atlas.place_names[zone]}: {now:,.0f}{today}"
            places.append({"xy": atlas.place_xy[zone].tolist(), "level": int(level), "size": size, "text": text})
    places.sort(key=lambda place: -place["size"])
    return {"title": access.headline, "legend": legend, "places": places}


def _gains(proposal: Proposal, atlas: Atlas) -> dict[str, Any]:
    small, large = _GAIN_MINUTES
    legend = [
        ("cannot travel", INK),
        (f"loses over {large} min", to_hex(GAINS(0.1))),
        ("loses", to_hex(GAINS(0.36))),
        ("no change", _NO_CHANGE),
        ("gains", to_hex(GAINS(0.64))),
        (f"gains over {large} min", to_hex(GAINS(0.88))),
    ]
    places = []
    for row in gains_in_minutes(proposal).to_dict("records"):
        if row["origin"] not in atlas.place_xy:  # a zone with no stop
            continue
        lost = row["no_longer_carried"]
        level = 0 if lost else 1 + int(np.searchsorted([-large, -small, small, large], row["minutes"]))
        effect = ("a trip " if row["minutes"] and not lost else "") + effect_on_place(row["minutes"], lost)
        text = f"From {row['name']}: {row['passengers']:,.0f} passengers; {effect}"
        xy = atlas.place_xy[row["origin"]].tolist()
        places.append({"xy": xy, "level": level, "size": row["passengers"], "text": text})
    places.sort(key=lambda place: (abs(place["level"] - 3), -place["size"]))  # the telling ones on top
    seeds = proposal.difference.seeds
    return {"title": f"By origin, on {f'{seeds} seeds' if seeds else 'one seed'}", "legend": legend, "places": places}
