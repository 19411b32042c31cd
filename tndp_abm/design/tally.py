"""What a day came to for passengers: how many rode, their minutes, and their cost by part, place and class.

A tally is plain data, so that it can travel from a worker and lie in a checkpoint. A sample is scaled back.
"""

from typing import Any, TypedDict

import numpy as np

from tndp_abm.assignment import Day
from tndp_abm.assignment.choices import afresh
from tndp_abm.assignment.day import known_gap, quotes
from tndp_abm.assignment.probes import probe_costs
from tndp_abm.assignment.revenue import revenue_of
from tndp_abm.assignment.turnout import free_flow_prices
from tndp_abm.core.arrays import Bools, Floats, Ints, floats, ints, sum_by
from tndp_abm.core.units import HOUR_S, MINUTE_S, NEVER_MS, SECOND_MS
from tndp_abm.day import DayRecord
from tndp_abm.day.incidents import CallStatus
from tndp_abm.demand.cost import cost_parts
from tndp_abm.design.ridership import Routes, is_new, is_rider, routes_of
from tndp_abm.network.rides import lines_of
from tndp_abm.service.boarding import EVERYONE, NOBODY, departures_of, free_flow

TRUSTED_GAP = 0.05


class Shares(TypedDict):
    """One entry for each origin, destination or class that has passengers."""

    names: list[str]
    passengers: list[float]  #: today's
    unserved: list[float]
    not_carried: list[float]  #: those with no path, the stranded, and those who give up
    cost: list[float]  #: less the gain of any new riders
    timetable_price: list[
        float
    ]  #: of today's passengers' cheapest choices, were there room for all; with any disruption
    surcharge: list[float]  #: how much dearer their own choices are priced, with the day's queues and delays
    surcharge_squares: list[float]  #: the same as a sum of squares, by passenger


class Tally(TypedDict):
    passengers: float  #: today's, who want to go somewhere else
    stayed_away: float  #: of those
    new: float  #: who travel, but not today
    riders: float
    arrived: float
    not_carried: float  #: with no path, stranded, or giving up
    left_behind: float  #: passed by a full vehicle at least once
    dearest: float  #: the most that anyone who arrived paid
    gap: float  #: the equilibrium gap, if only among the paths that passengers know
    fares: float
    costs: dict[str, float]  #: the other parts of the passengers' cost
    routes: Routes
    minutes: dict[str, float]  #: of all who arrived, by what they were doing
    experience: dict[str, float]  #: `Day.experience`
    shares: dict[str, Shares]  #: by "origin", "destination" and "class"


def tally_of(day: Day) -> Tally:
    """With random days, the mean over those that stand for the run."""
    least = free_flow_prices(afresh(day.choices.everyone), day.record.timetable, day.cost)
    tallies = [_tally_of_one(sample, least) for sample in day.samples]
    mean: Tally = _mean(tallies)
    mean["dearest"] = max(tally["dearest"] for tally in tallies)
    mean["gap"] = _gap(day)
    return mean


def _gap(day: Day) -> float:
    """The quick one overstates it where gains count only once, and on a random day."""
    quick = known_gap(day)
    may_overstate = day.reserves is not None or len(day.samples) > 1
    return day.equilibrium_gap if may_overstate and quick > TRUSTED_GAP else quick


def _mean(parts: list[Any]) -> Any:
    """Of plain data of one shape. Names are the same in each."""
    first = parts[0]
    if isinstance(first, dict):
        return {key: first[key] if key == "names" else _mean([part[key] for part in parts]) for key in first}
    return np.mean(parts, axis=0).tolist()


