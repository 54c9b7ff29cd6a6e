"""Solves a stage problem for many inputs, on the re-solve kernel where it can and on HiGHS otherwise."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Flags, Floats, Ints
from hpc_sddp.common.task_queue import TaskQueue
from hpc_sddp.lp.failure import Unsolved
from hpc_sddp.lp.highs_task import HighsTask
from hpc_sddp.lp.kernel.form import make_form
from hpc_sddp.lp.kernel.sweep import Swept, sweep
from hpc_sddp.lp.kernel.take import take_all
from hpc_sddp.lp.kernel.workspace import INDEX_BITS
from hpc_sddp.lp.problem import StageProblem
from hpc_sddp.lp.scaling import scale
from hpc_sddp.lp.solutions import COLD, NO_BASES, Bases, Basis, Cuts, Job, LazyDuals, Solutions, Taken
from hpc_sddp.lp.uncertainty import Draws, realise

COUNTS = ("solves", "pivots", "highs_solves", "handovers")
MOST_KERNEL_ROWS = 1200  # Past this, the dense inverse costs more than HiGHS's sparse factors.
_WIDER_KEPT = 8


class Batch(NamedTuple):
    taken: Taken
    solutions: Solutions
    basis: Basis  # Of the job's first solve; COLD when that was not taken, or cannot start another.
    bases: Bases  # As the job's `kept` asks; none when the kernel was not used.
    added: dict[int, LazyDuals]  # For each solve that needed lazy rows beyond the problem's own.
    counts: tuple[int, int, int, int]  # As COUNTS names them. A hand-over is a solve that the kernel failed.


class StageSolver:
    def __init__(self, problem: StageProblem, use_kernel: bool, between_solves: Callable[[], None]) -> None:
        """`between_solves` is called before each solve on HiGHS, and may raise to end a slow batch."""
        self.problem, self._between_solves = problem, between_solves
        self._scaled = scale(problem)
        self._wider: dict[bytes, StageSolver] = {}
        suits_kernel = len(problem.rows.lower) + len(problem.state_columns) <= MOST_KERNEL_ROWS
        self._form = make_form(self._scaled) if use_kernel and suits_kernel else None
        if self._form and len(self._form.curves.first) >= 1 << INDEX_BITS:
            self._form = None

    @property
    def takes_as_it_solves(self) -> bool:
        """Whether all the work on a task is done before the next is taken, so that a shared queue balances it."""
        return self._form is not None and self.problem.lazy is None

    def first_basis(self, cuts: Cuts) -> Basis:
        """An optimal basis at typical inputs. As only bounds move, it is dual feasible at any other."""
        try:
            return HighsTask(self._scaled, cuts, COLD, self.problem.typical).optimal_basis()
        except Unsolved:
            return COLD  # Typical inputs are not real ones, whose solve will tell.

    def solve(
        self,
        inputs: Floats,
        tasks: Ints,
        cuts: Cuts,
        start: Basis,
        *,
        fresh: int | None = None,
        detail: bool = False,
        exact: bool = False,
    ) -> Batch:
        """Solve a whole `Job` whose inputs are given."""
        fresh = len(self.problem.carried) if fresh is None else fresh
        job = Job(Draws.given(inputs), tasks, cuts, start, fresh, detail=detail)
        return self.work(job, range(len(tasks) - 1), exact)

    def work(self, job: Job, tasks: TaskQueue | range, exact: bool = False) -> Batch:
        """Solve these tasks, or those that can be taken from this queue. `exact` keeps integer columns whole."""
        lazy, queue = self.problem.lazy, TaskQueue.of(tasks) if isinstance(tasks, range) else tasks
        job = job if lazy is None else job._replace(detail=True)
        needs_highs = exact and (self.problem.integer.any() or hasattr(lazy, "polish"))
        if self._form is None or needs_highs or not len(job.start.status):
            swept, basis, pivots, handovers = self._untouched(job, queue), COLD, 0, 0
            left = len(swept.done)
        else:
            swept, basis, pivots, left = sweep(self._form, job, queue)
            handovers = left
        taken, solutions, done, bases = swept
        added: dict[int, LazyDuals] = {}
        on_highs = left
        if lazy is not None and left < len(done):
            for batch in self._redo_with_lacking_rows(job, swept, added):
                on_highs, handovers = on_highs + batch.counts[2], handovers + batch.counts[3]
        if left:
            runs = np.arange(len(done) + 1) if needs_highs else taken.starts
            basis = self._finish_on_highs(job, swept, runs, exact, added) or basis
        if left or added:
            pivots = int(solutions.pivots.sum())
        return Batch(taken, solutions, basis, bases, added, (len(done), pivots, on_highs, handovers))

    def _untouched(self, job: Job, queue: TaskQueue) -> Swept:
        """All that is left in the queue, with no solve done."""
        tasks, (uncertainty, states, trials, openings) = take_all(queue), job.draws
        lengths = np.diff(job.tasks)[tasks]
        starts = np.append(0, lengths.cumsum())
        draws = np.arange(starts[-1]) + np.repeat(job.tasks[tasks] - starts[:-1], lengths)
        taken = Taken(tasks, draws, starts, realise(uncertainty, states, trials[draws], openings[draws]))
        problem = self.problem
        widths = (len(problem.cost), len(problem.rows.lower)) if job.detail else (0, 0)
        blank = Solutions.blank(len(draws), problem.state_size, len(problem.typical), *widths)
        return Swept(taken, blank, np.zeros(len(draws), bool), NO_BASES)

    def _redo_with_lacking_rows(self, job: Job, swept: Swept, added: dict[int, LazyDuals]) -> Iterator[Batch]:
        for redone, keys in self._lacking_rows(swept.found.columns, swept.taken, swept.done):
            inputs, one_task = swept.taken.inputs[redone], np.array([0, len(redone)])
            batch = self._holding(keys).solve(inputs, one_task, job.cuts, job.start, fresh=job.fresh, detail=True)
            _take_over(batch, keys, redone, swept.found, added)
            yield batch

    def _lacking_rows(self, columns: Floats, taken: Taken, done: Flags) -> Iterator[tuple[Ints, Ints]]:
        """For each task, the kernel's answers that violate lazy rows which the problem lacks, and those rows' keys."""
        assert self.problem.lazy is not None
        columns[~done] = 0
        which, keys = self.problem.lazy.violated(columns, taken.inputs)
        if len(keys):
            lacking = done[which] & ~np.isin(keys, self.problem.lazy_keys)
            which, keys = which[lacking], keys[lacking]
            task = np.searchsorted(taken.starts, which, side="right")
            for each in np.unique(task):
                yield np.unique(which[task == each]), np.unique(keys[task == each])

    def _holding(self, keys: Ints) -> "StageSolver":
        """A solver with these further rows. The tasks of a batch mostly lack the same ones, so a few are kept."""
        if keys.tobytes() not in self._wider:
            if len(self._wider) >= _WIDER_KEPT:
                self._wider.clear()
            self._wider[keys.tobytes()] = StageSolver(self.problem.holding(keys), True, self._between_solves)
        return self._wider[keys.tobytes()]

    def _finish_on_highs(
        self, job: Job, swept: Swept, runs: Ints, exact: bool, added: dict[int, LazyDuals]
    ) -> Basis | None:
        """Solve what is not done, and give the basis of the job's first solve if that was among it."""
        (taken, solutions, done, _), basis, inputs = swept, None, swept.taken.inputs
        for first, end in pairwise(runs.tolist()):
            task = None
            for index in (first + np.flatnonzero(~done[first:end])).tolist():
                self._between_solves()
                task = task or HighsTask(self._scaled, job.cuts, job.start, inputs[index])
                if len((lazy := task.solve(inputs[index], solutions, index, exact)).keys):
                    added[index] = lazy
                if taken.draws[index] == 0:
                    basis = task.basis()
        return basis


def _take_over(batch: Batch, keys: Ints, places: Ints, solutions: Solutions, added: dict[int, LazyDuals]) -> None:
    """Put the answers of a problem that held these further lazy rows in their places."""
    found, rows = batch.solutions, solutions.duals.shape[1]
    found = found._replace(duals=found.duals[:, :rows], pivots=found.pivots + solutions.pivots[places])
    for target, values in zip(solutions, found, strict=True):
        target[places] = values
    for index, place in enumerate(places.tolist()):
        more = batch.added.get(index, LazyDuals(keys[:0], np.zeros(0)))
        duals = np.append(batch.solutions.duals[index, rows:], more.duals)
        added[place] = LazyDuals(np.append(keys, more.keys), duals)
