"""The page's charts as plain data, which chart.vue draws."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from tndp_abm.core.arrays import Bools, Floats, floats
from tndp_abm.core.units import NEVER_MS, SECOND_MS, format_clock
from tndp_abm.day.incidents import CallStatus
from tndp_abm.views.app.learned import Learned
from tndp_abm.views.app.replay import Replay
from tndp_abm.views.distances import distances_along
from tndp_abm.views.palette import BLUE, GREY, INK, ORANGE, SKY, VERMILION
from tndp_abm.views.wording import clock_step_s

Chart = dict[str, Any]
_CURVE_POINTS = 300
_LEAST_GAP = 1e-4
_FULL = "#c2181f"
_MOST_TRIPS = 150


def queue_curves(replay: Replay, here: Bools) -> Chart:
    """Cumulative arrivals and departures of these legs. The browser reveals them as the clock runs."""
    legs = replay.day.record.legs
    reach_s = np.sort(legs.reach_ms[here & (legs.reach_ms != NEVER_MS)]) / SECOND_MS
    leave_s = np.sort(legs.leave_ms[here & (legs.leave_ms != NEVER_MS)]) / SECOND_MS
    events_s = np.concatenate([reach_s, leave_s]) if len(reach_s) else floats(replay.span_s)
    from_s = events_s.min() - 300
    to_s = events_s.max() + 300
    times_s = np.union1d(np.linspace(from_s, to_s, _CURVE_POINTS), leave_s)
    came = np.searchsorted(reach_s, times_s, side="right") * replay.weight
    went = np.searchsorted(leave_s, times_s, side="right") * replay.weight
    drawn = [series("step", "Arrivals", ORANGE, times_s, came), series("step", "Departures", BLUE, times_s, went)]
    return chart(
        "", clock_axis("Time of day", from_s, to_s, 4), number_axis("Passengers so far", 0, max(4, came[-1])), drawn
    )


def day_charts(learned: Learned, number: int, today: Learned | None = None) -> list[Chart]:
    """One day against the axes of all days, so that change shows as movement."""
    all_days = learned.notes
    day = learned.notes[number - 1]
    edges_s = day.choices.edges_ms / SECOND_MS
    leaving = clock_axis("Time of leaving home", edges_s[0], edges_s[-1], 6)
    per_interval = f"Passengers in {(edges_s[1] - edges_s[0]) / 60:.3g} min"
    departures = [
        series("bars", "All", BLUE, edges_s, day.departures),
        series("bars", "Left behind", VERMILION, edges_s, day.left_behind),
        series("dashes", "Day 1", GREY, edges_s, all_days[0].departures),
    ]
    costs = [
        series("bars", "Paid", SKY, edges_s, day.mean_cost),
        series("dashes", "Their best choice", INK, edges_s, day.least_cost),
    ]
    history = {
        key: floats([row[key] for row in learned.history]) for key in ("user_cost", "path_gap", "equilibrium_gap")
    }
    so_far = np.arange(1, number + 1)
    days = number_axis("Day", 0, len(all_days), whole=True)
    decades = {name: np.log10(history[f"{name}_gap"].clip(min=_LEAST_GAP)) for name in ("equilibrium", "path")}
    gaps = [
        series("line", f"{name.capitalize()} gap", color, so_far, decades[name][:number])
        for name, color in (("equilibrium", BLUE), ("path", ORANGE))
    ]
    low = math.floor(min(values.min() for values in decades.values()))
    high = math.floor(max(values.max() for values in decades.values())) + 1
    gap_axis = _axis("Gap (log scale)", low, high, [(d, f"{100 * 10.0**d:,g}%") for d in range(low, high + 1)])
    paid = [series("line", "Edited" if today else "", BLUE, so_far, history["user_cost"][:number])]
    dearest_day = history["user_cost"].max()
    if today:
        todays = floats([today.figures(day)["user_cost"] for day in range(1, len(all_days) + 1)])
        paid.insert(0, series("line", "Today", GREY, so_far, todays[:number]))
        dearest_day = max(dearest_day, todays.max())
    most_leaving = max(notes.departures.max() for notes in all_days)
    dearest = max(notes.mean_cost.max() for notes in all_days)
    return [
        chart("Departures", leaving, number_axis(per_interval, 0, most_leaving), departures),
        chart("Cost by departure interval", leaving, number_axis("Cost units per passenger", 0, dearest), costs),
        chart("Distance from equilibrium", days, gap_axis, gaps),
        chart("Passenger cost", days, number_axis("Cost units", 0, dearest_day), paid),
    ]


def time_distance(replay: Replay, direction: int) -> Chart:
    """Each trip of a line as it was planned and as it ran. Bunched vehicles show as merged lines."""
    usage = replay.usage
    record = usage.record
    timetable = usage.timetable
    network = replay.network
    from_s, to_s = network.settings.time.period_s
    calls = usage.calls_of(direction)
    starts_s = timetable.leave_ms[calls[0]] / SECOND_MS
    is_shown = ((from_s <= starts_s) & (starts_s < to_s)) | usage.loads[calls].any(axis=0)  # or it carries someone
    calls = calls[:, is_shown][:, :_MOST_TRIPS]
    if calls.size:
        from_s = min(from_s, starts_s[is_shown].min())
        ends_s = timetable.arrive_ms[calls[-1]].max() / SECOND_MS
        to_s = ends_s if is_shown.sum() > _MOST_TRIPS else max(to_s, ends_s)
    along, label = distances_along(network.scenario, network.nodes, direction)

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
    names = [
        replay.outlook.atlas.stop_labels[stop] for stop in network.nodes.stop[network.nodes.direction == direction]
    ]
    distance = number_axis(label, 0, along[-1]) | {"stops": list(zip(along.round(3).tolist(), names, strict=True))}
    return chart("", clock_axis("Time of day", from_s, to_s, 4), distance, drawn)


def _pieces(arrive_s: Floats, leave_s: Floats, along: Floats, chosen: Bools) -> tuple[Floats, Floats]:
    """For each chosen call, three points: arriving, leaving, and reaching the next stop."""
    stop, trip = np.nonzero(chosen[:-1])
    x = np.column_stack([arrive_s[stop, trip], leave_s[stop, trip], arrive_s[stop + 1, trip]])
    y = np.column_stack([along[stop], along[stop], along[stop + 1]])
    reached = x[:, 2] < NEVER_MS / SECOND_MS
    return floats(x[reached].ravel().round()), floats(y[reached].ravel())


def search_trail(trials: Sequence[tuple[float, float]]) -> Chart:
    tried, best = floats(trials).T
    number = np.arange(1, len(tried) + 1)
    ceiling = min(tried.max(), best.max() + max(0.5 * np.ptp(best), 0.1 * abs(best.max())))  # one dreadful design
    shown = tried <= ceiling
    drawn = [series("dots", "Tried", GREY, number[shown], tried[shown]), series("step", "Best", BLUE, number, best)]
    x = number_axis("Trials", 0, max(20, len(tried)), whole=True)
    y = number_axis("Cost units", tried.min(), ceiling)
    return chart("Total cost Z", x, y, drawn)


def route_trail(savings: Mapping[int, float]) -> Chart:
    """The best share saved, by the number of plans tried."""
    percent = 100 * floats(list(savings.values()))
    x = number_axis("Plans tried", 0, max(100, *savings), whole=True)
    y = number_axis("Per cent", min(0, percent.min()), max(1, percent.max()))
    return chart("Passengers' saving, by a rough model", x, y, [series("step", "", BLUE, list(savings), percent)])


def chart(title: str, x: Chart, y: Chart, drawn: list[Chart]) -> Chart:
    return {"title": title, "x": x, "y": y, "series": drawn}


def series(kind: str, name: str, color: str, x: ArrayLike, y: ArrayLike) -> Chart:
    """For "bars" and "dashes", `x` is the edges of the intervals. "runs" and "plan" are pieces of three points."""
    return {
        "kind": kind,
        "name": name,
        "color": color,
        "x": floats(x).round(3).tolist(),
        "y": floats(y).round(4).tolist(),
    }


def _axis(label: str, low: float, high: float, ticks: Sequence[tuple[float, str]]) -> Chart:
    return {"label": label, "low": float(low), "high": float(high), "ticks": [[float(at), text] for at, text in ticks]}


def number_axis(label: str, low: float, high: float, *, whole: bool = False) -> Chart:
    ticks = MaxNLocator(5, integer=whole, steps=[1, 2, 5, 10]).tick_values(low, high if high > low else low + 1)
    return _axis(label, ticks[0], ticks[-1], [(tick, f"{tick:,.10g}") for tick in ticks])


def clock_axis(label: str, from_s: float, to_s: float, most_ticks: int) -> Chart:
    step_s = clock_step_s(to_s - from_s, most_ticks)
    ticks = np.arange(np.ceil(max(0, from_s) / step_s) * step_s, to_s + 1, step_s)
    return _axis(label, from_s, to_s, [(tick, format_clock(tick)) for tick in ticks])
