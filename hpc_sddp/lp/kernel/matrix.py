"""The kernel's matrix, by column and by row, with a slack for each row."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Array, Floats, Ints

LANES = 8  # Arrays are padded to a multiple of this, so that vector loops have no tail.
_LONG_RUN = 12  # From this many entries, a vector loop is worth a few zeros.


class Sparse(NamedTuple):
    """Indices are unsigned, which spares the kernel a test for negative ones at each access."""

    start: Array
    other: Array  # Each entry's row in a matrix by column, and its variable in a matrix by row.
    value: Floats


class Matrix(NamedTuple):
    """By row it is in two parts: a run of entries for consecutive variables, if the row is long, and the rest."""

    by_column: Sparse
    by_row: Sparse
    entry_row: Array  # For each entry of `by_row`.
    runs: Sparse  # Its `other` is by row: the first variable of the run.


def grouping(row: Ints, variable: Ints, variables: int) -> Ints:
    """For each variable, the first long row that has it, or -1. Variables in this order make long runs."""
    group, in_long_row = np.full(variables, len(row)), np.bincount(row)[row] >= _LONG_RUN
    np.minimum.at(group, variable[in_long_row], row[in_long_row])
    return np.where(group < len(row), group, -1)


def make_matrix(row: Ints, variable: Ints, value: Floats, group: Ints, rows: int) -> Matrix:
    """From the entries of variables whose groups are consecutive."""
    run_first, run_length = np.zeros(rows, np.int64), np.zeros(rows, np.int64)
    for long_row in np.flatnonzero(np.bincount(row) >= _LONG_RUN):
        own = variable[(row == long_row) & (group[variable] >= 0)]
        if len(own) >= _LONG_RUN:
            own = own[group[own] == np.bincount(group[own]).argmax()]
            if len(own) >= max(_LONG_RUN, np.ptp(own) / 4):
                run_first[long_row] = own.min() // LANES * LANES
                run_length[long_row] = (own.max() // LANES + 1) * LANES - run_first[long_row]

    row, variable = np.append(row, np.arange(rows)), np.append(variable, len(group) + np.arange(rows))
    value, along = np.append(value, -np.ones(rows)), variable - run_first[row]
    in_run = (along >= 0) & (along < run_length[row])
    run_start, run_value = _starts(run_length), np.zeros(run_length.sum() + LANES)
    run_value = run_value[-(run_value.ctypes.data // 8) % LANES :][: run_start[-1]]  # It starts on a cache line.
    run_value[run_start[row[in_run]] + along[in_run]] = value[in_run]
    return Matrix(
        _sorted_by(variable, row, value),
        _sorted_by(row[~in_run], variable[~in_run], value[~in_run]),
        np.sort(row[~in_run]).astype(np.uint32),
        Sparse(run_start, run_first.astype(np.uint32), run_value),
    )


def _sorted_by(major: Ints, other: Ints, value: Floats) -> Sparse:
    order = np.argsort(major, kind="stable")
    return Sparse(_starts(np.bincount(major)), other[order].astype(np.uint32), value[order])


def _starts(lengths: Ints) -> Array:
    return np.append(0, lengths.cumsum()).astype(np.uint32)
