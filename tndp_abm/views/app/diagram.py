"""A line's time-distance diagram: each trip as it was planned and as it ran. Bunched vehicles show as merged lines."""

import numpy as np

from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.core.units import NEVER_MS, SECOND_MS
from tndp_abm.day.incidents import CallStatus
from tndp_abm.views.app.charts import Chart, chart, clock_axis, number_axis, series
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.palette import BLUE, GREY, ORANGE

_FULL = "#c2181f"
_MOST_TRIPS = 150


def time_distance(replay: Replay, direction: int) -> Chart:
    usage = replay.usage
    record = usage.record
    timetable = usage.timetable
    network = replay.network
    from_s, to_s = network.settings.time.period_s
    calls = usage.calls_of(direction)
    is_shown = (timetable.arrive_ms[calls[-1]] > from_s * SECOND_MS) & (timetable.leave_ms[calls[0]] < to_s * SECOND_MS)
    calls = calls[:, is_shown][:, :_MOST_TRIPS]
    to_s = max(from_s + 600, timetable.arrive_ms[calls[-1]].max() / SECOND_MS) if calls.size else to_s
    along, label = _distances(replay, direction)

    ran = (record.call_status[calls] != CallStatus.CANCELLED) & (record.calls.leave_ms[calls] != NEVER_MS)
    loads = usage.loads[calls]
    is_full = loads >= record.capacity[calls]
    stands = loads > network.lifelike.seats[network.directions.line[direction]]
    kinds = [
        ("Seats free", BLUE, ~stands & ~is_full),
        ("Standing", ORANGE, stands & ~is_full),
        ("Full", _FULL, is_full),
    ]
    real_s = record.calls.arrive_ms[calls] / SECOND_MS, record.calls.leave_ms[calls] / SECOND_MS
    drawn = [series("runs", name, color, *_pieces(*real_s, along, ran & chosen)) for name, color, chosen in kinds]
    if not record.kept_timetable:
        planned_s = timetable.arrive_ms[calls] / SECOND_MS, timetable.leave_ms[calls] / SECOND_MS
        drawn.insert(0, series("plan", "Timetable", GREY, *_pieces(*planned_s, along, np.full(calls.shape, True))))
    return chart("", clock_axis("Time of day", from_s, to_s, 4), number_axis(label, 0, along[-1]), drawn)


def _distances(replay: Replay, direction: int) -> tuple[Floats, str]:
    layout = replay.outlook.atlas.layout
    stops = replay.network.nodes.stop[replay.network.nodes.direction == direction]
    if not layout.in_metres:
        return floats(np.arange(len(stops))), "Stops along it"
    links_m = np.linalg.norm(np.diff(layout.xy[stops], axis=0), axis=1)
    return floats(np.concatenate([[0], np.cumsum(links_m)]) / 1000), "km along it"


def _pieces(arrive_s: Floats, leave_s: Floats, along: Floats, chosen: Bools) -> tuple[Floats, Floats]:
    """For each chosen call, three points: arriving, leaving, and reaching the next stop."""
    stop, trip = np.nonzero(chosen[:-1])
    x = np.column_stack([arrive_s[stop, trip], leave_s[stop, trip], arrive_s[stop + 1, trip]])
    y = np.column_stack([along[stop], along[stop], along[stop + 1]])
    reached = x[:, 2] < NEVER_MS / SECOND_MS
    return floats(x[reached].ravel().round()), floats(y[reached].ravel())
