"""Prices: what one more passenger would pay, on a path, if she left at a random instant of an interval.

    price = sum over the path's pieces of (share of the interval) x (share of the ranks) x (cost at the middle)

Within a piece (see `traces.py`) the built-in cost is linear in the departure time, so that is the exact mean. A user's
own cost function need not be linear, so for that the pieces are cut again: at each tenth of an interval, and where
someone who walks all the way stops being early or starts being late.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tndp_abm.assignment.choices import ChoiceSet
from tndp_abm.assignment.traces import PATHS_AT_A_TIME, Traces, journey_at, overlaps, trace
from tndp_abm.core.arrays import Bools, Floats, Ints, floats, ints, sum_by
from tndp_abm.core.jit import Records, inlined, kernel, record_type
from tndp_abm.core.units import HOUR_MS, SECOND_MS
from tndp_abm.demand.cost import CostFunction, Journeys, Rates, Values, apply_cost, generalised_cost, rates_of_class
from tndp_abm.execution.threads import in_threads
from tndp_abm.paths.path_set import PathArrays
from tndp_abm.service.boarding import Departures

#: A path for one group. `traced` is the path's position among those traced together, and `row` is where its prices go.
#: The last two fields are its group's window.
_OFFER = record_type(
    traced=np.int64,
    row=np.int64,
    desired_s=np.float64,
    passenger_class=np.int64,
    first_edge=np.int64,
    intervals=np.int64,
)
_TENTHS = 10
_JOURNEYS_AT_A_TIME = 500_000
_CELLS_AT_A_TIME = 500_000


class Offers(NamedTuple):
    """Paths to be priced, each for one of a `ChoiceSet`'s groups. They need not be among its own."""

    paths: PathArrays
    path: Ints
    group: Ints


class Payer(NamedTuple):
    """What a price depends on, besides the journey."""

    rates: Rates
    desired_s: float
    unserved_cost: float


class _Spans(NamedTuple):
    """Stretches of departure time."""

    middle_ms: Values
    length_ms: Floats


class _Block(NamedTuple):
    """Offers that are priced together."""

    paths: Ints
    offers: Records


def probe_costs(departures: Departures, choices: ChoiceSet, cost: CostFunction, only: Ints | None = None) -> Floats:
    """The price of each option, or of `only` these, and each interval."""
    options = slice(None) if only is None else only
    offers = Offers(choices.paths.arrays, choices.option_path[options], choices.option_group[options])
    prices = np.empty((len(offers.path), choices.intervals))
    price_into(prices, np.arange(len(prices)), departures, choices, offers, cost)
    return prices


def price_into(
    prices: Floats, rows: Ints, departures: Departures, choices: ChoiceSet, offers: Offers, cost: CostFunction
) -> None:
    """Write each offer's prices in its row of a table."""

    def price(block: _Block) -> None:
        block.offers["row"] = rows[block.offers["row"]]
        _price_block(prices, departures, choices, offers.paths, block, cost)

    _each_block(price, choices, offers, cost)


def least_prices(departures: Departures, choices: ChoiceSet, offers: Offers, cost: CostFunction) -> Floats:
    """Each offer's price in its cheapest interval. No table of them all is made."""
    least = np.empty(len(offers.path))

    def price(block: _Block) -> None:
        rows = block.offers["row"].copy()
        block.offers["row"] = np.arange(len(rows))
        prices = np.empty((len(rows), choices.intervals))
        _price_block(prices, departures, choices, offers.paths, block, cost)
        least[rows] = prices.min(axis=1)

    _each_block(price, choices, offers, cost)
    return least


@inlined
def middle_of(from_ms: Values, until_ms: Values) -> Values:
    """The middle of the instants that a span of whole milliseconds stands for."""
    return (from_ms + until_ms) * 0.5 - 1


def at_least_unserved(costs: Floats, stranded: Bools, unserved_cost: float) -> Floats:
    """Nobody gains by never arriving: such a journey costs at least as much as having no path."""
    return floats(np.where(stranded, np.maximum(costs, unserved_cost), costs))


def _each_block(price: Callable[[_Block], None], choices: ChoiceSet, offers: Offers, cost: CostFunction) -> None:
    blocks = _blocks(choices, offers, cost)
    if cost is generalised_cost:
        in_threads(price, blocks)
    else:  # a user's function is called from the user's thread
        for block in blocks:
            price(block)


