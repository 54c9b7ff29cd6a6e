"""Messages between ranks, and the first import of mpi4py. Waiting here never hogs a core that another rank needs."""

import os
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import perf_counter, sleep
from typing import Any

import mpi4py

mpi4py.rc(initialize=False, finalize=True)  # Loading the library to ask its name must not start MPI.
from mpi4py import MPI  # noqa: E402

LARGEST_PIECE = 1 << 30  # Before MPI 4, a count is a 32-bit integer.
SPIN_SECONDS = 0.01
SHORTEST_NAP, LONGEST_NAP = 2e-5, 1e-3
_yield_core = getattr(os, "sched_yield", lambda: sleep(0))


def library_vendor() -> str:
    return str(MPI.get_vendor()[0])


def library_version() -> str:
    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


def unlink_shared_memory() -> None:
    """Once all ranks have mapped MPICH's segment, drop its name, so that not even a killed run leaves it behind.

    MPICH 5 names it after the SLURM job step. A requeued job would open the stale one, and fail to start.
    """
    with suppress(OSError):
        for path in re.findall(r"/dev/shm/mpich_shm_\w+$", Path("/proc/self/maps").read_text(errors="replace"), re.M):
            Path(path).unlink(missing_ok=True)


def encode(message: Any) -> bytes:
    return pickle.dumps(message, protocol=5)


class Channel:
    """Each exchange is some messages to and from rank 0, closed by its broadcast."""

    def __init__(self) -> None:
        from hpc_sddp.parallel.board import Board  # It loads NumPy, for which a launcher has no use.

        if not MPI.Is_initialized():
            MPI.Init_thread(MPI.THREAD_FUNNELED)
        self._comm = MPI.COMM_WORLD.Dup()  # Apart from the messages of a program that calls us.
        self.rank: int = self._comm.Get_rank()
        self.size: int = self._comm.Get_size()
        self.crowded = True  # Whether ranks outnumber cores. Assumed until known.
        self.waited = 0.0
        self._exchange = 0  # As a tag, it keeps an early message of the next exchange out of this one.
        self._status = MPI.Status()
        self._length = memoryview(bytearray(8)).cast("q")
        self._announcement: Any = None
        self._sending: list[Any] = []
        self._arriving: list[tuple[Any, bytearray]] = []
        self._arrived: list[Any] = []
        # Only within one machine: across a network, a busy rank 0 would keep the others waiting for its count.
        machine = self._comm.Split_type(MPI.COMM_TYPE_SHARED)
        self.board = Board(machine) if machine.Get_size() == self.size else None

    def gather(self, data: bytes) -> list[Any]:
        """What the other ranks send, on rank 0 and in no order; nothing on the others."""
        if self.rank:
            if self.board is None:
                self.send(0, data)
            elif not self.board.post(data):
                self._wait(self._comm.Isend(data, 0, self._exchange).Test)
            return []
        posts = [self._read(rank) for rank in range(1, self.size)]
        for _ in range(sum([post is None for post in posts])):
            self.next_sender()
        return [pickle.loads(post) for post in posts if post is not None] + self.received()

    def send(self, rank: int, data: bytes) -> None:
        self._sending.append(self._comm.Isend(data, rank, self._exchange))

    def poll(self) -> int | None:
        """Start to receive a message, if one is there, and name its sender. A busy sender may finish it much later."""
        probe, tag = self._comm.Improbe, self._exchange
        # A probe that finds nothing makes the progress that lets the next one find something.
        message = probe(MPI.ANY_SOURCE, tag, self._status) or probe(MPI.ANY_SOURCE, tag, self._status)
        if not message:
            return None
        buffer = bytearray(self._status.Get_count())
        request = message.Irecv(buffer)
        if request.Test():
            self._arrived.append(pickle.loads(buffer))
        else:
            self._arriving.append((request, buffer))
        return int(self._status.Get_source())

    def next_sender(self) -> int:
        return int(self._wait(self.poll, pending=None))

    def received(self) -> list[Any]:
        """The messages found since the last call, in no order."""
        while self._arriving:
            request, buffer = self._arriving.pop()
            self._wait(request.Test)
            self._arrived.append(pickle.loads(buffer))
        arrived, self._arrived = self._arrived, []
        return arrived

    def next_order(self) -> Any:
        """Off rank 0: its next message to this rank, or None once it broadcasts."""
        announced = self._listen().Test
        self._wait(lambda: announced() or self.poll() is not None)
        return next(iter(self.received()), None)

    def broadcast(self, data: bytes) -> None:
        if self.board is None or not self.board.post(data):
            self._length[0] = len(data)
            self._close_exchange(data)
        if self.board:
            self.board.next_round()

    def hear(self) -> Any:
        """Off rank 0: what it broadcasts."""
        message: memoryview | bytearray | None = self._read(0)
        if message is None:
            self._wait(self._listen().Test)
            self._close_exchange(message := bytearray(self._length[0]))
        if self.board:
            self.board.next_round()
        return pickle.loads(message)

    def abort(self, status: int) -> None:
        MPI.COMM_WORLD.Abort(status)

    def _read(self, rank: int) -> memoryview | None:
        """A rank's message on the board, or None if it comes through MPI."""
        if self.board is None:
            return None
        self._wait(partial(self.board.has_posted, rank))
        return self.board.read(rank)

    def _listen(self) -> Any:
        if self._announcement is None:
            self._announcement = self._comm.Ibcast(self._length, 0)
        return self._announcement

    def _close_exchange(self, data: bytes | bytearray) -> None:
        requests, view = [self._listen(), *self._sending], memoryview(data)
        for start in range(0, len(view), LARGEST_PIECE):
            requests.append(self._comm.Ibcast(view[start : start + LARGEST_PIECE], 0))
        waited = self.waited
        self._wait(lambda: MPI.Request.Testall(requests))
        self.waited = waited  # That was the transfer, not idleness.
        self._announcement, self._sending, self._exchange = None, [], 1 - self._exchange

    def _wait(self, attempt: Callable[[], Any], pending: bool | None = False) -> Any:
        """Repeat `attempt` while it answers `pending`: eagerly at first, then with naps that grow with the wait."""
        if (answer := attempt()) is not pending:
            return answer
        started = perf_counter()
        eager = SHORTEST_NAP if self.crowded else SPIN_SECONDS
        while (answer := attempt()) is pending:
            if (elapsed := perf_counter() - started) < eager:
                _yield_core()
            else:
                sleep(min(LONGEST_NAP, SHORTEST_NAP + elapsed / 50))
        self.waited += perf_counter() - started
        return answer
