"""Takes tasks from a queue without a return to Python, which would cost as much as a solve."""

import numpy as np

from hpc_sddp.common.arrays import Ints
from hpc_sddp.common.jit import kernel, step
from hpc_sddp.common.task_queue import TaskQueue
from hpc_sddp.lp.kernel.instructions import count_up


@step
def take(queue: TaskQueue) -> int:
    """The next task, or -1 when none is left."""
    place = count_up(queue.taken)
    return queue.order[place] if place < len(queue.order) else -1


@kernel
def take_all(queue: TaskQueue) -> Ints:
    taken = np.empty(len(queue.order), np.int64)
    for count in range(len(taken)):
        taken[count] = take(queue)
        if taken[count] < 0:
            return taken[:count]
    return taken
