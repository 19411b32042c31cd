"""What a result means, in the sentences and headline figures that open it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from tndp_abm.results.facts import Facts
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.words import board, changes
from tndp_abm.results.words.board import Tile
from tndp_abm.results.words.numbers import FIGURES, amount, count, joined, money
from tndp_abm.results.words.unlike import unlike_runs

if TYPE_CHECKING:
    from tndp_abm.results.result import Result

_TILES = ("total_cost", "user_cost", "operating_cost", "denied_boardings")


def heading(result: Result) -> str:
    facts = result.facts
    designs = f"{count(facts.search.evaluations, 'design')} tried, " if facts.search else ""
    return f"{result.scenario.name}: {designs}{count(facts.days, 'day')} of learning ({facts.learner})"


def passengers(result: Result) -> str:
    counts = result.facts.passengers
    parts = f"{counts.arrived:,} arrived, {counts.stranded:,} stranded, {counts.unserved:,} unserved"
    gave_up = f", {counts.gave_up:,} gave up" if counts.gave_up else ""
    return f"Passengers: {counts.total:,} ({parts}{gave_up})"


def headline(result: Result) -> str:
    proposal = Proposal.of(result)
    if proposal:
        return " ".join([changes.what_to_do(proposal), *board.verdict(proposal)])
    if not result.facts.passengers.travelling:
        return "No passenger can make their trip on this network."
    currency = result.scenario.settings.costs.currency
    return (
        f"This service costs passengers {money(result.user_cost, currency)} and the operator "
        f"{money(result.operating_cost, currency)}. {_crowding(result)}"
    )


def comparison_headline(results: Mapping[str, Result]) -> str:
    """Which result costs least. Whatever else could explain that is said in the same breath."""
    best, second, *_ = sorted(results, key=lambda name: results[name].total_cost)
    least = results[best].total_cost
    next_least = results[second].total_cost
    if least == next_least:
        return f"“{best}” and “{second}” share the lowest total cost, {amount(least)}."
    unlike = unlike_runs(list(results.values()))
    if unlike:
        return (
            f"Caution: these results are not like for like, as they differ in {joined(unlike)}. "
            f"“{best}” has the lowest total cost, {amount(least)}, but that need not come from its service."
        )
    share = f" ({(next_least - least) / abs(next_least):.1%})" if next_least else ""
    return (
        f"“{best}” has the lowest total cost, {amount(least)}. "
        f"That is {amount(next_least - least)}{share} below “{second}”, on one seed."
    )


def tiles(result: Result) -> list[Tile]:
    """The headline figures of the reported day."""
    facts = result.facts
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


def _figure(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else amount(value)
