"""Which rank does which tasks. Pure code, with no MPI and no clock, so that a benchmark can replay it.

There are two ways: an equal range for each rank, or a queue for each machine, from which its ranks help themselves.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from hpc_sddp.common.arrays import Ints
from hpc_sddp.common.task_queue import Queueing


def equal_range(tasks: int, ranks: int, position: int) -> range:
    """The tasks of the rank at this position. Rank 0 coordinates, so it never gets the most."""
    return range(position * tasks // ranks, (position + 1) * tasks // ranks)


def machine_queue(queueing: Queueing, machine_sizes: Sequence[int], machine: int) -> Ints:
    """One machine's part of a queue. The groups are dealt like cards."""
    order = queueing.order
    if len(machine_sizes) == 1:
        return order
    turns = _turns(tuple(machine_sizes))
    return order[turns[queueing.groups[order] % len(turns)] == machine]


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


@lru_cache
def _turns(machine_sizes: tuple[int, ...]) -> Ints:
    """The machine of each card in one round of dealing: one card for each of its ranks, evenly spread."""
    machines = np.repeat(np.arange(len(machine_sizes)), machine_sizes)
    times = np.concatenate([(np.arange(size) + 0.5) / size for size in machine_sizes])
    return machines[np.argsort(times, kind="stable")]
