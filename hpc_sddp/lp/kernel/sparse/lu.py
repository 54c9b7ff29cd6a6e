"""FTRAN, BTRAN and updates on the sparse factors. `factor.py` says what each of these steps must do.

An update deletes nothing. It strikes out the old pivot, and borders L with a row and U with a column for a new one.
"""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.common.jit import allocator, step, subroutine
from hpc_sddp.lp.kernel.form import StandardForm
from hpc_sddp.lp.kernel.sparse.lists import append, has_overflowed, open_list, push
from hpc_sddp.lp.kernel.sparse.markowitz import ActiveMatrix, Ordering, decompose, new_active_matrix
from hpc_sddp.lp.kernel.sparse.triangle import (
    Lower,
    Marked,
    Packed,
    Upper,
    add_entry,
    add_packed,
    mark,
    new_lower,
    new_marked,
    new_packed,
    new_upper,
    pack,
    solve_lower,
    solve_upper,
)
from hpc_sddp.lp.kernel.workspace import Workspace, signed, slots_in_use, variables_in_use

_ROOM = 24  # For each entry of the problem. Memory that is never written costs nothing.
_LEAST_UPDATES = 100  # That the factors of even a small basis have room for.
_WORN = -1  # In place of the number of pivots, when the factors must be made afresh.


class SparseLU(NamedTuple):
    lower: Lower
    upper: Upper
    order: Ordering
    active: ActiveMatrix
    pivots: Ints  # One number, as is the next.
    budget: Ints  # The entries that updates may still add before new factors pay.
    side: Marked
    spike: Packed  # The last FTRAN, after L and before U.
    column: Packed  # And at its end, by position.
    eta: Packed  # The last BTRAN, after U and before L.
    found: Packed  # Any other answer.
    edge: Floats  # By position: the squared length of its row of the inverse, as far as that is known.


@allocator
def new_lu(form: StandardForm) -> SparseLU:
    """Room for the factors of any basis of this problem."""
    size = form.rows + form.slots
    pivots = size + _LEAST_UPDATES + size // 8
    entries = _ROOM * (len(form.matrix.by_column.value) + form.slots * (form.state_count + 1))
    order = Ordering(
        of_row=np.empty(size, np.int64),
        of_position=np.empty(size, np.int64),
        row=np.empty(pivots, np.int64),
        position=np.empty(pivots, np.int64),
    )
    return SparseLU(
        lower=new_lower(pivots, entries),
        upper=new_upper(pivots, entries),
        order=order,
        active=new_active_matrix(size, entries),
        pivots=np.empty(1, np.int64),
        budget=np.empty(1, np.int64),
        side=new_marked(pivots),
        spike=new_packed(pivots),
        column=new_packed(pivots),
        eta=new_packed(pivots),
        found=new_packed(pivots),
        edge=np.empty(size),
    )


@step
def invert(form: StandardForm, work: Workspace) -> bool:
    lu: SparseLU = work.factor
    size = work.basic.size[0]
    count = 0
    for variable in range(variables_in_use(form, work)):
        if work.variables.position[variable] >= 0:
            if count < size:
                work.basic.variable[count] = variable
            count += 1
    for position in range(size):
        lu.edge[position] = 1
        work.basic.value[position] = 0  # Or the rounding of its correction would depend on the task before.
    lu.pivots[0] = _WORN
    return count == size and refresh(form, work)


@step
def refresh(form: StandardForm, work: Workspace) -> bool:
    lu: SparseLU = work.factor
    return lu.pivots[0] != _WORN or _factorise(form, work)


@subroutine
def _factorise(form: StandardForm, work: Workspace) -> bool:
    lu: SparseLU = work.factor
    matrix = form.matrix.by_column
    columns = lu.active.columns
    size = work.basic.size[0]
    columns.used[0] = 0
    for position in range(size):
        variable = work.basic.variable[position]
        start = matrix.start[variable]
        end = matrix.start[variable + 1]
        cuts = slots_in_use(form, work) if variable <= form.state_count else 0
        open_list(columns, position, signed(end - start) + cuts)
        for entry in range(start, end):
            push(columns, position, matrix.minor[entry], matrix.value[entry])
        for slot in range(cuts):
            if work.slots.coefficients[slot, variable] != 0:
                push(columns, position, form.rows + slot, work.slots.coefficients[slot, variable])
    if not decompose(lu.active, size, lu.lower, lu.upper, lu.order):
        return False
    lu.pivots[0] = size
    lu.budget[0] = size + lu.lower.by_column.used[0] + lu.upper.by_row.used[0]
    return True


