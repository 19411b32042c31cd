"""What a proposal is worth: vehicles, hours and money, passengers' minutes, and who gains and loses."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd

from tndp_abm.core.errors import first_few
from tndp_abm.core.units import format_clock
from tndp_abm.results.facts import Paired
from tndp_abm.results.proposal import Proposal
from tndp_abm.results.words import riders
from tndp_abm.results.words.numbers import amount, count, joined, money, whole
from tndp_abm.scenario import Scenario
from tndp_abm.scenario.land_use import POPULATION

_MOST_STOPS = 3
_MOST_STOPS_IN_A_NOTE = 40
_MOST_ROUTES = 10
_MINUTES = {
    "waiting_minutes": "Waiting",
    "left_behind_minutes": "Left behind",
    "riding_minutes": "Riding",
    "walking_minutes": "Walking",
    "early_or_late_minutes": "Early or late",
    "standing_minutes": "Of riding, standing",
    "excess_waiting_minutes": "Excess wait, a boarding",
    "journey_95_minutes": "19 in 20 take at most",
}
_ALWAYS_SHOWN = ("waiting_minutes", "left_behind_minutes", "riding_minutes")
_NO_SAVING = {
    "demand": "With other demand a lower cost would not mean a better service, so no saving is quoted.",
    "rates": "The passengers' cost rates differ, so their costs are not on one scale, and no saving is quoted.",
    "unseen": "The demand does not cover a line that changes, so its riders are missing, and no saving is quoted.",
    "unserved": "No saving is quoted, as costs.unserved charges less for a lost journey than a journey can cost.",
    "unsettled": "Passengers have not settled on today's service, so its cost is too high, and no saving is quoted.",
}


class Tile(NamedTuple):
    label: str
    value: str
    note: str


def period(proposal: Proposal) -> str:
    return period_of(proposal.base)


def period_of(scenario: Scenario) -> str:
    return " to ".join(map(format_clock, scenario.settings.time.period_s))


def is_only_chance(proposal: Proposal) -> bool:
    """Whether, on one seed, the change in what passengers paid owes more to luck than to the service."""
    gains = proposal.gains
    difference = proposal.difference
    if difference.seeds or difference.lost_passengers or proposal.is_search or "expected_gain" not in gains:
        return False
    paid = difference.figures["user_cost"]
    expected = -gains["expected_gain"].sum()
    return not gains["expected_gain"].any() or (paid.may_be_chance and abs(paid.change - expected) > abs(expected) / 2)


def verdict(proposal: Proposal) -> list[str]:
    """The sentences that say whether it is worth doing."""
    difference = proposal.difference
    if proposal.is_search and not difference.lines:
        return []
    sentences = []
    if difference.lost_passengers:
        lost = count(max(1, difference.lost_passengers), "passenger")
        sentences.append(f"{lost} can no longer make their journey by transit.")
    if difference.stops_dropped:
        stops = difference.stops_dropped
        named = joined(stops) if len(stops) <= _MOST_STOPS else count(len(stops), "stop")
        sentences.append(f"{named} {'has' if len(stops) == 1 else 'have'} no trip in the period any more.")
    operator = _effect(proposal, -difference.figures["operating_cost"].change, "saves", "spends")
    fares = difference.figures.get("fares", Paired(before=0, after=0)).change
    if abs(fares) >= 0.005:
        operator += f" and takes {_money(proposal, abs(fares))} {'more' if fares > 0 else 'less'} in fares"
    if difference.no_saving:
        return [*sentences, _NO_SAVING[difference.no_saving], f"The operator {operator}."]

    if is_only_chance(proposal) and difference.figures["user_cost"].change:
        return [*sentences, _beyond_chance(proposal), f"The operator {operator}."]

    sentences += riders.won_and_lost(difference)
    total = difference.without_fares("total_cost")
    if not (total.change or fares or difference.figures["operating_cost"].change):
        return [*sentences, "No cost changes."]
    passengers = _effect(proposal, -difference.figures["user_cost"].change, "save", "bear")
    if difference.seeds and difference.figures["user_cost"].may_be_chance:
        passengers = "show no clear gain or loss in all"
    subject = f"Averaged over {difference.seeds} fresh seeds, total" if difference.seeds else "Total"
    share = f" ({abs(total.change / total.before):.1%})" if total.before else ""
    subject += " cost, fares aside," if abs(fares) >= 0.005 else " cost"
    sentences.append(
        f"{subject} {'falls' if total.change <= 0 else 'rises'} by {_money(proposal, abs(total.change))}{share}: "
        f"passengers {passengers}, and the operator {operator}."
    )
    if total.low is not None and total.high is not None and _money(proposal, total.low) != _money(proposal, total.high):
        sentences.append(_interval(proposal, total.low, total.high))
    return sentences


def _beyond_chance(proposal: Proposal) -> str:
    expected = proposal.gains["expected_gain"].sum()
    if abs(expected) < 0.005:
        return "On this one seed, nobody gains or loses by more than chance explains."
    effect = _effect(proposal, expected, "save", "bear")
    return f"Passengers can expect to {effect}, a change that chance hides in this one seed's totals."


def _interval(proposal: Proposal, low: float, high: float) -> str:
    least, most = (_money(proposal, end) for end in sorted([abs(low), abs(high)]))
    if low > 0 or high < 0:
        return f"With 95% confidence the {'rise' if low > 0 else 'saving'} is between {least} and {most}."
    ends = f"a saving of {_money(proposal, -low)} to a rise of {_money(proposal, high)}"
    return f"That may be chance: the 95% interval runs from {ends}."


def _money(proposal: Proposal, value: float) -> str:
    return money(value, proposal.base.settings.costs.currency)


def _effect(proposal: Proposal, saving: float, gain: str, loss: str) -> str:
    if abs(saving) < 0.005:
        return f"{loss} the same"
    return f"{gain} {_money(proposal, saving)}" if saving > 0 else f"{loss} {_money(proposal, -saving)} more"


def tiles(proposal: Proposal) -> list[Tile]:
    figures = proposal.difference.figures
    shown: list[tuple[str, str, Callable[[float], str]]] = [
        ("vehicles", "Vehicles", whole),
        ("service_hours", "Service hours", _tenths),
        ("operating_cost", "Operating cost", lambda value: _money(proposal, value)),
        ("riders", "Riders", whole),
        ("waiting_minutes", "Minutes waiting, a trip", _hundredths),
    ]
    has_other_riders = "riders" in figures and round(figures["riders"].change)
    spare = "waiting_minutes" if has_other_riders else "riders"  # only four fit in a row
    return [_tile(label, figures[name], text) for name, label, text in shown if name in figures and name != spare]


def _tile(label: str, figure: Paired, text: Callable[[float], str]) -> Tile:
    if text(figure.before) == text(figure.after):
        return Tile(label, text(figure.after), "unchanged")
    share = f" {abs(figure.change / figure.before):.1%}" if figure.before else ""
    return Tile(label, text(figure.after), f"{'▼' if figure.change < 0 else '▲'}{share} from {text(figure.before)}")


def resources_table(proposal: Proposal) -> pd.DataFrame:
    """Vehicles, service hours and money."""
    difference = proposal.difference
    figures = difference.figures
    currency = proposal.base.settings.costs.currency
    unit = f" ({currency})" if currency else ""
    rows = [
        *_row("Vehicles", figures.get("vehicles"), whole),
        *_row("Service hours", figures.get("service_hours"), _tenths),
        *_row("Vehicle km", figures.get("vehicle_km"), whole),
        *_row(f"Operating cost{unit}", figures["operating_cost"], amount),
    ]
    if "user_cost" in figures:
        fares = figures.get("fares", Paired(before=0, after=0))
        less = ", less fares" if fares.before or fares.after else ""
        rows += _row(f"Passengers' cost{less}{unit}", difference.without_fares("user_cost"), amount)
    has_all_riders = difference.no_saving != "unseen"
    if "user_cost" in figures and has_all_riders:
        rows += _row(f"Total cost{unit}", difference.without_fares("total_cost"), amount)
    revenue = _row(f"Revenue, not in the total{unit}", figures.get("fares"), amount)
    if revenue:
        rows += [*revenue, *_row(f"Welfare{unit}", figures.get("welfare") if has_all_riders else None, amount)]
    return _table("Figure", rows)


def minutes_table(proposal: Proposal) -> pd.DataFrame:
    """An average trip."""
    difference = proposal.difference
    figures = difference.figures
    rows = []
    for name, label in _MINUTES.items():
        rows += _row(label, figures.get(name), _hundredths, even_if_none=name in _ALWAYS_SHOWN)
    return _table("Minutes a trip", rows)


def passengers_table(proposal: Proposal) -> pd.DataFrame:
    """How many ride, stay away, are left behind, and cannot travel."""
    figures = proposal.difference.figures
    labels = {
        "riders": "Riders",
        "new": "New to transit",
        "stayed_away": "Stay away",
        "left_behind": "Left behind",
        "not_carried": "Cannot travel",
    }
    return _table(
        "Passengers", [row for name, label in labels.items() for row in _row(label, figures.get(name), whole)]
    )


def routes_table(proposal: Proposal) -> pd.DataFrame:
    """Those whose riders change most, and by more than chance explains."""
    routes = [route for route in proposal.difference.routes if riders.is_clear(route.riders)]
    routes = sorted(routes, key=lambda route: -abs(route.riders.change))[:_MOST_ROUTES]
    table = _table("Riders by route", [row for route in routes for row in _row(route.name, route.riders, whole)])
    if any(route.revenue.change for route in routes):
        table["Revenue"] = [f"{route.revenue.change:+z,.0f}" for route in routes]
    return table


def groups_table(proposal: Proposal) -> pd.DataFrame:
    """What each group that the zones count gains: on a trip, and in jobs within reach."""
    gains = proposal.gains_by_group
    minutes = gains["gain_per_passenger"] * 60 / proposal.base.settings.costs.travel_per_hour
    table = pd.DataFrame({"Group": gains["group"].replace(POPULATION, "All residents")})
    table["Minutes gained, a trip"] = minutes.fillna(0).map("{:+z.2f}".format)
    if len(gains) and proposal.access:
        words = proposal.access.groups_in_words().drop(columns=["Group", "People", "Proposed"])
        table = table.join(words.rename(columns={"Today": proposal.access.title}))
    return table


def tables(proposal: Proposal) -> list[pd.DataFrame]:
    """Those that have something to show."""
    made = (make(proposal) for make in (resources_table, minutes_table, passengers_table, routes_table, groups_table))
    return [table for table in made if len(table)]


def notes(proposal: Proposal) -> Iterator[str]:
    """What goes with the tables."""
    difference = proposal.difference
    if len(difference.stops_dropped) > _MOST_STOPS:
        yield f"The stops that lose their service are {first_few(difference.stops_dropped, _MOST_STOPS_IN_A_NOTE)}."
    if not is_only_chance(proposal):
        yield from riders.cost_by_part(difference, proposal.base.settings.costs.currency)
    yield from riders.of_new_routes(difference)
    others = [difference.figures[name].change for name in ("stayed_away", "new") if name in difference.figures]
    if difference.lost_passengers or any(map(round, others)):
        yield "The minutes are of those who travel, who are not all the same people. So a fall need not be a gain."


def _row(
    label: str, figure: Paired | None, text: Callable[[float], str], *, even_if_none: bool = False
) -> list[list[str]]:
    """One row, or none if the figure is unknown, or is 0 under both services."""
    if figure is None or not (figure.before or figure.after or even_if_none):
        return []
    if text is amount:  # one precision for the whole row
        text = whole if max(abs(figure.before), abs(figure.after)) >= 100 else _hundredths
    size = text(abs(figure.change))
    change = "0" if size == text(0) else f"{'+' if figure.change > 0 else '-'}{size}"
    margin = text(0 if figure.high is None else figure.high - figure.change)
    return [[label, text(figure.before), text(figure.after), change if margin == text(0) else f"{change} ± {margin}"]]


def _table(heading: str, rows: list[list[str]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=[heading, "Today", "Proposed", "Change"])


def _tenths(value: float) -> str:
    return f"{value:,.1f}"


def _hundredths(value: float) -> str:
    return f"{value:,.2f}"
