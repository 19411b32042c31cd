"""What changes, by the line's public name and in minutes."""

from collections import Counter
from typing import NamedTuple

from tndp_abm.results.facts import LineChange, Running
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.words.numbers import as_given, count, joined

WAYS = {"new": "New", "more": "More often", "less": "Less often", "withdrawn": "Withdrawn", "altered": "Altered"}
_ALIKE = 1.1  # two directions whose headways differ by less are given one figure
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
    return f"{text[0].upper()}{text[1:]}."


def aim(proposal: Proposal) -> str:
    """What a search was asked for, if it had limits."""
    settings = proposal.base.settings
    constraints = settings.constraints
    given = {"service hours": constraints.service_hours, "operating cost": constraints.budget}
    given |= {f"{mode} fleet": most for mode, most in (constraints.fleet or {}).items()}
    limits = [_limit(what, most) for what, most in given.items() if most is not None]
    if not proposal.is_search or not limits:
        return ""
    goal = "best service for passengers" if settings.search.objective == "passengers" else "lowest total cost"
    return f"The search sought the {goal} within {joined(limits)}."


def _limit(what: str, most: float | str) -> str:
    if not isinstance(most, str):
        return f"a limit of {as_given(most)} on {what}"
    return f"today's {what}" if most in ("today", "100%") else f"{most} of today's {what}"


def change_words(proposal: Proposal) -> list[ChangeWords]:
    is_listed = not (proposal.base.trips.empty and proposal.scenario.trips.empty)
    return [_words(change, is_listed) for change in proposal.difference.lines]


def _words(change: LineChange, in_trips: bool) -> ChangeWords:
    before = change.before
    after = change.after
    if change.way == "altered":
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
    return f"from {every(change.before)} to {every(change.after, with_unit=not change.before.headways_minutes)}"


def every(running: Running, *, with_unit: bool = True) -> str:
    """Such as "every 15 minutes". Two directions that differ give "every 10/15 minutes"."""
    if not running.frequency:
        return "no trips"
    if not running.headways_minutes:
        return "one trip each way" if running.trips == 2 else "one trip"
    headways = sorted(running.headways_minutes)
    shown = [_rounded(headway, running.uneven) for headway in headways]
    if shown[-1] <= _ALIKE * shown[0]:
        shown = shown[:1]
    is_exact = not running.uneven and all(min(abs(headway - each) for each in shown) < 0.05 for headway in headways)
    unit = " minute" if shown == [1] else " minutes"
    minutes = "/".join(f"{each:.4g}" for each in dict.fromkeys(shown))
    return f"{'' if is_exact else 'about '}every {minutes}{unit if with_unit else ''}"


def _rounded(minutes: float, uneven: bool) -> float:
    """Tenths of a minute matter only on a frequent line."""
    return round(minutes, 0 if minutes >= (5 if uneven else 10) else 1) or minutes
