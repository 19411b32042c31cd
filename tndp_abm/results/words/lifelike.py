"""Words for crowding, lateness and disruptions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from tndp_abm.core.units import MINUTE_S, format_clock
from tndp_abm.network.lifelike import USUAL_SEATS
from tndp_abm.results.facts import Facts, Figures
from tndp_abm.results.names import line_names, stop_names
from tndp_abm.results.words.numbers import amount, count, joined, listed
from tndp_abm.scenario import Scenario

if TYPE_CHECKING:
    from tndp_abm.results.result import Result

_HOLDING = {"none": "", "schedule": "never leaves early", "headway": "is held to keep behind the one ahead"}


def is_lifelike(result: Result) -> bool:
    """Whether vehicles could stray from their timetable, or anyone minded standing."""
    settings = result.scenario.settings
    minds = any(settings.costs_of(name).crowding_weight > 1 for name in ["", *settings.classes])
    return minds or "regularity" in result.table_names


def experience_texts(figures: Figures) -> dict[str, str]:
    """Each figure as text, by its label. A result of format 1 has none."""
    felt = figures.experience
    if felt is None:
        return {}
    return {
        "Waiting, minutes a trip": _minutes(felt.wait_s),
        "Excess waiting, minutes a boarding": _minutes(felt.excess_wait_s),
        "Irregularity of headways (cv)": f"{felt.headway_cv:.2f}",
        "Standing, minutes a trip": _minutes(felt.standing_s),
        "19 in 20 trips take at most, minutes": f"{felt.journey_95_s / MINUTE_S:,.1f}",
    }


def _minutes(seconds: float) -> str:
    return f"{seconds / MINUTE_S:z,.2f}"


def experience_table(result: Result) -> pd.DataFrame:
    """For a search, before and after."""
    facts = result.facts
    after = experience_texts(facts.figures)
    if facts.search is None:
        return pd.DataFrame(after.items(), columns=["Figure", "Value"])
    before = experience_texts(facts.search.baseline)
    return pd.DataFrame(
        [[key, before.get(key, ""), after[key]] for key in after], columns=["Figure", "Before", "After"]
    )


def about_random_days(facts: Facts) -> Iterator[str]:
    days = facts.figures.random_days
    gap = facts.figures.equilibrium_gap
    if days:
        yield (
            f"Run times are random, so the figures are means over {count(days.days, 'day')} with the same plans. "
            f"Passenger cost ranged from {amount(days.least)} to {amount(days.most)}, with a standard deviation of "
            f"{amount(days.deviation)}. The equilibrium gap is {gap:.1%} ± {days.gap_error:.1%} (one standard error). "
            "The tables of passengers, legs and loads, and their plots, show the first day."
        )


def about_disruptions(facts: Facts) -> Iterator[str]:
    """Cautions about which day the figures are of, and about disruptions that never came."""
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
            f"{_days(passed)} cost; for the whole record of one, end the run there with --days."
        )
    if len(passed) < len(named):
        yield (
            f"No disruption happened on {_days(named[len(passed) :])}: the run ended with day {facts.days:,}. "
            "Give it more days, or name an earlier day."
        )


def _days(days: list[int]) -> str:
    return f"day{'s' * (len(days) > 1)} {listed(map(str, days))}"


def assumptions(scenario: Scenario) -> Iterator[str]:
    """The effects that are switched on."""
    settings = scenario.settings
    minds_crowding = settings.costs.crowding_weight > 1
    for name in scenario.lines["mode"].unique():
        mode = settings.mode(name)
        seats = f"{mode.seats:,g}" if mode.seats is not None else f"{USUAL_SEATS:.0%} of its places as"
        effects = {
            f"has {seats} seats": minds_crowding,
            f"takes {mode.boarding_s:g} s for each boarding": mode.boarding_s,
            f"takes {mode.alighting_s:g} s for each alighting": mode.alighting_s,
            f"has run times that vary by {mode.run_time_cv:.0%}": mode.run_time_cv,
            _HOLDING[mode.holding]: mode.holding != "none",
        }
        if any(effects.values()):
            yield f"Each {name} {joined([text for text in effects if effects[text]])}."
    for event in settings.disruptions:
        if event.line is None:
            what = f"{_stop(scenario, str(event.stop))} is shut"
        else:
            how = "cancelled" if event.delay_s is None else f"{event.delay_s / MINUTE_S:g} min late"
            what = f"{line_names(scenario)[event.line]} is {how}"
        yield f"On {_days(event.days)}, {what} from {format_clock(event.start)} to {format_clock(event.end)}."


def _stop(scenario: Scenario, stop: str) -> str:
    name = stop_names(scenario)[stop]
    return f"stop {stop}" if name == stop else name
