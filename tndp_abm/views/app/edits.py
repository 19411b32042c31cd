"""One change that a user makes on the page: what it does to the setup, and how it is listed.

An edit is a key and the text that was typed. The key is a kind, and perhaps what it is about: "seed",
"headway/line:A", "capacity/mode:tram", "close/750047". A link holds the same pairs, so it meets the same checks.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.limits import MAX_FREQUENCY
from tndp_abm.jobs.what_if import with_closed_stop, with_new_line, with_service
from tndp_abm.results.names import line_names
from tndp_abm.results.words.numbers import count
from tndp_abm.scenario import Scenario, cells
from tndp_abm.scenario.tables import read_any_frequency, read_frequency
from tndp_abm.views.app.setup import Setup
from tndp_abm.views.wording import stop_titles

#: What the page assumes about passengers and the day. Today's service runs under the same.
ASSUMPTIONS = {
    "demand.scale": "Demand scale",
    "demand.sample": "Sample",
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
#: What the operator might change. These are set against today.
SERVICE = {
    "headway": "Headway",
    "frequency": "Frequency",
    "capacity": "Capacity",
    "platform_capacity": "Platform capacity",
    "holding": "Holding",
    "close": "Closing a stop",
    "new": "New line",
    "disruption": "Disruption",
    "plan": "The search's plan",
}
#: These bind the search alone.
SEARCH = {"method": "Method", "constraints.service_hours": "Most service hours"}
LABELS = ASSUMPTIONS | SERVICE | SEARCH

MOST_DAYS = 2000  # each is kept, so that it can be played
_OF_A_MODE = ("seats", "boarding_s", "alighting_s", "run_time_cv", "platform_capacity", "holding")
_PLACE_IN_A_FILE = re.compile(r"^(\S+\.(csv|toml)|Changed settings|Setting |(Frequency|Headway) of line ').*?: ")
_OWN_DAYS = {"learning.memory_days": "memory", "equilibrium.days": "equilibrium"}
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


def check_key(edit: Edit) -> None:
    needs_a_subject = edit.kind in SERVICE or edit.kind in _OF_A_MODE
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
    if kind in ("headway", "frequency"):
        return _with_service(scenario, edit)
    if kind == "capacity":
        capacity = scenario.lines["capacity"].mask(chosen_lines(scenario, edit.about), cells.whole_number(1)(edit.text))
        return replace(scenario, lines=scenario.lines.assign(capacity=capacity)).checked()
    if kind == "close":
        return with_closed_stop(scenario, edit.about)
    if kind == "new":
        line = _read(NewLine, edit)
        return with_new_line(scenario, edit.about, line.stops, _read_minutes(line.headway), line.mode)
    if kind == "disruption":
        return _with_disruption(setup, edit)
    if kind == "plan":
        plan = _read(Plan, edit)
        return scenario.with_frequencies(plan.frequencies).with_offsets(plan.offsets_s)
    if kind in _OF_A_MODE:
        return scenario.with_settings({"modes": {edit.about: {kind: edit.text}}})
    if LABELS[kind] == "Days":
        cells.number(1, MOST_DAYS)(edit.text)
    return scenario.with_settings({kind: edit.text})


def _with_service(scenario: Scenario, edit: Edit) -> Scenario:
    lines = scenario.lines[chosen_lines(scenario, edit.about)]
    is_one_line = edit.about.startswith("line:")
    line_ids = lines["line_id"] if is_one_line else lines["line_id"][lines["frequency"] > 0]
    if edit.kind == "headway":
        return with_service(scenario, None, dict.fromkeys(line_ids, _read_minutes(edit.text)))
    read = read_any_frequency if is_one_line else read_frequency
    return scenario.with_frequencies(dict.fromkeys(line_ids, read(edit.text)))


def _with_disruption(setup: Setup, edit: Edit) -> Scenario:
    disruption = _read(Disruption, edit)
    what, _, name = edit.about.partition(":")
    if what not in ("line", "stop"):
        raise InputError("it must be of a line or of a stop.")
    days = setup.days("assign")
    day = cells.number(1, days)(disruption.day) if disruption.day else days
    event: dict[str, object] = {"days": [day], "start": disruption.start, "end": disruption.end, what: name}
    if disruption.delay_minutes:
        event["delay_s"] = 60 * _read_minutes(disruption.delay_minutes)
    earlier = [each.model_dump(exclude_none=True) for each in setup.scenario.settings.disruptions]
    return setup.scenario.with_settings({"disruptions": [*earlier, event]})


_read_minutes: Callable[[str], float] = cells.number(60 / MAX_FREQUENCY, 24 * 60)
_Kind = TypeVar("_Kind", bound=_Details)


def _read(kind: type[_Kind], edit: Edit) -> _Kind:
    try:
        return kind.model_validate_json(edit.text)
    except ValidationError:
        raise InputError("its details cannot be read.") from None


def chosen_lines(scenario: Scenario, about: str) -> Any:
    """Which rows of lines.csv are meant by "all", "mode:tram" or "line:A"."""
    kind, _, name = about.partition(":")
    lines = scenario.lines
    if about == "all":
        return np.full(len(lines), True)
    chosen = lines["mode" if kind == "mode" else "line_id"] == name
    if kind not in ("mode", "line") or not chosen.any():
        raise InputError(f"there is no such {'mode' if kind == 'mode' else 'line'}.")
    return chosen


def label(scenario: Scenario, key: str, names: Mapping[str, str] | None = None) -> str:
    """What a field is called, such as "Headway of 110 City - Palm Cove". `names` saves finding the lines' again."""
    kind, _, about = key.partition("/")
    if not about or kind in ("close", "new", "plan"):
        return LABELS[kind]
    return f"{LABELS[kind]} of {_subject(scenario, about, names)}"


