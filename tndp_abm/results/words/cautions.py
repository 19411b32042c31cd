"""Reasons to read a result with care."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tndp_abm.assignment.study import moves_grids
from tndp_abm.design.searches import METHODS
from tndp_abm.results.facts import Facts
from tndp_abm.results.words.lifelike import about_disruptions
from tndp_abm.results.words.numbers import amount, count

if TYPE_CHECKING:
    from tndp_abm.results.result import Result

TRUSTED_GAP = 0.05


def with_warnings(facts: Facts) -> Facts:
    """The facts, with a sentence in `warnings` for each caution that applies."""
    warnings = [
        *_about_the_search(facts),
        *facts.cautions.doubts,
        *about_disruptions(facts),
        *_about_learning(facts),
        *_about_the_gap(facts),
        *_about_passengers(facts),
    ]
    return facts.model_copy(update={"warnings": warnings})


def slight_warnings(facts: Facts) -> list[str]:
    """Those that a board need not read first: a small gap that only missed the learner's own tolerance."""
    return list(_about_learning(facts)) if _is_near_equilibrium(facts) else []


def _is_near_equilibrium(facts: Facts) -> bool:
    is_usual = facts.cautions.paid_over_price is None and facts.reported_day not in facts.cautions.disrupted_days
    return is_usual and facts.figures.equilibrium_gap <= TRUSTED_GAP


def _about_the_search(facts: Facts) -> Iterator[str]:
    frontier = facts.cautions.stopped_frontier
    if frontier:
        yield (
            f"Unfinished: the frontier was stopped after {frontier.done} of its {frontier.budgets} budgets. "
            "The chosen design stands."
        )
    if facts.search and facts.search.replay == "differs":
        yield (
            "The Mesa model did not repeat the compiled engine's final day. That is a fault in tndp_abm: "
            "please report it, and use the agents engine meanwhile."
        )
    if not facts.finished and not frontier:
        yield "Unfinished: the search was stopped. This is its best design so far."


def _about_learning(facts: Facts) -> Iterator[str]:
    gap = facts.figures.equilibrium_gap
    tolerance = facts.cautions.tolerance
    has_parted = facts.cautions.paid_over_price is not None
    if facts.reported_day in facts.cautions.disrupted_days:
        if facts.converged is False:
            yield "Not converged: passengers had not settled before the disruption. Name a later day for it."
    elif tolerance is not None:
        more = "learning.random_days and then " if facts.figures.random_days else ""
        if not facts.converged and (gap > tolerance or not has_parted):
            yield (
                f"Not converged: the best day of {facts.days:,} has an equilibrium gap of {gap:.2%}, above "
                f"equilibrium.tolerance ({tolerance:.2%}). Raise {more}equilibrium.days, or accept this gap."
            )
    elif gap > TRUSTED_GAP:
        yield (
            f"The equilibrium gap is {gap:.1%}, above {TRUSTED_GAP:.0%}: passengers could still do "
            "better by changing their departure time or path, so passenger costs are not settled. "
            'The learner "equilibrium" settles them (--learner equilibrium).'
        )
    elif facts.converged is False and not has_parted:
        yield f"Not converged: the learner had not settled by day {facts.days:,}. Give it more days."


def _about_the_gap(facts: Facts) -> Iterator[str]:
    ratio = facts.cautions.paid_over_price
    if ratio is not None:
        cause = " Agents of your own that depart from their plans can cause that." if facts.custom else ""
        yield (
            f"Passengers paid {abs(ratio - 1):.0%} {'more' if ratio > 1 else 'less'} than the prices of their choices. "
            f"The gap is made of prices, so it does not describe them, and this is no equilibrium.{cause}"
        )
    if "cost" in facts.custom:
        yield (
            "The equilibrium gap is a lower bound: better paths are sought by the built-in cost, "
            f"so some that are cheaper by {facts.custom['cost']} may have been missed."
        )


def _about_passengers(facts: Facts) -> Iterator[str]:
    counts = facts.passengers
    charge = facts.cautions.unserved_cost
    if counts.stranded:
        at_least = f", and at least {amount(charge)} (costs.unserved)" if charge else ""
        yield (
            f"Stranded: {counts.stranded:,} of {counts.total:,} passengers were still under way when service "
            f"ended, a day after the last departure, and are charged as arriving then{at_least}. "
            "Raise capacity or frequency."
        )
    if counts.gave_up:
        least = f"{amount(charge)} (costs.unserved)" if charge else "twice the dearest whole journey"
        yield f"Gave up: {counts.gave_up:,} of {counts.total:,} passengers never arrived. Each pays at least {least}."
    if counts.unserved:
        each = f"{amount(charge)} each (costs.unserved) unless they stay in their zone" if charge else "nothing"
        yield (
            f"Unserved: {counts.unserved:,} of {counts.total:,} passengers have no path, and are charged "
            f"{each}. Most often, {facts.cautions.unserved_reason}. `tndp check` lists them."
        )
    if facts.cautions.mistimed_demand:
        yield facts.cautions.mistimed_demand
    capacity = facts.cautions.rounded_capacity
    if capacity:
        yield (
            f"At this demand.sample a vehicle of line {capacity.line} should hold {capacity.exact:.2g} passengers. "
            f"Rounding to {capacity.rounded} changes its capacity by {capacity.rounded / capacity.exact - 1:+.0%}. "
            "Raise demand.sample."
        )
    if facts.cautions.estimated_demand:
        yield (
            "The demand is estimated from counts. "
            "Loads on lines are far more certain than the trips between any two stops."
        )


def trust(result: Result) -> Iterator[str]:
    """How far to rely on the figures, besides the result's warnings."""
    facts = result.facts
    gap = facts.figures.equilibrium_gap
    settled = _is_near_equilibrium(facts) and facts.converged is not False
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
        chance = ", and a small saving may be chance: repeat it with another seed"
        yield (
            "The search changed one line at a time and judged each design on one random seed. A better design may "
            f"exist{'' if facts.search and facts.search.fresh else chance}."
        )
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
