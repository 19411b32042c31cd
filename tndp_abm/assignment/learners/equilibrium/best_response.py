"""Best response: passengers move one at a time. It suits those who travel alone, whom a fluid describes badly.

The method is an ascending auction. Passengers bid for a place by coming earlier, and a vehicle's cutoff is its price.
Between two days, rounds are played on a ledger of the places (`ledger.py`). In each:

1. Where a place has come free, the quoted cutoff loosens a little. At once, it would undo all the bidding so far.
2. Everyone who might gain takes a turn (`turns.py`).
3. Those who lost their places choose again, until all have one or stay away.

The next day runs the round whose quotes were nearest to the true cutoffs, as a free place tempts all who wait for it.
The ledger only steers the learner: every reported figure comes from a simulated day.

Where passengers have a choice, many may want one free place, and only one can have it. So the gap is then what they
gain in one round of turns from the day as it was, with no reluctance, each seeing the places taken before her.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet, rows_among
from tndp_abm.assignment.day import Day, Excess, excess_of, quotes
from tndp_abm.assignment.learner import Problem
from tndp_abm.assignment.learners.equilibrium.ledger import Ledger
from tndp_abm.assignment.learners.equilibrium.opening import LedgerOpener
from tndp_abm.assignment.learners.equilibrium.turns import CHOOSER, Market, Reluctance, take_turns
from tndp_abm.assignment.probes import Offers, least_prices
from tndp_abm.assignment.traces import room_for_one_path
from tndp_abm.core.arrays import Bools, Floats, Ints, floats, frozen, ints
from tndp_abm.core.units import HOUR_MS, to_ms
from tndp_abm.day import Plans
from tndp_abm.demand.cost import generalised_cost
from tndp_abm.service.boarding import EVERYONE, RANK_BITS, Departures

_LONE_GROUP = 4  # the mean size below which passengers take turns
_MOST_DENIED = 0.1  # of the passengers; beyond that the bidding does not end, unless they may stay away
_ROUNDS = 20  # a day; half as many where passengers may stay away, as the bidding then ends sooner
_MOST_REBIDS = 100  # in a round
_MOST_OUTSIDE = 0.05  # of the passengers, after those. A few can wait for the next round
_LOOSENING_GROWTH = 1.3  # with each round in which a place stays free
#: In units of what one interval of travel costs.
_RELUCTANCE = Reluctance(least_gain=0.5, per_move=0.3, risk_borne=2.0)
_NO_RELUCTANCE = Reluctance(least_gain=1e-6, per_move=0.0, risk_borne=np.inf)


class _Round(NamedTuple):
    """How one ended. The lower its first two fields, the better."""

    outside: int
    slack_ms: int  #: by which the quoted cutoffs are earlier than the true ones, in all
    path: Ints
    stays_away: Bools
    departure_ms: Ints
    quoted: Ints


def suits_best_response(problem: Problem) -> bool:
    """The ledger knows only the built-in cost, and vehicles that keep to the timetable."""
    network = problem.timetable.network
    size = problem.choices.groups.size // (1 if problem.choices.population.reserves is None else 2)  # of today's riders
    is_plain = problem.cost is generalised_cost and not (network.minds_crowding or network.lifelike.change_times)
    return is_plain and int(size.sum()) < _LONE_GROUP * len(size)


class BestResponse:
    """`free_prices` is each option's least price with room for all, which no queue lowers."""

    def __init__(self, problem: Problem, choices: ChoiceSet, free_prices: Floats, rng: np.random.Generator) -> None:
        self._timetable = problem.timetable
        self._choices = choices
        self._free_prices = free_prices
        self._order = ints(rng.permutation(len(choices.passenger_group)))
        self._has_choice = choices.population.reserves is not None
        self._quoted: Ints | None = None
        self._interval_ms = to_ms(problem.settings.time.interval_s)
        interval_cost = problem.settings.costs.travel_per_hour * self._interval_ms / HOUR_MS
        self._reluctance = Reluctance(*(interval_cost * share for share in _RELUCTANCE))

    def start_from(self, first: Plans) -> None:
        """From everyone's first plans. Each keeps her rank, and her instant within whatever interval she chooses."""
        choices = self._choices
        group = choices.passenger_group
        self._first = first
        self._choosers = choosers = np.zeros(len(first), CHOOSER)
        from_ms, until_ms = choices.windows.span_ms(group, choices.cells(first) % choices.intervals)
        choosers["into_interval"] = (first.departure_ms - from_ms + 0.5) / (until_ms - from_ms)
        choosers["first_edge"] = choices.windows.first[group]
        choosers["intervals"] = choices.windows.size[group]
        choosers["desired_s"] = choices.groups.desired_arrival_s[group]
        choosers["passenger_class"] = choices.groups.passenger_class[group]
        choosers["reserve"] = np.inf if choices.population.reserves is None else choices.population.reserves.cost

    def plans_after(self, day: Day) -> Plans | None:
        """None if turns will not do: too many are left behind, or the day did not go by the ledger's rules."""
        record = day.record
        if np.count_nonzero(record.legs.denied) > _MOST_DENIED * len(record.plans) and not self._has_choice:
            return None
        try:
            ledger = self._opener.open(day, self._first.rank)
            best = None if ledger is None else self._best_round(ledger, day)
        except MemoryError:  # the queues have outgrown the ledger
            return None
        if best is None:
            return None
        self._quoted = best.quoted
        departure_ms = np.where(best.stays_away, self._first.departure_ms, best.departure_ms)
        plans = replace(self._first, paths=day.choices.paths, path=best.path, departure_ms=departure_ms)
        return plans.among(ints(np.flatnonzero(~best.stays_away)) if self._has_choice else None)

    def gains_in_turn(self, day: Day) -> Excess | None:
        """The gap, where a gain that only one can take counts once. None if the day went by other rules."""
        ledger = self._opener.open(day, self._first.rank)
        if ledger is None:
            return None
        market = self._market(day)
        market = market._replace(choosers=market.choosers.copy(), reluctance=_NO_RELUCTANCE)
        market.choosers["gain"] = 0
        own = quotes(day).own.sum() + day.absent.cost[day.absent.stays_away].sum()
        self._play_round(ledger, market, most_rebids=0)
        return excess_of(day, own, own - market.choosers["gain"].sum())

    @cached_property
    def _opener(self) -> LedgerOpener:
        return LedgerOpener(self._timetable)

    def _play_round(self, ledger: Ledger, market: Market, most_rebids: int) -> int:
        """Return the number of moves."""
        least_possible = self._choices.min_by_group(self._free_prices)[self._choices.passenger_group]
        ledger.passengers["is_restless"] |= market.choosers["price"] > least_possible + market.reluctance.least_gain
        market.least[:] = self._free_prices
        quoted = ledger.departures._replace(cutoff=frozen(ledger.quoted.view()))
        return take_turns(ledger, quoted, self._opener.room_for_all, market, self._order, most_rebids)

    def _best_round(self, ledger: Ledger, day: Day) -> _Round | None:
        """None if the bidding does not come near an end."""
        market = self._market(day)
        if self._quoted is not None:
            np.minimum(ledger.quoted, self._quoted, out=ledger.quoted)
        rounds_free = np.zeros(len(ledger.quoted))
        best = None
        for _ in range(_ROUNDS // 2 if self._has_choice else _ROUNDS):
            self._loosen(ledger, rounds_free)
            moves = self._play_round(ledger, market, _MOST_REBIDS)
            played = self._as_played(ledger)
            if played.outside > _MOST_OUTSIDE * len(day.record.plans):
                return None
            if best is None or played[:2] <= best[:2]:
                best = played
            if not (moves or played.slack_ms):
                break
        return best

    def _as_played(self, ledger: Ledger) -> _Round:
        slack = np.flatnonzero(ledger.quoted < ledger.cutoff)
        span_ms = self._timetable.start_ms, ledger.departures.leave_ms[slack]
        true_ms = np.clip(ledger.cutoff[slack] >> RANK_BITS, *span_ms)
        quoted_ms = np.clip(ledger.quoted[slack] >> RANK_BITS, *span_ms)
        return _Round(
            outside=int((ledger.passengers["is_outside"] & ~self._choosers["stays_away"]).sum()),
            slack_ms=int((true_ms - quoted_ms + 1).sum()),
            path=ints(ledger.passengers["path"]),
            stays_away=self._choosers["stays_away"].copy(),
            departure_ms=ints(ledger.passengers["departure_ms"]),
            quoted=ints(ledger.quoted),
        )

    def _loosen(self, ledger: Ledger, rounds_free: Floats) -> None:
        """Move the quoted cutoffs towards the true ones."""
        is_slack = ledger.quoted < ledger.cutoff
        rounds_free *= is_slack
        slack = np.flatnonzero(is_slack)
        later_ms = (self._interval_ms * _LOOSENING_GROWTH ** rounds_free[slack]).astype(np.int64)
        rounds_free[slack] += 1
        quoted = np.maximum(ledger.quoted[slack], self._timetable.start_ms << RANK_BITS) + (later_ms << RANK_BITS)
        quoted[quoted >> RANK_BITS > ledger.departures.leave_ms[slack]] = EVERYONE
        ledger.quoted[slack] = np.minimum(quoted, ledger.cutoff[slack])

    def _market(self, day: Day) -> Market:
        choices = day.choices.everyone
        if choices.paths is not self._choices.paths:
            self._price_new_options(choices, self._opener.room_for_all)
        choosers = self._choosers
        travels = slice(None) if day.choices.person is None else day.choices.person
        choosers["stays_away"] = True
        choosers["stays_away"][travels] = False
        choosers["option"][travels], choosers["interval"][travels] = np.divmod(day.cells, choices.intervals)
        choosers["first_option"] = choices.option_start[choices.passenger_group]
        choosers["beyond_option"] = choices.option_start[choices.passenger_group + 1]
        choosers["price"] = choosers["reserve"]
        choosers["price"][travels] = quotes(day).own
        return Market(
            choosers=choosers,
            reluctance=self._reluctance,
            option_path=choices.option_path,
            least=self._free_prices.copy(),
            edges_ms=choices.windows.edges_ms,
            priced_edges_ms=choices.windows.priced_edges_ms,
            class_rates=floats(choices.population.class_rates),
            unserved_cost=self._timetable.network.unserved_cost,
            traces=room_for_one_path(self._timetable.horizon_ms),
            prices=np.empty(choices.intervals),
        )

    def _price_new_options(self, choices: ChoiceSet, room_for_all: Departures) -> None:
        prices = np.full(choices.shape[0], np.nan)
        prices[rows_among(choices, self._choices)] = self._free_prices
        new = np.flatnonzero(np.isnan(prices))
        offers = Offers(choices.paths.arrays, choices.option_path[new], choices.option_group[new])
        prices[new] = least_prices(room_for_all, choices, offers, generalised_cost)
        self._free_prices = prices
        self._choices = choices
