"""All that training has learnt. A policy never changes, so the last one is always fit to checkpoint."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.lp.duals import NO_DUALS, Duals
from hpc_sddp.lp.solutions import COLD, Basis, SolverCounts
from hpc_sddp.sddp.cuts import CutPool
from hpc_sddp.sddp.dual_pool import DualPool
from hpc_sddp.sddp.estimate import Estimate


class StagePolicy(NamedTuple):
    """What is known of one stage."""

    cuts: CutPool  # Under the cost of all that follows the stage.
    basis: Basis = COLD  # Every task of the stage starts here, whichever rank runs it.
    lazy_rows: Ints = np.zeros(0, np.int64)  # Keys of those that the stage has needed.
    dual_pool: DualPool = DualPool()  # Under the cost of the stage itself and all that follows it.

    def with_lazy_rows(self, keys: Ints) -> "StagePolicy":
        """New keys go last, so that the basis still fits."""
        if not len(keys):
            return self
        new = np.setdiff1d(keys, self.lazy_rows)
        return self._replace(lazy_rows=np.append(self.lazy_rows, new))


class Iteration(NamedTuple):
    """The record of one forward and one backward pass."""

    lower_bound: float
    forward_costs: Floats  # Of the plain scenarios: discounted, and with their luck taken out.
    seconds: float  # Of training so far.
    tilted_costs: Floats = np.zeros(0)  # Of the other scenarios: discounted, and as they came.


class Measurement(NamedTuple):
    """The expected cost of the policy as it was after some iteration: an upper bound on the least."""

    iteration: int
    cost: Estimate
    scenarios: int


class Policy(NamedTuple):
    """The cuts of every stage, and the record of the training that made them."""

    stages: tuple[StagePolicy, ...]
    history: tuple[Iteration, ...] = ()
    counts: SolverCounts = SolverCounts()
    measurements: tuple[Measurement, ...] = ()

    @property
    def measured(self) -> Measurement | None:
        """The measurement of the policy as it is now, if there is one."""
        is_current = self.measurements and self.measurements[-1].iteration == len(self.history)
        return self.measurements[-1] if is_current else None

    @property
    def cut_bytes(self) -> int:
        """What the cuts take, with the states at which they were made."""
        return sum(8 * stage.cuts.size * (1 + 2 * stage.cuts.slopes.shape[1]) for stage in self.stages)

    @staticmethod
    def empty(state_sizes: Sequence[int]) -> "Policy":
        """No cuts yet, for stages with outgoing states of these sizes."""
        return Policy(tuple(StagePolicy(CutPool.empty(size)) for size in state_sizes))

    def duals_after(self, index: int) -> Duals:
        """Those from which a stage makes further cuts: the next stage's."""
        return self.stages[index + 1].dual_pool.duals if index + 1 < len(self.stages) else NO_DUALS

    def with_stage(self, index: int, stage: StagePolicy) -> "Policy":
        """This policy with one stage replaced."""
        return self._replace(stages=(*self.stages[:index], stage, *self.stages[index + 1 :]))

    def with_lazy_rows(self, keys: Ints) -> "Policy":
        """Each row of `keys` is a stage and the key of a lazy row that it needed."""
        stages = list(self.stages)
        for index in np.unique(keys[:, 0]):
            stages[index] = stages[index].with_lazy_rows(keys[keys[:, 0] == index, 1])
        return self._replace(stages=tuple(stages))
