"""Solves a stage problem for many inputs, on the re-solve kernel where it can and on HiGHS otherwise."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.lp.failure import Unsolved
from hpc_sddp.lp.highs_task import HighsTask
from hpc_sddp.lp.problem import StageProblem
from hpc_sddp.lp.scaling import scale
from hpc_sddp.lp.solutions import COLD, Basis, Cuts, LazyDuals, Solutions

COUNTS = ("solves", "pivots", "highs_solves", "handovers")


class Batch(NamedTuple):
    solutions: Solutions
    basis: Basis  # Of the first solve; COLD when it cannot start another.
    added: dict[int, LazyDuals]  # For each solve that needed lazy rows beyond the problem's own.
    counts: tuple[int, int, int, int]  # As COUNTS names them.


class StageSolver:
    def __init__(self, problem: StageProblem, use_kernel: bool, between_solves: Callable[[], None]) -> None:
        """`between_solves` is called before each solve on HiGHS, and may raise to end a slow batch."""
        self.problem, self._between_solves = problem, between_solves
        self._scaled = scale(problem)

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
        fresh: int = 0,
        detail: bool = False,
        exact: bool = False,
    ) -> Batch:
        """Each task, the rows from one of `tasks` up to the next, is solved in order from the basis `start`."""
        solutions, basis, added = self._blank(len(inputs), detail), COLD, {}
        for first, end in pairwise(tasks.tolist()):
            task = HighsTask(self._scaled, cuts, start, inputs[first])
            for index in range(first, end):
                self._between_solves()
                lazy = task.solve(inputs[index], solutions, index, exact)
                if len(lazy.keys):
                    added[index] = lazy
                if index == 0:
                    basis = task.basis()
        return Batch(solutions, basis, added, (len(inputs), int(solutions.pivots.sum()), len(inputs), 0))

    def _blank(self, count: int, detail: bool) -> Solutions:
        problem = self.problem
        widths = (len(problem.cost), len(problem.rows.lower)) if detail else (0, 0)
        return Solutions.blank(count, problem.state_size, len(problem.typical), *widths)
