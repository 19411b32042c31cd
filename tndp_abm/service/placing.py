"""When a changed direction's trips leave, within the room that its `Spacing` gives.

1. It starts from equal joins, or from the most even gaps with the lines that share its way, such as a short turn.
2. Its offset moves it from there.
3. On rail it takes the nearest time at which all its trips keep apart from the others.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Bools, Ints, ints
from tndp_abm.core.units import SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.cache import per_network
from tndp_abm.service.stretches import MINUTE_S, Spacing, Stretch
from tndp_abm.service.track import Track

_MOST_TRIES = 20  # of times that are free, but may bring a direction's own trips too close


class Companion(NamedTuple):
    """A direction that shares at least half of the shorter one's links with another."""

    direction: int
    lag_s: int  #: its trips reach their common link as if they were the other's that left this much later


@per_network
def companions(network: Network) -> list[list[Companion]]:
    """Each direction's companions on one link: of those with the most, the middle one."""
    nodes = network.nodes
    links: list[dict[tuple[int, int, int], int]] = [{} for _ in network.directions.line]  # the seconds to reach each
    users = defaultdict(list)
    mode = network.lines.mode[nodes.line].tolist()
    stop = nodes.stop.tolist()
    for node in np.flatnonzero(np.diff(nodes.direction) == 0).tolist():
        links[nodes.direction[node]].setdefault(
            (mode[node], stop[node], stop[node + 1]), nodes.leave_ms[node] // SECOND_MS
        )
    for direction, own in enumerate(links):
        for link in own:
            users[link].append(direction)
    found = []
    for direction, own in enumerate(links):
        shared = np.bincount([other for link in own for other in users[link]])
        close = {other for other in np.flatnonzero(shared) if 2 * shared[other] >= min(len(own), len(links[other]))}
        on_link = {link: close.intersection(users[link]) - {direction} for link in own}
        most = max(map(len, on_link.values()))
        busiest = [link for link in own if len(on_link[link]) == most]
        link = busiest[len(busiest) // 2]
        found.append([Companion(int(other), int(links[other][link] - own[link])) for other in sorted(on_link[link])])
    return found


def starting_time_s(stretch: Stretch, spacing: Spacing, others_s: Ints) -> int:
    """The first departure at an offset of 0. The mean wait grows with the squared gaps to the `others_s`."""
    options_s = _nearest_first(spacing, spacing.best_s, _unit_s(spacing))
    if not len(options_s):
        return spacing.best_s
    if stretch.before_s is None or stretch.after_s is None:
        return int(options_s[0])
    others_s = others_s[(stretch.before_s < others_s) & (others_s < stretch.after_s)]
    if not len(others_s):
        return int(options_s[0])
    staying_s = np.tile([stretch.before_s, *others_s, stretch.after_s], (len(options_s), 1))
    times_s = np.sort(np.hstack([staying_s, departures_s(spacing, options_s[:, None])]))
    return int(options_s[(np.diff(times_s) ** 2).sum(axis=1).argmin()])


def departures_s(spacing: Spacing, first_s: int | Ints) -> Ints:
    return first_s + spacing.headway_s * np.arange(spacing.trips)


def even_on_track(track: Track, stretch: Stretch, spacing: Spacing, wanted_s: int) -> Ints | None:
    """Evenly spaced departures that keep apart from all trains, or None. Whole minutes are tried first."""
    is_free = _free_seconds(track, stretch, spacing)
    options_s = np.concatenate(
        [[wanted_s], *(_nearest_first(spacing, wanted_s, unit_s) for unit_s in (MINUTE_S, 30, 1))]
    )
    all_free = is_free[departures_s(spacing, options_s[:, None]) - spacing.earliest_s].all(axis=1)
    for first_s in options_s[all_free][:_MOST_TRIES]:
        if track.keep_apart(stretch, departures_s(spacing, first_s)):
            return departures_s(spacing, first_s)
    return None


def uneven_on_track(track: Track, stretch: Stretch, spacing: Spacing, wanted_s: int) -> Ints | None:
    """As `even_on_track`, but each trip may move by under half a headway, as long as the joins hold."""
    is_free = _free_seconds(track, stretch, spacing)
    free_s = spacing.earliest_s + np.flatnonzero(is_free)
    placed_s: list[int] = []
    for number, even_s in enumerate(departures_s(spacing, wanted_s).tolist()):
        options_s = free_s[2 * np.abs(free_s - even_s) < spacing.headway_s]
        if number in (0, spacing.trips - 1):
            as_first_s = options_s - number * spacing.headway_s
            options_s = options_s[(spacing.earliest_s <= as_first_s) & (as_first_s <= spacing.latest_s)]
        options_s = options_s[np.argsort(np.abs(options_s - even_s), kind="stable")]
        tries_s = options_s[:: max(1, len(options_s) // _MOST_TRIES)].tolist()
        time_s = next((time_s for time_s in tries_s if track.keep_apart(stretch, ints([*placed_s, time_s]))), None)
        if time_s is None:
            return None
        placed_s.append(time_s)
    return ints(placed_s)


def _free_seconds(track: Track, stretch: Stretch, spacing: Spacing) -> Bools:
    return track.free_seconds(stretch, spacing.earliest_s, spacing.latest_s + (spacing.trips - 1) * spacing.headway_s)


def _unit_s(spacing: Spacing) -> int:
    """Trips at a headway of whole minutes leave on the minute."""
    return MINUTE_S if spacing.headway_s % MINUTE_S == 0 else 10


def _nearest_first(spacing: Spacing, wanted_s: int, unit_s: int) -> Ints:
    """The multiples of this unit at which the first trip may leave."""
    options_s = np.arange(-(-spacing.earliest_s // unit_s) * unit_s, spacing.latest_s + 1, unit_s)
    return options_s[np.argsort(np.abs(options_s - wanted_s), kind="stable")]
