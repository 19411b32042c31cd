"""The part of a day's record that only unusual days have."""

from enum import IntEnum
from typing import NamedTuple

from tndp_abm.core.arrays import Ints


class CallStatus(IntEnum):
    """What a vehicle did at a stop."""

    SERVED = 0
    PASSED = 1  #: with its doors shut
    SET_DOWN_ONLY = 2
    CANCELLED = 3  #: its trip ended here, or before


class Incidents(NamedTuple):
    left_home_ms: Ints  #: for each passenger
    gave_up_ms: Ints  #: NEVER_MS for those who did not
    call_status: Ints
    capacity: Ints  #: of the vehicle at each call
    doubts: tuple[str, ...] = ()  #: sentences on what a user's agents did that could not be recorded truly
