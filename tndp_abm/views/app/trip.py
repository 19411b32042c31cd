"""One passenger's trip so far, in words and on the map."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tndp_abm.core.units import MINUTE_MS, NEVER_MS, SECOND_MS, format_clock
from tndp_abm.day.incidents import CallStatus
from tndp_abm.demand.cost import Journeys, Rates, cost_parts
from tndp_abm.results.words.numbers import count
from tndp_abm.simulation.model import TransitModel
from tndp_abm.simulation.passenger import Passenger
from tndp_abm.simulation.ticket import Ticket
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.app.watch import Person

_PARTS = ("travel", "early", "late", "transfers", "fare")
_LATE_MS = 5 * MINUTE_MS  # less goes unremarked


def describe_trip(model: TransitModel, replay: Replay, passenger: Passenger) -> dict[str, Any]:
    paths = model.plans.paths
    pair = paths.pair[passenger.path]
    origin = _zone_title(replay, paths.origin[pair])
    destination = _zone_title(replay, paths.destination[pair])
    choices = replay.day.choices
    desired_s = choices.groups.desired_arrival_s[choices.passenger_group[passenger.number]]
    wish = "" if np.isnan(desired_s) else f", wanting to arrive at {_clock(desired_s * SECOND_MS)}"
    legs = [ticket.leg for ticket in passenger.tickets if ticket.boarded or ticket.leave_ms == NEVER_MS]
    if passenger.leg and not passenger.ticket:  # she is walking to it
        legs.append(passenger.leg)
    legs += passenger.legs_ahead
    return {
        "id": passenger.number,
        "aim": f"From {origin} to {destination}{wish}",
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
    events = [(passenger.left_home_ms, "Leaves home")]
    for ticket in passenger.tickets:
        left_behind = f"; left behind {count(ticket.denied, 'time')}" if ticket.denied else ""
        if ticket.is_seated:
            events.pop()  # she did not get off
        else:
            events.append((ticket.reach_ms, f"Queues at {_stop_title(replay, ticket.leg.node)}{left_behind}"))
            events += sorted(_no_use(replay, ticket, min(ticket.leave_ms, model.now_ms)))
        if ticket.boarded:
            boards = "Stays on board for" if ticket.is_seated else "Boards"
            events.append((ticket.leave_ms, f"{boards} {drawing.service_at(ticket.board_node)}"))
            events.append((ticket.alight_ms, "" if ticket.alight_ms == NEVER_MS else _getting_off(replay, ticket)))
        else:
            events.append((ticket.leave_ms, "Leaves the queue"))
    events += [(passenger.gave_up_ms, "Gives up"), (passenger.arrival_ms, "Arrives")]
    return [(_clock(time_ms), text) for time_ms, text in events if time_ms != NEVER_MS]


def _no_use(replay: Replay, ticket: Ticket, until_ms: int) -> Iterator[tuple[int, str]]:
    """The vehicles of her lines that were due as she waited, but never came, came late or full, or took nobody on."""
    record = replay.day.record
    timetable = record.timetable
    for node in ticket.leg.alight_at:
        service = replay.drawing.service_at(node)
        for call in range(*timetable.call_start[node : node + 2]):
            due_ms = int(timetable.leave_ms[call])
            left_ms = int(record.calls.leave_ms[call])
            status = record.call_status[call]
            if status in (CallStatus.PASSED, CallStatus.SET_DOWN_ONLY) and ticket.reach_ms <= left_ms <= until_ms:
                yield left_ms, f"{service} takes nobody on here"
            elif ticket.denied and record.calls.left_behind[call] and ticket.reach_ms <= left_ms < until_ms:
                yield left_ms, f"{service} leaves full"
            elif ticket.reach_ms <= due_ms <= until_ms and status == CallStatus.CANCELLED:
                yield due_ms, f"{service} is cancelled"
            elif ticket.reach_ms <= due_ms <= until_ms and left_ms - due_ms >= _LATE_MS and left_ms != NEVER_MS:
                yield due_ms, f"{service} is due, but runs {(left_ms - due_ms) / MINUTE_MS:.0f} min late"


def _getting_off(replay: Replay, ticket: Ticket) -> str:
    wanted = ticket.leg.alight_at[ticket.board_node]
    here, there = _stop_title(replay, ticket.alight_node), _stop_title(replay, wanted)
    if ticket.alight_node > wanted:
        return f"Is carried past {there}, gets off at {here}, and walks back"
    return f"Gets off at {here}" if ticket.alight_node == wanted else f"Has to get off at {here}, short of {there}"


def _stop_title(replay: Replay, node: int) -> str:
    return replay.outlook.atlas.stop_titles[int(replay.network.nodes.stop[node])]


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
