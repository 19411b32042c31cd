"""One change that a user makes on the page: what it does to the setup, and how it is listed.

An edit is a key and the text that was typed. The key is a kind, and perhaps what it is about: "seed",
"headway/line:A", "capacity/mode:tram", "close/750047". A link holds the same pairs, so it meets the same checks.
"""

import re
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.units import parse_clock
from tndp_abm.jobs.city_routes import city_of
from tndp_abm.jobs.what_if import with_closed_stop, with_new_line, with_service
from tndp_abm.network.lifelike import USUAL_SEATS
from tndp_abm.network.lines import line_values
from tndp_abm.results.names import line_names, route_names
from tndp_abm.routes.city.lines import Line
from tndp_abm.routes.city.redrawn import Redrawn
from tndp_abm.scenario import Scenario, cells
from tndp_abm.scenario.line_names import NAME_COLUMNS
from tndp_abm.scenario.tables import read_frequency
from tndp_abm.views.app import typed
from tndp_abm.views.app.setup import Setup
from tndp_abm.views.route_colors import routes_of
from tndp_abm.views.wording import stop_titles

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

MOST_DAYS = 2000  # each is kept, so that it can be played
_OF_A_MODE = ("seats", "boarding_s", "alighting_s", "run_time_cv", "platform_capacity", "holding")
_PLACE_IN_A_FILE = re.compile(r"^(\S+\.(csv|toml)|Changed settings|Setting |(Frequency|Headway) of line ').*?: ")
_SHARES = ("demand.scale", "demand.sample", "demand.informed", "run_time_cv")
#: What stands on the page for a command's flag.
_FLAGS = {
    " (--learner equilibrium)": "",
    " with --frequency LINE=0": "",
    "with --days": "with Days",
    "--budget or --service-hours": "Most service hours",
}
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
    plan: tuple[Line, ...]
    changed: int  #: how many routes
    stamp: int  #: of the scenario whose links and lines the plan numbers


def stamp_of(scenario: Scenario) -> int:
    calls = scenario.line_stops[["line_id", "direction", "stop_id"]].to_numpy().tolist()
    return zlib.crc32(repr([calls, len(scenario.trips)]).encode())


def check_key(edit: Edit) -> None:
    needs_a_subject = edit.kind in SERVICE | CUTS or edit.kind in _OF_A_MODE
    if edit.kind not in LABELS or bool(edit.about) != needs_a_subject:
        raise InputError(f"The page has no setting '{edit.key[:60]}'.")


def applied(setup: Setup, edit: Edit, options: Mapping[str, Mapping[str, Any]]) -> Setup:
    """The setup with one edit made. An InputError names the page's field, and no file."""
    try:
        if edit.kind in options:
            return _with_choice(setup, edit, options[edit.kind])
        if edit.kind == "seed":
            return replace(setup, seed=int(cells.whole_number(0)(edit.text)))
        return replace(setup, scenario=_edited_scenario(setup, edit))
    except (InputError, ValueError) as error:
        raise InputError(f"{label(setup.scenario, edit.key)}: {in_the_pages_words(str(error))}") from None


def in_the_pages_words(message: str) -> str:
    message = _PLACE_IN_A_FILE.sub("", message)
    for key, name in LABELS.items():
        if "." in key:
            message = message.replace(key, name)
    for flag, words in _FLAGS.items():
        message = message.replace(flag, words)
    return message


def _with_choice(setup: Setup, edit: Edit, options: Mapping[str, Any]) -> Setup:
    if edit.text not in options:
        raise InputError(f"there is no '{edit.text}'. {suggest(edit.text, options)}")
    if edit.kind == "learner":
        return replace(setup, parts=replace(setup.parts, learner=options[edit.text]))
    return replace(setup, method=options[edit.text])


