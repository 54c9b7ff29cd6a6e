"""Memory that the ranks of one machine share through MPI: a count of tasks taken, and a mailbox for each rank.

After a long step all of MPI's code has left the caches, and a message through it takes twice as long as one put here.
"""

from array import array
from typing import Any

import numpy as np
from mpi4py import MPI

MAILBOX_BYTES = 1 << 17
_HEADER = 128  # Two cache lines, so that no rank's writes disturb those who watch another.
_WORD = 8


class Board:
    """In each round every rank posts once, and rank 0 last. So nothing is overwritten before it has been read."""

    def __init__(self, machine: Any) -> None:
        self._rank, self._round, ranks = machine.Get_rank(), 1, machine.Get_size()
        self._window = MPI.Win.Allocate_shared(0 if self._rank else _place(ranks), _WORD, comm=machine)
        self._window.Lock_all(MPI.MODE_NOCHECK)
        self._bytes = memoryview(self._window.Shared_query(0)[0])[: _place(ranks)]
        self._words = self._bytes.cast("q")
        self._words[_place(self._rank) // _WORD] = self._words[0] = 0
        self._window.Sync()
        machine.Barrier()
        self.count = np.frombuffer(self._bytes, np.int64, 1)  # Compiled code raises it with atomic instructions.

    def claim(self) -> int:
        """The next number of the count."""
        one, number = array("q", [1]), array("q", [0])
        self._window.Fetch_and_op(one, number, 0)
        self._window.Flush(0)
        return number[0]

    def reset_count(self) -> None:
        """On rank 0, when the others have posted and it has not."""
        self._words[0] = 0

    def post(self, data: bytes) -> bool:
        """False when the message is too long. Its readers are then told so, and it must follow by another way."""
        start, fits = _place(self._rank), len(data) <= MAILBOX_BYTES
        if fits:
            self._bytes[start + _HEADER : start + _HEADER + len(data)] = data
        self._words[start // _WORD + 1] = len(data) if fits else -1
        self._window.Sync()
        self._words[start // _WORD] = self._round
        return fits

    def has_posted(self, rank: int) -> bool:
        return self._words[_place(rank) // _WORD] == self._round

    def read(self, rank: int) -> memoryview | None:
        """What a rank has posted, unless it was too long."""
        self._window.Sync()
        start = _place(rank)
        length = self._words[start // _WORD + 1]
        return self._bytes[start + _HEADER : start + _HEADER + length] if length >= 0 else None

    def next_round(self) -> None:
        self._round += 1


def _place(rank: int) -> int:
    """Where a mailbox starts, with the round of its message and then the length."""
    return _HEADER + rank * (_HEADER + MAILBOX_BYTES)
