"""The kernel's entry point: solve the tasks that a queue gives, and mark the answers that passed their checks."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Flags
from hpc_sddp.common.jit import allocator, kernel, step
from hpc_sddp.common.task_queue import TaskQueue
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.pool import Pool, new_pool, raise_by, settle
from hpc_sddp.lp.kernel.solve import move_bounds, record, solve
from hpc_sddp.lp.kernel.start import load, store
from hpc_sddp.lp.kernel.take import take
from hpc_sddp.lp.kernel.workspace import Work, new_work
from hpc_sddp.lp.solutions import Bases, Basis, Job, Solutions, Taken
from hpc_sddp.lp.uncertainty import draw


class Swept(NamedTuple):
    taken: Taken
    found: Solutions
    done: Flags
    bases: Bases


@kernel
def sweep(form: Form, job: Job, queue: TaskQueue) -> tuple[Swept, Basis, int, int]:
    """Gives also what would be slow to find in Python: the job's first basis, the pivots, and the solves not done."""
    work, pool, whole = new_work(form), new_pool(form, job.cuts, job.fresh), _with_room(form, job, queue)
    taken, remembered, count = whole.taken, np.empty(len(job.draws.uncertainty.drawn)), 0
    while True:
        task = take(queue)
        if task < 0:
            break
        first = taken.starts[count]
        end = first + job.tasks[task + 1] - job.tasks[task]
        draw(job.draws, job.tasks[task], remembered, taken.inputs[first:end])
        taken.tasks[count], taken.starts[count + 1] = task, end
        solve_task(form, work, pool, job, whole, task, first, end)
        count += 1
    swept, pivots, left = _filled_part(whole, count), 0, 0
    for index in range(len(swept.done)):
        pivots, left = pivots + swept.found.pivots[index], left + (not swept.done[index])
    return swept, _first_of(swept.bases), pivots, left


@step
def solve_task(form: Form, work: Work, pool: Pool, job: Job, whole: Swept, task: int, first: int, end: int) -> None:
    """After a failure, a task goes on from the job's own start."""
    cuts, found, done = job.cuts, whole.found, whole.done
    for index in range(first, end):
        state, start = found.state[index], job.start
        whole.taken.draws[index] = job.tasks[task] + index - first
        move_bounds(form, work, whole.taken.inputs[index], state)
        if index == first:
            settle(pool, cuts, state, form.stored + job.fresh)
            start = basis_or(job.nearer, job.draws.trials[job.tasks[task]], start)
        raise_by(pool, pool.settled, pool.fresh, state[form.stored : form.stored + job.fresh], pool.level)
        warm, done[index], found.pivots[index] = index > first and done[index - 1], False, 0
        if warm or load(form, work, start, cuts):
            done[index], found.pivots[index] = solve(form, work, cuts, pool, state, warm)
        if done[index]:
            record(form, work, cuts, found, index)
            if index == first and task < job.kept:
                store(form, work, whole.bases.status[task], whole.bases.cuts[task])


@step
def basis_or(bases: Bases, row: int, default: Basis) -> Basis:
    if row >= len(bases.cuts) or bases.cuts[row, 0] < 0:
        return default
    return Basis(bases.status[row], bases.cuts[row, 1 : 1 + bases.cuts[row, 0]])


@allocator
def _with_room(form: Form, job: Job, queue: TaskQueue) -> Swept:
    """For the whole queue. Memory that is never written costs nothing."""
    tasks, count, uncertainty, members = len(queue.order), 0, job.draws.uncertainty, len(form.members.variable)
    for task in queue.order:
        count += job.tasks[task + 1] - job.tasks[task]
    by_input = count, len(uncertainty.incoming) + len(uncertainty.drawn)
    starts, state = np.empty(tasks + 1, np.int64), np.empty((count, form.stored + len(form.carried)))
    taken = Taken(np.empty(tasks, np.int64), np.empty(count, np.int64), starts, np.empty(by_input))
    columns = np.empty((count, job.detail * (members - form.rows - 1)))
    duals, pivots = np.empty((count, job.detail * form.rows)), np.empty(count, np.int64)
    found = Solutions(np.empty(count), np.empty(count), state, np.empty(by_input), columns, duals, pivots)
    slots = len(form.curves.first) - form.first_slack - form.rows
    bases = Bases(np.empty((job.kept, members), np.int8), np.empty((job.kept, 1 + slots), np.int64))
    starts[0] = 0
    for task in range(job.kept):
        bases.cuts[task, 0] = -1
    return Swept(taken, found, np.empty(count, np.bool_), bases)


@allocator
def _filled_part(whole: Swept, tasks: int) -> Swept:
    taken, end = whole.taken, whole.taken.starts[tasks]
    value, cost, state, slopes, columns, duals, pivots = whole.found
    return Swept(
        Taken(taken.tasks[:tasks], taken.draws[:end], taken.starts[: tasks + 1], taken.inputs[:end]),
        Solutions(value[:end], cost[:end], state[:end], slopes[:end], columns[:end], duals[:end], pivots[:end]),
        whole.done[:end],
        whole.bases,
    )


@allocator
def _first_of(bases: Bases) -> Basis:
    if len(bases.cuts) and bases.cuts[0, 0] >= 0:
        return Basis(bases.status[0], bases.cuts[0, 1 : 1 + bases.cuts[0, 0]])
    return Basis(np.empty(0, np.int8), np.empty(0, np.int64))
