"""Ranking a large population in time N log N, without allocating (Williams 1964)."""

from pvbench.compiled import inline
from pvbench.compiled.lanes import Array


@inline
def _ahead(f: Array, a: int, b: int) -> bool:
    return (f[a] < f[b]) | ((f[a] == f[b]) & (a < b))


@inline
def _sink(f: Array, heap: Array, place: int, end: int) -> None:
    """Move the member at `place` down, until those below it are all ahead of it."""
    i, child = heap[place], 2 * place + 1
    while child < end:
        child += _ahead(f, heap[child], heap[min(child + 1, end - 1)])
        if _ahead(f, heap[child], i):
            break
        heap[place], place, child = heap[child], child, 2 * child + 1
    heap[place] = i


@inline
def heapsort(f: Array, order: Array) -> None:
    """Fill `order` with the members from best to worst; a tie goes to the lowest index."""
    size = len(f)
    for i in range(size):
        order[i] = i
    for place in range(size // 2 - 1, -1, -1):
        _sink(f, order, place, size)
    for end in range(size - 1, 0, -1):
        order[0], order[end] = order[end], order[0]
        _sink(f, order, 0, end)
