"""A binary heap for kernels, in an array of ENTRY records: least key first, and then least item.

The caller keeps the heap's size. This compiles and runs much faster than `heapq` does in numba.
"""

import numpy as np

from tndp_abm.core.jit import Records, helper, record_type

ENTRY = record_type(key=np.int64, item=np.int64)


@helper
def push(heap: Records, size: int, key: int, item: int) -> int:
    """Add an entry, and return the new size. The array must have room."""
    i = size
    while i > 0:
        parent = (i - 1) // 2
        if heap[parent].key < key or (heap[parent].key == key and heap[parent].item < item):
            break
        heap[i] = heap[parent]
        i = parent
    heap[i].key = key
    heap[i].item = item
    return size + 1


@helper
def pop(heap: Records, size: int) -> tuple[int, int, int]:
    """Remove the least entry. Return its key, its item and the new size."""
    least_key = heap[0].key
    least_item = heap[0].item
    size -= 1
    last = heap[size]
    i = 0
    while 2 * i + 1 < size:
        child = 2 * i + 1
        if child + 1 < size and _precedes(heap[child + 1], heap[child]):
            child += 1
        if _precedes(last, heap[child]):
            break
        heap[i] = heap[child]
        i = child
    heap[i] = last
    return least_key, least_item, size


@helper
def _precedes(one: Records, other: Records) -> bool:
    return bool(one.key < other.key or (one.key == other.key and one.item < other.item))
