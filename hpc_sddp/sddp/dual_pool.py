"""Which of a stage's duals are kept: those that were last made or chosen, and more of them as training goes on."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Empty, Flags, Floats, Ints
from hpc_sddp.lp.dual_search import MOST_SEARCHED
from hpc_sddp.lp.duals import NO_DUALS, Duals
from hpc_sddp.parallel.schedule import equal_range

_FIRST_DUALS = 2000
_FIRST_PAIRS = 200_000  # Of a dual and an opening. A search looks at each, and must stay cheaper than a solve.
_MOST_BYTES = 600e6  # For the pools of all the stages. They grow no further.


def capacity(openings: int, solves: int, bytes_each: int, most_at_first: float = np.inf) -> int:
    """How many duals a stage may hold after so many solves, given the bytes of one dual in every stage.

    Early duals soon fall behind the rising cuts, and a small pool is quick to search. Later ones stay good for long,
    and those of rare droughts are lost from a small pool. So it doubles whenever the solves have grown fourfold.
    """
    first = int(min(_FIRST_DUALS, _FIRST_PAIRS // openings, most_at_first))
    if first < openings:  # Too few to serve each opening would be of no use.
        return 0
    growth = 1
    while solves >= 4 * growth**2 * _FIRST_DUALS:
        growth *= 2
    return max(first, min(first * growth, MOST_SEARCHED, int(_MOST_BYTES / bytes_each)))


def worth_keeping(solves: int, room: int) -> Ints:
    """Which of a step's solves give their planes to a pool: all, or an even sample that fills half of it."""
    count = min(solves, room // 2)
    return np.arange(count) * solves // max(1, count)


class Filling(NamedTuple):
    """What must still be written to a pool's arrays. That is slow, so the ranks of a machine share it."""

    old: Duals | None  # If the pool has moved.
    moved: Ints  # Those of the old that come first in new arrays.
    new: Floats  # Planes, which come last.

    def write(self, target: Duals, part: int, parts: int) -> None:
        """Write one of so many parts."""
        own = equal_range(len(self.moved), parts, part)
        if self.old and own:
            places = slice(own.start, own.stop)
            moved = self.moved[places]
            target.planes[places] = self.old.planes[moved]
            target.level[places] = self.old.level[moved]
            target.by_state[:, places] = self.old.by_state.take(moved, axis=1)
            target.by_opening[:, places] = self.old.by_opening.take(moved, axis=1)
        own = equal_range(len(self.new), parts, part)
        target._replace(size=target.size - len(self.new) + own.start).extended(self.new[own.start : own.stop])


class DualPool(NamedTuple):
    """A pool never changes. Its successors write only past the size of the `duals` that they share with it."""

    duals: Duals = NO_DUALS
    last_used: Ints = np.zeros(0, np.int64)  # By dual, on a clock that ticks when duals are added.

    @staticmethod
    def stored(planes: Floats, last_used: Ints) -> "DualPool":
        """As a file holds it. No cut is made from it until an empty pool of its stage is `filled_from` it."""
        return DualPool(NO_DUALS._replace(planes=planes), last_used)

    def filled_from(self, stored: "DualPool", room: int, empty: Empty) -> "DualPool":
        """This empty pool with the duals of a stored one, if they fit its stage."""
        planes = stored.planes
        if not len(planes) or not room or planes.shape[1] != self.duals.planes.shape[1]:
            return DualPool()
        return DualPool(self.duals.emptied(max(room, len(planes)), empty).extended(planes), stored.last_used)

    @property
    def planes(self) -> Floats:
        return self.duals.planes[: len(self.last_used)]

    @property
    def now(self) -> int:
        return int(self.last_used.max(initial=0))

    def with_uses(self, used: Flags) -> "DualPool":
        """Note that these duals were chosen."""
        return self._replace(last_used=np.where(used, self.now, self.last_used))

    def with_planes(
        self, planes: Floats, room: int, stage: int, empty: Empty = np.empty
    ) -> tuple["DualPool", Filling | None]:
        """Add the planes that are `worth_keeping`. The new pool is not ready until its `Filling` is written.

        Now and then a pool first drops to half its room, losing the duals that have waited longest for a use. It is
        then held twice until the iteration ends, so the stages take turns.
        """
        if not len(planes):
            return self, None
        half = room // 2
        size = self.duals.size
        is_turn = (self.now + stage) % (half // len(planes)) == 0
        drops = size + len(planes) > room or (is_turn and size > half)
        kept = self._most_recent(half) if drops else np.arange(size)
        moves = drops or size + len(planes) > self.duals.room
        duals = self.duals.emptied(room, empty) if moves else self.duals
        last_used = np.append(self.last_used[kept], np.full(len(planes), self.now + 1))
        filling = Filling(self.duals, kept, planes) if moves else Filling(None, kept[:0], planes)
        return DualPool(duals._replace(size=len(last_used)), last_used), filling

    def _most_recent(self, count: int) -> Ints:
        return np.sort(np.argsort(self.last_used, kind="stable")[len(self.last_used) - count :])
