"""Memory that the ranks of one machine share through MPI: counts of tasks taken, and a mailbox for each rank.

After a long step all of MPI's code has left the caches, and a message through it takes twice as long as one put here.
"""

from array import array

import numpy as np
from mpi4py import MPI

from hpc_sddp.common.task_queue import MOST_LANES

MAILBOX_BYTES = 1 << 19
_HEADER = 128  # Two cache lines, so that no rank's writes disturb those who watch another.
_WORD = 8
_COUNTS = MOST_LANES * _WORD


def shared_window(machine: MPI.Intracomm, size: int) -> tuple[MPI.Win, memoryview]:
    """A window that the machine's first rank owns, and all of its bytes. Every rank of the machine must call this."""
    window = MPI.Win.Allocate_shared(0 if machine.Get_rank() else size, _WORD, comm=machine)
    window.Lock_all(MPI.MODE_NOCHECK)
    return window, memoryview(window.Shared_query(0)[0])[:size]  # type: ignore[arg-type]


class Board:
    """In each round a rank posts at most once, and the first rank last. So nothing is overwritten before it is read."""

    def __init__(self, machine: MPI.Intracomm) -> None:
        self._rank = machine.Get_rank()
        self._round = 1
        self._window, self._bytes = shared_window(machine, _mailbox(machine.Get_size()))
        self._words = self._bytes.cast("q")
        self._words[_round_word(self._rank)] = 0
        # By lane. Compiled code raises them with atomic instructions.
        self.counts = np.frombuffer(self._bytes, np.int64, MOST_LANES)
        self.reset_counts()
        self._window.Sync()
        machine.Barrier()

    def claim(self, lane: int) -> int:
        """The next number of a lane's count."""
        number = array("q", [0])
        self._window.Fetch_and_op(array("q", [1]), number, 0, lane)
        self._window.Flush(0)
        return number[0]

    def reset_counts(self) -> None:
        """On the first rank, when the others have posted and it has not."""
        self._bytes[:_COUNTS] = bytes(_COUNTS)

    def post(self, data: bytes) -> None:
        """Of a message that is longer than a mailbox, only the length is posted."""
        if len(data) <= MAILBOX_BYTES:
            start = _mailbox(self._rank) + _HEADER
            self._bytes[start : start + len(data)] = data
        self._words[_length_word(self._rank)] = len(data)
        self._window.Sync()
        self._words[_round_word(self._rank)] = self._round

    def has_posted(self, rank: int) -> bool:
        """Whether a rank's message of this round is there."""
        return self._words[_round_word(rank)] == self._round

    def read(self, rank: int) -> memoryview | int:
        """What a rank has posted, or its length if it was too long."""
        self._window.Sync()
        length = self._words[_length_word(rank)]
        start = _mailbox(rank) + _HEADER
        return self._bytes[start : start + length] if length <= MAILBOX_BYTES else length

    def sync(self) -> None:
        """Order this rank's reads and writes of shared memory around this moment."""
        self._window.Sync()

    def next_round(self) -> None:
        """Once the first rank has posted."""
        self._round += 1


def _mailbox(rank: int) -> int:
    return _COUNTS + rank * (_HEADER + MAILBOX_BYTES)


def _round_word(rank: int) -> int:
    return _mailbox(rank) // _WORD


def _length_word(rank: int) -> int:
    return _round_word(rank) + 1
