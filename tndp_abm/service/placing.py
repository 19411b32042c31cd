"""When a changed direction's trips leave, within the room that its `Spacing` gives.

1. It starts from equal boundary headways, or from the most even gaps with the lines that share its links.
2. Its offset moves it from there.
3. On rail it takes the nearest time at which all its trips keep apart from the others. If there is none, single
   trips move to the nearest free slot, on the minute if they can: by at most 3 minutes, and a quarter of the headway.
4. Failing that, they move as far as they must. A search never takes that, nor, with regular times, single moves.
"""

from collections import defaultdict
from functools import lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints, ints
from tndp_abm.core.units import MINUTE_S, SECOND_MS
from tndp_abm.network import Network
from tndp_abm.network.lines import line_values
from tndp_abm.service.stretches import Spacing, Stretch
from tndp_abm.service.track import Track

_MOST_MOVED_S = 180
_MOST_TRIES = 5  # of times that are free, but may bring a direction's own trips too close


class Companion(NamedTuple):
    """A direction that shares at least half of the shorter one's links with another."""

    direction: int
    lag_s: int  #: its trips reach their common link as if they were the other's that left this much later


def companions(network: Network) -> list[list[Companion]]:
    """Each direction's companions on one of its links: the middle one of the links that have the most companions.

    With regular times a bus takes the link where it takes turns most evenly today, as the standards are tightest there.
    """
    is_regular = "regular_times" in network.settings.standards.in_force()
    by_turns = is_regular & (line_values(network.scenario, "min_separation_s")[network.directions.line] == 0)
    listed_s = [
        network.listed.departure_ms[network.listed.direction == each] // SECOND_MS for each in range(len(by_turns))
    ]

    def usual_long_gap(direction: int, others: tuple[Companion, ...]) -> float:
        """Over the mean gap, while the direction runs."""
        own_s = listed_s[direction]
        times_s = np.sort(np.concatenate([own_s, *(listed_s[other] + lag_s for other, lag_s in others)]))
        gaps_s = np.diff(times_s[(own_s.min() <= times_s) & (times_s <= own_s.max())])
        has_turns = len(gaps_s) > 1.5 * len(own_s) and gaps_s.any()
        return float(np.percentile(gaps_s, 75) / gaps_s.mean()) if has_turns else np.inf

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
        on_links = [
            tuple(Companion(int(other), int(links[other][link] - own[link])) for other in sorted(others))
            for link in own
            for others in [close.intersection(users[link]) - {direction}]
        ]
        busiest = [others for others in on_links if len(others) == max(map(len, on_links))]
        chosen = busiest[len(busiest) // 2]
        if by_turns[direction] and len(listed_s[direction]):
            chosen = min(dict.fromkeys([chosen, *filter(None, on_links)]), key=partial(usual_long_gap, direction))
        found.append(list(chosen))
    return found


def starting_time_s(stretch: Stretch, spacing: Spacing, others_s: Ints, *, regular: bool) -> int:
    """The first departure at an offset of 0. The mean wait grows with the squared gaps to the `others_s`.

    With `regular` times the longest gap counts first, as the standards limit that.
    """
    if stretch.before_s is None or stretch.after_s is None:
        return _most_even_s(spacing, (), regular)
    between_s = others_s[(stretch.before_s < others_s) & (others_s < stretch.after_s)].tolist()
    return _most_even_s(spacing, (stretch.before_s, *between_s, stretch.after_s) if between_s else (), regular)


@lru_cache(maxsize=4096)  # a search changes few lines at a time
def _most_even_s(spacing: Spacing, staying_s: tuple[int, ...], regular: bool) -> int:
    options_s = _nearest_first(spacing, spacing.best_s, _unit_s(spacing))
    if not len(options_s):
        return spacing.best_s
    if not staying_s:
        return int(options_s[0])
    new_s = departures_s(spacing, options_s[:, None])
    times_s = np.sort(np.hstack([np.tile(staying_s, (len(options_s), 1)), new_s]))
    gaps_s = np.diff(times_s)
    return int(options_s[np.lexsort(((gaps_s**2).sum(axis=1), gaps_s.max(axis=1) * regular))[0]])


def departures_s(spacing: Spacing, first_s: int | Ints) -> Ints:
    return first_s + spacing.headway_s * np.arange(spacing.trips)


def on_track(
    track: Track, stretch: Stretch, spacing: Spacing, wanted_s: int, *, forced: bool, regular: bool
) -> Ints | None:
    """Departures that keep apart from all trains, or None. `forced` ones may be uneven."""
    last_s = spacing.latest_s + (spacing.trips - 1) * spacing.headway_s
    free_s = spacing.earliest_s + np.flatnonzero(track.free_seconds(stretch, spacing.earliest_s, last_s))
    slight_s = min(_MOST_MOVED_S, spacing.headway_s // 4)
    tries = list(product((0, slight_s), (_unit_s(spacing), 5)))
    for most_moved_s, unit_s in tries[: 1 if regular and not forced else None]:
        slots_s = free_s[free_s % unit_s == 0] if unit_s == MINUTE_S else free_s
        firsts_s = _nearest_first(spacing, wanted_s, unit_s)
        for departure_s in _in_slots(spacing, slots_s, firsts_s, wanted_s, most_moved_s)[:_MOST_TRIES]:
            if track.keep_apart(stretch, departure_s):
                return ints(departure_s)
    if not forced:
        return None
    slots_s = free_s[free_s % 5 == 0]
    for margin_s in (0, MINUTE_S, 4 * MINUTE_S):  # for trips whose run times differ
        squeezed_s = _squeezed(departures_s(spacing, wanted_s), slots_s, track.separation_s(stretch) + margin_s)
        if squeezed_s is None:
            return None
        if track.keep_apart(stretch, squeezed_s):
            return squeezed_s
    return None


def _squeezed(even_s: Ints, slots_s: Ints, apart_s: int) -> Ints | None:
    """A slot for each trip, `apart_s` from the next, with the least squared moves. By dynamic programming."""
    far_enough = np.searchsorted(slots_s, slots_s - apart_s, side="right")  # so many slots lie that far before each
    costs = [(slots_s - even_s[0]) ** 2.0]  # of the trips so far, by the last one's slot
    for time_s in even_s[1:]:
        least_before = np.minimum.accumulate(np.append(np.inf, costs[-1]))
        costs.append(least_before[far_enough] + (slots_s - time_s) ** 2.0)
    if not np.isfinite(costs[-1]).any():
        return None
    chosen = [costs[-1].argmin()]
    for cost in reversed(costs[:-1]):
        chosen.append(cost[: far_enough[chosen[-1]]].argmin())
    return ints(slots_s[chosen[::-1]])


def _in_slots(spacing: Spacing, slots_s: Ints, firsts_s: Ints, wanted_s: int, most_moved_s: int) -> Ints:
    """A row for each first departure from which every trip has a slot in reach, the least moved first."""
    if not len(slots_s):
        return ints([])
    even_s = departures_s(spacing, firsts_s[:, None])
    nearest = np.searchsorted((slots_s[:-1] + slots_s[1:]) / 2, even_s)
    # The first and the last trip must keep their boundary headways. The slots begin and end where those allow.
    length_s = (spacing.trips - 1) * spacing.headway_s
    nearest[:, 0] = np.minimum(nearest[:, 0], np.searchsorted(slots_s, spacing.latest_s, side="right") - 1)
    nearest[:, -1] = np.maximum(nearest[:, -1], np.searchsorted(slots_s, spacing.earliest_s + length_s))
    times_s = slots_s[np.clip(nearest, 0, len(slots_s) - 1)]
    ends_hold = (times_s[:, 0] <= spacing.latest_s) & (times_s[:, -1] >= spacing.earliest_s + length_s)
    fits = ends_hold & (np.abs(times_s - even_s) <= most_moved_s).all(axis=1)
    moved = ((times_s - even_s) ** 2).sum(axis=1) + (firsts_s - wanted_s) ** 2
    return ints(times_s[fits][np.argsort(moved[fits], kind="stable")])


def _unit_s(spacing: Spacing) -> int:
    """Trips at a headway of whole minutes leave on the minute."""
    return MINUTE_S if spacing.headway_s % MINUTE_S == 0 else 10


def _nearest_first(spacing: Spacing, wanted_s: int, unit_s: int) -> Ints:
    """The multiples of this unit at which the first trip may leave."""
    options_s = np.arange(-(-spacing.earliest_s // unit_s) * unit_s, spacing.latest_s + 1, unit_s)
    return options_s[np.argsort(np.abs(options_s - wanted_s), kind="stable")]
