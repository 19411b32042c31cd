"""Passengers take turns at moving to their cheapest choice, and each sees the moves before hers. She moves if

    own price - least price > least gain + her moves so far x gain per move + the risk that she bears

The last to board a full vehicle sets its cutoff, so her own interval always has a price above what she pays. She bears
some of that risk, or those on board would outbid one another for ever. Staying away is one more choice, whose price
is her reserve cost.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.learners.equilibrium.ledger import END, Ledger, change_plan, withdraw
from tndp_abm.assignment.probes import Payer, price_pieces
from tndp_abm.assignment.traces import Traces, trace_path
from tndp_abm.core.arrays import Floats, Ints
from tndp_abm.core.jit import Records, helper, inlined, kernel, record_type, variable
from tndp_abm.demand.cost import rates_of_class
from tndp_abm.paths.path_set import PathArrays
from tndp_abm.service.boarding import Departures

#: `price` is that of her choice, when she last looked. `moves` counts those that nothing forced on her, and `gain`
#: is what she won by the last of those.
CHOOSER = record_type(
    option=np.int64,
    interval=np.int64,
    price=np.float64,
    moves=np.int64,
    gain=np.float64,
    reserve=np.float64,
    stays_away=np.bool_,
    into_interval=np.float64,
    first_edge=np.int64,
    intervals=np.int64,
    first_option=np.int64,
    beyond_option=np.int64,
    passenger_class=np.int64,
    desired_s=np.float64,
)
_NEAR = 2  # intervals on each side of her own, which she always looks at
_TIE = 1e-9


class Reluctance(NamedTuple):
    least_gain: float
    per_move: float
    risk_borne: float  #: at most


class Market(NamedTuple):
    choosers: Records
    reluctance: Reluctance
    option_path: Ints
    least: Floats  #: a lower bound on each option's price, as prices only rise within a round
    edges_ms: Ints  #: these two are as in `Windows`
    priced_edges_ms: Ints
    class_rates: Floats
    unserved_cost: float
    traces: Traces  #: these two are scratch space
    prices: Floats


class Choice(NamedTuple):
    price: float
    option: int
    interval: int


@kernel
def take_turns(
    ledger: Ledger, quoted: Departures, room_for_all: Departures, market: Market, order: Ints, most_rebids: int
) -> int:
    """The restless take a turn, and then those who have lost their places, until there are none. Return the moves."""
    moves = 0
    for rebid in range(most_rebids + 1):
        moves_before = moves
        for passenger in order:
            person = ledger.passengers[passenger]
            must_move = person.is_outside and not market.choosers[passenger].stays_away
            if most_rebids > 0 if must_move else person.is_restless and rebid == 0:
                person.is_restless = False
                moves += _take_turn(ledger, quoted, room_for_all, market, passenger)
        if moves == moves_before:
            break
    return moves


@inlined
def _take_turn(ledger: Ledger, quoted: Departures, room_for_all: Departures, market: Market, passenger: int) -> bool:
    """Return whether she moved. One who has lost her place must."""
    paths = ledger.paths
    person = ledger.passengers[passenger]
    chooser = market.choosers[passenger]
    best = Choice(np.inf, chooser.option, chooser.interval)
    if not chooser.stays_away:
        first = max(chooser.interval - _NEAR, 0)
        beyond = min(chooser.interval + _NEAR + 1, chooser.intervals)
        best = _cheapest_between(quoted, paths, market, chooser, chooser.option, first, beyond)
        chooser.price = market.prices[chooser.interval - first]

    is_free = chooser.stays_away or not person.is_outside
    to_beat = np.inf
    if is_free:
        to_beat = chooser.price - market.reluctance.least_gain - market.reluctance.per_move * chooser.moves
        if not chooser.stays_away and _was_never_refused(ledger.claims, person):
            own = chooser.interval
            sure = _cheapest_between(room_for_all, paths, market, chooser, chooser.option, own, own + 1)
            to_beat -= min(chooser.price - sure.price, market.reluctance.risk_borne)

    option = _likeliest_option(market, chooser)
    while market.least[option] < min(best.price, to_beat, chooser.reserve) - _TIE:
        found = _cheapest_between(quoted, paths, market, chooser, option, variable(0), chooser.intervals)
        market.least[option] = found.price
        if found.price < best.price:
            best = found
        option = _likeliest_option(market, chooser)
    if min(best.price, chooser.reserve) >= to_beat:
        return False

    chooser.moves += is_free
    chooser.gain = to_beat - min(best.price, chooser.reserve) if is_free else 0.0
    chooser.stays_away = chooser.reserve <= best.price
    if chooser.stays_away:
        chooser.price = chooser.reserve
        withdraw(ledger, passenger)
        return True
    chooser.price, chooser.option, chooser.interval = best
    from_ms = market.edges_ms[chooser.first_edge + best.interval]
    span_ms = market.edges_ms[chooser.first_edge + best.interval + 1] - from_ms
    change_plan(ledger, passenger, market.option_path[best.option], from_ms + int(chooser.into_interval * span_ms))
    return True


@inlined
def _was_never_refused(claims: Records, person: Records) -> bool:
    claim = person.first_claim
    while claim != END and claims[claim].is_granted:
        claim = claims[claim].next_own
    return bool(claim == END)


@inlined
def _likeliest_option(market: Market, chooser: Records) -> int:
    best: int = chooser.first_option
    for option in range(chooser.first_option + 1, chooser.beyond_option):
        if market.least[option] < market.least[best]:
            best = option
    return best


@helper
def _cheapest_between(
    departures: Departures, paths: PathArrays, market: Market, chooser: Records, option: int, first: int, beyond: int
) -> Choice:
    """Among these intervals of one option. Their prices are left at the start of `market.prices`."""
    traces = market.traces
    edges_ms = market.priced_edges_ms[chooser.first_edge + first : chooser.first_edge + beyond + 1]
    count = trace_path(departures, paths, market.option_path[option], edges_ms[0], edges_ms[-1], traces, variable(0))
    payer = Payer(rates_of_class(market.class_rates, chooser.passenger_class), chooser.desired_s, market.unserved_cost)
    price_pieces(traces.pieces[:count], traces.horizon_ms, edges_ms, payer, market.prices)
    best = 0
    for i in range(1, beyond - first):
        if market.prices[i] < market.prices[best]:
            best = i
    return Choice(market.prices[best], option, first + best)
