"""What goes into a batch of solves and what comes out, on either engine."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Array, Floats, Ints

AT_LOWER, BASIC, AT_UPPER, AT_ZERO = range(4)  # As HiGHS numbers them.


class Cuts(NamedTuple):
    """The future cost is at least `constant[cut] + slopes[cut] @ outgoing state` for each active cut."""

    constant: Floats
    slopes: Floats
    active: Ints


class Basis(NamedTuple):
    """Where a task starts. Rows that a problem has gained since are basic; no statuses at all mean a cold start."""

    status: Array  # int8, for the columns, the future cost and the rows.
    cuts: Ints  # Those that are tight.


COLD = Basis(np.zeros(0, np.int8), np.zeros(0, np.int64))


class Solutions(NamedTuple):
    """One row for each row of inputs. `columns` and `duals` have no width unless detail was asked for."""

    value: Floats
    cost: Floats  # The value less the future cost.
    state: Floats  # Outgoing.
    slopes: Floats  # Of the value, by input.
    columns: Floats
    duals: Floats
    pivots: Ints

    @staticmethod
    def blank(count: int, state: int, inputs: int, columns: int, rows: int) -> "Solutions":
        return Solutions(
            value=np.empty(count),
            cost=np.empty(count),
            state=np.empty((count, state)),
            slopes=np.empty((count, inputs)),
            columns=np.empty((count, columns)),
            duals=np.empty((count, rows)),
            pivots=np.zeros(count, np.int64),
        )


class LazyDuals(NamedTuple):
    """The lazy rows that a solve held, with their duals."""

    keys: Ints
    duals: Floats