def _tally_of_one(day: Day, least: Floats) -> Tally:
    """`least` is each group's least price by the timetable."""
    record = day.record
    journeys = day.journeys
    weight = day.choices.population.weight
    arrived = ~_never_arrived(record)
    left_behind_s = _left_behind_s(record)
    off_time_s = np.abs(journeys.arrival_s - journeys.desired_arrival_s) - day.rates.tolerance_s
    seconds = {
        "waiting": journeys.wait_s - left_behind_s,
        "left_behind": left_behind_s,
        "riding": journeys.ride_s,
        "walking": journeys.walk_s,
        "early_or_late": np.maximum(off_time_s, 0),
    }
    shares = _shares(day, least)
    return Tally(
        passengers=sum(shares["class"]["passengers"]),
        stayed_away=int(day.absent.stays_away.sum()) * weight,
        new=int(is_new(day).sum()) * weight,
        riders=int(is_rider(record).sum()) * weight,
        arrived=int(arrived.sum()) * weight,
        not_carried=not_carried(day),
        left_behind=len(np.unique(record.legs.passenger[record.legs.denied > 0])) * weight,
        dearest=float(day.passenger_costs[arrived].max(initial=0)),
        gap=0,
        fares=revenue_of(day),
        costs={name: cost * weight for name, cost in _costs(day).items()},
        routes=routes_of(day),
        minutes={name: float(each[arrived].sum()) * weight / MINUTE_S for name, each in seconds.items()},
        experience=day.experience._asdict(),
        shares=shares,
    )


def _costs(day: Day) -> dict[str, float]:
    """With the fares, and whatever a user's own cost function adds, they make up the passengers' cost."""
    journeys = day.journeys
    rates = day.rates
    parts = cost_parts(journeys, rates)
    per_s = rates.travel_per_hour / HOUR_S
    of_a_journey = {
        "riding": per_s * journeys.ride_s,
        "crowding": per_s * (rates.crowding_weight - 1) * journeys.crowded_s,
        "waiting": per_s * rates.wait_weight * journeys.wait_s,
        "walking": per_s * rates.walk_weight * journeys.walk_s,
        "early_or_late": parts.early_cost + parts.late_cost,
        "transfer": parts.transfer_cost,
    }
    lost = _never_arrived(day.record)
    absent = day.absent
    return {name: float(cost[~lost].sum()) for name, cost in of_a_journey.items()} | {
        "lost_journey": float((day.passenger_costs - parts.fare)[lost].sum() + absent.cost[~absent.stays_away].sum()),
        "staying_away": float(absent.cost[absent.stays_away].sum()),
        "new_riders": float((day.counted_costs - day.passenger_costs).sum()),
    }


def not_carried(day: Day) -> float:
    """Passengers with no path, or who never arrive. Nobody who is at her destination already counts."""
    population = day.choices.population
    paths = day.choices.paths
    pair = population.unserved.pair
    no_path = population.unserved.size[paths.origin[pair] != paths.destination[pair]].sum()
    never_arrived = np.mean([_never_arrived(sample.record).sum() for sample in day.samples])
    return float(no_path + never_arrived) * population.weight


def _never_arrived(record: DayRecord) -> Bools:
    return np.asarray(record.arrival_ms == NEVER_MS)


def _left_behind_s(record: DayRecord) -> Floats:
    """Each passenger's wait from when a full vehicle first left without her."""
    legs = record.legs
    timetable = record.timetable
    denied = np.flatnonzero(legs.denied > 0)
    denied = denied[np.argsort(legs.ride[denied], kind="stable")]
    used, first = np.unique(legs.ride[denied], return_index=True)
    lines = lines_of(timetable.network.rides, used)
    extra_ms = np.zeros(len(legs.ride))
    for ride, own in zip(range(len(used)), np.split(denied, first[1:]), strict=False):
        nodes = lines.board[lines.start[ride] : lines.start[ride + 1]]
        calls = np.concatenate([np.arange(*timetable.call_start[node : node + 2]) for node in nodes])
        full_ms = np.sort(record.calls.leave_ms[calls[record.calls.left_behind[calls] > 0]])
        passed_ms = np.append(full_ms, timetable.horizon_ms)[np.searchsorted(full_ms, legs.reach_ms[own])]
        extra_ms[own] = np.maximum(np.minimum(legs.leave_ms[own], timetable.horizon_ms) - passed_ms, 0)
    return sum_by(legs.passenger, extra_ms, len(record.plans)) / SECOND_MS


