"""The user's changes as the page lists them: only those that are in force, and for the lines that they still govern."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from math import isclose
from typing import NamedTuple

from tndp_abm.core.units import format_clock, parse_clock
from tndp_abm.results.facts import Running
from tndp_abm.results.line_changes import LineService
from tndp_abm.results.names import line_names, route_names, stop_titles
from tndp_abm.results.words.board import period_of
from tndp_abm.results.words.numbers import count, every
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.bands import band_edges_s, split_band
from tndp_abm.scenario.tables import read_frequency
from tndp_abm.views.app import typed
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

_NEAR = 0.02
_OWN_DAYS = {"learning.memory_days": "memory", "equilibrium.days": "equilibrium"}
#: What one edit can take over from another: "service" or "capacity", a line, and the start of a band.
_Part = tuple[str, str, float]


class Change(NamedTuple):
    edit: Edit
    text: str
    parts: frozenset[_Part]  #: those that it still governs

    def as_run(self, services: Mapping[str, LineService], scenario: Scenario) -> str:
        """Its text, and what runs where whole round trips do not give the headway or frequency that was typed."""
        if self.edit.kind not in ("headway", "frequency"):
            return self.text
        starts_s = list(band_edges_s(scenario.settings.time))
        others: dict[str, list[str]] = {}
        for _, line, start_s in sorted(self.parts):
            bands = list(services[line].bands.values())
            running = bands[starts_s.index(start_s)] if bands else services[line].running
            if running.frequency and (words := _unless_as_typed(running, self.edit)):
                others.setdefault(line, []).append(words)
        if not others:
            return self.text
        if not self.edit.about.startswith(("line:", "band:")):
            return f"{self.text} (whole trips fit {count(len(others), 'line')} only roughly)"
        [own] = others.values()
        return f"{self.text} (with whole trips: {', or '.join(dict.fromkeys(own))})"


def _unless_as_typed(running: Running, edit: Edit) -> str:
    if edit.kind == "frequency":
        is_as_typed = isclose(running.frequency, read_frequency(typed.plain(edit.text)), rel_tol=_NEAR)
        return "" if is_as_typed else f"{running.frequency:.3g} an hour"
    gaps = running.headways_minutes or [0]
    return "" if all(isclose(gap, typed.minutes(edit.text), rel_tol=_NEAR) for gap in gaps) else every(running)


def changes_in_force(steps: Sequence[tuple[Edit, Scenario]], final: Scenario) -> list[Change]:
    """`steps` has each edit in the order in which they apply, with the scenario that it was applied to.

    An edit that later ones wholly override is left out. It comes back when they are undone.
    """
    governor = {part: edit for edit, scenario in steps for part in _parts_set_by(edit, scenario)}
    withdrawn = {line for (_, line, _), edit in governor.items() if edit.kind == "withdraw"}
    gone = {f"line:{line}" for line in withdrawn if final.trips.empty}  # elsewhere trips outside the period remain
    gone |= {f"stop:{edit.about}" for edit, _ in steps if edit.kind == "close"}
    names = _told_from_routes(final)
    changes = []
    for edit, scenario in steps:
        parts = set(_parts_set_by(edit, scenario))
        kept = {part for part in parts if governor[part] == edit}
        if (parts and not kept and edit.kind != "new") or (edit.kind != "withdraw" and edit.about in gone):
            continue
        is_whole = kept == parts | set(_parts_set_by(edit, final))
        changes.append(
            Change(edit, _describe(final, edit, names, {line for _, line, _ in kept}, is_whole), frozenset(kept))
        )
    return changes


def _told_from_routes(scenario: Scenario) -> dict[str, str]:
    """The lines' names. A route's busiest line has the route's own, but an edit to it leaves the others alone."""
    routes = route_names(scenario)
    lines_of_route = Counter(routes[line] for line in scenario.lines.query("listed_frequency != 0")["line_id"])
    return {line: name + " (main line)" * (lines_of_route[name] > 1) for line, name in line_names(scenario).items()}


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
        keeps_trips = scenario.trips["line_id"].isin(lines).any()  # those that set out before or after the period
        return f"Withdraw {subject_of(scenario, edit.about, names)}" + (
            f", {period_of(scenario)}" if keeps_trips else ""
        )
    if kind in _OWN_DAYS:
        return f"Days of the learner {_OWN_DAYS[kind]}: {edit.text}"
    if kind == "holding":
        return f"Holding of {edit.about}: {HOLDING[edit.text]}"
    if kind == "close":
        return f"Close {stop_titles(scenario)[edit.about]}"
    if kind == "new":
        line = details(NewLine, edit)
        headway = f", every {line.headway} min{'' if is_whole else ' in its other bands'}" if lines else ""
        return f"New line {edit.about}: {len(line.stops)} stops{headway}"
    if kind == "plan":
        return f"The search's plan for {count(len(lines), 'line')}"
    if kind == "routes":
        return f"The search's new routes, in place of {count(details(Routes, edit).changed, 'route')}"
    if kind == "disruption":
        disruption = details(Disruption, edit)
        what = "shut" if edit.about.startswith("stop:") else "cancelled"
        what = f"{disruption.delay_minutes} min late" if disruption.delay_minutes else what
        day = f"day {disruption.day}" if disruption.day else "the last day"
        start, end = (format_clock(parse_clock(text)) for text in (disruption.start, disruption.end))
        return f"{opening}: {what}, {start} to {end} on {day}"
    return f"{label(scenario, edit.key, names)}: {edit.text}"
