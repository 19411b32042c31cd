"""What colours the map besides the lines' own colours: loads, people left behind, and who gains and loses."""

import json
import math
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from tndp_abm.core.arrays import Floats
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.words.board import gains_in_minutes
from tndp_abm.views.app.atlas import Atlas
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.palette import CROWDING, GAINS, INK

_UNUSED = "#d5dbe1"
_LOADS = {"under 25%": 0.0, "to 50%": 0.25, "to 75%": 0.5, "nearly full": 0.75, "full": 0.9999}
_GAIN_MINUTES = (0.5, 3)  # a smaller gain counts as none, and a greater as large


def shading(replay: Replay, kind: str) -> str:
    """As JSON for map.vue, or "" for the lines' own colours."""
    usage = replay.usage
    if kind == "loads":
        data = _on_links("Fullest vehicle", usage.fullest, _LOADS, "empty")
    elif kind == "left_behind":
        denied = np.rint(usage.left_behind * usage.weight)
        data = _on_links("Left behind at the stop before", denied, _count_classes(denied.max()), "nobody")
    elif kind == "gains" and replay.today:
        data = _gains(replay.outlook.best_proposal(replay.number), replay.outlook.atlas)
    else:
        return ""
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


def _gains(proposal: Proposal, atlas: Atlas) -> dict[str, Any]:
    small, large = _GAIN_MINUTES
    legend = [
        ("cannot travel", INK),
        (f"loses over {large} min", to_hex(GAINS(0.1))),
        ("loses", to_hex(GAINS(0.36))),
        ("no change", "#c5ccd3"),
        ("gains", to_hex(GAINS(0.64))),
        (f"gains over {large} min", to_hex(GAINS(0.88))),
    ]
    places = []
    for row in gains_in_minutes(proposal).to_dict("records"):
        if row["origin"] not in atlas.place_xy:  # a zone with no stop
            continue
        minutes = row["minutes"]
        if row["no_longer_carried"]:
            level, effect = 0, f"{max(1, row['no_longer_carried']):,.0f} can no longer travel"
        else:
            minutes = 0 if math.isnan(minutes) else minutes
            level = 1 + int(np.searchsorted([-large, -small, small, large], minutes))
            effect = f"a trip {'gains' if minutes >= 0 else 'loses'} {abs(minutes):,.1f} min"
        text = f"From {row['name']}: {row['passengers']:,.0f} passengers; {effect}"
        xy = atlas.place_xy[row["origin"]].tolist()
        places.append({"xy": xy, "level": level, "passengers": row["passengers"], "text": text})
    places.sort(key=lambda place: (abs(place["level"] - 3), -place["passengers"]))  # the telling ones on top
    seeds = proposal.difference.seeds
    return {"title": f"By origin, on {f'{seeds} seeds' if seeds else 'one seed'}", "legend": legend, "places": places}
