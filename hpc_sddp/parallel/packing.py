"""Arrays and errors as they travel between ranks."""

import pickle
import traceback
from collections.abc import Sequence
from typing import Any

import numpy as np

from hpc_sddp.common.arrays import Array
from hpc_sddp.common.errors import SddpError
from hpc_sddp.parallel.world import Parts

# Type, shape and raw buffer: several times quicker to put in a message than the array itself.
Packed = tuple[Any, tuple[int, ...], Any]
_ORIGIN = "Raised on rank"


def pack(parts: Parts) -> list[Packed]:
    return [_pack_one(part) for part in parts]


def _pack_one(part: Array) -> Packed:
    if part.dtype.kind in "biufc":
        return part.dtype.char if part.dtype.isnative else part.dtype.str, part.shape, bytearray(part.data)
    return None, part.shape, part.copy()


def unpack(packed: Sequence[Packed]) -> Parts:
    return tuple([data if kind is None else np.ndarray(shape, kind, data) for kind, shape, data in packed])


def join(results: Sequence[Sequence[Packed]]) -> Parts:
    """Join each array of the results along its first axis."""
    return tuple([_join_one(pieces) for pieces in zip(*results, strict=True)])


def _join_one(pieces: Sequence[Packed]) -> Array:
    kinds, shapes, buffers = zip(*pieces, strict=True)
    if kinds[0] is not None and len(set(kinds)) == 1 and len({shape[1:] for shape in shapes}) == 1:
        rows = sum([shape[0] for shape in shapes])
        return np.ndarray((rows, *shapes[0][1:]), kinds[0], bytearray().join(buffers))
    arrays = unpack(pieces)
    return np.concatenate([array for array in arrays if len(array)] or arrays[:1])  # An empty piece sets no type.


def portable(error: BaseException, rank: int) -> BaseException:
    """A copy of the error that can be raised on any rank. An unexpected one takes its traceback along as a note."""
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    notes = getattr(copy, "__notes__", [])
    if not isinstance(copy, SddpError) and not any(note.startswith(_ORIGIN) for note in notes):
        copy.add_note(f"{_ORIGIN} {rank}:\n{''.join(traceback.format_exception(error)).rstrip()}")
    return copy
