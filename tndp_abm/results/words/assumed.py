"""What was assumed, and which answers rest on the assumed costs."""

from collections.abc import Iterator

import pandas as pd

from tndp_abm.core.errors import first_few
from tndp_abm.core.units import MINUTE_S, format_clock
from tndp_abm.design.other_costs import COST_FACTORS
from tndp_abm.network.lifelike import USUAL_SEATS
from tndp_abm.network.lines import line_values
from tndp_abm.results.names import line_names, stop_names
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.words.numbers import as_given, count, every, joined, money, on_days, whole
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.rates import own_costs

_HOLDING = {"none": "", "schedule": "never leaves early", "headway": "is held to keep behind the one ahead"}


def assumptions(scenario: Scenario) -> list[str]:
    """From the settings as they were run, so that a user's edits show."""
    return [
        _demand(scenario),
        _time_rates(scenario),
        *_modes(scenario),
        *_lifelike(scenario),
        *_left_out(scenario),
    ]


def _demand(scenario: Scenario) -> str:
    settings = scenario.settings
    passengers = count(scenario.demand["passengers"].sum() * settings.demand.scale, "passenger")
    source = str(settings.source.get("demand", ""))
    origin = {
        "": "from the scenario's table",
        "The table": "from a table",
        "synthetic": "who are made up, so the figures say nothing about the real city",
        "estimated": "estimated from counts",
    }.get(source, f"from {source}")
    response = "Their number stays the same, however good or bad the service"
    if settings.demand.elasticity:
        response = f"Where a trip's cost rises or falls by 1%, {settings.demand.elasticity:g}% of trips are lost or won"
    text = f"Demand: {passengers}, {origin}. {response}."
    hours = [settings.source.get(key) for key in ("demand_from", "demand_to")]
    if all(hours) and hours != [format_clock(time_s) for time_s in settings.time.period_s]:
        text += f" They arrive from {hours[0]} to {hours[1]}, so that the period's first and last trips have riders."
    return text


def _time_rates(scenario: Scenario) -> str:
    costs = scenario.settings.costs

    def rate(value: float) -> str:
        return f"{costs.currency} {as_given(value)}".strip()

    text = (
        f"Passengers' time: an hour of travel is worth {rate(costs.travel_per_hour)}, an hour early "
        f"{rate(costs.early_per_hour)} and an hour late {rate(costs.late_per_hour)}."
    )
    weights = {"waiting": costs.wait_weight, "walking": costs.walk_weight}
    felt = [f"a minute of {doing} counts as {weight:g}" for doing, weight in weights.items() if weight != 1]
    felt += [f"a minute in a full vehicle counts as {costs.crowding_weight:g}"] if costs.crowding_weight > 1 else []
    felt += [f"a transfer costs {rate(costs.transfer_penalty)}"] if costs.transfer_penalty else []
    felt += [f"a journey that cannot be made costs {rate(costs.unserved)}"] if costs.unserved else []
    kinds = len(scenario.settings.classes)
    if kinds:
        felt.append(f"{count(kinds, 'kind')} of passenger {'has its' if kinds == 1 else 'have their'} own rates")
    return f"{text} Also, {joined(felt)}." if felt else text


def _modes(scenario: Scenario) -> Iterator[str]:
    currency = scenario.settings.costs.currency
    for name, lines in scenario.lines.groupby("mode"):
        mode = scenario.settings.mode(str(name))
        holds = _span(lines["capacity"].fillna(mode.capacity or 0))
        rates = {"an hour": mode.cost_per_hour, "a km": mode.cost_per_km}
        paid = [f"{currency} {as_given(rate)} {unit}".strip() for unit, rate in rates.items() if rate]
        each = _span(lines["operating_cost"].fillna(mode.operating_cost or 0))
        cost = f"costs {joined(paid)}" if paid else f"running one more an hour on a line costs {currency} {each}"
        own = lines["line_id"][pd.notna(own_costs(lines))]
        if paid and len(own):
            cost += f" (but for {count(len(own), 'line')} with a cost of {'its' if len(own) == 1 else 'their'} own)"
        rest = f", with {mode.layover_s / 60:g} min of rest after each trip" if mode.layover_s else ""
        yield " ".join(f"{str(name).capitalize()}: a vehicle holds {holds} and {cost}{rest}.".split())


def _span(values: pd.Series) -> str:
    return " to ".join(dict.fromkeys([whole(values.min()), whole(values.max())]))


def _lifelike(scenario: Scenario) -> Iterator[str]:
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
        yield f"On {on_days(event.days)}, {what} from {format_clock(event.start)} to {format_clock(event.end)}."


def _stop(scenario: Scenario, stop: str) -> str:
    name = stop_names(scenario)[stop]
    return f"stop {stop}" if name == stop else name


def _left_out(scenario: Scenario) -> Iterator[str]:
    source = scenario.settings.source
    if "gtfs_feed" in source:
        yield (
            f"Today's timetable is that of {source['gtfs_feed']} on {source.get('gtfs_date', 'its date')}. A feed "
            "gives no capacities or costs, so those above are not the agency's unless someone has put them in."
        )
    for note in map(str, source.get("assumptions", [])):
        if "stay as listed" in note:
            yield f"{note}."
    if not line_values(scenario, "fare").any():
        yield "No fare is set."


def other_answers(proposal: Proposal) -> list[str]:
    """What would be otherwise, were operating costs a third lower or higher."""
    answers = proposal.difference.other_answers
    if answers is None or not proposal.is_search:
        return list(_other_verdicts(proposal))
    settings = proposal.base.settings
    if settings.search.objective == "passengers":
        return [_within_limits(is_money=isinstance(settings.constraints.budget, int | float))]
    sentences = []
    for answer in answers:
        lines = [f"{change.name}, {every(change.after)} (not {every(change.before)})" for change in answer.lines]
        changed = f"{count(len(lines), 'line')} would run otherwise: {first_few(lines, 12, '; ')}"
        outcome = changed if lines else "the search found no line that should run otherwise"
        sentences.append(f"{_were(answer.factor)}, {outcome}.")
    return sentences


def _within_limits(*, is_money: bool) -> str:
    if is_money:
        return (
            "With operating costs a third higher, the budget would buy a quarter less service; a third lower, half "
            "as much again. Search again with those costs to see on which lines."
        )
    return "The limits decided the plan, so no line's answer changes if operating costs are a third higher or lower."


def _other_verdicts(proposal: Proposal) -> Iterator[str]:
    difference = proposal.difference
    operator = difference.figures["operating_cost"].change
    if difference.no_saving or abs(operator) < 0.005:
        return
    total = difference.without_fares("total_cost").change
    for factor in COST_FACTORS:
        change = total + (factor - 1) * operator
        still = "still " if (change > 0) == (total > 0) else "instead "
        size = money(abs(change), proposal.base.settings.costs.currency)
        yield f"{_were(factor)}, total cost would {still}{'rise' if change > 0 else 'fall'}, by {size}."


def _were(factor: float) -> str:
    return f"With operating costs a third {'higher' if factor > 1 else 'lower'}"
