"""The kernel's entry point: solve the tasks that a queue gives, and mark the answers that passed their checks."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Flags
from hpc_sddp.common.jit import allocator, kernel, step
from hpc_sddp.common.task_queue import TaskQueue
from hpc_sddp.lp.dual_search import restart
from hpc_sddp.lp.kernel.form import StandardForm
from hpc_sddp.lp.kernel.inverse import new_inverse
from hpc_sddp.lp.kernel.pool import Pool, new_pool, raise_by, settle
from hpc_sddp.lp.kernel.record import record
from hpc_sddp.lp.kernel.solve import most_pivots, move_bounds, solve
from hpc_sddp.lp.kernel.sparse.lu import new_lu
from hpc_sddp.lp.kernel.start import load, store
from hpc_sddp.lp.kernel.take import take
from hpc_sddp.lp.kernel.workspace import Workspace, new_workspace
from hpc_sddp.lp.solutions import Bases, Basis, Job, Solutions, Taken
from hpc_sddp.lp.uncertainty import draw


class Swept(NamedTuple):
    """The solves that were taken, with the answers of those that are `done`."""

    taken: Taken
    found: Solutions
    done: Flags
    bases: Bases
    used_duals: Flags


class SweepReport(NamedTuple):
    """A sweep's answers, and what would be slow to find from them in Python."""

    swept: Swept
    first_basis: Basis  # Of the job's first solve.
    pivots: int
    unsolved: int


def sweep(form: StandardForm, job: Job, queue: TaskQueue) -> SweepReport:
    """Take and solve tasks until the queue is empty. Each kind of factors is compiled only once a stage needs it."""
    return _sparse_sweep(form, job, queue) if form.is_sparse else _dense_sweep(form, job, queue)


@kernel
def _dense_sweep(form: StandardForm, job: Job, queue: TaskQueue) -> SweepReport:
    return _sweep(form, new_workspace(form, new_inverse(form)), job, queue)


@kernel
def _sparse_sweep(form: StandardForm, job: Job, queue: TaskQueue) -> SweepReport:
    return _sweep(form, new_workspace(form, new_lu(form)), job, queue)


@allocator
def _sweep(form: StandardForm, work: Workspace, job: Job, queue: TaskQueue) -> SweepReport:
    pool = new_pool(form, job.cuts, job.fresh, job.duals)
    whole = _with_room(form, job, queue, pool.search.used)
    taken = whole.taken
    remembered = np.empty(len(job.draws.uncertainty.drawn))
    count = 0
    while True:
        task = take(queue)
        if task < 0:
            break
        first = taken.starts[count]
        end = first + job.tasks[task + 1] - job.tasks[task]
        draw(job.draws, job.tasks[task], remembered, taken.inputs[first:end])
        taken.tasks[count] = task
        taken.starts[count + 1] = end
        solve_task(form, work, pool, job, whole, task, first, end)
        count += 1
    return _report(_filled_part(whole, count))


@step
def solve_task(
    form: StandardForm, work: Workspace, pool: Pool, job: Job, whole: Swept, task: int, first: int, end: int
) -> None:
    """Solve the rows of `whole` from `first` to `end`, each from the basis of the one before.

    Small pivots can make that basis all but singular. So a solve that fails, but not by stalling, gets another try from
    the task's own start.
    """
    first_settled = form.state_count + job.fresh
    start = basis_or(job.nearer, job.draws.trials[job.tasks[task]], job.start)
    for index in range(first, end):
        state = whole.found.state[index]
        whole.taken.draws[index] = job.tasks[task] + index - first
        move_bounds(form, work, whole.taken.inputs[index], state)
        if index == first:
            settle(pool, job.cuts, state, first_settled)
            restart(pool.duals, pool.search)
        raise_by(pool, pool.settled, pool.fresh, state[form.state_count : first_settled], pool.level)
        warm = index > first and whole.done[index - 1]
        keep_as = task if index == first and task < job.kept else -1
        whole.done[index] = False
        whole.found.pivots[index] = 0
        while warm or load(form, work, start, job.cuts):
            _solve_one(form, work, pool, job, whole, index, warm, keep_as)
            if whole.done[index] or not warm or whole.found.pivots[index] >= most_pivots(work):
                break
            warm = False
        if whole.done[index]:
            record(form, work, whole.found, index)


