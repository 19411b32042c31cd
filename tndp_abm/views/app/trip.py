"""One passenger's trip so far, in words and on the map."""

from typing import Any

from tndp_abm.core.units import MINUTE_MS, NEVER_MS, SECOND_MS, format_clock
from tndp_abm.demand.cost import Journeys, Rates, cost_parts
from tndp_abm.results.words.numbers import count
from tndp_abm.simulation.model import TransitModel
from tndp_abm.simulation.passenger import Passenger
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.app.watch import Person

_PARTS = ("travel", "early", "late", "changes", "fare")


def describe_trip(model: TransitModel, replay: Replay, passenger: Passenger) -> dict[str, Any]:
    paths = model.plans.paths
    pair = paths.pair[passenger.path]
    origin = _zone_title(replay, paths.origin[pair])
    destination = _zone_title(replay, paths.destination[pair])
    desired_s = replay.day.journeys.desired_arrival_s[passenger.number]
    legs = [ticket.leg for ticket in passenger.tickets if ticket.boarded or ticket.leave_ms == NEVER_MS]
    if passenger.leg and not passenger.ticket:  # she is walking to it
        legs.append(passenger.leg)
    legs += passenger.legs_ahead
    return {
        "id": passenger.number,
        "aim": f"From {origin} to {destination}, wanting to arrive at {_clock(desired_s * SECOND_MS)}",
        "state": "stranded" if _is_stranded(model, replay, passenger) else passenger.state,
        "events": _events(model, replay, passenger),
        "cost": _cost(replay, passenger.number),
        "links": [node + 1 for leg in legs for node in range(leg.node, leg.alight_at[leg.node])],
        "position": _position(passenger),
    }


def _is_stranded(model: TransitModel, replay: Replay, passenger: Passenger) -> bool:
    """From when she joins a queue that no vehicle will take her from, or else when service ends."""
    record = replay.day.record
    if not record.stranded[passenger.number]:
        return False
    in_vain = (record.legs.passenger == passenger.number) & (record.legs.leave_ms == NEVER_MS)
    return bool(model.now_ms >= record.legs.reach_ms[in_vain].min(initial=replay.end_ms))


def _zone_title(replay: Replay, zone: int) -> str:
    return replay.outlook.atlas.place_names[replay.network.zone_ids[zone]]


def _events(model: TransitModel, replay: Replay, passenger: Passenger) -> list[tuple[str, str]]:
    drawing = replay.drawing
    titles = drawing.atlas.stop_titles
    nodes = model.network.nodes
    events = [(passenger.departure_ms, "Leaves home")]
    for ticket in passenger.tickets:
        stop = titles[nodes.stop[ticket.leg.node]]
        left_behind = f"; left behind {count(ticket.denied, 'time')}" if ticket.denied else ""
        if ticket.is_seated:
            events.pop()  # she did not get off
        else:
            events.append((ticket.reach_ms, f"Queues at {stop}{left_behind}"))
        if ticket.boarded:
            boards = "Stays on board for" if ticket.is_seated else "Boards"
            events.append((ticket.leave_ms, f"{boards} {drawing.service_at(ticket.board_node)}"))
            end = titles[nodes.stop[ticket.leg.alight_at[ticket.board_node]]]
            events.append((ticket.alight_ms, f"Gets off at {end}"))
        else:
            events.append((ticket.leave_ms, "Gives up waiting"))
    events.append((passenger.arrival_ms, "Arrives"))
    return [(_clock(time_ms), text) for time_ms, text in events if time_ms != NEVER_MS]


def _cost(replay: Replay, number: int) -> dict[str, str]:
    """What the whole trip comes to. The day has been run before, so that is known from the start."""
    day = replay.day
    journey = Journeys(*(values[number] if getattr(values, "ndim", 0) else values for values in day.journeys))
    rates = Rates(*(values[number] if getattr(values, "ndim", 0) else values for values in day.rates))
    total = day.passenger_costs[number]
    parts = dict(zip(_PARTS, cost_parts(journey, rates), strict=True))
    parts["other"] = total - sum(parts.values())
    shown = ", ".join(f"{name} {cost:.2f}" for name, cost in parts.items() if abs(cost) >= 0.005)
    today = replay.today and replay.today.day
    same = today and Person.of(day.choices, number).number_among(today.choices)
    was = f"{today.passenger_costs[same]:.2f}" if today and isinstance(same, int) else ""
    return {"total": f"{total:.2f}", "parts": shown, "today": was}


def _position(passenger: Passenger) -> float | None:
    """Where the passenger is, or is walking to, in line node numbers. None if they ride no vehicle at all."""
    if not passenger.tickets:
        first = passenger.leg or next(iter(passenger.legs_ahead), None)
        return first and first.node
    last = passenger.tickets[-1]
    if not last.boarded:
        return last.leg.node
    return float(last.vehicle.position) if passenger.state == "riding" else last.alight_node


def _clock(time_ms: float) -> str:
    return format_clock(time_ms // MINUTE_MS * 60)