def _blocks(choices: ChoiceSet, offers: Offers, cost: CostFunction) -> list[_Block]:
    """The offers in order of path, so that each path is traced once for all its groups."""
    order = np.argsort(offers.path, kind="stable")
    path = offers.path[order]
    is_new = np.diff(path, prepend=-1) != 0
    distinct = path[is_new]
    records = np.empty(len(order), dtype=_OFFER)
    records["traced"] = np.cumsum(is_new) - 1
    records["row"] = order
    records["desired_s"] = choices.groups.desired_arrival_s[offers.group[order]]
    records["passenger_class"] = choices.groups.passenger_class[offers.group[order]]
    records["first_edge"] = choices.windows.first[offers.group[order]]
    records["intervals"] = choices.windows.size[offers.group[order]]

    most_cells = _CELLS_AT_A_TIME if cost is generalised_cost else _JOURNEYS_AT_A_TIME // _TENTHS
    most_offers = max(1, most_cells // choices.intervals)
    block = records["traced"] // PATHS_AT_A_TIME + np.arange(len(order)) // most_offers
    blocks = []
    for some in np.split(records, np.flatnonzero(np.diff(block)) + 1) if len(order) else ():
        first = int(some["traced"][0])
        blocks.append(_Block(distinct[first : some["traced"][-1] + 1], some))
        some["traced"] -= first
    return blocks


def _price_block(
    prices: Floats, departures: Departures, choices: ChoiceSet, paths: PathArrays, block: _Block, cost: CostFunction
) -> None:
    offers = block.offers
    edges_ms = choices.windows.priced_edges_ms
    from_ms = edges_ms[offers["first_edge"]].min()
    until_ms = edges_ms[offers["first_edge"] + offers["intervals"]].max()
    traces = trace(departures, paths, block.paths, from_ms, until_ms)
    unserved_cost = choices.paths.network.unserved_cost
    if cost is generalised_cost:
        _price(traces, edges_ms, offers, floats(choices.population.class_rates), unserved_cost, prices)
        return
    journeys, cell, weight = _samples(traces, choices, edges_ms, offers)
    rates = choices.population.rates(offers["passenger_class"][cell // choices.intervals])
    costs = apply_cost(cost, journeys, rates)
    costs = at_least_unserved(costs, journeys.arrival_s >= traces.horizon_ms / SECOND_MS, unserved_cost)
    prices[offers["row"]] = sum_by(cell, weight * costs, 0).reshape(len(offers), -1)


def _samples(traces: Traces, choices: ChoiceSet, edges_ms: Ints, offers: Records) -> tuple[Journeys, Ints, Floats]:
    """Journeys that stand for the offers' cells: which cell each is of, counted through the offers, and its share."""
    column = np.minimum(np.arange(choices.intervals), offers["intervals"][:, None] - 1)
    edge = (offers["first_edge"][:, None] + column).ravel()
    interval_ms = edges_ms[edge + 1] - edges_ms[edge]
    tenths_ms = edges_ms[edge, None] + interval_ms[:, None] * np.arange(_TENTHS + 1) // _TENTHS
    traced = offers["traced"].repeat(choices.intervals * _TENTHS)
    tenth, piece, from_ms, until_ms = overlaps(traces, traced, tenths_ms[:, :-1].ravel(), tenths_ms[:, 1:].ravel())
    cell = tenth // _TENTHS
    spans = _Spans(middle_of(from_ms, until_ms), floats(until_ms - from_ms))

    if traces.pieces["is_on_foot"][piece].any():
        payers = offers[cell // choices.intervals]
        tolerance_s = choices.population.rates(payers["passenger_class"]).tolerance_s
        of, spans = _cut_for_walkers(spans, traces.pieces[piece], np.nan_to_num(payers["desired_s"]), tolerance_s)
        cell, piece = cell[of], piece[of]

    weight = traces.pieces["share"][piece] * spans.length_ms / interval_ms[cell]
    journeys = journeys_in(traces, piece, spans.middle_ms, offers["desired_s"][cell // choices.intervals])
    return journeys, ints(cell), floats(weight)


def _cut_for_walkers(spans: _Spans, pieces: Records, desired_s: Floats, tolerance_s: Values) -> tuple[Ints, _Spans]:
    """Cut walkers' spans into early, on time and late. Return which span each part is of, and the parts."""
    walk_ms = pieces["arrival_ms"] - pieces["from_ms"]
    start_ms = spans.middle_ms - spans.length_ms / 2
    end_ms = spans.middle_ms + spans.length_ms / 2
    early_until_ms = np.where(pieces["is_on_foot"], (desired_s - tolerance_s) * SECOND_MS - walk_ms, start_ms)
    late_from_ms = np.where(pieces["is_on_foot"], (desired_s + tolerance_s) * SECOND_MS - walk_ms, start_ms)
    cuts_ms = np.clip([start_ms, early_until_ms, late_from_ms, end_ms], start_ms, end_ms).T
    length_ms = np.diff(cuts_ms)
    of, part = np.nonzero(length_ms)
    return ints(of), _Spans(cuts_ms[of, part] + length_ms[of, part] / 2, length_ms[of, part])


def journeys_in(traces: Traces, piece: Ints, departure_ms: Floats, desired_s: Floats) -> Journeys:
    """The journeys of those who are in these pieces, and leave at these times."""
    fields = np.empty((len(Journeys._fields), len(piece)))
    _describe(traces, ints(piece), floats(departure_ms), floats(desired_s), fields)
    return Journeys(*fields)


@kernel
def _describe(traces: Traces, piece: Ints, departure_ms: Floats, desired_s: Floats, fields: Floats) -> None:
    for i in range(len(piece)):
        journey = journey_at(traces.pieces[piece[i]], departure_ms[i], desired_s[i], traces.horizon_ms)
        for field in range(len(journey)):
            fields[field, i] = journey[field]


@kernel
def _price(
    traces: Traces, edges_ms: Ints, offers: Records, class_rates: Floats, unserved_cost: float, prices: Floats
) -> None:
    """Fill in the offers' rows of `prices`, by the built-in cost."""
    for offer in offers:
        pieces = traces.pieces[traces.piece_start[offer.traced] : traces.piece_start[offer.traced + 1]]
        payer = Payer(rates_of_class(class_rates, offer.passenger_class), offer.desired_s, unserved_cost)
        window_ms = edges_ms[offer.first_edge : offer.first_edge + offer.intervals + 1]
        price_pieces(pieces, traces.horizon_ms, window_ms, payer, prices[offer.row])
        for column in range(offer.intervals, prices.shape[1]):
            prices[offer.row, column] = prices[offer.row, 0]


@inlined
def price_pieces(pieces: Records, horizon_ms: int, edges_ms: Ints, payer: Payer, prices: Floats) -> None:
    """Write the price of each interval between `edges_ms`, which one path's pieces must span."""
    rates = payer.rates
    saved_per_ms = rates.travel_per_hour * rates.wait_weight / HOUR_MS  # by leaving later for the same vehicle
    for interval in range(len(edges_ms) - 1):
        prices[interval] = 0.0
    first = 0
    for piece in pieces:
        if piece.until_ms <= edges_ms[0]:
            continue
        if piece.from_ms >= edges_ms[-1]:
            break
        first_cost = generalised_cost(journey_at(piece, float(piece.from_ms), payer.desired_s, horizon_ms), rates)
        least = payer.unserved_cost if piece.arrival_ms == horizon_ms else -np.inf
        while edges_ms[first + 1] <= piece.from_ms:
            first += 1
        interval = first
        while interval + 1 < len(edges_ms) and edges_ms[interval] < piece.until_ms:
            from_ms = max(piece.from_ms, edges_ms[interval])
            until_ms = min(piece.until_ms, edges_ms[interval + 1])
            span_ms = until_ms - from_ms
            middle_ms = middle_of(from_ms, until_ms)
            if piece.is_on_foot:
                journey = journey_at(piece, middle_ms, payer.desired_s, horizon_ms)
                cost = generalised_cost(journey, rates)
                cost += 0.0 if np.isnan(payer.desired_s) else _kinks(journey, rates, span_ms / SECOND_MS)
            else:
                cost = first_cost - saved_per_ms * (middle_ms - piece.from_ms)
            prices[interval] += piece.share * span_ms * max(cost, least)
            interval += 1
    for interval in range(len(edges_ms) - 1):
        prices[interval] /= edges_ms[interval + 1] - edges_ms[interval]


@inlined
def _kinks(middle: Journeys, rates: Rates, span_s: float) -> float:
    """What walkers pay beyond the middle one, where their arrivals straddle the start of being early or late."""
    delay_s = middle.arrival_s - middle.desired_arrival_s
    past_early_s = max(0.0, span_s / 2 - abs(delay_s + rates.tolerance_s))
    past_late_s = max(0.0, span_s / 2 - abs(delay_s - rates.tolerance_s))
    squares = rates.early_per_hour * past_early_s * past_early_s + rates.late_per_hour * past_late_s * past_late_s
    return float(squares / (2 * span_s) * SECOND_MS / HOUR_MS)
