"""Takes tasks from a queue without a return to Python, which would cost as much as a solve."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import lower_builtin, type_callable

from hpc_sddp.common.arrays import Ints
from hpc_sddp.common.jit import kernel, step
from hpc_sddp.common.task_queue import TaskQueue


@step
def take(queue: TaskQueue) -> int:
    """The next task, or -1 when none is left."""
    place = _count_up(queue.taken)
    return queue.order[place] if place < len(queue.order) else -1


@kernel
def take_all(queue: TaskQueue) -> Ints:
    taken = np.empty(len(queue.order), np.int64)
    for count in range(len(taken)):
        taken[count] = take(queue)
        if taken[count] < 0:
            return taken[:count]
    return taken


def _count_up(counter: Ints) -> int:
    """Add one, and give the number before. Compiled, this is one atomic instruction."""
    counter[0] += 1
    return int(counter[0]) - 1


@type_callable(_count_up)
def _type_count_up(_context: Any) -> Any:
    return lambda counter: counter.dtype


@lower_builtin(_count_up, types.Array)
def _compile_count_up(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    counter = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.atomic_rmw("add", counter.data, context.get_constant(signature.return_type, 1), "monotonic")
