"""The ranks of a run. This class is the world of one process; `MpiWorld` is the same for many."""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter
from typing import TYPE_CHECKING, NoReturn, TypeAlias, TypeVar

from hpc_sddp.parallel.stopping import raise_if_stopping

if TYPE_CHECKING:
    from hpc_sddp.common.arrays import Array, Ints
    from hpc_sddp.common.task_queue import TaskQueue

T = TypeVar("T")
Parts: TypeAlias = "tuple[Array, ...]"


class World:
    """Every method is collective: all ranks call it in the same order, and an error on one is raised on all."""

    rank = 0
    size = 1

    def __init__(self) -> None:
        self.reset_times()

    def on_root(self, action: Callable[[], T]) -> T:
        """Run `action` on rank 0 alone, and give its result to every rank."""
        return action()

    def from_all(self, action: Callable[[], T]) -> list[T]:
        """Run `action` on every rank, and give all the results to every rank."""
        return [action()]

    def share(self, tasks: int, work: Callable[[range], Parts], reduce: Callable[[Parts], Parts], label: str) -> Parts:
        """Have the ranks `work` through consecutive ranges of tasks, and give them all what rank 0 `reduce`s.

        `reduce` sees each of the arrays that `work` returns, joined along its first axis in task order. Steps with the
        same label are alike in cost. Raises `Stopped`, without reducing, once any rank has been asked to stop.
        """
        raise_if_stopping()
        started = perf_counter()
        try:
            parts = work(range(tasks))
            raise_if_stopping()
            return in_row_order(reduce(in_row_order(parts)))
        finally:
            self._seconds["solving"] += perf_counter() - started

    def drain(
        self, order: Ints, work: Callable[[TaskQueue | range], Parts], reduce: Callable[[Parts], Parts], label: str
    ) -> Parts:
        """As `share`, for `work` that can also take its tasks from a queue, which holds them in this order.

        `reduce` sees the arrays joined in no set order, so they must say which tasks they are of.
        """
        return self.share(len(order), work, reduce, label)

    def time_by_rank(self) -> list[dict[str, float]]:
        """Each rank's seconds of solving (`work` and `reduce`), waiting and communication, within `share`."""
        return self.from_all(self._seconds.copy)

    def reset_times(self) -> None:
        self._seconds = {"solving": 0.0, "waiting": 0.0, "communication": 0.0}

    def abort(self, status: int) -> NoReturn:
        """End every rank at once. Not collective: it is for an error that the other ranks know nothing of."""
        raise SystemExit(status)


def in_row_order(parts: Parts) -> Parts:
    """Lay arrays out as they arrive from another rank, since the rounding of NumPy's sums depends on the layout."""
    return tuple([part if part.flags.c_contiguous else part.copy() for part in parts])
