"""A service plan laid out stop by stop, as the engines and the probes read it."""

import numpy as np

from tndp_abm.core.arrays import Floats, ints, row_of, starts
from tndp_abm.network import Network
from tndp_abm.service.cost import operating_cost
from tndp_abm.service.frequencies import LineFrequencies, plan_at
from tndp_abm.service.plan import ServicePlan
from tndp_abm.service.schedule import schedule_of


class Timetable:
    """Every trip from before the first passenger leaves home until `horizon_ms`, when service ends.

    Trips are numbered by direction, then time. A *call* is one trip at one line node. Calls are numbered
    by line node, then trip, so that a node's calls lie side by side.

    Args:
        network: the lines that the trips run on.
        frequencies: vehicles an hour, as one number for all lines, a mapping by line id, or an array in line
            order. Left out, the service is today's. Another timetable's `plan` will do too.

    Example:
        >>> network = tndp.Network(tndp.load_scenario("one-line"))
        >>> timetable = tndp.Timetable(network, 4)
        >>> [tndp.format_clock(ms / 1000) for ms in timetable.trip_departure_ms[1:4].tolist()]
        ['07:00', '07:15', '07:30']
    """

    def __init__(self, network: Network, frequencies: LineFrequencies | ServicePlan = None) -> None:
        self.network = network
        self.plan = frequencies if isinstance(frequencies, ServicePlan) else plan_at(network, frequencies)
        self.start_ms = network.start_ms
        self.horizon_ms = network.horizon_ms

        trips = self.plan.trips
        self.trip_direction = trips.direction
        self.trip_departure_ms = trips.departure_ms
        count = np.bincount(trips.direction, minlength=len(network.directions.line))
        self.trip_start = starts(count)  #: the trips of each direction
        self.call_start = starts(count[network.nodes.direction])  #: the calls at each line node
        #: trip + this is the trip's call at each line node
        self.call_offset = ints(self.call_start[:-1] - self.trip_start[network.nodes.direction])
        node = row_of(self.call_start)
        self.call_trip = ints(np.arange(len(node)) - self.call_offset[node])

        timings = self.plan.timings
        node_to_entry = timings.start[trips.timing] - network.directions.node_start[trips.direction]
        entry = node + node_to_entry[self.call_trip]
        departure_ms = trips.departure_ms[self.call_trip]
        self.arrive_ms = ints(departure_ms + timings.arrive_ms[entry])
        self.leave_ms = ints(departure_ms + timings.leave_ms[entry])
        self.schedule = schedule_of(self)

    @property
    def frequencies(self) -> Floats:
        """Each line's trips an hour in the study period."""
        return self.plan.trips_per_hour

    @property
    def operating_cost(self) -> float:
        """What the plan costs the operator."""
        return operating_cost(self.network, self.plan)
