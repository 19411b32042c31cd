"""The walks of a network: between a zone and its stations, between stations, and the whole way from zone to zone.

A zone with no position of its own stands for trips that were recorded at its stops, and began somewhere near. Its
passengers may also walk on to the other stops within `walking.reach_m`. A zone with a position has its stops listed,
and also joins any within that reach that no zone lists, such as those of a new line.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import Floats, Ints, floats, group_by, ints, row_of, starts, take_rows
from tndp_abm.core.geography import DETOUR, distance_m, points_m
from tndp_abm.core.units import NEVER_MS, SECOND_MS
from tndp_abm.network.layout import Layout


class Walks(NamedTuple):
    tail: Ints
    head: Ints
    ms: Ints


def access_walks(network: Layout) -> Walks:
    """From zones to stations. They take as long the other way."""
    links = _zone_links(network)
    if network.settings.walking.reach_m:
        further = _to_stops_in_reach(network, links), _to_unlisted_stops(network, links)
        links = shortest(Walks(*map(np.concatenate, zip(links, *further, strict=True))))
    return _to_stations(network, links)


def station_walks(network: Layout) -> Walks:
    """Those between the stations of one stop, and the listed ones."""
    stop, head, ms = _to_stations(network, _stop_walks(network))
    head, tail, ms = _to_stations(network, Walks(head, stop, ms))
    return Walks(tail[tail != head], head[tail != head], ms[tail != head])


class WholeWay:
    """Walks between zones that are at most `walking.whole_way_m` apart."""

    def __init__(self, network: Layout) -> None:
        self._walking = network.settings.walking
        self._points_m = _zone_points_m(network)
        on_a_plane = network.scenario.zones.groupby("zone_id")[["x", "y"]].first().reindex(network.zone_ids)
        if on_a_plane.notna().all(axis=None):
            self._points_m = floats(on_a_plane.assign(z=0)).copy()
        self._to_point_ms = np.zeros(len(network.zone_ids), dtype=np.int64)
        links = _zone_links(network)
        nearest = np.lexsort((links.ms, links.tail))[np.unique(np.sort(links.tail), return_index=True)[1]]
        nearest = nearest[np.isnan(self._points_m[links.tail[nearest], 0])]
        self._points_m[links.tail[nearest]] = _stop_points_m(network)[links.head[nearest]]
        self._to_point_ms[links.tail[nearest]] = links.ms[nearest]

    def ms(self, origin: Ints, destination: Ints | int) -> Ints:
        """NEVER_MS where it is too far."""
        apart_m = distance_m(self._points_m[origin], self._points_m[destination])
        is_near = (apart_m <= self._walking.whole_way_m) & (self._walking.whole_way_m > 0)
        walk_ms = _ms(DETOUR * np.where(is_near, apart_m, 0) / self._walking.speed_m_s)
        return ints(np.where(is_near, self._to_point_ms[origin] + walk_ms + self._to_point_ms[destination], NEVER_MS))


def _zone_links(network: Layout) -> Walks:
    """From zones to their own stops."""
    links = network.scenario.zone_links
    walking = network.settings.walking
    if network.scenario.zones.empty:
        links = pd.DataFrame({"zone_id": network.stop_ids, "stop_id": network.stop_ids, "length_m": np.nan})
    stop = pd.Index(network.stop_ids).get_indexer(links["stop_id"])
    walk_s = links["length_m"].fillna(walking.access_m).to_numpy() / walking.speed_m_s
    return Walks(network.zone_numbers(links["zone_id"]), ints(stop), _ms(walk_s))


def _to_stops_in_reach(network: Layout, links: Walks) -> Walks:
    from scipy.spatial import KDTree

    walking = network.settings.walking
    points = _stop_points_m(network)
    placed = np.flatnonzero(~np.isnan(points[:, 0]))
    link = np.flatnonzero(np.isnan(_zone_points_m(network)[links.tail, 0]) & np.isin(links.head, placed))
    if not len(link):
        return Walks(ints([]), ints([]), ints([]))
    near = KDTree(points[placed]).query_ball_point(points[links.head[link]], walking.reach_m)
    link = link[row_of(starts([len(stops) for stops in near]))]
    stop = placed[np.concatenate(near)]
    further_m = DETOUR * distance_m(points[links.head[link]], points[stop])
    return Walks(links.tail[link], ints(stop), links.ms[link] + _ms(further_m / walking.speed_m_s))


def _to_unlisted_stops(network: Layout, links: Walks) -> Walks:
    walking = network.settings.walking
    zones, stops = _zone_points_m(network), _stop_points_m(network)
    zone, stop = np.flatnonzero(~np.isnan(zones[:, 0])), np.flatnonzero(~np.isnan(stops[:, 0]))
    stop = np.setdiff1d(stop, links.head)
    if not (len(zone) and len(stop)):
        return Walks(ints([]), ints([]), ints([]))
    from scipy.spatial import KDTree

    near = KDTree(zones[zone]).sparse_distance_matrix(KDTree(stops[stop]), walking.reach_m, output_type="ndarray")
    return Walks(ints(zone[near["i"]]), ints(stop[near["j"]]), _ms(DETOUR * near["v"] / walking.speed_m_s))


def _stop_walks(network: Layout) -> Walks:
    """A listed walk can be made both ways, unless it says not or the way back has its own row."""
    listed = network.scenario.walks
    walking = network.settings.walking
    stops = pd.Index(network.stop_ids)
    start, end = stops.get_indexer(listed["from_stop"]), stops.get_indexer(listed["to_stop"])
    walk_s = listed["walk_s"].fillna(listed["length_m"] / walking.speed_m_s).to_numpy(dtype=float)
    back = listed["two_way"].to_numpy(dtype=bool)
    itself = np.arange(len(stops))
    tail = np.concatenate([start, end[back], itself])
    head = np.concatenate([end, start[back], itself])
    walk_s = np.concatenate([walk_s, walk_s[back], np.full(len(stops), walking.transfer_m / walking.speed_m_s)])
    _, first = np.unique(tail * len(stops) + head, return_index=True)
    return Walks(tail[first], head[first], _ms(walk_s[first]))


def _to_stations(network: Layout, walks: Walks) -> Walks:
    """The same walks, to each station of their stops."""
    stop_start, _ = group_by(network.station_stop, len(network.stop_ids))
    start, station = take_rows(stop_start, walks.head)
    return Walks(ints(walks.tail[row_of(start)]), station, ints(walks.ms[row_of(start)]))


def shortest(walks: Walks) -> Walks:
    """Of those with the same two ends, in the order of their ends."""
    by_time = np.argsort(walks.ms, kind="stable")
    _, first = np.unique((walks.tail * (walks.head.max(initial=0) + 1) + walks.head)[by_time], return_index=True)
    return Walks._make(column[by_time[first]] for column in walks)


def _zone_points_m(network: Layout) -> Floats:
    """NaN for a zone with no position of its own."""
    places = network.scenario.zones.groupby("zone_id")[["lat", "lon"]].first().reindex(network.zone_ids)
    return points_m(places["lat"], places["lon"]).copy()


def _stop_points_m(network: Layout) -> Floats:
    return points_m(network.scenario.stops["lat"], network.scenario.stops["lon"])


def _ms(seconds: Floats) -> Ints:
    return ints(np.rint(seconds * SECOND_MS))
