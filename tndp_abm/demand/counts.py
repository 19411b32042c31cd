"""Observed passengers: where each count was taken, and whom it sees.

A count on a route sees everyone who boards or alights there, transfers included. A count with no route is taken at
the gates, so it sees only those who start or end their journey at the stop.
"""

from typing import Any

import numpy as np
import pandas as pd

from tndp_abm.core.arrays import NO_TRIP, Floats, floats
from tndp_abm.demand.counted_routes import directions_of_counts
from tndp_abm.network import Network

KINDS = ("boardings", "alightings")
GATES = ()  #: the `directions` of a count with no route


def observations(network: Network, counts: pd.DataFrame) -> pd.DataFrame:
    """A row for each figure in a counts table: route, direction, stop_id, kind, observed and fitted.

    `directions` holds the numbers of the line directions that it covers. Figures for the same ones are added.
    """
    covered = directions_of_counts(network, counts)
    directions = [covered.get(key, GATES) for key in zip(counts["route"], counts["direction"], strict=True)]
    rows = counts.assign(directions=pd.Series(directions, index=counts.index, dtype=object))
    rows = rows[(rows["route"] == "") | (rows["directions"].map(len) > 0)]
    for label in ("route", "direction"):
        rows = rows.assign(**{label: rows.groupby("directions")[label].transform(lambda own: " + ".join(own.unique()))})
    keys = ["route", "direction", "directions", "stop_id"]
    figures = rows.melt([*keys, "fitted"], [*KINDS, "load"], var_name="kind", value_name="observed")
    figures = figures.dropna(subset="observed")
    return figures.groupby([*keys, "kind"], as_index=False, sort=False).agg({"observed": "sum", "fitted": "all"})


def by_line(network: Network, observed: pd.DataFrame) -> pd.DataFrame:
    """A row for each line direction of each observation on a route: observation, kind, line_id, direction, stop_id."""
    rows = observed[["kind", "directions", "stop_id"]].explode("directions").dropna(subset="directions")
    numbers = rows["directions"].to_numpy(dtype=np.int64)
    return pd.DataFrame(
        {
            "observation": rows.index,
            "kind": rows["kind"].to_numpy(),
            "line_id": np.array(network.line_ids, dtype=object)[network.directions.line[numbers]],
            "direction": network.directions.label[numbers],
            "stop_id": rows["stop_id"].to_numpy(),
        }
    )


def sightings(network: Network, observed: pd.DataFrame, passengers: pd.DataFrame, legs: pd.DataFrame) -> pd.DataFrame:
    """A row for each `observation` and `passenger_id` that it sees, with the `time_s`, from a day's tables."""
    rides = legs[legs["leave_s"].notna()]
    # Someone who stays seated from one trip to the next passes no door.
    was_seated = rides.get("stayed_seated", pd.Series(False, index=rides.index))
    stays_seated = was_seated.shift(-1, fill_value=False)
    on_routes = by_line(network, observed)
    at_gates = observed[observed["route"] == ""].rename_axis("observation").reset_index()
    found = []
    for kind, stop, time, end, keep, is_seated in (
        ("boardings", "board_stop", "leave_s", "origin", "first", was_seated),
        ("alightings", "alight_stop", "alight_s", "destination", "last", stays_seated),
    ):
        uses = rides[~is_seated].rename(columns={stop: "stop_id", time: "time_s"})
        uses = uses[["passenger_id", "line_id", "direction", "stop_id", "time_s"]]
        found.append(uses.merge(on_routes[on_routes["kind"] == kind]))
        gates = uses.drop_duplicates("passenger_id", keep=keep)[["passenger_id", "stop_id", "time_s"]]
        if network.scenario.zones.empty:  # then a journey's own end is a stop, even if it goes on by another
            gates = gates.assign(stop_id=gates["passenger_id"].map(passengers.set_index("passenger_id")[end]))
        found.append(gates.merge(at_gates[at_gates["kind"] == kind]))
    return pd.concat([table[["observation", "passenger_id", "time_s"]] for table in found], ignore_index=True)