@step
def _solve_one(
    form: StandardForm, work: Workspace, pool: Pool, job: Job, whole: Swept, index: int, warm: bool, keep_as: int
) -> None:
    """A basis that is to be kept is taken before any cut is made from the duals, as no other task has those."""
    rounds = job.rounds if pool.duals.size else 0
    while True:
        pool.rounds[0] = 0 if keep_as >= 0 else rounds
        outcome = solve(form, work, job.cuts, pool, whole.found.state[index], warm)
        whole.done[index] = outcome.optimal
        whole.found.pivots[index] += outcome.pivots
        if keep_as < 0 or not outcome.optimal:
            return
        store(form, work, whole.bases.status[keep_as], whole.bases.cuts[keep_as])
        if not rounds:
            return
        keep_as = -1
        warm = True


@step
def basis_or(bases: Bases, row: int, default: Basis) -> Basis:
    """The basis in this row, if there is one."""
    if row >= len(bases.cuts) or bases.cuts[row, 0] < 0:
        return default
    return Basis(bases.status[row], bases.cuts[row, 1 : 1 + bases.cuts[row, 0]])


@allocator
def _with_room(form: StandardForm, job: Job, queue: TaskQueue, used_duals: Flags) -> Swept:
    """For the whole queue. Memory that is never written costs nothing."""
    tasks = len(queue.order)
    members = len(form.members.variable)
    inputs = len(job.draws.uncertainty.incoming) + len(job.draws.uncertainty.drawn)
    count = 0
    for task in queue.order:
        count += job.tasks[task + 1] - job.tasks[task]
    taken = Taken(
        tasks=np.empty(tasks, np.int64),
        draws=np.empty(count, np.int64),
        starts=np.empty(tasks + 1, np.int64),
        inputs=np.empty((count, inputs)),
    )
    taken.starts[0] = 0
    found = Solutions(
        value=np.empty(count),
        cost=np.empty(count),
        state=np.empty((count, form.state_count + len(form.carried))),
        slopes=np.empty((count, inputs)),
        columns=np.empty((count, job.detail * (members - form.problem_rows - 1))),
        duals=np.empty((count, job.detail * form.problem_rows)),
        pivots=np.empty(count, np.int64),
    )
    bases = Bases(status=np.empty((job.kept, members), np.int8), cuts=np.empty((job.kept, 1 + form.slots), np.int64))
    for task in range(job.kept):
        bases.cuts[task, 0] = -1
    return Swept(taken, found, np.empty(count, np.bool_), bases, used_duals)


@allocator
def _filled_part(whole: Swept, tasks: int) -> Swept:
    end = whole.taken.starts[tasks]
    taken = Taken(
        tasks=whole.taken.tasks[:tasks],
        draws=whole.taken.draws[:end],
        starts=whole.taken.starts[: tasks + 1],
        inputs=whole.taken.inputs[:end],
    )
    found = Solutions(
        value=whole.found.value[:end],
        cost=whole.found.cost[:end],
        state=whole.found.state[:end],
        slopes=whole.found.slopes[:end],
        columns=whole.found.columns[:end],
        duals=whole.found.duals[:end],
        pivots=whole.found.pivots[:end],
    )
    return Swept(taken, found, whole.done[:end], whole.bases, whole.used_duals)


@allocator
def _report(swept: Swept) -> SweepReport:
    pivots = 0
    unsolved = 0
    for index in range(len(swept.done)):
        pivots += swept.found.pivots[index]
        unsolved += not swept.done[index]
    return SweepReport(swept, _first_of(swept.bases), pivots, unsolved)


@allocator
def _first_of(bases: Bases) -> Basis:
    if len(bases.cuts) and bases.cuts[0, 0] >= 0:
        return Basis(bases.status[0], bases.cuts[0, 1 : 1 + bases.cuts[0, 0]])
    return Basis(np.empty(0, np.int8), np.empty(0, np.int64))
