"""How the openings of the trial states are split into tasks."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Ints
from hpc_sddp.common.jit import allocator, kernel
from hpc_sddp.sddp.settings import PolicySettings

_LAPTOP_CORES = 8
_CLUSTER_SCENARIOS = 32  # So many forward scenarios suggest a cluster.
_SHORT_TASK = 5
_LONG_TASK = 20


class Tasks(NamedTuple):
    """Each task solves neighbouring openings of one trial state, one after the other."""

    trials: Ints  # By solve, as is the next.
    openings: Ints
    starts: Ints  # The solve at which each task starts, and then the number of solves.
    owners: Ints  # The trial of each task.
    longest_first: Ints  # The order in which ranks should take the tasks, so that the short ones even out the end.


def longest_task(settings: PolicySettings, trials: int, openings: int) -> int:
    """The most openings in a task. The number of ranks has no say in this, or results would differ.

    Each task pays for a fresh start, so they are short only where there would be too few to keep the cores busy.
    """
    if settings.openings_per_task:
        return settings.openings_per_task
    if settings.forward >= _CLUSTER_SCENARIOS:
        return _SHORT_TASK
    return min(_LONG_TASK, max(_SHORT_TASK, trials * openings // _LAPTOP_CORES))


@kernel
def split_into_tasks(solved: Ints, count: int, longest: int) -> Tasks:
    """The `count` openings go from wet to dry. A trial's tasks lead away from the one that was `solved`, on both sides.

    The trial that starts nearest the middle comes first, as the stage keeps the first basis for all its scenarios.
    """
    solves = len(solved) * count
    trials = np.empty(solves, np.int64)
    openings = np.empty(solves, np.int64)
    starts = np.zeros(solves + 1, np.int64)
    owners = np.empty(solves, np.int64)
    first = 0
    for trial in range(len(solved)):
        if abs(2 * solved[trial] - count) < abs(2 * solved[first] - count):
            first = trial
    task = 0
    for turn in range(len(solved)):
        trial = (first + turn) % len(solved)
        for direction in (1, -1):
            opening = solved[trial] if direction > 0 else solved[trial] - 1
            left = count - solved[trial] if direction > 0 else solved[trial]
            for tasks_left in range((left + longest - 1) // longest, 0, -1):
                size = (left + tasks_left - 1) // tasks_left
                starts[task + 1] = starts[task] + size
                owners[task] = trial
                for solve in range(starts[task], starts[task + 1]):
                    trials[solve] = trial
                    openings[solve] = opening
                    opening += direction
                left -= size
                task += 1
    starts = starts[: task + 1]
    return Tasks(trials, openings, starts, owners[:task], _longest_first(starts, min(count, longest)))


@allocator
def _longest_first(starts: Ints, longest: int) -> Ints:
    order = np.empty(len(starts) - 1, np.int64)
    position = 0
    for size in range(longest, 0, -1):
        for task in range(len(order)):
            if starts[task + 1] - starts[task] == size:
                order[position] = task
                position += 1
    return order
