"""The world of several ranks.

Every exchange goes up and down a tree of two levels. Ranks report to the first rank of their machine, its *leader*,
and the leaders to rank 0. Its answer crosses the network once for each machine.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from time import perf_counter, sleep
from typing import Any, NamedTuple, NoReturn, cast

import numpy as np
from mpi4py import MPI
from numpy.typing import DTypeLike

from hpc_sddp.common.arrays import Array
from hpc_sddp.common.errors import OutOfMemory, SolveError
from hpc_sddp.common.task_queue import TaskQueue
from hpc_sddp.parallel import library
from hpc_sddp.parallel.channel import MachineChannel, NetworkChannel
from hpc_sddp.parallel.hosts import hosts_of, placement
from hpc_sddp.parallel.lanes import Numbered, together
from hpc_sddp.parallel.memory import trim_heap
from hpc_sddp.parallel.packing import Outcome, encode, join, merge, portable
from hpc_sddp.parallel.schedule import batches, equal_range, lane_order, machine_queue
from hpc_sddp.parallel.shared_arrays import SharedArrays, can_share
from hpc_sddp.parallel.stopping import raise_if_stopping
from hpc_sddp.parallel.waiting import Waiter
from hpc_sddp.parallel.world import Action, Lane, Reduction, T, World, in_row_order

_FEWEST_SHARING = 3  # Sharing adds most of a millisecond to each step, and would save a pair of ranks only one copy.
_LAST_WORDS_SECONDS = 2  # An abort can overtake a rank's output on its way to mpiexec, which then ends in silence.


class _NewWindow(NamedTuple):
    """From a leader to its waiting ranks, ahead of its answer."""

    size: int


class MpiWorld(World):
    """The ranks that a launcher started."""

    def __init__(self, machine_of: Callable[[int], int] | None = None) -> None:
        """`machine_of` a rank splits one machine into several, for tests."""
        super().__init__()
        everyone = library.start()
        self.rank = everyone.Get_rank()
        self.size = everyone.Get_size()
        machine = cast(MPI.Intracomm, everyone.Split_type(MPI.COMM_TYPE_SHARED, self.rank))
        if machine_of:
            machine = cast(MPI.Intracomm, machine.Split(machine_of(self.rank), self.rank))
        self.ranks_here = machine.Get_size()
        self.leads = machine.Get_rank() == 0
        # The ranks that do not lead land in a group that is never used.
        leaders = cast(MPI.Intracomm, everyone.Split(int(self.leads), self.rank))

        self._waiter = Waiter()
        self._machine = MachineChannel(machine, self._waiter)
        self._leaders = NetworkChannel(leaders, self._waiter)
        self._shared = SharedArrays(machine, lambda size: self._machine.broadcast(encode(_NewWindow(size))))
        self.shares_memory = machine.bcast(self.leads and self.ranks_here >= _FEWEST_SHARING and can_share())
        self._machine_index: int = machine.bcast(leaders.Get_rank())
        self._machine_sizes: list[int] = machine.bcast(leaders.allgather(self.ranks_here) if self.leads else None)
        # Machine by machine, so that what a leader joins is one range of tasks.
        self._position = sum(self._machine_sizes[: self._machine_index]) + machine.Get_rank()

        self._waiter.crowded = hosts_of(self.from_all(placement))[placement().host].crowded
        library.unlink_shared_memory()

    def on_root(self, action: Callable[[], T], *, shared: bool = False) -> T:
        result = super().on_root(action, shared=shared)
        if shared:  # A leader has just dropped its own copy, which may be a whole policy.
            trim_heap()
        return result

    def from_all(self, action: Callable[[], T]) -> list[T]:
        def in_rank_order(results: list[dict[int, T]]) -> list[T]:
            by_rank = {rank: value for result in results for rank, value in result.items()}
            return [by_rank[rank] for rank in range(self.size)]

        return self._exchange(self._attempt(lambda: [{self.rank: action()}]), in_rank_order, None)

    def map_reduce_queued(self, lanes: Sequence[Lane], label: str) -> list[Any]:
        def drain() -> list[Numbered]:
            order = lane_order(len(lanes), self.ranks_here, self._machine.rank)
            by_lane = {number: list(self._drain(lanes[number], number)) for number in order}
            return [Numbered(number, join(records)) for number, records in by_lane.items() if records]

        with suppress(SolveError):  # The step is then made again in order, to name the same fault on any ranks.
            return list(self._step(drain, together(lanes)))
        return super().map_reduce_queued(lanes, label)

    def empty(self, shape: tuple[int, ...], dtype: DTypeLike, *, recurring: bool = False) -> Array:
        return self._shared.empty(shape, dtype, recurring) if self.shares_memory else np.empty(shape, dtype)

    def is_shared(self, array: Array) -> bool:
        return not self.shares_memory or self._shared.holds(array)

    def abort(self, status: int) -> NoReturn:
        sys.stdout.flush()
        sys.stderr.flush()
        sleep(_LAST_WORDS_SECONDS)
        try:
            MPI.COMM_WORLD.Abort(status)
        finally:
            os._exit(status)  # MPICH may return from an abort, and finalising would then hang.

    def _from_root(self, action: Callable[[], Any], keep: Action | None) -> Any:
        return self._exchange(Outcome(), lambda _: action(), keep)

    def _in_ranges(self, tasks: int, work: Callable[[range], Any], reduction: Reduction, label: str) -> Any:
        def reduce(joined: Any) -> Any:
            return reduction.reduce(in_row_order(reduction.combine(joined)))  # A range may end within a group.

        own = equal_range(tasks, self.size, self._position)
        needed = own or (not tasks and self.rank == 0)  # Even with no tasks, `reduce` needs a record.
        on_rank_0 = Reduction(reduce=reduce, keep=reduction.keep, finish=reduction.finish)
        return self._step(partial(work, own) if needed else lambda: None, on_rank_0)

    def _drain(self, lane: Lane, number: int) -> Iterator[Any]:
        """The records of the tasks that this rank can still take from its machine's part of a lane."""
        board = self._machine.board
        ours = machine_queue(lane.queueing, self._machine_sizes, self._machine_index)
        if not len(ours):  # Even with no tasks, `reduce` needs a record.
            yield lane.work(range(0))
        elif lane.queueing.batched:
            pieces = batches(len(ours), self.ranks_here)
            while (piece := board.claim(number)) < len(pieces):
                raise_if_stopping()
                yield lane.work(TaskQueue(ours[pieces[piece]], np.zeros(1, np.int64)))
        elif board.counts[number] < len(ours):
            yield lane.work(TaskQueue(ours, board.counts[number : number + 1]))

    def _step(self, work: Callable[[], Any], reduction: Reduction) -> Any:
        """One exchange of records, with its time put down to solving, waiting or communication."""
        started = perf_counter()
        solved_before = self._seconds["solving"]
        waited_before = self._waiter.seconds
        try:
            own = self._attempt(partial(self._worked, work))
            combine = partial(self._reduced, reduction.combine)
            kept = self._exchange(own, partial(self._reduced, reduction.reduce), reduction.keep, combine)
            if reduction.finish and self.shares_memory:
                reduction.finish(kept, self._machine.rank, self.ranks_here)
                self._machine.meet()
            elif reduction.finish:
                reduction.finish(kept, 0, 1)
            return kept
        finally:
            solving = self._seconds["solving"] - solved_before
            waiting = self._waiter.seconds - waited_before
            self._seconds["waiting"] += waiting
            self._seconds["communication"] += perf_counter() - started - solving - waiting

    def _attempt(self, action: Callable[[], Any]) -> Outcome:
        try:
            return Outcome(action())
        except BaseException as error:
            return Outcome(error=portable(error, self.rank))

    def _exchange(
        self, own: Outcome, conclude: Callable[[Any], T], keep: Action | None, combine: Action | None = None
    ) -> T:
        """Send this rank's outcome up the tree, and return what rank 0 concludes from all of them."""
        if keep and not self.shares_memory:
            return keep(self._exchange(own, conclude, None, combine))
        if not self.leads:
            self._machine.send(encode(own))
            return _value(self._hear_leader())
        ours = merge([own, *self._machine.gather()])
        self._machine.board.reset_counts()
        if combine and ours.value is not None:
            ours = self._attempt(partial(combine, ours.value))
        if self.rank:
            self._leaders.send(ours)
            return self._tell_machine(self._leaders.hear(), keep)

        joined = merge([ours, *self._leaders.gather()])
        try:
            answer = Outcome(conclude(_value(joined)))
        except BaseException as error:
            failure = Outcome(error=portable(error, 0))
            self._tell_leaders(failure)
            self._machine.broadcast(encode(failure))
            if isinstance(error, MemoryError):  # Every rank must end in the same way.
                raise OutOfMemory from error
            raise
        self._tell_leaders(answer)
        return self._tell_machine(answer, keep)

    def _tell_leaders(self, answer: Outcome) -> None:
        if self._leaders.size > 1:
            self._leaders.broadcast(answer)

    def _tell_machine(self, answer: Outcome, keep: Action | None) -> Any:
        if keep and answer.error is None:
            return _value(self._shared.share(Outcome(keep(answer.value)), self._machine.broadcast))
        self._machine.broadcast(encode(answer))
        return _value(answer)

    def _hear_leader(self) -> Outcome:
        while isinstance(message := self._shared.decode(self._machine.hear()), _NewWindow):
            self._shared.add_window(message.size)
        return message


def _value(outcome: Outcome) -> Any:
    if outcome.error is not None:
        raise outcome.error
    return outcome.value
