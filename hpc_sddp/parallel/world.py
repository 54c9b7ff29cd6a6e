"""The ranks of a run. This class is the world of one process; `MpiWorld` is the same for many."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn, TypeVar

from hpc_sddp.parallel.stopping import raise_if_stopping

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

    from hpc_sddp.common.arrays import Array
    from hpc_sddp.common.task_queue import Queueing, TaskQueue

T = TypeVar("T")
Record = TypeVar("Record")  # An array, a list, or a named tuple of records.
Reduced = TypeVar("Reduced")  # Also a record.
Action = Callable[[Any], Any]


def _unchanged(value: T) -> T:
    return value


class Reduction(NamedTuple):
    """What becomes of the ranks' records, in this order."""

    combine: Action = _unchanged  # On the first rank of each machine, for the joined records of its ranks.
    reduce: Action = _unchanged  # On rank 0, for the joined records of the machines.
    keep: Action | None = None  # On the first rank of each machine again. What it gives is shared with the others.
    # On every rank that shares what was kept, given that and "part k of n". It may fill arrays from `World.empty`.
    finish: Callable[[Any, int, int], None] | None = None


class Lane(NamedTuple):
    """Tasks that the ranks take from a queue, and what becomes of their records."""

    queueing: Queueing
    work: Callable[[TaskQueue | range], Any]
    reduction: Reduction


class World:
    """Every method is collective: all ranks call it in the same order, and an error on one is raised on all.

    The large arrays of a result that is `shared`, or that `keep` gives, are held once for each machine. No rank may
    write to them, but in a later `keep` or `finish`.
    """

    rank = 0
    size = 1
    ranks_here = 1  # On this rank's machine.
    leads = True  # Whether this is the first of them.
    shares_memory = False  # Whether they hold large arrays once. If not, each has its own and runs `keep` for itself.

    def __init__(self) -> None:
        self.reset_times()

    def on_root(self, action: Callable[[], T], *, shared: bool = False) -> T:
        """Run `action` on rank 0 alone, and give its result to every rank."""
        return self._from_root(action, _unchanged if shared else None)

    def from_all(self, action: Callable[[], T]) -> list[T]:
        """Run `action` on every rank, and give all the results to every rank."""
        return [action()]

    def map(self, tasks: int, work: Callable[[range], Record], label: str) -> Record:
        """As `map_reduce`, but every rank is given the joined record itself."""
        return self._in_ranges(tasks, work, Reduction(), label)

    def map_reduce(
        self,
        tasks: int,
        work: Callable[[range], Record],
        reduce: Callable[[Record], Reduced],
        label: str,
        *,
        shared: bool = False,
    ) -> Reduced:
        """Have the ranks `work` through equal ranges of tasks, and give them all what rank 0 `reduce`s.

        `reduce` sees the records that `work` returns, joined field by field in task order. The label names the step
        in benchmarks. Raises `Stopped`, without reducing, once any rank has been asked to stop.
        """
        return self._in_ranges(tasks, work, Reduction(reduce=reduce, keep=_unchanged if shared else None), label)

    def map_reduce_queued(self, lanes: Sequence[Lane], label: str) -> list[Any]:
        """As a `map_reduce` for each of at most `MOST_LANES` lanes, none of which needs another's result.

        The records are joined in no set order, so they must say which tasks they are of.
        """
        return [self._in_ranges(len(lane.queueing.order), lane.work, lane.reduction, label) for lane in lanes]

    def once_per_machine(self, action: Callable[[], T]) -> T:
        """Run `action` on the first rank of each machine, as a `keep` is, and share its result with the others."""
        return self._from_root(lambda: None, lambda _: action())

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike, *, recurring: bool = False) -> Array:
        """Not collective, and only within a `keep`: an array that can be shared with no copy.

        The memory of a `recurring` one is kept for the next of its size, which saves mapping it anew on every rank.
        """
        import numpy as np

        return np.empty(shape, dtype)

    def is_shared(self, array: Array) -> bool:
        """Not collective: whether all the ranks that `finish` a step see each other's writes to this array."""
        return True

    def time_by_rank(self) -> list[dict[str, float]]:
        """Each rank's seconds of solving (`work` and `reduce`), waiting and communication, within `map_reduce`."""
        return self.from_all(self._seconds.copy)

    def reset_times(self) -> None:
        """Start `time_by_rank` from zero."""
        self._seconds = {"solving": 0.0, "waiting": 0.0, "communication": 0.0}

    def abort(self, status: int) -> NoReturn:
        """End every rank at once. Not collective: it is for an error that the other ranks know nothing of."""
        raise SystemExit(status)

    def _from_root(self, action: Callable[[], Any], keep: Action | None) -> Any:
        return keep(action()) if keep else action()

    def _in_ranges(self, tasks: int, work: Callable[[range], Any], reduction: Reduction, label: str) -> Any:
        record = self._worked(lambda: work(range(tasks)))
        reduced = self._reduced(reduction.reduce, self._reduced(reduction.combine, record))
        kept = reduction.keep(reduced) if reduction.keep else reduced
        if reduction.finish:
            reduction.finish(kept, 0, 1)
        return kept

    def _worked(self, work: Callable[[], T]) -> T:
        raise_if_stopping()
        record = self._solving(work)
        raise_if_stopping()
        return record

    def _reduced(self, reduce: Action, record: Any) -> Any:
        if reduce is _unchanged:
            return in_row_order(record)
        return self._solving(lambda: in_row_order(reduce(in_row_order(record))))

    def _solving(self, action: Callable[[], T]) -> T:
        started = perf_counter()
        try:
            return action()
        finally:
            self._seconds["solving"] += perf_counter() - started


def in_row_order(record: Any) -> Any:
    """Lay arrays out alike however they were joined, since the rounding of NumPy's sums depends on the layout."""
    if isinstance(record, tuple):
        return tuple.__new__(type(record), [in_row_order(field) for field in record])
    if isinstance(record, list) or record.flags.c_contiguous:
        return record
    return record.copy()
