"""A result's warnings: reasons to read it with care."""

from collections.abc import Iterator

import numpy as np

from tndp_abm.core.errors import first_few
from tndp_abm.design.tally import TRUSTED_GAP
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.results.facts import Facts, SearchFacts
from tndp_abm.results.words.numbers import amount, on_days

_OVERLOADED = 0.01  # of passengers, turned away
_TOLERATED_ROUNDING = 0.1  # of a vehicle's capacity


def about_a_run(facts: Facts, network: Network) -> list[str]:
    return [
        *_about_disruptions(facts),
        *_about_learning(facts),
        *_about_the_gap(facts),
        *_about_passengers(facts),
        *_about_the_scenario(network),
    ]


def slight_warnings(facts: Facts) -> list[str]:
    """Those that a board need not read first: a small gap that only missed the learner's own tolerance."""
    return list(_about_learning(facts)) if is_near_equilibrium(facts) else []


def is_near_equilibrium(facts: Facts) -> bool:
    is_usual = facts.cautions.paid_over_price is None and facts.reported_day not in facts.cautions.disrupted_days
    return is_usual and facts.figures.equilibrium_gap <= TRUSTED_GAP


def about_a_search(search: SearchFacts, *, finished: bool) -> Iterator[str]:
    if search.replay == "differs":
        yield (
            "The Mesa model did not repeat the compiled engine's final day. That is a fault in tndp_abm: "
            "please report it, and use the agents engine meanwhile."
        )
    if not finished:
        yield "Unfinished: the search was stopped. This is its best design so far."


def about_a_stopped_frontier(done: int, budgets: int) -> str:
    return f"Unfinished: the frontier was stopped after {done} of its {budgets} budgets. The chosen design stands."


def _about_disruptions(facts: Facts) -> Iterator[str]:
    """Which day the figures are of, and which disruptions never came."""
    named = facts.cautions.disrupted_days
    passed = [day for day in named if day <= facts.days]
    if facts.reported_day in passed:
        yield (
            f"Disrupted: the figures are of day {facts.reported_day:,}, and nobody knew of its disruption beforehand. "
            "Its gap is hindsight, and does not say whether passengers had settled."
        )
    elif passed:
        yield (
            f"The figures are of day {facts.reported_day:,}, which had no disruption. The days table shows what "
            f"{on_days(passed)} cost; for the whole record of one, end the run there with --days."
        )
    if len(passed) < len(named):
        yield (
            f"No disruption happened on {on_days(named[len(passed) :])}: the run ended with day {facts.days:,}. "
            "Give it more days, or name an earlier day."
        )


def _about_learning(facts: Facts) -> Iterator[str]:
    gap = facts.figures.equilibrium_gap
    tolerance = facts.cautions.tolerance
    has_parted = facts.cautions.paid_over_price is not None
    if facts.reported_day in facts.cautions.disrupted_days:
        if facts.converged is False:
            yield "Not converged: passengers had not settled before the disruption. Name a later day for it."
    elif facts.cautions.stalled and not facts.figures.random_days:
        if gap > TRUSTED_GAP:
            yield (
                f"Not converged: the equilibrium gap stopped falling at {gap:.1%}, so more days would not help. "
                "Passengers' costs are not settled."
            )
    elif tolerance is not None:
        more = "learning.random_days" if facts.cautions.stalled else "equilibrium.days"
        if not facts.converged and (gap > tolerance or not has_parted):
            yield (
                f"Not converged: the best day of {facts.days:,} has an equilibrium gap of {gap:.2%}, above "
                f"equilibrium.tolerance ({tolerance:.2%}). Raise {more}, or accept this gap."
            )
    elif gap > TRUSTED_GAP and not facts.cautions.at_fixed_point:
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


def is_overloaded(facts: Facts) -> bool:
    return facts.cautions.turned_away > _OVERLOADED * facts.passengers.total


def turned_away(facts: Facts) -> str:
    return (
        f"{facts.cautions.turned_away:,} of {facts.passengers.total:,} passengers are turned away: they would travel "
        f"if there were room. Full: {first_few(facts.cautions.full_lines, 5, '; ')}."
    )


def _about_passengers(facts: Facts) -> Iterator[str]:
    counts = facts.passengers
    charge = facts.cautions.unserved_cost
    pays = f"at least {amount(charge)} (costs.unserved)" if charge else "her reserve cost and the time that she lost"
    if is_overloaded(facts):
        yield f"Overloaded: {turned_away(facts)}"
    if counts.stranded:
        full = facts.cautions.full_lines
        advice = f" Raise the capacity or frequency of {first_few(full, 5, '; ')}." if full else ""
        yield (
            f"Stranded: {counts.stranded:,} of {counts.total:,} passengers were still under way when service ended. "
            f"Each pays {pays}.{advice}"
        )
    if counts.gave_up:
        yield f"Gave up: {counts.gave_up:,} of {counts.total:,} passengers never arrived. Each pays {pays}."
    if counts.unserved:
        each = f"{amount(charge)} each (costs.unserved) unless they stay in their zone"
        yield (
            f"Unserved: {counts.unserved:,} of {counts.total:,} passengers have no path, and are charged {each}. "
            f"Most often, {facts.cautions.unserved_reason}. `tndp check` lists them."
        )


def _about_the_scenario(network: Network) -> Iterator[str]:
    yield from network.scenario.warnings
    exact = line_values(network.scenario, "capacity") * network.settings.demand.sample
    error = network.lines.capacity / exact - 1
    line = int(np.abs(error).argmax())
    if abs(error[line]) > _TOLERATED_ROUNDING:
        yield (
            f"At this demand.sample a vehicle of line {network.line_ids[line]} should hold {exact[line]:.2g} "
            f"passengers. Rounding to {network.lines.capacity[line]} changes its capacity by {error[line]:+.0%}. "
            "Raise demand.sample."
        )
    if network.settings.source.get("demand") == "estimated":
        yield (
            "The demand is estimated from counts. "
            "Loads on lines are far more certain than the trips between any two stops."
        )
