"""What a result means, in the sentences and headline figures that open it, and how far to trust it."""

from collections.abc import Iterator

from tndp_abm.assignment.seeds import moves_grids
from tndp_abm.design.searches import METHODS
from tndp_abm.design.tally import TRUSTED_GAP
from tndp_abm.results.facts import Facts
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.result import Result
from tndp_abm.results.words import board, changes
from tndp_abm.results.words.board import Tile
from tndp_abm.results.words.numbers import FIGURES, amount, count, money
from tndp_abm.results.words.warnings import is_near_equilibrium

_TILES = ("total_cost", "user_cost", "operating_cost", "riders", "denied_boardings")


def heading(result: Result) -> str:
    facts = result.facts
    designs = f"{count(facts.search.evaluations, 'design')} tried, " if facts.search else ""
    return f"{result.scenario.name}: {designs}{count(facts.days, 'day')} of learning ({facts.learner})"


def passengers(result: Result) -> str:
    counts = result.facts.passengers
    others = {
        "stayed away": counts.stayed_away,
        "stranded": counts.stranded,
        "unserved": counts.unserved,
        "gave up": counts.gave_up,
    }
    parts = [f"{counts.arrived:,} arrived", *(f"{number:,} {fate}" for fate, number in others.items() if number)]
    new = f"; {counts.new:,} are new to transit" if counts.new else ""
    return f"Passengers: {counts.total:,} ({', '.join(parts)}{new})"


def headline(result: Result) -> str:
    proposal = Proposal.of(result)
    if proposal:
        return " ".join([changes.what_to_do(proposal), *board.verdict(proposal)])
    if not result.facts.passengers.travelling:
        return "No passenger can make their trip on this network, or chooses to."
    currency = result.scenario.settings.costs.currency
    return (
        f"This service costs passengers {money(result.user_cost, currency)} and the operator "
        f"{money(result.operating_cost, currency)}. {_crowding(result)}"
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
        "riders": f"of {count(facts.passengers.total, 'passenger')}",
        "denied_boardings": f"among {count(travelling, 'passenger')}",
    }
    return [Tile(FIGURES[key].label, _figure(getattr(figures, key)), notes[key]) for key in _TILES]


def _cost_each(facts: Facts) -> str:
    counts = facts.passengers
    if not counts.travelling:
        return "nobody travels"
    if counts.travelling < counts.total or counts.new:
        return f"{facts.figures.user_cost / (counts.total - counts.new):,.2f} for each of today's passengers"
    return f"{facts.figures.user_cost / counts.travelling:,.2f} a trip"


def _crowding(result: Result) -> str:
    if not result.denied_boardings:
        return "Nobody is left behind by a full vehicle."
    travellers = result.passengers[result.passengers["departure_s"].notna()]
    share = (travellers["denied"] > 0).mean()
    how_many = f"{share:.1%}" if share >= 0.001 else "under 0.1%"
    return f"Full vehicles leave {how_many} of passengers behind at least once."


def _figure(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else amount(value)


def trust(result: Result) -> Iterator[str]:
    """How far to rely on the figures, besides the result's warnings."""
    facts = result.facts
    gap = facts.figures.equilibrium_gap
    settled = is_near_equilibrium(facts) and (facts.converged is not False or facts.cautions.stalled)
    if settled and facts.passengers.travelling and not facts.passengers.stranded:
        yield (
            f"Passengers have nearly settled: they pay {gap:.1%} more than if each took their best "
            f"departure time and path (the equilibrium gap; above {TRUSTED_GAP:.0%} would be a warning)."
        )
    if facts.search and facts.search.fresh:
        moved = ", each with its own departure intervals" if moves_grids(result.scenario, comparing=True) else ""
        yield (
            f"The saving, the minutes and the gains are means over {facts.search.fresh.seeds} seeds that had no part "
            f"in the choice{moved}. The figures and plots from here on show the search's own seed."
        )
    if facts.changed_lines:
        before, after = facts.before_and_after()
        saving = before.total_cost - after.total_cost
        unsettled = max(design.user_cost * design.equilibrium_gap for design in (before, after))
        if 0 < saving <= unsettled:
            yield (
                f"The saving of {amount(saving)} is no larger than the {amount(unsettled)} that passengers could still "
                "gain by adapting, so further learning could undo it."
            )
    method = METHODS.get(facts.search.method) if facts.search else None
    if method and method.is_local:
        yield "The search changed one line at a time. A better design may exist."
    listed = result.scenario.lines.dropna(subset="listed_frequency")
    evened = (listed["line_id"].map(facts.figures.frequencies) != listed["listed_frequency"]).sum()
    if evened:
        yield (
            f"On {count(evened, 'line')} new trips replace the listed ones in the study period. "
            "Some of the change in cost may come from their spacing, and from lost connections, not from frequency."
        )
    sample = result.scenario.settings.demand.sample
    if sample < 1:
        yield (
            f"A {100 * sample:.3g}% sample of passengers was simulated, in vehicles shrunk alike. "
            "Every figure here is scaled back to the whole demand."
        )
