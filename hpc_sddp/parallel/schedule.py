"""Which rank does which tasks. Pure code, with no MPI and no clock, so that a benchmark can replay it.

There are two ways: an equal range for each rank, or a queue for each machine, from which its ranks help themselves.
"""

from collections.abc import Sequence

from hpc_sddp.common.arrays import Ints
from hpc_sddp.common.task_queue import Queueing


def equal_range(tasks: int, ranks: int, position: int) -> range:
    """The tasks of the rank at this position. Rank 0 coordinates, so it never gets the most."""
    return range(position * tasks // ranks, (position + 1) * tasks // ranks)


def machine_queue(queueing: Queueing, machine_sizes: Sequence[int], machine: int) -> Ints:
    """One machine's part of a queue: that of some consecutive groups, as groups that are alike come in a pattern."""
    order = queueing.order
    if len(machine_sizes) == 1:
        return order
    ranks = queueing.groups[order] * sum(machine_sizes) // (queueing.groups.max(initial=0) + 1)
    first = sum(machine_sizes[:machine])
    return order[(first <= ranks) & (ranks < first + machine_sizes[machine])]


def lane_order(lanes: int, ranks: int, rank: int) -> list[int]:
    """A machine's ranks start spread over the lanes, as each lane that one enters costs it a call. Then they help."""
    first = rank * lanes // ranks
    return [(first + turn) % lanes for turn in range(lanes)]


def batches(tasks: int, ranks: int) -> list[slice]:
    """A queue in ever shorter pieces: few, so that calls cost little, and short at last, so that ranks end together."""
    pieces = []
    start = 0
    while start < tasks:
        size = max(1, (tasks - start) // (2 * ranks))
        pieces.append(slice(start, start + size))
        start += size
    return pieces
