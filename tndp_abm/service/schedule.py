"""The timetable as passengers know it, for deciding which vehicles to take. See `vehicle_choice.py`."""

from typing import NamedTuple

import numpy as np

from tndp_abm.core.arrays import Ints
from tndp_abm.core.jit import Records, record_type
from tndp_abm.network.transfer_rules import TransferRules

#: `entry_offset` + a line node is the trip's entry there. `next_node` is the first node of `next_trip`.
TRIP = record_type(
    route=np.int64,
    listed=np.int64,
    entry_offset=np.int64,
    last_node=np.int64,
    next_trip=np.int64,
    next_node=np.int64,
)
#: One stop of a timing.
ENTRY = record_type(pickup=np.bool_, drop_off=np.bool_, platform=np.int32)
#: A node `is_plain` if all its trips pick up there and set down at each later stop, and no transfer rule applies.
#: They must also `keep_order`: none overtakes another on its direction.
NODE = record_type(stop=np.int64, is_plain=np.bool_, keep_order=np.bool_, has_rules=np.bool_)


class Schedule(NamedTuple):
    trips: Records
    entries: Records
    nodes: Records
    rules: TransferRules
    call_start: Ints  #: as in `Timetable`
    call_offset: Ints
    arrive_ms: Ints
    leave_ms: Ints
    trip_in_order: Ints  #: each line node's trips in the order in which they leave it, and when
    leave_ms_in_order: Ints
