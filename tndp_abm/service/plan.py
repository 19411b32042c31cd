"""The service plan: every vehicle trip, with its stops and times."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Floats, Ints, ints


class Timings(NamedTuple):
    """Ways to run a direction, each with an entry for every stop. Trips that keep the same times share one."""

    start: Ints  #: the entries of each timing
    arrive_ms: Ints  #: counted from leaving the first stop
    leave_ms: Ints
    pickup: Ints  #: 1 where passengers may board
    drop_off: Ints  #: 1 where they may get off
    platform: Ints  #: its position in `ListedTrips.platform_ids`


class Trips(NamedTuple):
    """One entry for each trip, by direction and then by time."""

    direction: Ints  #: which gives its line and its stops; see `Network.directions`
    departure_ms: Ints  #: from its first stop
    timing: Ints
    route: Ints  #: its position in `ListedTrips.route_ids`, which transfer rules name
    listed: Ints  #: its position in `ListedTrips.trip_ids`, or NO_TRIP if the scenario does not list it
    next_trip: Ints  #: that its riders may stay seated for, or NO_TRIP


@dataclass(frozen=True, eq=False, repr=False)
class ServicePlan:
    """What the operator runs on a network. It is a value: equal plans hash alike, and none ever changes."""

    trips: Trips
    timings: Timings
    #: each line's trips an hour in the study period, in one direction; the operator pays for these
    trips_per_hour: Floats

    @cached_property
    def digest(self) -> str:
        """A short text that stands for the plan, the same in every process."""
        digest = hashlib.blake2b(digest_size=16)
        for array in (*self.trips, *self.timings, self.trips_per_hour):
            digest.update(len(array).to_bytes(8))
            digest.update(array.tobytes())
        return digest.hexdigest()

    @cached_property
    def run_ms(self) -> Ints:
        """For each entry of `timings`, the time from leaving the stop before; 0 at a first stop."""
        run_ms = self.timings.arrive_ms - np.roll(self.timings.leave_ms, 1)
        run_ms[self.timings.start[:-1]] = 0
        return ints(run_ms)

    @cached_property
    def dwell_ms(self) -> Ints:
        """For each entry of `timings`, the time that the vehicle stands there."""
        return ints(self.timings.leave_ms - self.timings.arrive_ms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ServicePlan) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<ServicePlan: {len(self.trips.direction):,} trips on {len(self.trips_per_hour):,} lines>"
