"""The ranks of a run. This class is the world of one process; `MpiWorld` is the same for many."""

from collections.abc import Callable
from typing import TypeVar

from hpc_sddp.common.arrays import Array

T = TypeVar("T")
Parts = tuple[Array, ...]


class World:
    """Every method is collective: all ranks call it in the same order, and an error on one is raised on all."""

    rank = 0
    size = 1

    def on_root(self, action: Callable[[], T]) -> T:
        """Run `action` on rank 0 alone, and give its result to every rank."""
        return action()

    def share(self, tasks: int, work: Callable[[range], Parts], reduce: Callable[[Parts], Parts], label: str) -> Parts:
        """Have the ranks `work` through consecutive ranges of tasks, and give them all what rank 0 `reduce`s.

        `reduce` sees each of the arrays that `work` returns, joined along its first axis in task order. Steps with the
        same label are alike in cost. Raises `Stopped`, without reducing, once any rank has been asked to stop.
        """
        return reduce(work(range(tasks)))

    def time_by_rank(self) -> list[dict[str, float]]:
        """Each rank's seconds of solving, waiting and communication."""
        return []
