"""The contents of a report on who can reach what."""

from typing import Any

from tndp_abm.results.access import Access
from tndp_abm.views.plots.access import access_map
from tndp_abm.views.report.svg import WIDE, svg

_MAP_SIZE = (WIDE, 6.5)


def contents(access: Access) -> dict[str, Any]:
    today = access.scenarios[0]
    return {
        "title": access.title,
        "description": "",
        "about": today.name,
        "headline": access.headline,
        "groups": access.groups_in_words(),
        "today": svg(access_map, access, change=False, size=_MAP_SIZE),
        "change": svg(access_map, access, size=_MAP_SIZE) if access.is_change else None,
        "zones": len(access.zones),
        "without_stop": int((today.zones["stop_id"] == "").sum()),
        "km_per_hour": 3.6 * today.settings.walking.speed_m_s,
    }
