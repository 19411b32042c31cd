"""Who rode on a day, in all and on each route. A *rider* is a passenger who boarded a vehicle."""

from typing import TypedDict

import numpy as np
import pandas as pd

from tndp_abm.assignment import Day
from tndp_abm.assignment.journeys import stayed_seated
from tndp_abm.core.arrays import Bools, ints, sum_by
from tndp_abm.day import DayRecord
from tndp_abm.service.boarding import NOT_BOARDED


class Routes(TypedDict):
    """One entry for each route of a feed, and for each other line. A sample is scaled back."""

    names: list[str]  #: the id of the route's first line
    riders: list[float]  #: one who changes routes counts on each
    new: list[float]  #: those of them who do not travel today
    revenue: list[float]  #: the fares paid on it


def is_rider(record: DayRecord) -> Bools:
    legs = record.legs
    return np.bincount(legs.passenger[legs.trip != NOT_BOARDED], minlength=len(record.plans)) > 0


def is_new(day: Day) -> Bools:
    return np.zeros(len(day.record.plans), dtype=bool) if day.reserves is None else day.reserves.is_new


def routes_of(day: Day) -> Routes:
    record = day.record
    network = record.timetable.network
    lines = network.scenario.lines
    in_feed = lines.get("gtfs_route_id", [""] * len(lines))
    keys = [f"route {route}" if route else line for route, line in zip(in_feed, network.line_ids, strict=True)]
    route_of_line = ints(pd.factorize(np.array(keys))[0])
    first_lines = np.unique(route_of_line, return_index=True)[1]
    count = len(first_lines)

    boarded = record.legs.trip != NOT_BOARDED
    line = network.nodes.line[record.legs.board_node[boarded]]
    fare = network.lines.fare[line] * ~stayed_seated(record)[boarded]
    rider, route = np.divmod(np.unique(ints(record.legs.passenger[boarded]) * count + route_of_line[line]), count)
    weight = day.choices.population.weight
    return Routes(
        names=[network.line_ids[first] for first in first_lines],
        riders=(weight * np.bincount(route, minlength=count)).tolist(),
        new=(weight * np.bincount(route[is_new(day)[rider]], minlength=count)).tolist(),
        revenue=(weight * sum_by(route_of_line[line], fare, count)).tolist(),
    )
