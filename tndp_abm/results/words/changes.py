"""What changes, by the line's public name and in minutes."""

from collections import Counter
from typing import NamedTuple

from tndp_abm.results.facts import LineChange, Running
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.words.numbers import as_given, count, every, joined, money

WAYS = {"new": "New", "more": "More often", "less": "Less often", "withdrawn": "Withdrawn", "altered": "Altered"}
_DEEDS = {
    "more": "run {} more often",
    "less": "run {} less often",
    "new": "add {}",
    "withdrawn": "withdraw {}",
    "altered": "alter {}",
}


class ChangeWords(NamedTuple):
    line: str  #: its id
    name: str
    way: str
    text: str  #: "from every 15 minutes to every 10"
    amount: str  #: "16 → 24 trips"

    def __str__(self) -> str:
        return f"{self.name}: {self.text}" + (f" ({self.amount})" if self.amount else "")


def what_to_do(proposal: Proposal) -> str:
    """The changes in one sentence."""
    changes = proposal.difference.lines
    if not changes and proposal.is_search:
        return f"Keep today's frequencies: the search found nothing better{'' if proposal.finished else ' so far'}."
    if not changes:
        return "Every line runs as it does today."
    ways: Counter[str] = Counter(change.way for change in changes)
    deeds = [way for way in _DEEDS if way in ways]
    lines = [count(ways[deeds[0]], "line"), *(f"{ways[way]:,}" for way in deeds[1:])]
    text = joined([_DEEDS[way].format(some) for way, some in zip(deeds, lines, strict=True)])
    return f"{text[0].upper()}{text[1:].replace(' run ', ' ')}."


def scope(proposal: Proposal) -> str:
    """Which trips may differ, where they are listed."""
    if proposal.base.trips.empty or not proposal.difference.lines:
        return ""
    period = proposal.base.settings.time.period_text
    return f"Only trips that start from {period} change; the rest of the day runs as it does today."


def aim(proposal: Proposal) -> str:
    """What a search was asked for, if it had limits."""
    settings = proposal.base.settings
    constraints = settings.constraints
    given = {"service hours": constraints.service_hours, "operating cost": constraints.budget}
    given |= {f"{mode} vehicles": most for mode, most in (constraints.fleet or {}).items()}
    limits = [_limit(what, most) for what, most in given.items() if most is not None]
    if not proposal.is_search or not limits:
        return ""
    goal = "best service for passengers" if settings.search.objective == "passengers" else "lowest total cost"
    return f"The search sought the {goal} within {joined(limits)}."


def standards(proposal: Proposal) -> list[str]:
    """Which standards bind a search, and what lifting each would save."""
    binding = proposal.difference.standards
    if binding is None:
        return []
    currency = proposal.base.settings.costs.currency
    return [
        f'The standard "{each.name}" binds ({each.setting}): lifting it would save about '
        f"{money(float(f'{each.saving:.2g}'), currency)} more, by one run of a plan without it."
        for each in binding
    ] or ["The plan keeps to the standards, and the search saw little to gain by lifting any one."]


def _limit(what: str, most: float | str) -> str:
    if not isinstance(most, str):
        return f"an {what} of {as_given(most)}" if what == "operating cost" else f"{as_given(most)} {what}"
    return f"today's {what}" if most in ("today", "100%") else f"{most} of today's {what}"


def change_words(proposal: Proposal) -> list[ChangeWords]:
    is_listed = not (proposal.base.trips.empty and proposal.scenario.trips.empty)
    return [_words(change, is_listed) for change in proposal.difference.lines]


def _words(change: LineChange, in_trips: bool) -> ChangeWords:
    before = change.before
    after = change.after
    if change.bands:
        parts = [*(f"{band.hours}, {_between(band.before, band.after)}" for band in change.bands), *change.details]
        amount = f"{before.trips:,} → {count(after.trips or 0, 'trip')}"
    elif change.way == "altered":
        parts, amount = change.details, ""
    else:
        parts = [from_to(change), *change.details]
        amount = f"{before.frequency:.3g} → {after.frequency:.3g} an hour"
        if in_trips and before.trips is not None and after.trips is not None:
            amount = f"{before.trips:,} → {count(after.trips, 'trip')}"
    return ChangeWords(change.line, change.name, WAYS[change.way], "; ".join(parts), amount)


def from_to(change: LineChange) -> str:
    if change.way == "new":
        return f"new, {every(change.after)}"
    if change.way == "withdrawn":
        return f"withdrawn; today {every(change.before)}"
    return _between(change.before, change.after)


def _between(before: Running, after: Running) -> str:
    return f"from {every(before)} to {every(after, with_unit=not before.headways_minutes)}"