def _prices(day: Day, least: Floats) -> tuple[Floats, Floats]:
    """Each passenger's least price by the timetable, and her surcharge. Nobody expects more than her reserve cost."""
    choices = day.choices
    absent = day.absent
    reserves = np.inf if day.reserves is None else day.reserves.cost
    unforeseen = _price_of_disruptions(day)
    by_timetable = np.minimum(least[choices.passenger_group], reserves) + unforeseen
    of_absent = absent.cost.copy()
    has_path = slice(len(of_absent) - len(absent.group), None)
    of_absent[has_path] = np.minimum(of_absent[has_path], least[absent.group])
    expected = np.concatenate([np.minimum(quotes(day).own - unforeseen, reserves) + unforeseen, absent.cost])
    by_timetable = np.concatenate([by_timetable, of_absent])
    return floats(by_timetable), floats(expected - by_timetable)


def _price_of_disruptions(day: Day) -> Floats:
    """What they add to each one's choice, were there room for all. 0 where vehicles may be late for other reasons."""
    record = day.record
    timetable = record.timetable
    network = timetable.network
    if network.lifelike.change_times or not any(record.plans.day in each.days for each in network.settings.disruptions):
        return floats(np.zeros(len(record.plans)))
    cutoff = ints(np.where(record.call_status == CallStatus.SERVED, EVERYONE, NOBODY))
    as_run = departures_of(timetable, record.set_down_ms, record.calls.leave_ms, cutoff, passengers=0)
    was, now = (probe_costs(each, afresh(day.choices), day.cost) for each in (free_flow(timetable), as_run))
    return floats((now - was).ravel()[day.cells])


def _shares(day: Day, least: Floats) -> dict[str, Shares]:
    choices = day.choices
    population = choices.population
    paths = choices.paths
    served = choices.passenger_group
    absent = day.absent
    # Each has an entry for every passenger: first those who travelled, then the others.
    pair = np.concatenate([population.groups.pair[served], absent.who.pair])
    of_class = np.concatenate([population.groups.passenger_class[served], absent.who.passenger_class])
    cost = np.concatenate([day.counted_costs, absent.cost])
    is_todays = np.concatenate([~is_new(day), np.ones(len(absent.cost), dtype=bool)])
    is_unserved = np.concatenate([np.zeros(len(served), dtype=bool), ~absent.stays_away])
    is_not_carried = np.concatenate([_never_arrived(day.record), ~np.isin(absent.who.pair, paths.pair)])
    weight = population.weight * (paths.origin[pair] != paths.destination[pair])

    by_timetable, surcharge = _prices(day, least)
    weight_today = weight * is_todays

    def shares(names: list[str], key: Ints) -> Shares:
        passengers = sum_by(key, weight_today, len(names))
        some = np.flatnonzero(passengers)
        return Shares(
            names=[names[number] for number in some],
            passengers=passengers[some].tolist(),
            unserved=sum_by(key, weight * is_unserved, len(names))[some].tolist(),
            not_carried=sum_by(key, weight * is_not_carried, len(names))[some].tolist(),
            cost=sum_by(key, weight * cost, len(names))[some].tolist(),
            timetable_price=sum_by(key, weight_today * by_timetable, len(names))[some].tolist(),
            surcharge=sum_by(key, weight_today * surcharge, len(names))[some].tolist(),
            surcharge_squares=sum_by(key, (weight_today * surcharge) ** 2, len(names))[some].tolist(),
        )

    return {
        "origin": shares(paths.network.zone_ids, paths.origin[pair]),
        "destination": shares(paths.network.zone_ids, paths.destination[pair]),
        "class": shares(population.class_names, of_class),
    }
