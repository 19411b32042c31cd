"""What a result means, in the sentences and headline figures that open it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from tndp_abm.results.facts import Facts
from tndp_abm.results.words.numbers import FIGURES, amount, count, headway
from tndp_abm.results.words.tables import listed_frequencies

if TYPE_CHECKING:
    from tndp_abm.results.result import Result

_MOST_CHANGES = 8
_TILES = ("total_cost", "user_cost", "operating_cost", "denied_boardings")


class Tile(NamedTuple):
    label: str
    value: str
    note: str
    tone: str = ""  #: "better" or "worse"


class Change(NamedTuple):
    line: str
    way: str
    frequency: str
    headway: str


def heading(result: Result) -> str:
    facts = result.facts
    designs = f"{facts.search.evaluations:,} designs tried, " if facts.search else ""
    return f"{result.scenario.name}: {designs}{facts.days:,} days of learning ({facts.learner})"


def passengers(result: Result) -> str:
    counts = result.facts.passengers
    parts = f"{counts.arrived:,} arrived, {counts.stranded:,} stranded, {counts.unserved:,} unserved"
    return f"Passengers: {counts.total:,} ({parts})"


def headline(result: Result) -> str:
    facts = result.facts
    if facts.search is None:
        if not facts.passengers.travelling:
            return "No passenger can make their trip on this network."
        return (
            f"This service costs passengers {amount(result.user_cost)} and the operator "
            f"{amount(result.operating_cost)}. {_crowding(result)}"
        )
    if not facts.changed_lines:
        return f"Keep today's frequencies: the search found nothing better{'' if facts.finished else ' so far'}."
    before, after = facts.before_and_after()
    passengers_save = before.user_cost - after.user_cost
    operator_saves = before.operating_cost - after.operating_cost
    saving = passengers_save + operator_saves
    fresh = facts.search.fresh
    total = f"Averaged over {fresh.seeds} fresh seeds, total" if fresh else "Total"
    share = f" ({abs(saving / before.total_cost):.1%})" if before.total_cost else ""
    return (
        f"Change the frequency of {count(len(facts.changed_lines), 'line')}. "
        f"{total} cost {'falls' if saving >= 0 else 'rises'} by {amount(abs(saving))}{share}: "
        f"passengers {_effect(passengers_save, 'save', 'bear')}, "
        f"and the operator {_effect(operator_saves, 'saves', 'spends')}."
    )


def comparison_headline(results: Mapping[str, Result]) -> str:
    best, second, *_ = sorted(results, key=lambda name: results[name].total_cost)
    least = results[best].total_cost
    next_least = results[second].total_cost
    if least == next_least:
        return f"“{best}” and “{second}” share the lowest total cost, {amount(least)}."
    share = f" ({(next_least - least) / abs(next_least):.1%})" if next_least else ""
    return (
        f"“{best}” has the lowest total cost, {amount(least)}. "
        f"That is {amount(next_least - least)}{share} below “{second}”."
    )


def changes(result: Result) -> list[Change]:
    """The largest changes of frequency, in the order of the lines."""
    facts = result.facts
    if facts.search is None:
        return []
    before = facts.search.baseline.frequencies
    after = facts.figures.frequencies
    largest = sorted(facts.changed_lines, key=lambda line: -abs(after[line] - before[line]))[:_MOST_CHANGES]
    listed = listed_frequencies(result)
    return [_change(line, before[line], after[line], listed[line]) for line in after if line in largest]


def _change(line: str, before: float, after: float, listed: float) -> Change:
    frequency = f"{before:.3g} → {after:.3g} an hour"
    way = "More often" if after > before else "Less often"
    return Change(line, way, frequency, f"headway {headway(after, listed)}, from {headway(before, listed)}")


def tiles(result: Result) -> list[Tile]:
    facts = result.facts
    if facts.search:
        before, after = facts.before_and_after()
        return [_compared(FIGURES[key].label, getattr(before, key), getattr(after, key)) for key in _TILES]
    figures = facts.figures
    travelling = facts.passengers.travelling
    notes = {
        "total_cost": "passengers and operator",
        "user_cost": _cost_each(facts),
        "operating_cost": count(len(figures.frequencies), "line"),
        "denied_boardings": f"among {count(travelling, 'passenger')}",
    }
    return [Tile(FIGURES[key].label, _figure(getattr(figures, key)), notes[key]) for key in _TILES]


def _cost_each(facts: Facts) -> str:
    counts = facts.passengers
    if not counts.travelling:
        return "nobody travels"
    if counts.unserved and facts.cautions.unserved_cost:
        return f"{facts.figures.user_cost / counts.total:,.2f} each, with the unserved"
    return f"{facts.figures.user_cost / counts.travelling:,.2f} a trip"


def _crowding(result: Result) -> str:
    if not result.denied_boardings:
        return "Nobody is left behind by a full vehicle."
    travellers = result.passengers[result.passengers["status"] != "unserved"]
    share = (travellers["denied"] > 0).mean()
    how_many = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
    return f"Full vehicles leave {how_many} of passengers behind at least once."


def _effect(saving: float, gain: str, loss: str) -> str:
    if not saving:
        return f"{loss} the same"
    return f"{gain} {amount(saving)}" if saving > 0 else f"{loss} {amount(-saving)} more"


def _figure(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else amount(value)


def _compared(label: str, before: float, after: float) -> Tile:
    if before == after:
        return Tile(label, _figure(after), "unchanged")
    change = f" {abs(after / before - 1):.1%}" if before else ""
    if after < before:
        return Tile(label, _figure(after), f"▼{change} from {_figure(before)}", "better")
    return Tile(label, _figure(after), f"▲{change} from {_figure(before)}", "worse")
