"""Riders won and lost, in all and by route, and the parts of the passengers' cost that moved."""

from collections.abc import Iterator

from tndp_abm.core.errors import first_few
from tndp_abm.results.facts import Difference, Paired, RouteChange
from tndp_abm.results.words.numbers import count, joined, money, whole

#: The figures of a difference that add up to its `user_cost`.
COST_PARTS = {
    "riding_cost": "riding",
    "crowding_cost": "crowding",
    "waiting_cost": "waiting",
    "walking_cost": "walking",
    "early_or_late_cost": "arriving early or late",
    "transfer_cost": "transfers",
    "fares": "fares",
    "lost_journey_cost": "journeys that cannot be made",
    "staying_away_cost": "going some other way, for those who stay away",
    "new_riders_cost": "the ways that new riders give up",
    "other_cost": "the rest of your cost function",
}
_MOST_ROUTES = 3


def is_clear(number: Paired) -> bool:
    """Whether a count changes by more than chance explains. On one seed, that is by over twice its root."""
    if number.low is None:
        return bool(abs(number.change) > 2 * number.before**0.5) and bool(round(number.change))
    return not number.may_be_chance and bool(round(number.change))


def won_and_lost(difference: Difference) -> Iterator[str]:
    figures = difference.figures
    if "riders" not in figures or not round(figures["riders"].change):
        return
    riders = figures["riders"]
    if riders.may_be_chance:
        yield "The number of riders changes by no more than chance explains."
        return
    share = f" ({abs(riders.change) / riders.before:.1%})" if riders.before else ""
    text = f"Riders {'rise' if riders.change > 0 else 'fall'} by {whole(abs(riders.change))}{share}"
    away, new = (round(figures[name].change) for name in ("stayed_away", "new"))
    causes = [f"{abs(new):,} {'more' if new > 0 else 'fewer'} are new to transit"] if new else []
    causes += [f"{abs(away):,} {'more' if away > 0 else 'fewer'} of today's riders stay away"] if away else []
    yield f"{text}, to {whole(riders.after)}{': ' if causes else ''}{joined(causes or [''])}."


def cost_by_part(difference: Difference, currency: str) -> Iterator[str]:
    """Every part that moved, the largest first."""
    figures = difference.figures
    if "riding_cost" not in figures or difference.no_saving:
        return
    changes = {words: figures[name].change for name, words in COST_PARTS.items() if abs(figures[name].change) >= 0.005}
    signed = "{:+,.0f}" if max(map(abs, changes.values()), default=0) >= 100 else "{:+,.2f}"  # one precision for all
    ranked = sorted(changes.items(), key=lambda part: -abs(part[1]))
    parts = [f"{signed.format(cost)} for {words}" for words, cost in ranked if signed.format(cost)[1:] != "0"]
    if parts:
        total = figures["user_cost"].change
        way = "rises" if total > 0 else "falls"
        yield f"The passengers' cost {way} by {money(abs(total), currency)}: {'; '.join(parts)}."


def of_new_routes(difference: Difference) -> Iterator[str]:
    """Where their riders came from."""
    routes = [route for route in difference.routes if not route.riders.before and route.riders.after >= 0.5]
    for route in routes[:_MOST_ROUTES]:
        riders = round(route.riders.after)
        new = round(route.new.after)
        yield (
            f"{route.name} has {count(riders, 'rider')}: {new:,} new to transit, "
            f"and {riders - new:,} who go by other routes or on foot today."
        )
    losers = [route for route in difference.routes if _todays_lost(route) > 0 and is_clear(route.riders)]
    losers.sort(key=_todays_lost, reverse=True)
    if routes and losers:
        losses = (f"{route.name} ({_todays_lost(route):,})" for route in losers)
        yield f"Today's riders leave {first_few(losses, _MOST_ROUTES)}."


def _todays_lost(route: RouteChange) -> int:
    return round(route.new.change - route.riders.change)
