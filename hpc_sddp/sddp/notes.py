"""What a rank learns in a pass, and no other needs until it is over."""

from dataclasses import dataclass, field

import numpy as np

from hpc_sddp.common.arrays import Ints
from hpc_sddp.lp.solutions import Basis
from hpc_sddp.lp.solver import COUNTS, Batch
from hpc_sddp.parallel.world import Parts
from hpc_sddp.sddp.policy import Policy, pack_bases, unpack_bases


@dataclass
class Notes:
    counts: list[tuple[int, ...]] = field(default_factory=lambda: [(0,) * len(COUNTS)])
    keys: list[Ints] = field(default_factory=lambda: [np.zeros((0, 2), np.int64)])  # Of lazy rows, after their stage.
    bases: dict[int, Basis] = field(default_factory=dict)  # For stages to start from next time.

    def add(self, stage: int, batch: Batch) -> None:
        self.counts.append(batch.counts)
        if batch.added:
            needed = np.unique(np.concatenate([lazy.keys for lazy in batch.added.values()]))
            self.keys.append(np.column_stack(np.broadcast_arrays(stage, needed)))

    def parts(self) -> Parts:
        """As `NOTE_PARTS` arrays that join end to end when ranks send them."""
        counts, stages = np.sum(self.counts, axis=0, keepdims=True), np.array([*self.bases], np.int64)
        return counts, np.concatenate(self.keys), stages, *pack_bases([*self.bases.values()])


NOTE_PARTS = 6


def with_notes(policy: Policy, parts: Parts) -> Policy:
    counts, keys, indices, *bases = parts
    stages = list(policy.stages)
    for index, basis in zip(indices.tolist(), unpack_bases(*bases), strict=True):
        stages[index] = stages[index]._replace(basis=basis)
    return Policy(tuple(stages), policy.history, policy.counts + counts.sum(axis=0)).learning(keys)
