"""`standards.max_load`: the riders on a direction's busiest link in a band, as a share of the places that pass it."""

import math

import numpy as np

from tndp_abm.assignment import Day, Study
from tndp_abm.core.arrays import Floats, floats, row_of, sum_by
from tndp_abm.network import Network
from tndp_abm.service.groundwork import groundwork_of


def full_trips(day: Day) -> tuple[Floats, Floats]:
    """For each line band and direction: how many trips the riders on its busiest link would fill, and how many ran."""
    timetable = day.record.timetable
    network = timetable.network
    bands = groundwork_of(network).bands
    node = row_of(timetable.call_start)
    load = day.record.loads() / network.lines.capacity[network.nodes.line[node]]

    departure_s = timetable.plan.departure_s
    in_period = (bands.edges_s[0] <= departure_s) & (departure_s < bands.edges_s[-1])
    number = bands.of_trips(network.directions.line[timetable.trip_direction], departure_s)
    nodes = len(network.nodes.stop)
    links, link = np.unique(number[timetable.call_trip] * nodes + node, return_inverse=True)
    filled, trips = np.zeros((2, len(bands.ids), len(network.directions.line)))
    places = links // nodes, network.nodes.direction[links % nodes]
    np.maximum.at(filled, places, sum_by(link, load * in_period[timetable.call_trip], len(links)))
    np.add.at(trips, (number, timetable.trip_direction), in_period)
    return floats(filled), floats(trips)


def needed_frequencies(network: Network) -> dict[int, float]:
    """The least at which each listed line band keeps to the standard with today's riders. That takes a run."""
    most = network.settings.standards.in_force().get("max_load")
    groundwork = groundwork_of(network)
    if not most or not groundwork.listed_lines:
        return {}
    filled, trips = full_trips(Study(network.scenario, engine="compiled").start(gaps=False).finish())
    needed = {}
    for number, line in groundwork.listed_lines.items():
        lacking = [filled[number, each.direction] / most - trips[number, each.direction] for each in line.stretches]
        today = line.round_trips(groundwork.today.frequencies[number])
        needed[number] = line.frequency(max(line.fewest_round_trips, today + math.ceil(max(lacking, default=0))))
    return needed