def _subject(scenario: Scenario, about: str, names: Mapping[str, str] | None = None) -> str:
    kind, _, name = about.partition(":")
    if kind == "line":
        return re.sub("^Line ", "line ", (names or line_names(scenario)).get(name, f"line {name}"))
    if kind == "stop":
        return stop_titles(scenario).get(name, name)
    return {"all": "all lines", "mode": f"all {name} lines"}.get(kind, about)


def describe(scenario: Scenario, edit: Edit, names: Mapping[str, str]) -> str:
    """The edit as the page lists it. `scenario` has it applied."""
    kind = edit.kind
    subject = _subject(scenario, edit.about, names)
    opening = subject[:1].upper() + subject[1:]
    if kind == "frequency":
        return f"{opening}: {edit.text} an hour" if read_any_frequency(edit.text) else f"Withdraw {subject}"
    if kind == "headway":
        return f"{opening}: every {edit.text} min"
    if kind in _OWN_DAYS:
        return f"Days of the learner {_OWN_DAYS[kind]}: {edit.text}"
    if kind == "holding":
        return f"Holding of {edit.about}: {HOLDING[edit.text]}"
    if kind == "close":
        return f"Close {stop_titles(scenario)[edit.about]}"
    if kind == "new":
        line = _read(NewLine, edit)
        return f"New line {edit.about}: {len(line.stops)} stops, every {line.headway} min"
    if kind == "plan":
        plan = _read(Plan, edit)
        return f"The search's plan for {count(len(plan.frequencies | plan.offsets_s), 'line')}"
    if kind == "disruption":
        disruption = _read(Disruption, edit)
        what = "shut" if edit.about.startswith("stop:") else "cancelled"
        what = f"{disruption.delay_minutes} min late" if disruption.delay_minutes else what
        day = f"day {disruption.day}" if disruption.day else "the last day"
        return f"{opening}: {what}, {disruption.start} to {disruption.end} on {day}"
    return f"{label(scenario, edit.key, names)}: {edit.text}"
