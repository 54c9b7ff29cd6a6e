"""The kernel's changing state. A task sets all of it afresh, so nothing depends on what was solved before."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from hpc_sddp.common.arrays import Array, Floats, Ints
from hpc_sddp.common.jit import allocator, step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.instructions import WORD
from hpc_sddp.lp.kernel.matrix import LANES

PRIMAL_TOLERANCE = 1e-9  # Relative to 1 + |bound|.
NOISE = 1e-13  # An entry of the inverse, or of its products, that is this small is rounding.
INDEX_BITS = 16

signed = cast(Callable[[Any], int], np.int64)  # Numba's `int` leaves an unsigned number unsigned.


class Variables(NamedTuple):
    at: Array  # The breakpoint where it stands, or below it if it is basic.
    place: Ints  # In the basis, or -1.
    price: Floats
    rise: Floats  # The prices at which it would move up and down; infinite if it is basic.
    fall: Floats
    value: Floats  # Filled in when a solve ends.
    point: Floats  # By breakpoint, as the inputs have moved them.


class Factor(NamedTuple):
    """The basis, by place. The places past those in use are idle: zero in the inverse, and without limits."""

    size: Ints  # One number: the rows in use, which are the problem's and then the slots that hold cuts.
    inverse: Floats  # By row of the problem and place, so that its columns are contiguous.
    weight: Floats  # The variable's `urgency`.
    variable: Array
    value: Floats
    low: Floats  # The ends of the variable's segment, widened by the tolerance.
    high: Floats


class Slots(NamedTuple):
    cut: Ints
    coefficients: Floats  # By slot, of the state variables and then the future cost.


class Scratch(NamedTuple):
    pivot_row: Floats  # By variable, as are the next two.
    keys: Ints
    prices: Floats
    touched: Array  # A list of variables.
    column: Floats  # The entering variable's, by place.
    places: Array  # A list of its entries.
    rows: Array  # A list of the entries of the next.
    multiples: Floats  # A row of the inverse.
    vector: Floats


class Work(NamedTuple):
    variables: Variables
    factor: Factor
    slots: Slots
    scratch: Scratch


@step
def padded(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


@step
def keyed(size: float, index: int) -> int:
    """An integer that sorts as the non-negative `size` does, with `index` in its last bits.

    The least or the greatest of these is found by a loop that vectorises, which a search for a position does not.
    """
    return (signed(np.float64(size).view(np.int64)) >> INDEX_BITS << INDEX_BITS) | index


@step
def index_of(key: int) -> int:
    return key & ((1 << INDEX_BITS) - 1)


@allocator
def new_work(form: Form) -> Work:
    count, rows = padded(len(form.curves.first)), padded(len(form.curves.first) - form.first_slack)
    slots = len(form.curves.first) - form.first_slack - form.rows
    at, place, point = _indices(count), np.empty(count, np.int64), aligned(len(form.curves.point))
    for index in range(len(point)):
        point[index] = form.curves.point[index]
    variables = Variables(at, place, aligned(count), aligned(count), aligned(count), aligned(count), point)
    inverse, size = _aligned_unset(rows * rows).reshape((rows, rows)), np.empty(1, np.int64)
    factor = Factor(size, inverse, aligned(rows), _indices(rows), aligned(rows), aligned(rows), aligned(rows))
    by_variable = aligned(count + WORD), np.empty(count, np.int64), aligned(count), _indices(count)
    by_row = aligned(rows + WORD), _indices(rows), _indices(rows), aligned(rows + WORD), aligned(rows)
    coefficients = aligned(slots * padded(form.stored + 1)).reshape((slots, padded(form.stored + 1)))
    return Work(variables, factor, Slots(np.empty(slots, np.int64), coefficients), Scratch(*(by_variable + by_row)))


@allocator
def _indices(size: int) -> Array:
    return np.empty(size, np.uint32)


@allocator
def aligned(size: int) -> Floats:
    """Zeros that start on a cache line, as a vector that straddles two takes twice as long to load."""
    block = _aligned_unset(size)
    for index in range(size):
        block[index] = 0
    return block


@allocator
def _aligned_unset(size: int) -> Floats:
    block = np.empty(size + LANES)
    skipped = -(np.int64(block.ctypes.data) // 8) % LANES
    return block[skipped : skipped + size]
