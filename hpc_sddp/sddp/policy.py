"""All that training has learnt. A policy never changes, so the last one is always fit to checkpoint."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.lp.solutions import COLD, Basis
from hpc_sddp.lp.solver import COUNTS
from hpc_sddp.sddp.cuts import CutPool


class StagePolicy(NamedTuple):
    pool: CutPool  # Under the cost of all that follows the stage.
    basis: Basis = COLD  # Every task of the stage starts here, whichever rank runs it.
    learnt: Ints = np.zeros(0, np.int64)  # Keys of the lazy rows that the stage has needed.

    def learning(self, keys: Ints) -> "StagePolicy":
        return self._replace(learnt=np.append(self.learnt, np.setdiff1d(keys, self.learnt))) if len(keys) else self


class Iteration(NamedTuple):
    lower_bound: float
    forward_costs: Floats  # Discounted, by scenario.
    seconds: float  # Of training so far.


class Policy(NamedTuple):
    stages: tuple[StagePolicy, ...]
    history: tuple[Iteration, ...] = ()
    counts: Ints = np.zeros(len(COUNTS), np.int64)

    @staticmethod
    def empty(state_sizes: Sequence[int]) -> "Policy":
        return Policy(tuple(StagePolicy(CutPool.empty(size)) for size in state_sizes))

    def learning(self, keys: Ints) -> "Policy":
        """Each row of `keys` is a stage and the key of a lazy row that it needed."""
        stages = list(self.stages)
        for index in np.unique(keys[:, 0]):
            stages[index] = stages[index].learning(keys[keys[:, 0] == index, 1])
        return self._replace(stages=tuple(stages))


def pack_bases(bases: Sequence[Basis]) -> tuple[Ints, Ints, Ints]:
    """As arrays that join end to end when ranks send them."""
    sizes = np.array([(len(basis.status), len(basis.cuts)) for basis in bases], np.int64).reshape(-1, 2)
    status, cuts = zip(COLD, *bases, strict=True)
    return sizes, np.concatenate(status), np.concatenate(cuts)


def unpack_bases(sizes: Ints, status: Ints, cuts: Ints) -> list[Basis]:
    ends = sizes.cumsum(axis=0).tolist()
    starts = [(0, 0), *ends]
    return [Basis(status[at[0] : end[0]], cuts[at[1] : end[1]]) for at, end in zip(starts, ends, strict=False)]