def _edited_scenario(setup: Setup, edit: Edit) -> Scenario:
    scenario = setup.scenario
    kind = edit.kind
    if kind == "headway":
        lines = lines_given_service(scenario, edit.about)
        return with_service(scenario, None, dict.fromkeys(lines, typed.minutes(edit.text)))
    if kind == "frequency":
        lines = lines_given_service(scenario, edit.about)
        return scenario.with_frequencies(dict.fromkeys(lines, read_frequency(typed.plain(edit.text))))
    if kind == "withdraw":
        return scenario.with_frequencies(dict.fromkeys(chosen_lines(scenario, edit.about), 0))
    if kind == "capacity":
        is_chosen = scenario.lines["line_id"].isin(chosen_lines(scenario, edit.about))
        capacity = scenario.lines["capacity"].mask(is_chosen, cells.whole_number(1)(edit.text))
        changed = replace(scenario, lines=scenario.lines.assign(capacity=capacity))
        return changed.with_today(scenario).checked()
    if kind == "close":
        return with_closed_stop(scenario, edit.about)
    if kind == "new":
        return _with_new_line(scenario, edit.about, details(NewLine, edit))
    if kind == "disruption":
        return _with_disruption(setup, edit)
    if kind == "plan":
        plan = details(Plan, edit)
        return scenario.with_frequencies(plan.frequencies).with_offsets(plan.offsets_s)
    if kind == "routes":
        return _with_routes(scenario, details(Routes, edit))
    if kind == "seats":
        return scenario.with_settings({"modes": {edit.about: {kind: _seats(scenario, edit)}}})
    if LABELS[kind] == "Days":
        cells.number(1, MOST_DAYS)(edit.text)
    value = typed.share(edit.text) if kind in _SHARES else typed.plain(edit.text)
    return scenario.with_settings({"modes": {edit.about: {kind: value}}} if kind in _OF_A_MODE else {kind: value})


def _with_new_line(scenario: Scenario, name: str, line: NewLine) -> Scenario:
    taken = scenario.lines.filter(["line_id", *NAME_COLUMNS]).to_numpy().ravel()
    if name.casefold() in {each.casefold() for each in [*taken, *route_names(scenario).values()]}:
        raise InputError(f"there is a line '{name}' already. Choose another name.")
    headway = typed.in_field("Every, minutes", typed.minutes, line.headway)
    return with_new_line(scenario, name, line.stops, headway, line.mode)


def _with_routes(scenario: Scenario, routes: Routes) -> Scenario:
    if routes.stamp != stamp_of(scenario):
        raise InputError("they were drawn for another network. Search again.")
    try:
        redrawn = Redrawn(city_of(scenario, [], None), routes.plan).scenario
    except LookupError:
        raise InputError("its details cannot be read.") from None
    return replace(redrawn, settings=scenario.settings)  # with any disruptions, which the search left out


def _seats(scenario: Scenario, edit: Edit) -> float | None:
    """From their number, or their share of the capacity. None is the usual share."""
    of_mode = scenario.lines["line_id"].isin(chosen_lines(scenario, f"mode:{edit.about}"))
    if not edit.text.endswith("%"):
        seats = cells.number()(typed.plain(edit.text))
        if not seats.is_integer():
            raise InputError(f"{edit.text} is not a whole number. Give seats, such as 30, or a share, such as 40%.")
        return seats
    share = typed.share(edit.text)
    if share > 1:
        raise InputError(f"{edit.text} is more than a vehicle holds. Give 100% or less.")
    if share == USUAL_SEATS:
        return None
    capacities = np.unique(line_values(scenario, "capacity")[of_mode])
    if len(capacities) > 1:
        raise InputError("these lines' vehicles differ in size. Give a number of seats, such as 30.")
    return share * float(capacities[0])


def _with_disruption(setup: Setup, edit: Edit) -> Scenario:
    disruption = details(Disruption, edit)
    what, _, name = edit.about.partition(":")
    if what not in ("line", "stop"):
        raise InputError("it must be of a line or of a stop.")
    if typed.in_field("From", parse_clock, disruption.start) >= typed.in_field("Until", parse_clock, disruption.end):
        raise InputError("Until must be later than From. After midnight, write 25:00.")
    days = setup.days("assign")
    day = typed.in_field("On day", cells.whole_number(1), disruption.day) if disruption.day else days
    if day > days:
        raise InputError(f"in On day, {disruption.day} is after the last day. Give 1 to {days:,}, or raise Days.")
    event: dict[str, object] = {"days": [day], "start": disruption.start, "end": disruption.end, what: name}
    if disruption.delay_minutes:
        event["delay_s"] = 60 * typed.in_field("Minutes late", typed.minutes, disruption.delay_minutes)
    earlier = [each.model_dump(exclude_none=True) for each in setup.scenario.settings.disruptions]
    return setup.scenario.with_settings({"disruptions": [*earlier, event]})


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
        return f"{subject_of(scenario, f'line:{line}', names)} from {start}"
    if kind == "route":
        titles = dict(zip(routes_of(scenario).values(), route_names(scenario).values(), strict=True))
        return titles.get(name, name)
    if kind == "stop":
        return stop_titles(scenario).get(name, name)
    return {"all": "all lines", "mode": f"all {name} lines"}.get(kind, about)
