"""A binary heap for kernels, in rows of an array: (key, item), least key first and then least item.

The caller keeps the heap's size. This compiles and runs much faster than `heapq` does in numba.
"""

from tndp_abm.core.arrays import Ints
from tndp_abm.core.jit import helper


@helper
def push(heap: Ints, size: int, key: int, item: int) -> int:
    """Add an entry, and return the new size. The array must have room."""
    i = size
    while i > 0:
        parent = (i - 1) // 2
        if heap[parent, 0] < key or (heap[parent, 0] == key and heap[parent, 1] < item):
            break
        heap[i, 0], heap[i, 1] = heap[parent, 0], heap[parent, 1]
        i = parent
    heap[i, 0], heap[i, 1] = key, item
    return size + 1


@helper
def pop(heap: Ints, size: int) -> tuple[int, int, int]:
    """Remove the least entry. Return its key, its item and the new size."""
    least_key, least_item = heap[0, 0], heap[0, 1]
    size -= 1
    key, item = heap[size, 0], heap[size, 1]
    i = 0
    while 2 * i + 1 < size:
        child = 2 * i + 1
        if child + 1 < size and (heap[child + 1, 0], heap[child + 1, 1]) < (heap[child, 0], heap[child, 1]):
            child += 1
        if (key, item) < (heap[child, 0], heap[child, 1]):
            break
        heap[i, 0], heap[i, 1] = heap[child, 0], heap[child, 1]
        i = child
    heap[i, 0], heap[i, 1] = key, item
    return least_key, least_item, size
