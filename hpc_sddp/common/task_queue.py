"""Tasks that wait to be taken, by one process or by all the ranks of a machine."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Ints

MOST_LANES = 16  # Queues in one step.


class Queueing(NamedTuple):
    """How the tasks of a step are to be queued."""

    order: Ints
    groups: Ints  # By task, counting from 0. The tasks of one group stay on one machine.
    batched: bool = False  # For work that empties its queue before it solves, and so must be given little at a time.


class TaskQueue(NamedTuple):
    order: Ints
    taken: Ints  # One number: how many have gone. Other ranks may be raising it at the same time.

    @staticmethod
    def of(tasks: range) -> "TaskQueue":
        return TaskQueue(np.arange(tasks.start, tasks.stop), np.zeros(1, np.int64))
