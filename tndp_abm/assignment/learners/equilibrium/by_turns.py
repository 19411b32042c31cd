"""Moving passengers one at a time, where most travel alone and few vehicles fill. A fluid describes those badly.

The method is an ascending auction. Passengers bid for a place by coming earlier, and a vehicle's cutoff is its price.
Between two days, rounds are played on a ledger of the places (`ledger.py`). In each:

1. Where a place has come free, the quoted cutoff loosens a little. At once, it would undo all the bidding so far.
2. Everyone who might gain takes a turn (`turns.py`).
3. Those who lost their places choose again, until all have one.

The next day runs the round whose quotes were nearest to the true cutoffs, as a free place tempts all who wait for it.
The ledger only steers the learner: every reported figure comes from a simulated day.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet, rows_among
from tndp_abm.assignment.day import Day, quotes
from tndp_abm.assignment.learner import Problem
from tndp_abm.assignment.learners.equilibrium.ledger import Ledger
from tndp_abm.assignment.learners.equilibrium.opening import LedgerOpener
from tndp_abm.assignment.learners.equilibrium.turns import CHOOSER, Market, Reluctance, take_turns
from tndp_abm.assignment.probes import Offers, least_prices, whole_ms_edges
from tndp_abm.assignment.traces import room_for_one_path
from tndp_abm.core.arrays import Floats, Ints, floats, frozen, ints
from tndp_abm.core.units import HOUR_MS, to_ms
from tndp_abm.day import Plans
from tndp_abm.demand.cost import generalised_cost
from tndp_abm.service import Timetable
from tndp_abm.service.boarding import EVERYONE, RANK_BITS, Departures

_LONE_GROUP = 4  # the mean size below which passengers take turns
_MOST_DENIED = 0.1  # of the passengers; beyond that the bidding does not end
_ROUNDS = 20  # a day
_MOST_REBIDS = 100  # in a round
_MOST_OUTSIDE = 0.05  # of the passengers, after those. A few can wait for the next round
_LOOSENING_GROWTH = 1.3  # with each round in which a place stays free
#: In units of what one interval of travel costs.
_RELUCTANCE = Reluctance(least_gain=0.5, per_move=0.3, risk_borne=2.0)


class _Round(NamedTuple):
    """How one ended. The lower its first two fields, the better."""

    outside: int
    slack_ms: int  #: by which the quoted cutoffs are earlier than the true ones, in all
    path: Ints
    departure_ms: Ints
    quoted: Ints


def can_take_turns(problem: Problem) -> bool:
    """The ledger knows only the built-in cost, and vehicles that keep to the timetable."""
    network = problem.timetable.network
    size = problem.choices.groups.size
    is_plain = problem.cost is generalised_cost and not (network.minds_crowding or network.lifelike.change_times)
    return is_plain and int(size.sum()) < _LONE_GROUP * len(size)


class ByTurns:
    """`free_prices` is each option's least price with room for all, which no queue lowers."""

    def __init__(self, timetable: Timetable, choices: ChoiceSet, free_prices: Floats, rng: np.random.Generator) -> None:
        self._timetable = timetable
        self._choices = choices
        self._free_prices = free_prices
        self._order = ints(rng.permutation(len(choices.passenger_group)))
        self._choosers = np.zeros(len(self._order), CHOOSER)
        self._opener: LedgerOpener | None = None
        self._quoted: Ints | None = None
        settings = timetable.network.settings
        self._interval_ms = to_ms(settings.time.interval_s)
        interval_cost = settings.costs.travel_per_hour * self._interval_ms / HOUR_MS
        self._reluctance = Reluctance(*(interval_cost * share for share in _RELUCTANCE))

    def plans_after(self, day: Day) -> Plans | None:
        """None if turns will not do: too many are left behind, or the day did not go by the ledger's rules."""
        record = day.record
        if np.count_nonzero(record.legs.denied) > _MOST_DENIED * len(record.plans):
            return None
        if self._opener is None:
            self._opener = LedgerOpener(self._timetable)
            self._describe_choosers(day)
        try:
            ledger = self._opener.open(day)
            best = None if ledger is None else self._best_round(ledger, day, self._opener.room_for_all)
        except MemoryError:  # the queues have outgrown the ledger
            return None
        if best is None:
            return None
        self._quoted = best.quoted
        return replace(record.plans, path=best.path, departure_ms=best.departure_ms)

    def _best_round(self, ledger: Ledger, day: Day, room_for_all: Departures) -> _Round | None:
        """None if the bidding does not come near an end."""
        market = self._market(day, room_for_all)
        if self._quoted is not None:
            np.minimum(ledger.quoted, self._quoted, out=ledger.quoted)
        quoted = ledger.departures._replace(cutoff=frozen(ledger.quoted.view()))
        passengers = ledger.passengers
        rounds_free = np.zeros(len(ledger.quoted))
        least_possible = self._choices.min_by_group(self._free_prices)[self._choices.passenger_group]
        best = None
        for _ in range(_ROUNDS):
            self._loosen(ledger, rounds_free)
            market.least[:] = self._free_prices
            passengers["is_restless"] |= market.choosers["price"] > least_possible + market.reluctance.least_gain
            moves = take_turns(ledger, quoted, room_for_all, market, self._order, _MOST_REBIDS)
            played = self._as_played(ledger)
            if played.outside > _MOST_OUTSIDE * len(passengers):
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
            outside=int(ledger.passengers["is_outside"].sum()),
            slack_ms=int((true_ms - quoted_ms + 1).sum()),
            path=ints(ledger.passengers["path"]),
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

    def _describe_choosers(self, day: Day) -> None:
        """Each keeps the first day's instant within whatever interval she chooses."""
        choices = day.choices
        from_ms, until_ms = choices.windows.span_ms(choices.passenger_group, day.cells % choices.intervals)
        self._choosers["into_interval"] = (day.record.plans.departure_ms - from_ms + 0.5) / (until_ms - from_ms)
        self._choosers["first_edge"] = choices.windows.first[choices.passenger_group]
        self._choosers["intervals"] = choices.windows.size[choices.passenger_group]
        self._choosers["desired_s"] = choices.groups.desired_arrival_s[choices.passenger_group]
        self._choosers["passenger_class"] = choices.groups.passenger_class[choices.passenger_group]

    def _market(self, day: Day, room_for_all: Departures) -> Market:
        choices = day.choices
        if choices.paths is not self._choices.paths:
            self._price_new_options(choices, room_for_all)
        choosers = self._choosers
        choosers["option"], choosers["interval"] = np.divmod(day.cells, choices.intervals)
        choosers["first_option"] = choices.option_start[choices.passenger_group]
        choosers["beyond_option"] = choices.option_start[choices.passenger_group + 1]
        choosers["price"] = quotes(day).own
        return Market(
            choosers=choosers,
            reluctance=self._reluctance,
            option_path=choices.option_path,
            least=self._free_prices.copy(),
            edges_ms=whole_ms_edges(choices.windows.edges_ms),
            class_rates=floats(choices.population.class_rates),
            unserved_cost=float(self._timetable.network.settings.costs.unserved),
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
