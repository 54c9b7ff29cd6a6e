"""Solves a stage problem for many inputs, on the re-solve kernel where it can and on HiGHS otherwise."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Flags, Floats, Ints
from hpc_sddp.lp.failure import Unsolved
from hpc_sddp.lp.highs_task import HighsTask
from hpc_sddp.lp.kernel.form import make_form
from hpc_sddp.lp.kernel.sweep import sweep
from hpc_sddp.lp.kernel.workspace import INDEX_BITS
from hpc_sddp.lp.problem import StageProblem
from hpc_sddp.lp.scaling import scale
from hpc_sddp.lp.solutions import COLD, Basis, Cuts, LazyDuals, Solutions

COUNTS = ("solves", "pivots", "highs_solves", "handovers")
MOST_KERNEL_ROWS = 1200  # Past this, the dense inverse costs more than HiGHS's sparse factors.
_WIDER_KEPT = 8


class Batch(NamedTuple):
    solutions: Solutions
    basis: Basis  # Of the first solve; COLD when it cannot start another.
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

    def first_basis(self, cuts: Cuts) -> Basis:
        """An optimal basis at typical inputs. As only bounds move, it is dual feasible at any other."""
        task = HighsTask(self._scaled, cuts, COLD, self.problem.typical)
        try:
            task.solve(self.problem.typical, self._blank(1, False), 0, exact=False)
        except Unsolved:
            return COLD  # Typical inputs are not real ones, whose solve will tell.
        return task.basis()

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
        """Each task, the rows from one of `tasks` up to the next, is solved in order from the basis `start`.

        It saves time to promise that only the first `fresh` carried inputs differ within a task. `exact` keeps integer
        columns whole.
        """
        lazy, fresh = self.problem.lazy, len(self.problem.carried) if fresh is None else fresh
        solutions = self._blank(len(inputs), detail or lazy is not None)
        needs_highs = exact and (self.problem.integer.any() or hasattr(lazy, "polish"))
        added: dict[int, LazyDuals] = {}
        on_highs = 0
        if self._form is None or needs_highs or not len(start.status):
            done, basis, handovers = np.zeros(len(inputs), bool), COLD, 0
        else:
            done, status, tight = sweep(self._form, cuts, start, inputs, tasks, fresh, solutions)
            basis, handovers = Basis(status, tight), len(inputs) - int(np.count_nonzero(done))
            for redone, keys in self._lacking_rows(solutions.columns, inputs, tasks, done):
                batch = self._holding(keys).solve(
                    inputs[redone], np.array([0, len(redone)]), cuts, start, fresh=fresh, detail=True
                )
                _take_over(batch, keys, redone, solutions, added)
                on_highs, handovers = on_highs + batch.counts[2], handovers + batch.counts[3]
        if left := len(inputs) - int(np.count_nonzero(done)):
            runs = np.arange(len(inputs) + 1) if needs_highs else tasks
            basis = self._finish_on_highs(inputs, runs, cuts, start, done, exact, solutions, added) or basis
        return Batch(solutions, basis, added, (len(inputs), int(solutions.pivots.sum()), left + on_highs, handovers))

    def _lacking_rows(self, columns: Floats, inputs: Floats, tasks: Ints, done: Flags) -> Iterator[tuple[Ints, Ints]]:
        """For each task, the kernel's answers that violate lazy rows which the problem lacks, and those rows' keys."""
        if self.problem.lazy is None:
            return
        columns[~done] = 0
        which, keys = self.problem.lazy.violated(columns, inputs)
        if len(keys):
            lacking = done[which] & ~np.isin(keys, self.problem.lazy_keys)
            which, keys = which[lacking], keys[lacking]
            task = np.searchsorted(tasks, which, side="right")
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
        self,
        inputs: Floats,
        tasks: Ints,
        cuts: Cuts,
        start: Basis,
        done: Flags,
        exact: bool,
        solutions: Solutions,
        added: dict[int, LazyDuals],
    ) -> Basis | None:
        """Solve what is not done, and give the basis of the first solve if that was among it."""
        basis = None
        for first, end in pairwise(tasks.tolist()):
            task = None
            for index in (first + np.flatnonzero(~done[first:end])).tolist():
                self._between_solves()
                task = task or HighsTask(self._scaled, cuts, start, inputs[index])
                if len((lazy := task.solve(inputs[index], solutions, index, exact)).keys):
                    added[index] = lazy
                if index == 0:
                    basis = task.basis()
        return basis

    def _blank(self, count: int, detail: bool) -> Solutions:
        problem = self.problem
        widths = (len(problem.cost), len(problem.rows.lower)) if detail else (0, 0)
        return Solutions.blank(count, problem.state_size, len(problem.typical), *widths)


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
