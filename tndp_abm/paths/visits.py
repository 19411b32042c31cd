"""Telling whether a search has been here before: fingerprints, counted in an open hash table."""

from typing import TypeVar

import numpy as np

from tndp_abm.core.arrays import Ints
from tndp_abm.core.jit import Records, helper, record_type

_Number = TypeVar("_Number", int, Ints)
MIX = 0x2545F4914F6CDD1D  # an odd multiplier
#: An entry of the table. Those with the stamp of an earlier search are free.
VISIT = record_type(stamp=np.int64, key=np.int64, count=np.int64)


@helper
def scrambled(number: _Number) -> _Number:
    """Numbers that differ at all come out unrelated, so that sums of them tell sets apart. The products wrap round."""
    mixed = (number + 2) * MIX
    mixed = (mixed ^ (mixed >> 29)) * MIX
    return mixed ^ (mixed >> 32)


@helper
def count_visit(visits: Records, stamp: int, key: int) -> int:
    """Count one more visit to `key`, and return how many it has had."""
    mask = len(visits) - 1
    slot = ((key * MIX) >> 24) & mask
    while visits[slot].stamp == stamp and visits[slot].key != key:
        slot = (slot + 1) & mask
    visit = visits[slot]
    if visit.stamp != stamp:
        visit.stamp = stamp
        visit.key = key
        visit.count = 0
    visit.count += 1
    return int(visit.count)
