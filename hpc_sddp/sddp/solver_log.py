"""What a rank's solves show in a pass, and no other rank needs until it is over."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Flags, Ints
from hpc_sddp.lp.solutions import Basis, SolverCounts
from hpc_sddp.lp.solver import Batch
from hpc_sddp.parallel.world import World
from hpc_sddp.sddp.policy import Policy


class WarmStart(NamedTuple):
    """The basis from which a stage is to start next time."""

    stage: int
    basis: Basis


class SolverLog(NamedTuple):
    """Solver statistics, the lazy rows that were needed, and warm starts. The logs of several ranks join into one."""

    counts: list[SolverCounts]
    lazy_rows: list[Ints]  # Rows of a stage and a key.
    warm_starts: list[WarmStart]
    used_duals: list[dict[int, int]]  # By stage, a bit for each dual that was chosen. Integers are quick to merge.

    @staticmethod
    def empty() -> "SolverLog":
        return SolverLog(counts=[], lazy_rows=[], warm_starts=[], used_duals=[{}])

    def add(self, stage: int, batch: Batch) -> None:
        """Note a batch's statistics and lazy rows."""
        self.counts[:] = [SolverCounts.total([*self.counts, batch.counts])]
        if len(batch.used_duals):
            used = self.used_duals[0]
            used[stage + 1] = used.get(stage + 1, 0) | _as_bits(batch.used_duals)
        if batch.added:
            keys = np.unique(np.concatenate([lazy.keys for lazy in batch.added.values()]))
            self.lazy_rows.append(np.column_stack([np.full(len(keys), stage), keys]))

    def forget_uses(self, stage: int) -> None:
        """Its pool of duals has been renewed, and may have numbered them anew."""
        self.used_duals[0].pop(stage, None)

    def gathered(self, world: World) -> "SolverLog":
        """The logs of all the ranks as one. Every rank must call this."""
        return world.map_reduce(world.size, lambda _: self, SolverLog.merged, "logs")

    def merged(self) -> "SolverLog":
        """A joined log in its shortest form, so that applying it takes no longer for there being many ranks."""
        used: dict[int, int] = {}
        for by_stage in self.used_duals:
            for stage, bits in by_stage.items():
                used[stage] = used.get(stage, 0) | bits
        lazy_rows = [np.unique(np.concatenate(self.lazy_rows), axis=0)] if self.lazy_rows else []
        return SolverLog([SolverCounts.total(self.counts)], lazy_rows, self.warm_starts, [used])

    def applied_to(self, policy: Policy) -> Policy:
        """The policy with all that this log adds to it."""
        stages = list(policy.stages)
        for start in self.warm_starts:
            stages[start.stage] = stages[start.stage]._replace(basis=start.basis)
        for by_stage in self.used_duals:
            for index, bits in by_stage.items():
                pool = stages[index].dual_pool
                stages[index] = stages[index]._replace(dual_pool=pool.with_uses(_as_flags(bits, pool.duals.size)))
        counts = SolverCounts.total([policy.counts, *self.counts])
        policy = policy._replace(stages=tuple(stages), counts=counts)
        return policy.with_lazy_rows(np.concatenate(self.lazy_rows)) if self.lazy_rows else policy


def _as_bits(flags: Flags) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _as_flags(bits: int, count: int) -> Flags:
    packed = np.frombuffer(bits.to_bytes(count // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=count, bitorder="little").view(bool)
