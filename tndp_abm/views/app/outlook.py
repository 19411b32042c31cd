"""The edited service beside today's, on like terms: the same passengers, learner, seed and day of learning."""

from functools import cached_property
from typing import TypeVar

from tndp_abm.core.progress import OnProgress
from tndp_abm.jobs.access import access
from tndp_abm.jobs.compare import compare
from tndp_abm.results.access import Access
from tndp_abm.results.comparison import Comparison
from tndp_abm.results.difference import Side, difference_of, gains_table
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.words import board
from tndp_abm.views.app.atlas import Atlas
from tndp_abm.views.app.edits import Edit
from tndp_abm.views.app.learned import Learned
from tndp_abm.views.app.setup import Setup
from tndp_abm.views.app.work import Key, Work

MOST_FRESH_SEEDS = 10
EDITED = "edited"
_Kept = TypeVar("_Kept")
_Name = TypeVar("_Name")
#: The latest checks of all tabs, so that a reload need not repeat one.
_checks: dict[tuple[Setup, Key], Comparison] = {}


class Outlook:
    def __init__(self, work: Work, atlas: Atlas, today: Learned, edited: Learned) -> None:
        self.key = work.key
        self.work = work
        self.atlas = atlas
        self.today = today
        self.edited = edited  #: the same run as today's, until the service is edited
        self.checked: Proposal | None = None  #: the same difference, as a mean over fresh seeds
        self.comparison: Comparison | None = None  #: if that came from `check`
        self.access: dict[tuple[str, float], Access] = {}  #: by what it counts, and within how many minutes
        self._proposals: dict[int | None, Proposal] = {}

    @property
    def is_edited(self) -> bool:
        return self.edited is not self.today

    @property
    def runs(self) -> dict[str, Learned]:
        return {EDITED: self.edited, "today": self.today} if self.is_edited else {"today": self.today}

    @property
    def fresh_seeds(self) -> int:
        return min(MOST_FRESH_SEEDS, self.today.setup.scenario.settings.search.fresh_seeds)

    @cached_property
    def changes(self) -> dict[Edit, str]:
        """The edits that are in force, with what really runs."""
        return {each.edit: each.as_run(self.edited.services, self.edited.setup.scenario) for each in self.work.changes}

    @cached_property
    def stops_dropped(self) -> set[str]:
        """Those where today's trips of the period take or set down, and the edited service's do not."""
        was, now = (
            {stop for line in run.services.values() for stop in line.stops} for run in (self.today, self.edited)
        )
        return was - now

    def proposal(self, number: int | None) -> Proposal:
        """On one day of both runs, or on the days that `assign` reports."""
        if number not in self._proposals:
            before = Side.of(self.today.day(number))
            after = Side.of(self.edited.day(number))
            difference = difference_of(before, after, fresh=False)
            scenarios = self.today.setup.scenario, self.edited.setup.scenario
            self._proposals[number] = Proposal(*scenarios, difference, gains_table(before, after, "origin"))
        return self._proposals[number]

    def prepare(self) -> None:
        """Work out now what the views will ask for, so that drawing them holds nothing up."""
        _ = self.edited.services, self.atlas.bends
        if self.is_edited:
            self.proposal(None)

    def best_proposal(self, number: int | None) -> Proposal:
        return self.checked if self.checked and number is None else self.proposal(number)

    def verdict(self, number: int | None) -> str:
        """Every view says it in these words, so no two can disagree."""
        text = " ".join(board.verdict(self.best_proposal(number)))
        day = self.edited.notes[self.edited.number_of(number) - 1].plans.day
        ours = self.edited.setup.scenario.settings.disruptions[len(self.today.setup.scenario.settings.disruptions) :]
        if any(day in disruption.days for disruption in ours):
            return f"On the day of the disruption, against an ordinary day: {text[0].lower()}{text[1:]}"
        return text

    def check(self, on_progress: OnProgress) -> None:
        setup = self.today.setup
        name = self.work.catalogue.first, self.key
        self.comparison = _checks.get(name) or compare(
            setup.scenario,
            {EDITED: self.edited.setup.scenario},
            seeds=self.fresh_seeds,
            seed=setup.seed,
            on_progress=on_progress,
            **setup.parts.arguments,
        )
        _keep(_checks, name, self.comparison, most=3)
        [self.checked] = self.comparison.proposals.values()

    def find_access(self, to: str, minutes: float, on_progress: OnProgress) -> None:
        edited = self.edited.setup.scenario if self.is_edited else None
        self.access[to, minutes] = access(
            self.today.setup.scenario, edited, to=to, minutes=minutes, on_progress=on_progress
        )

    @cached_property
    def warnings(self) -> list[str]:
        own = self.edited.result.warnings
        number = self.edited.final.number
        shown = own
        if number != self.edited.final_number:  # the page leaves out the days that passengers wait for a disruption
            shown = [text.replace(f"day {number:,}", "the last day") for text in own]
        return [*shown, *(f"Today: {text}" for text in self.today.result.warnings if text not in own)]


class Outlooks:
    """Makes them, and keeps the latest few, so that today is learned once and an undo is immediate."""

    def __init__(self) -> None:
        self._atlases: dict[str, Atlas] = {}
        self._todays: dict[Key, Learned] = {}
        self._outlooks: dict[Key, Outlook] = {}

    def of(self, work: Work, on_progress: OnProgress) -> Outlook:
        outlook = self._outlooks.get(work.key)
        if outlook is None:
            catalogue = work.catalogue
            if work.scenario not in self._atlases:
                self._atlases[work.scenario] = Atlas(catalogue.scenarios[work.scenario])
            today = self._todays.get(work.today_key) or Learned(catalogue.setup(work.today_key), on_progress)
            _keep(self._todays, work.today_key, today, most=2)
            edited = today if work.key == work.today_key else Learned(work.setup, on_progress)
            outlook = Outlook(work, self._atlases[work.scenario], today, edited)
        self.keep(outlook)
        return outlook

    def keep(self, outlook: Outlook) -> None:
        _keep(self._outlooks, outlook.key, outlook, most=3)


def _keep(latest: dict[_Name, _Kept], key: _Name, value: _Kept, most: int) -> None:
    latest.pop(key, None)
    latest[key] = value
    if len(latest) > most:
        del latest[next(iter(latest))]
