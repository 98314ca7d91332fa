"""A binary heap in an array whose size the caller keeps, for routes and for the engine's events."""

from .jit import Record, Table, kernel


class Entry(Record):
    time_s: float
    item: int


@kernel
def push(heap: Table, size: int, time_s: float, item: int) -> None:
    while size > 0 and heap[(size - 1) >> 1].time_s > time_s:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size].time_s = time_s
    heap[size].item = item


@kernel
def pop(heap: Table, size: int) -> int:
    """Take out the earliest entry, and return its item."""
    item, last = heap[0].item, size - 1
    at, child = 0, 1
    while child < last:
        child += heap[child + 1].time_s < heap[child].time_s
        if heap[child].time_s >= heap[last].time_s:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = heap[last]
    return item
