"""What a day throws at the vehicles: random run times, disruptions and knock-on delay. Both engines read this.

    run time = the timetable's x exp(sigma z - sigma^2 / 2),   sigma^2 = ln(1 + run_time_cv^2)

That is lognormal, with the timetable's time as its mean. The normal deviate z is a hash of the day's seed, the line
node and the trip's departure time, so a trip that two plans share gets the same draws in both.
"""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import NO_TRIP, Bools, Floats, Ints, floats, frozen, ints, row_of
from tndp_abm.core.jit import Records, record_type
from tndp_abm.core.units import DAY_MS, HOUR_MS, to_ms
from tndp_abm.day.records import Plans
from tndp_abm.scenario.settings import Disruption
from tndp_abm.service import Timetable
from tndp_abm.service.blocks import blocks

#: A listed trip's times already allow this long, or its listed dwell, for getting on and off at each stop.
LISTED_ALLOWANCE_MS = 15_000
#: Trips that are due this long after the last departure from home, once all have arrived, keep to the timetable.
QUIET_AFTER_MS = 2 * HOUR_MS

#: It is `due_ms` at its first stop, and comes there `delay_ms` later. Its vehicle needs `empty_ms` to get there from
#: the end of `last_trip`. With headway holding it leaves each stop `hold_ms` or more behind the vehicle ahead.
TRIP = record_type(
    due_ms=np.int64,
    delay_ms=np.int64,
    is_cancelled=np.bool_,
    last_trip=np.int64,
    next_trip=np.int64,
    empty_ms=np.int64,
    hold_ms=np.int64,
)
CLOSURE = record_type(stop=np.int64, start_ms=np.int64, end_ms=np.int64)


class Conditions(NamedTuple):
    trips: Records
    closures: Records
    run_ms: Ints  #: of the link to each call
    allowance_ms: Ints  #: at each call
    in_due_order: Ints  #: the trips
    quiet_from_ms: int


class DailyConditions:
    """Gives each day's conditions on a timetable that vehicles may not keep. Many days share one."""

    def __init__(self, timetable: Timetable) -> None:
        self.timetable = timetable
        network = timetable.network
        node = row_of(timetable.call_start)
        cv = network.lifelike.run_time_cv[network.nodes.line[node]]
        key = _scrambled(_scrambled(node) + timetable.trip_departure_ms[timetable.call_trip].astype(np.uint64))
        self._usual = _usual_conditions(timetable)
        self._random_calls = np.flatnonzero(cv)
        self._sigma = np.sqrt(np.log1p(cv[self._random_calls] ** 2))
        self._key = key[self._random_calls]

    def of_day(self, plans: Plans) -> Conditions:
        return _disrupted(self._usual._replace(run_ms=self._random_run_ms(plans)), self.timetable, plans.day)

    def _random_run_ms(self, plans: Plans) -> Ints:
        from scipy.special import ndtri

        seed = [plans.seed, plans.day] if plans.luck is None else [plans.luck]
        day_key = np.random.SeedSequence(seed).generate_state(1, np.uint64)
        uniform = ((_scrambled(self._key + day_key) >> np.uint64(12)) + 0.5) / 2**52
        factor = np.exp(self._sigma * ndtri(uniform) - self._sigma**2 / 2)
        run_ms = self._usual.run_ms.copy()
        run_ms[self._random_calls] = np.maximum(1, np.rint(run_ms[self._random_calls] * factor))
        return frozen(run_ms)


def _usual_conditions(timetable: Timetable) -> Conditions:
    """With the timetable's run times, and no disruption."""
    network = timetable.network
    plan = timetable.plan
    node = row_of(timetable.call_start)
    first_node = network.directions.node_start[timetable.trip_direction]
    entry = node + (plan.timings.start[plan.trips.timing] - first_node)[timetable.call_trip]
    is_listed = np.isin(network.nodes.direction[node], network.listed.direction)
    trips = _trips(
        timetable, due_ms=timetable.arrive_ms[timetable.call_offset[first_node] + np.arange(len(first_node))]
    )
    return Conditions(
        trips=trips,
        closures=np.zeros(0, dtype=CLOSURE),
        run_ms=ints(np.maximum(1, plan.run_ms[entry])),
        allowance_ms=ints(is_listed * np.maximum(LISTED_ALLOWANCE_MS, plan.dwell_ms[entry])),
        in_due_order=ints(np.argsort(trips["due_ms"], kind="stable")),
        quiet_from_ms=network.horizon_ms - DAY_MS + QUIET_AFTER_MS,
    )


def _trips(timetable: Timetable, due_ms: Ints) -> Records:
    network = timetable.network
    trips = np.zeros(len(due_ms), dtype=TRIP)
    trips["due_ms"] = due_ms
    line = network.directions.line[timetable.trip_direction]
    trips["hold_ms"] = np.rint(network.lifelike.holding_share[line] * _headway_ms(timetable))
    following = blocks(network, timetable.plan, whole_plan=True)
    goes_on = np.flatnonzero((following.next_trip != NO_TRIP) & (due_ms[following.next_trip] > due_ms))
    trips["last_trip"] = NO_TRIP
    trips["next_trip"] = NO_TRIP
    trips["next_trip"][goes_on] = following.next_trip[goes_on]
    trips["last_trip"][following.next_trip[goes_on]] = goes_on
    trips["empty_ms"][following.next_trip[goes_on]] = following.empty_ms[goes_on]
    return trips


def _headway_ms(timetable: Timetable) -> Floats:
    """The shorter of each trip's gaps to its neighbours in the timetable; 0 if it has none."""
    gap_ms = np.where(np.diff(timetable.trip_direction) == 0, np.diff(timetable.trip_departure_ms), np.inf)
    shorter_ms = np.minimum(np.append(gap_ms, np.inf), np.insert(gap_ms, 0, np.inf))
    return floats(np.nan_to_num(shorter_ms[: len(timetable.trip_direction)], posinf=0))


def _scrambled(numbers: np.ndarray) -> np.ndarray:
    """The SplitMix64 hash: numbers that differ at all come out unrelated."""
    bits = numbers.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(bits ^ (bits >> np.uint64(31)))


def _disrupted(conditions: Conditions, timetable: Timetable, day: int) -> Conditions:
    network = timetable.network
    trips = conditions.trips.copy()
    closures = []
    for disruption in network.settings.disruptions:
        if day not in disruption.days:
            continue
        if disruption.line is None:
            stop = network.stop_ids.index(str(disruption.stop))
            closures.append((stop, to_ms(disruption.start), to_ms(disruption.end)))
            continue
        is_hit = trips_hit(timetable, disruption)
        if disruption.delay_s is None:
            _cancel(trips, is_hit)
        else:
            trips["delay_ms"][is_hit] += to_ms(disruption.delay_s)
    return conditions._replace(trips=trips, closures=np.array(closures, dtype=CLOSURE))


def trips_hit(timetable: Timetable, disruption: Disruption) -> Bools:
    """Those of its line that are due to set out while it lasts."""
    network = timetable.network
    of_line = network.directions.line[timetable.trip_direction] == network.line_ids.index(str(disruption.line))
    departure_ms = timetable.trip_departure_ms
    return np.asarray(of_line & (to_ms(disruption.start) <= departure_ms) & (departure_ms < to_ms(disruption.end)))


def _cancel(trips: Records, is_hit: Bools) -> None:
    """The trips after them have other vehicles, and so start on time."""
    trips["is_cancelled"] |= is_hit
    trips["last_trip"][np.append(is_hit, False)[trips["last_trip"]]] = NO_TRIP