def doors(network: Network, kind: str) -> pd.DataFrame:
    """The `stop_id` and direction `number` of each line node at which people can board, or can alight."""
    nodes = network.nodes
    node = np.arange(len(nodes.stop))
    start = network.directions.node_start
    if kind == "boardings":
        is_open = (nodes.pickup == 1) & (node != start[nodes.direction + 1] - 1)
    else:
        is_open = (nodes.drop_off == 1) & (node != start[nodes.direction])
    stop_ids = np.array(network.stop_ids, dtype=object)[nodes.stop[is_open]]
    return pd.DataFrame({"stop_id": stop_ids, "number": nodes.direction[is_open]})


def seated_links(network: Network) -> set[tuple[int, int]]:
    """The pairs of directions between which someone may stay on board."""
    listed = network.listed
    goes_on = listed.next_trip != NO_TRIP
    return set(
        zip(listed.direction[goes_on].tolist(), listed.direction[listed.next_trip[goes_on]].tolist(), strict=True)
    )


def balanced(network: Network, observed: pd.DataFrame) -> tuple[Floats, list[dict[str, Any]]]:
    """Counts with no times, made to agree in their totals, and an account of the totals that did not.

    Whoever boards must alight. So where a route, or the gates, were counted at every stop, boardings and
    alightings are both scaled to the mean of their two totals. Elsewhere the difference may be at the other stops,
    or have stayed seated for another route.
    """
    targets = observed["observed"].astype(float)
    open_doors = {kind: doors(network, kind) for kind in KINDS}
    links = seated_links(network)
    account = []
    for directions, rows in observed.groupby("directions", sort=False):
        counted = {}
        is_complete = not any((first in directions) != (second in directions) for first, second in links)
        for kind, own in open_doors.items():
            stops = set(own["stop_id"] if directions == GATES else own["stop_id"][own["number"].isin(directions)])
            counted[kind] = rows[(rows["kind"] == kind) & rows["stop_id"].isin(stops)]
            is_complete &= len(counted[kind]) == len(stops)
        totals = {kind: round(float(own["observed"].sum()), 3) for kind, own in counted.items()}
        if min(totals.values()) == 0 or totals["boardings"] == totals["alightings"]:
            continue
        mean = sum(totals.values()) / 2
        if is_complete:
            for kind, own in counted.items():
                targets[own.index] *= mean / totals[kind]
        labels = rows.iloc[0][["route", "direction"]].to_dict()
        account.append({**labels, **totals, "scaled_to": round(mean, 3) if is_complete else None})
    return floats(targets), account


def stop_sizes(network: Network, observed: pd.DataFrame, kind: str) -> pd.Series:
    """Each stop's boardings, or alightings. A line that was not counted there adds what a typical one has."""
    own = observed[observed["kind"] == kind]
    open_doors = doors(network, kind)
    door_key = list(zip(open_doors["stop_id"], open_doors["number"], strict=True))
    numbers_at = open_doors.groupby("stop_id")["number"].agg(set).to_dict()
    size_of: dict[tuple[str, int], float] = {}
    for stop_id, directions, amount in zip(own["stop_id"], own["directions"], own["observed"], strict=True):
        numbers = numbers_at.get(stop_id, set())
        covered = numbers if directions == GATES else numbers.intersection(directions)
        size_of |= {(stop_id, number): amount / len(covered) for number in covered}
    busy = [size for size in size_of.values() if size > 0]
    typical = float(np.median(busy)) if busy else 1.0
    sizes = pd.Series([size_of.get(key, typical) for key in door_key], dtype=float)
    return sizes.groupby(open_doors["stop_id"]).sum()


def geh(simulated: Any, observed: Any) -> Any:
    """The GEH statistic, sqrt(2 (s - o)^2 / (s + o)). Under 5 is the usual mark of a good match."""
    return np.sqrt(2 * (simulated - observed) ** 2 / np.maximum(simulated + observed, 1e-9))
