"""The user's changes as the page lists them: only those that are in force, and for the lines that they still govern."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from tndp_abm.results.names import line_names
from tndp_abm.results.words.board import period_of
from tndp_abm.results.words.numbers import count
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.bands import band_edges_s, split_band
from tndp_abm.views.app.edits import (
    HOLDING,
    Disruption,
    Edit,
    NewLine,
    Plan,
    Routes,
    chosen_lines,
    details,
    label,
    lines_given_service,
    subject_of,
)
from tndp_abm.views.route_colors import routes_of
from tndp_abm.views.wording import stop_titles

_OWN_DAYS = {"learning.memory_days": "memory", "equilibrium.days": "equilibrium"}
#: What one edit can take over from another: "service" or "capacity", a line, and the start of a band.
_Part = tuple[str, str, float]


class Change(NamedTuple):
    edit: Edit
    text: str


def changes_in_force(steps: Sequence[tuple[Edit, Scenario]], final: Scenario) -> list[Change]:
    """`steps` has each edit in the order in which they apply, with the scenario that it was applied to.

    An edit that later ones wholly override is left out. It comes back when they are undone.
    """
    governor = {part: edit for edit, scenario in steps for part in _parts_set_by(edit, scenario)}
    withdrawn = {line for (_, line, _), edit in governor.items() if edit.kind == "withdraw"}
    gone = {f"line:{line}" for line in withdrawn if final.trips.empty}  # elsewhere trips outside the period remain
    gone |= {f"stop:{edit.about}" for edit, _ in steps if edit.kind == "close"}
    names = line_names(final)
    changes = []
    for edit, scenario in steps:
        parts = set(_parts_set_by(edit, scenario))
        kept = {part for part in parts if governor[part] == edit}
        if (parts and not kept and edit.kind != "new") or (edit.kind != "withdraw" and edit.about in gone):
            continue
        is_whole = kept == parts | set(_parts_set_by(edit, final))
        changes.append(Change(edit, _describe(final, edit, names, {line for _, line, _ in kept}, is_whole)))
    return changes


def _parts_set_by(edit: Edit, scenario: Scenario) -> Iterator[_Part]:
    if edit.kind in ("headway", "frequency"):
        names = lines_given_service(scenario, edit.about)
    elif edit.kind in ("capacity", "withdraw"):
        names = chosen_lines(scenario, edit.about)
    elif edit.kind == "plan":
        plan = details(Plan, edit)
        names = list(plan.frequencies | plan.offsets_s)
    else:
        names = [edit.about] if edit.kind == "new" else []
    time = scenario.settings.time
    ids = {*scenario.frequencies, edit.about if edit.kind == "new" else ""}
    for name in names:
        line, band_s = (name, None) if name in ids else split_band(name, time)
        for start_s in band_edges_s(time)[:-1] if band_s is None else [band_s]:
            yield "capacity" if edit.kind == "capacity" else "service", line, start_s


def _describe(scenario: Scenario, edit: Edit, names: Mapping[str, str], lines: set[str], is_whole: bool) -> str:
    """`lines` are those that it still governs, and `is_whole` says that no other edit has taken any part."""
    kind = edit.kind
    subject = subject_of(scenario, edit.about, names)
    if not is_whole and subject.startswith("all "):
        subject = subject.replace("all ", "all other ", 1)
    elif not is_whole:
        subject += ", in its other bands"
    opening = subject[:1].upper() + subject[1:]
    if kind == "frequency":
        return f"{opening}: {edit.text} an hour"
    if kind == "headway":
        return f"{opening}: every {edit.text} min"
    if kind == "capacity":
        return f"Capacity of {subject}: {edit.text}"
    if kind == "withdraw":
        return _withdrawal(scenario, edit, subject_of(scenario, edit.about, names))
    if kind in _OWN_DAYS:
        return f"Days of the learner {_OWN_DAYS[kind]}: {edit.text}"
    if kind == "holding":
        return f"Holding of {edit.about}: {HOLDING[edit.text]}"
    if kind == "close":
        return f"Close {stop_titles(scenario)[edit.about]}"
    if kind == "new":
        line = details(NewLine, edit)
        return f"New line {edit.about}: {len(line.stops)} stops" + (f", every {line.headway} min" if is_whole else "")
    if kind == "plan":
        return f"The search's plan for {count(len(lines), 'line')}"
    if kind == "routes":
        return f"The search's new routes, in place of {count(details(Routes, edit).changed, 'route')}"
    if kind == "disruption":
        disruption = details(Disruption, edit)
        what = "shut" if edit.about.startswith("stop:") else "cancelled"
        what = f"{disruption.delay_minutes} min late" if disruption.delay_minutes else what
        day = f"day {disruption.day}" if disruption.day else "the last day"
        return f"{opening}: {what}, {disruption.start} to {disruption.end} on {day}"
    return f"{label(scenario, edit.key, names)}: {edit.text}"


def _withdrawal(scenario: Scenario, edit: Edit, subject: str) -> str:
    """A listed line loses only the trips that set out in the period."""
    lines = chosen_lines(scenario, edit.about)
    routes = routes_of(scenario)
    of_route = list(routes.values()).count(routes[lines[0]])
    text = f"Withdraw {subject}" + (f" ({len(lines)} of the route's {of_route} lines)" if len(lines) < of_route else "")
    return f"{text}, {period_of(scenario)}" if scenario.trips["line_id"].isin(lines).any() else text
