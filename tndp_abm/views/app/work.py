"""A user's work: which scenario is open, and the edits made to each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

from tndp_abm.assignment import LEARNERS
from tndp_abm.assignment.parts import name_of
from tndp_abm.core.errors import InputError, suggest
from tndp_abm.design import METHODS
from tndp_abm.scenario import builtin_scenarios, load_scenario
from tndp_abm.views.app.applying import applied
from tndp_abm.views.app.edits import (
    ASSUMPTIONS,
    CUTS,
    ROUTES,
    SEARCH,
    SERVICE,
    Edit,
    NewLine,
    check_key,
    chosen_lines,
    details,
)
from tndp_abm.views.app.listing import Change, changes_in_force
from tndp_abm.views.app.setup import Setup

MOST_EDITS = 300
#: Stands for one setup: a scenario's name, and edits in the order in which they apply.
Key = tuple[str, tuple[Edit, ...]]


class Catalogue:
    """The scenarios, learners and methods that a page offers. A link can name nothing else."""

    def __init__(self, first: Setup) -> None:
        self.first = first
        others = [each for each in map(load_scenario, builtin_scenarios()) if each.name != first.scenario.name]
        # Without its folder, no message about a scenario can give away a path.
        self.scenarios = {each.name: replace(each, folder=Path()) for each in (first.scenario, *others)}
        self.options: dict[str, Mapping[str, Any]] = {
            "learner": {name: name for name in LEARNERS} | {name_of(first.parts.learner): first.parts.learner},
            "method": {name: name for name in METHODS} | {name_of(first.method): first.method},
        }
        self._step = lru_cache(maxsize=2 * MOST_EDITS)(self._applied)

    def setup(self, key: Key) -> Setup:
        """Or InputError. Each step is remembered, so a further edit costs only itself."""
        name, edits = key
        setup = self._step(name, None)
        for edit in edits:
            setup = self._step(setup, edit)
        return setup

    def _applied(self, start: Setup | str, edit: Edit | None) -> Setup:
        if isinstance(start, Setup) and edit:
            return applied(start, edit, self.options)
        if start not in self.scenarios:
            raise InputError(f"This page has no scenario '{str(start)[:200]}'. {suggest(str(start), self.scenarios)}")
        return replace(self.first, scenario=self.scenarios[str(start)])


@dataclass(frozen=True)
class Work:
    """It never changes: each method returns other work that has been checked, or raises InputError."""

    catalogue: Catalogue
    scenario: str
    all_edits: Mapping[str, tuple[Edit, ...]] = field(default_factory=dict)  #: by scenario, in the order of making

    @property
    def edits(self) -> tuple[Edit, ...]:
        return self.all_edits.get(self.scenario, ())

    @property
    def today_key(self) -> Key:
        return self._key(ASSUMPTIONS)

    @property
    def key(self) -> Key:
        return self._key(ASSUMPTIONS, ROUTES, SERVICE, CUTS)

    @property
    def setup(self) -> Setup:
        """Of the edited service."""
        return self.catalogue.setup(self.key)

    @property
    def search_setup(self) -> Setup:
        return self.catalogue.setup(self._key(ASSUMPTIONS, ROUTES, SERVICE, CUTS, SEARCH))

    @cached_property
    def changes(self) -> list[Change]:
        """The edits that are in force, in the order of making. Those for the search alone are not among them."""
        name, edits = self.key
        steps = [(edit, self.catalogue.setup((name, edits[:i])).scenario) for i, edit in enumerate(edits)]
        return sorted(changes_in_force(steps, self.setup.scenario), key=lambda change: self.edits.index(change.edit))

    def edited(self, edit: Edit) -> Self:
        """A blank text takes the field's edit away, and so does one that says what is so without it."""
        if edit.kind in ("headway", "frequency") and edit.about.startswith("line:"):
            if edit.kind == "frequency" and edit.text and not edit.text.strip("0.,"):
                return self.edited(Edit(f"withdraw/{edit.about}", "withdrawn"))
            withdrawal = self.withdrawal_of(edit.about.removeprefix("line:"))
            if withdrawal:  # to give it a service, or to clear its 0, restores it
                restored = self._without(withdrawal)
                return restored.edited(edit) if edit.text else restored
            made = self._new_line_as_made(edit.about.removeprefix("line:"))
            if made and edit.kind == "headway" and edit.text:  # made afresh, it has no earlier trips to fit round
                line = details(NewLine, made).model_copy(update={"headway": edit.text})
                again = Edit(made.key, line.model_dump_json(exclude_defaults=True))
                return self._with(again if each == made else each for each in self.edits)._checked()
        without = self._without(edit)
        if not edit.text:
            return without._checked()
        if len(without.edits) >= MOST_EDITS:
            raise InputError(f"The page holds {MOST_EDITS} changes. Download the scenario, and open that.")
        check_key(edit)
        work = self._with([*without.edits, edit])._checked()
        stages = (
            (ASSUMPTIONS, ROUTES, SERVICE) if edit.kind in SERVICE else (ASSUMPTIONS, ROUTES, SERVICE, CUTS, SEARCH)
        )
        is_idle = _is_same(*(self.catalogue.setup(each._key(*stages)) for each in (work, without)))
        return without if is_idle else work

    def withdrawal_of(self, line: str) -> Edit | None:
        """Of the line itself, or of its route."""
        withdrawals = (edit for edit in reversed(self.edits) if edit.kind == "withdraw")
        return next((edit for edit in withdrawals if line in chosen_lines(self.setup.scenario, edit.about)), None)

    def with_those_that_fit(self, edits: Iterable[Edit]) -> tuple[Self, list[str]]:
        """These edits in place of the scenario's own, and why any had to be left out."""
        work = self._with([])._checked()
        reasons = []
        for edit in edits:
            try:
                work = work.edited(edit)
            except InputError as error:
                reasons.append(str(error))
        return work, reasons

    def with_answer(self, plan: Edit) -> tuple[Self, list[str]]:
        """With a search's answer, and why any edit had to go. New routes may leave none of its line."""
        if plan.kind not in ROUTES:
            return self.edited(plan), []
        return self.with_those_that_fit([plan, *self._without(plan).edits])

    def text_of(self, key: str) -> str | None:
        """What was typed for this field, if that is in force."""
        edits = self.edits if key in SEARCH else (change.edit for change in self.changes)
        return next((edit.text for edit in edits if edit.key == key), None)

    def _new_line_as_made(self, line: str) -> Edit | None:
        """The edit that added this line, unless a later one has changed its service."""
        edits = [each.edit for each in self.changes if any(part[:2] == ("service", line) for part in each.parts)]
        return edits[0] if [edit.kind for edit in edits] == ["new"] else None

    def _key(self, *stages: Mapping[str, str]) -> Key:
        return self.scenario, tuple(edit for kinds in stages for edit in self.edits if edit.kind in kinds)

    def _with(self, edits: Iterable[Edit]) -> Self:
        return replace(self, all_edits={**self.all_edits, self.scenario: tuple(edits)})

    def _without(self, edit: Edit) -> Self:
        return self._with(each for each in self.edits if each.slot != edit.slot)

    def _checked(self) -> Self:
        _ = self.search_setup
        return self


def _is_same(one: Setup, other: Setup) -> bool:
    tables = one.scenario.tables
    others = other.scenario.tables
    return (
        (one.parts, one.method, one.seed) == (other.parts, other.method, other.seed)
        and _settings(one) == _settings(other)
        and tables.keys() == others.keys()
        and all(table is others[name] or table.equals(others[name]) for name, table in tables.items())
    )


def _settings(setup: Setup) -> object:
    """A mode that is named with its defaults is the same as one that is not named."""
    settings = setup.scenario.settings
    return settings.model_dump(exclude={"modes"}), {name: settings.mode(name) for name in setup.scenario.lines["mode"]}
