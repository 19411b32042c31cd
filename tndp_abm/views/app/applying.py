"""What each kind of edit does to the setup."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tndp_abm.core.errors import InputError, suggest
from tndp_abm.core.units import parse_clock
from tndp_abm.jobs.city_routes import with_routes
from tndp_abm.jobs.what_if import with_closed_stop, with_new_line, with_service
from tndp_abm.network.lifelike import USUAL_SEATS
from tndp_abm.network.lines import line_values
from tndp_abm.results.names import route_names
from tndp_abm.scenario import Scenario, cells
from tndp_abm.scenario.line_names import NAME_COLUMNS
from tndp_abm.scenario.tables import read_frequency
from tndp_abm.views.app import typed
from tndp_abm.views.app.edits import (
    LABELS,
    OF_A_MODE,
    Disruption,
    Edit,
    NewLine,
    Plan,
    Routes,
    chosen_lines,
    details,
    label,
    lines_given_service,
    routes_of_feed,
)
from tndp_abm.views.app.messages import in_the_pages_words
from tndp_abm.views.app.setup import Setup

MOST_DAYS = 2000  # each is kept, so that it can be played
#: Of the settings that are not plain numbers.
_READERS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(("demand.scale", "demand.sample", "demand.informed", "run_time_cv"), typed.share),
    **{kind: cells.number(1, MOST_DAYS) for kind, name in LABELS.items() if name == "Days"},
    "platform_capacity": cells.whole_number(1),
    "holding": str,
    "constraints.service_hours": typed.plain,
}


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
        return with_routes(scenario, details(Routes, edit).plan)
    if kind == "seats":
        return scenario.with_settings({"modes": {edit.about: {kind: _seats(scenario, edit)}}})
    value = _READERS.get(kind, typed.number)(edit.text)
    return scenario.with_settings({"modes": {edit.about: {kind: value}}} if kind in OF_A_MODE else {kind: value})


def _with_new_line(scenario: Scenario, name: str, line: NewLine) -> Scenario:
    taken = [*scenario.lines.filter(["line_id", *NAME_COLUMNS]).to_numpy().ravel(), *route_names(scenario).values()]
    taken += [each for title, names in routes_of_feed(scenario) for each in (title, *names)]
    if name.casefold() in map(str.casefold, taken):
        raise InputError(f"there is a line '{name}' already. Choose another name.")
    headway = typed.in_field("Every, minutes", typed.minutes, line.headway)
    return with_new_line(scenario, name, line.stops, headway, line.mode)


def _seats(scenario: Scenario, edit: Edit) -> float | None:
    """From their number, or their share of the capacity. None is the usual share."""
    of_mode = scenario.lines["line_id"].isin(chosen_lines(scenario, f"mode:{edit.about}"))
    if not edit.text.endswith("%"):
        seats = typed.number(edit.text)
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