@step
def _solve(lu: SparseLU, answer: Packed, keep_spike: bool) -> None:
    """FTRAN of `side`. The answer is by position."""
    solve_lower(lu.lower.by_column, lu.lower.column_marks, lu.side, True)
    if keep_spike:
        pack(lu.side, lu.spike, False)
    solve_upper(lu.upper.by_column, lu.upper.reciprocal, lu.side, answer, False)
    _translate(answer, lu.order.position)


@step
def _solve_transposed(lu: SparseLU) -> None:
    """BTRAN of `side`, into `found` by row."""
    solve_upper(lu.upper.by_row, lu.upper.reciprocal, lu.side, lu.eta, True)
    add_packed(lu.side, lu.eta)
    solve_lower(lu.lower.by_row, lu.lower.row_marks, lu.side, False)
    pack(lu.side, lu.found, True)
    _translate(lu.found, lu.order.row)


@step
def _translate(vector: Packed, meaning: Ints) -> None:
    """From pivots to what they stand for, leaving out those that stand for nothing."""
    count = np.uint64(0)
    for entry in range(vector.length[0]):
        index = meaning[vector.indices[entry]]
        vector.indices[count] = max(index, 0)
        vector.value[count] = vector.value[entry]
        count += np.uint64(index >= 0)
    vector.length[0] = signed(count)


@step
def note_flip(form: StandardForm, work: Workspace, variable: int, multiple: float) -> None:
    lu: SparseLU = work.factor
    matrix = form.matrix.by_column
    for entry in range(matrix.start[variable], matrix.start[variable + 1]):
        add_entry(lu.side, lu.order.of_row[matrix.minor[entry]], multiple * matrix.value[entry])
    if variable <= form.state_count:
        for slot in range(slots_in_use(form, work)):
            add_entry(lu.side, lu.order.of_row[form.rows + slot], multiple * work.slots.coefficients[slot, variable])


@step
def apply_flips(form: StandardForm, work: Workspace) -> None:
    lu: SparseLU = work.factor
    _solve(lu, lu.found, False)
    for entry in range(lu.found.length[0]):
        work.basic.value[lu.found.indices[entry]] += lu.found.value[entry]


@step
def ftran(form: StandardForm, work: Workspace, variable: int, position: int) -> float:
    lu: SparseLU = work.factor
    note_flip(form, work, variable, 1.0)
    _solve(lu, lu.column, True)
    pivot = 0.0
    for entry in range(lu.column.length[0]):
        pivot += lu.column.value[entry] if lu.column.indices[entry] == position else 0.0
    return pivot


@step
def btran_unit(form: StandardForm, work: Workspace, position: int) -> int:
    lu: SparseLU = work.factor
    add_entry(lu.side, lu.order.of_position[position], 1.0)
    _solve_transposed(lu)
    length = 0.0
    for entry in range(lu.found.length[0]):
        row = lu.found.indices[entry]
        work.scratch.rows[entry] = row
        work.scratch.inverse_row[row] = lu.found.value[entry]
        length += lu.found.value[entry] ** 2
    lu.edge[position] = length
    return lu.found.length[0]


@step
def pricing_weight(form: StandardForm, work: Workspace, position: int) -> float:
    """Devex (Harris, 1973), with the true length of each row that leaves."""
    lu: SparseLU = work.factor
    return float(1 / np.sqrt(lu.edge[position]))


@step
def btran(form: StandardForm, work: Workspace, by_position: Floats, by_row: Floats) -> None:
    lu: SparseLU = work.factor
    for index in range(work.basic.size[0]):
        add_entry(lu.side, lu.order.of_position[index], by_position[index])
        by_row[index] = 0
    _solve_transposed(lu)
    for entry in range(lu.found.length[0]):
        by_row[lu.found.indices[entry]] = lu.found.value[entry]


