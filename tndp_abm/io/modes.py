"""Route types as modes, and what is assumed about each. GTFS gives no capacities or costs."""

from typing import NamedTuple

WALKING_SPEED_M_S = 1.4
PLATFORM_M = 30  #: between a vehicle and its stop


class ModeDefaults(NamedTuple):
    route_type: int
    capacity: int
    vehicle_hour_cost: float  #: of a whole bus or train, in US dollars, with its kilometres
    layover_s: int
    empty_speed_m_s: float = 0  #: between two trips; 0 for what is bound to a track or a cable
    min_separation_s: int = 0  #: between two on one track


MODES = {
    "tram": ModeDefaults(0, 200, 300, 300, min_separation_s=60),
    "metro": ModeDefaults(1, 1000, 1500, 300, min_separation_s=90),
    "rail": ModeDefaults(2, 1000, 2000, 600, min_separation_s=180),
    "bus": ModeDefaults(3, 80, 130, 300, empty_speed_m_s=8),
    "ferry": ModeDefaults(4, 300, 1500, 600, empty_speed_m_s=6),
    "cable-tram": ModeDefaults(5, 60, 400, 300, min_separation_s=60),
    "aerial-lift": ModeDefaults(6, 30, 60, 60),
    "funicular": ModeDefaults(7, 80, 200, 120, min_separation_s=90),
    "trolleybus": ModeDefaults(11, 80, 150, 300, empty_speed_m_s=6),
    "monorail": ModeDefaults(12, 300, 500, 180, min_separation_s=90),
    "coach": ModeDefaults(3, 50, 130, 600, empty_speed_m_s=14),
    "other": ModeDefaults(3, 50, 130, 300, empty_speed_m_s=8),
}

_BASIC = {defaults.route_type: name for name, defaults in reversed(MODES.items())}
#: Extended route types go by hundreds.
_EXTENDED = {
    1: "rail", 2: "coach", 3: "rail", 4: "metro", 5: "metro", 6: "metro", 7: "bus", 8: "trolleybus", 9: "tram",
    10: "ferry", 12: "ferry", 13: "aerial-lift", 14: "funicular",
}  # fmt: skip
_SPECIAL = {405: "monorail", 1701: "cable-tram"}
_SYNONYMS = {
    "subway": "metro", "underground": "metro", "train": "rail", "light-rail": "tram", "lrt": "tram",
    "streetcar": "tram", "boat": "ferry", "gondola": "aerial-lift",
}  # fmt: skip


def mode_of(route_type: int) -> str:
    return _BASIC.get(route_type) or _SPECIAL.get(route_type) or _EXTENDED.get(route_type // 100, "other")


def is_on_demand(route_type: int) -> bool:
    """The extended types of demand-responsive buses, and of taxis other than communal ones, which keep to a route."""
    return route_type == 715 or (route_type // 100 == 15 and route_type != 1501)


def usual_name(mode: str) -> str:
    """'Subway' is the mode metro."""
    name = "-".join(mode.lower().replace("_", " ").split())
    return _SYNONYMS.get(name, name)


def route_type_of(mode: str) -> int:
    """The route type for a scenario's mode. One with an unknown name goes as a bus."""
    return MODES.get(usual_name(mode), MODES["other"]).route_type
