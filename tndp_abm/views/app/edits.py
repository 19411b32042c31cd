"""One change that a user makes on the page, the lines that it is about, and what its field is called.

An edit is a key and the text that was typed. The key is a kind, and perhaps what it is about: "seed",
"headway/line:A", "capacity/mode:tram", "close/750047". A link holds the same pairs, so it meets the same checks.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tndp_abm.core.errors import InputError
from tndp_abm.core.units import format_clock
from tndp_abm.io.gtfs.kept import open_kept
from tndp_abm.results.names import line_names, route_names, stop_titles
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.bands import band_edges_s
from tndp_abm.views.route_colors import routes_of

#: What the page assumes about passengers and the day. Today's service runs under the same.
ASSUMPTIONS = {
    "demand.scale": "Demand scale",
    "demand.sample": "Sample",
    "demand.elasticity": "Elasticity",
    "demand.informed": "Informed share",
    "costs.crowding_weight": "Crowding weight",
    "seats": "Seats",
    "boarding_s": "Seconds to board",
    "alighting_s": "Seconds to alight",
    "run_time_cv": "Run time spread",
    "learner": "Learner",
    "learning.kappa": "Kappa",
    "learning.days": "Days",
    "learning.memory_days": "Days",
    "equilibrium.days": "Days",
    "seed": "Seed",
}
#: The routes that a search has drawn from today's. They apply before any other change to the service.
ROUTES = {"routes": "The search's routes"}
#: What the operator might change. These are set against today.
SERVICE = {
    "headway": "Headway",
    "frequency": "Frequency",
    "capacity": "Capacity",
    "platform_capacity": "Platform capacity",
    "holding": "Holding",
    "new": "New line",
    "plan": "The search's plan",
}
#: These apply after the others, so they hold for a line that is added later, and undoing one brings back what was.
CUTS = {"withdraw": "Withdrawal", "close": "Closing a stop", "disruption": "Disruption"}
#: These bind the search alone.
SEARCH = {"method": "Method", "constraints.service_hours": "Most service hours"}
LABELS = ASSUMPTIONS | ROUTES | SERVICE | CUTS | SEARCH

OF_A_MODE = ("seats", "boarding_s", "alighting_s", "run_time_cv", "platform_capacity", "holding")
HOLDING = {"none": "none", "schedule": "to the timetable", "headway": "to an even headway"}


class Edit(NamedTuple):
    key: str
    text: str

    @property
    def kind(self) -> str:
        return self.key.partition("/")[0]

    @property
    def about(self) -> str:
        return self.key.partition("/")[2]

    @property
    def slot(self) -> str:
        """An edit replaces an earlier one in the same slot."""
        if self.kind == "disruption":  # a line or a stop may have several
            return f"{self.key}/{self.text}"
        return f"frequency/{self.about}" if self.kind == "headway" else self.key


class _Details(BaseModel):
    """The text of an edit that has several parts, as JSON."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class NewLine(_Details):
    stops: list[str] = Field(max_length=500)
    headway: str
    mode: str | None = None


class Disruption(_Details):
    start: str
    end: str
    delay_minutes: str = ""  #: blank cancels the trips
    day: str = ""  #: blank is the last


class Plan(_Details):
    frequencies: dict[str, float]
    offsets_s: dict[str, float] = Field(default_factory=dict)


class Routes(_Details):
    plan: Any  #: as `design_routes` records it
    changed: int  #: how many routes


def check_key(edit: Edit) -> None:
    needs_a_subject = edit.kind in SERVICE | CUTS or edit.kind in OF_A_MODE
    if edit.kind not in LABELS or bool(edit.about) != needs_a_subject:
        raise InputError(f"The page has no setting '{edit.key[:60]}'.")


_Kind = TypeVar("_Kind", bound=_Details)


def details(kind: type[_Kind], edit: Edit) -> _Kind:
    try:
        return kind.model_validate_json(edit.text)
    except ValidationError:
        raise InputError("its details cannot be read.") from None


def chosen_lines(scenario: Scenario, about: str) -> list[str]:
    """The ids of those that are meant by "all", "mode:tram", "route:123" or "line:A"."""
    if about == "all":
        return list(scenario.frequencies)
    kind, _, name = about.partition(":")
    ids = scenario.lines["line_id"]
    keys = routes_of(scenario).values() if kind == "route" else scenario.lines["mode"] if kind == "mode" else ids
    chosen = [line for line, key in zip(ids, keys, strict=True) if key == name]
    if kind not in ("mode", "route", "line") or not chosen:
        raise InputError(f"there is no such {'mode' if kind == 'mode' else 'line'}.")
    return chosen


def lines_given_service(scenario: Scenario, about: str) -> list[str]:
    """A headway for several lines passes over those that do not run. "band:A@07:00" is one line in one band."""
    if about.startswith("band:"):
        return [about.removeprefix("band:")]
    frequencies = scenario.frequencies
    return [line for line in chosen_lines(scenario, about) if about.startswith("line:") or frequencies[line]]


def routes_of_feed(scenario: Scenario) -> list[tuple[str, list[str]]]:
    """Each route of an import's feed, even with no trip in the period: its title, and its number, name and id."""
    if not scenario.feed:
        return []
    with open_kept(scenario) as (feed, _):
        routes = feed.table("routes", "route_id", "route_short_name route_long_name")
    rows = routes[["route_short_name", "route_long_name", "route_id"]].to_numpy().tolist()
    return [(f"{short} {long}".strip() or own_id, [short, long, own_id]) for short, long, own_id in rows]


def label(scenario: Scenario, key: str, names: Mapping[str, str] | None = None) -> str:
    """What a field is called, such as "Headway of 110 City - Palm Cove". `names` saves finding the lines' again."""
    kind, _, about = key.partition("/")
    if not about or kind in ("close", "new", "plan"):
        return LABELS[kind]
    return f"{LABELS[kind]} of {subject_of(scenario, about, names)}"


def subject_of(scenario: Scenario, about: str, names: Mapping[str, str] | None = None) -> str:
    kind, _, name = about.partition(":")
    if kind == "line":
        return re.sub("^Line ", "line ", (names or line_names(scenario)).get(name, f"line {name}"))
    if kind == "band":
        line, _, start = name.rpartition("@")
        edges = [*map(format_clock, band_edges_s(scenario.settings.time))]
        until = f" to {edges[edges.index(start) + 1]}" if start in edges[:-1] else ""
        return f"{subject_of(scenario, f'line:{line}', names)} from {start}{until}"
    if kind == "route":
        titles = dict(zip(routes_of(scenario).values(), route_names(scenario).values(), strict=True))
        return titles.get(name, name)
    if kind == "stop":
        return stop_titles(scenario).get(name, name)
    return {"all": "all lines", "mode": f"all {name} lines"}.get(kind, about)