@step
def subtract_residual(form: StandardForm, work: Workspace, residual: Floats) -> None:
    lu: SparseLU = work.factor
    if refresh(form, work):  # Or else the checks will fail.
        for row in range(work.basic.size[0]):
            add_entry(lu.side, lu.order.of_row[row], -residual[row])
        apply_flips(form, work)


@step
def exchange(form: StandardForm, work: Workspace, position: int, listed: int, pivot: float, move: float) -> None:
    lu: SparseLU = work.factor
    for entry in range(lu.column.length[0]):
        work.basic.value[lu.column.indices[entry]] -= move * lu.column.value[entry]
    _update_edges(form, work, position, pivot)

    lu.upper.reciprocal[lu.order.of_position[position]] = 0
    new = _border(lu, position, lu.eta, -1.0, pivot)
    open_list(lu.upper.by_column, new, lu.spike.length[0])
    for entry in range(lu.spike.length[0]):
        index = lu.spike.indices[entry]
        if lu.upper.reciprocal[index] != 0:
            push(lu.upper.by_column, new, index, lu.spike.value[entry])
            append(lu.upper.by_row, index, new, lu.spike.value[entry])
    _count_wear(lu, lu.eta.length[0] + lu.spike.length[0])


@step
def _update_edges(form: StandardForm, work: Workspace, position: int, pivot: float) -> None:
    """Each row of the inverse that changes gains a multiple of the leaving one, and is taken to be at least as long.

    Exact lengths would take another FTRAN, which costs far more than the few pivots that it saves.
    """
    lu: SparseLU = work.factor
    gained = lu.edge[position] / pivot**2
    for entry in range(lu.column.length[0]):
        other = lu.column.indices[entry]
        edge = gained * lu.column.value[entry] ** 2
        if edge > lu.edge[other]:
            lu.edge[other] = edge
            work.basic.weight[other] = pricing_weight(form, work, other)
    lu.edge[position] = gained


@step
def replace_row(form: StandardForm, work: Workspace, slot: int, position: int, is_new: bool) -> None:
    """An old row stays in the factors, where its basic slack keeps it from mattering."""
    lu: SparseLU = work.factor
    lu.edge[position] = 1
    if lu.pivots[0] == _WORN:
        return
    row = form.rows + slot
    if not is_new:
        lu.order.row[lu.order.of_row[row]] = -1
        lu.order.position[lu.order.of_position[position]] = -1
    for variable in range(form.state_count + 1):
        if work.variables.position[variable] >= 0:
            number = lu.order.of_position[work.variables.position[variable]]
            add_entry(lu.side, number, work.slots.coefficients[slot, variable])
    solve_upper(lu.upper.by_row, lu.upper.reciprocal, lu.side, lu.eta, True)
    new = _border(lu, position, lu.eta, 1.0, -1.0)
    open_list(lu.upper.by_column, new, 0)
    lu.order.row[new] = row
    lu.order.of_row[row] = new
    _count_wear(lu, lu.eta.length[0])


@step
def _border(lu: SparseLU, position: int, row: Packed, sign: float, diagonal: float) -> int:
    """Give a position a new pivot, with this row of L. Its column of U is left to the caller."""
    new = lu.pivots[0]
    lu.pivots[0] += 1
    lu.order.of_position[position] = new
    lu.order.position[new] = position
    lu.order.row[new] = -1
    mark(lu.lower.row_marks, new)
    lu.upper.reciprocal[new] = 1 / diagonal
    open_list(lu.upper.by_row, new, 0)
    open_list(lu.lower.by_column, new, 0)
    open_list(lu.lower.by_row, new, row.length[0])
    for entry in range(row.length[0]):
        push(lu.lower.by_row, new, row.indices[entry], sign * row.value[entry])
        append(lu.lower.by_column, row.indices[entry], new, sign * row.value[entry])
        mark(lu.lower.column_marks, row.indices[entry])
    return new


@step
def _count_wear(lu: SparseLU, entries: int) -> None:
    lu.budget[0] -= entries
    lost = has_overflowed(lu.lower.by_column) or has_overflowed(lu.lower.by_row)
    lost |= has_overflowed(lu.upper.by_column) or has_overflowed(lu.upper.by_row)
    if lost or lu.budget[0] < 0 or lu.pivots[0] == len(lu.order.row):
        lu.pivots[0] = _WORN
