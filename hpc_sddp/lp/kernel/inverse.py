"""Products with the matrix and with the explicit inverse of the basis, and the update of that inverse."""

import numpy as np

from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.workspace import NOISE, PRIMAL_TOLERANCE, Factor, Work, padded


@step
def add_column(form: Form, work: Work, variable: int, multiple: float) -> None:
    """Add a multiple of a variable's column to `scratch.vector`."""
    matrix, vector = form.by_column, work.scratch.vector
    for entry in range(matrix.start[variable], matrix.start[variable + 1]):
        vector[matrix.index[entry]] += multiple * matrix.value[entry]
    if variable <= form.stored:
        for slot in range(work.factor.size[0] - form.rows):
            vector[np.uint64(form.rows + slot)] += multiple * work.slots.coefficients[slot, variable]


@step
def solve_sparse(work: Work) -> None:
    """Set `scratch.column` to the inverse times `scratch.vector`, which has few entries, and clear the vector."""
    _, _, vector, column, listed, entries = work.scratch
    inverse, size, count = work.factor.inverse, work.factor.size[0], np.uint64(0)
    for row in range(size):
        listed[count], entries[count] = row, vector[row]
        count += np.uint64(vector[row] != 0)
        vector[row] = column[row] = 0
    listed[count], entries[count] = 0, 0
    for pair in range((np.int64(count) + 1) // 2):
        left, right, a, b = listed[2 * pair], listed[2 * pair + 1], entries[2 * pair], entries[2 * pair + 1]
        for row in range(size):
            column[row] += inverse[row, left] * a + inverse[row, right] * b


@step
def exchange(work: Work, leaving: int) -> None:
    """Update the inverse for the basic variable of a row giving way to the one whose column was just solved for."""
    factor, column, listed = work.factor, work.scratch.column, work.scratch.listed
    pivot_row, width, count = factor.inverse[leaving], padded(factor.size[0]), np.uint64(0)
    scale = 1 / column[leaving]
    for place in range(width):
        pivot_row[place] *= scale
    factor.weight[leaving] *= scale * scale
    for row in range(factor.size[0]):
        listed[count] = row
        count += np.uint64((abs(column[row]) > NOISE) & (row != leaving))
    for row in listed[:count]:
        target, multiple, norm = factor.inverse[row], column[row], 0.0
        for place in range(width):
            entry = target[place] - multiple * pivot_row[place]
            target[place] = entry
            norm += entry * entry
        factor.weight[row] = norm


@step
def make_basic(form: Form, work: Work, variable: int, row: int) -> None:
    variables = work.variables
    variables.row[variable], work.factor.variable[row] = row, variable
    variables.rise[variable], variables.fall[variable] = np.inf, -np.inf
    set_limits(form, work, row)


@step
def make_nonbasic(form: Form, work: Work, variable: int, at: int) -> None:
    variables = work.variables
    variables.at[variable], variables.row[variable] = at, -1
    variables.rise[variable], variables.fall[variable] = form.curves.above[at], form.curves.below[at]


@step
def top_of(form: Form, at: int) -> int:
    """The breakpoint that ends the segment starting at this one: itself, for a fixed variable."""
    return at + (form.curves.above[at] < np.inf)


@step
def set_limits(form: Form, work: Work, row: int) -> None:
    factor, at = work.factor, work.variables.at[work.factor.variable[row]]
    low, high = work.variables.point[at], work.variables.point[top_of(form, at)]
    factor.low[row] = low - PRIMAL_TOLERANCE * (1 + abs(low))
    factor.high[row] = high + PRIMAL_TOLERANCE * (1 + abs(high))


@step
def find_basic_values(form: Form, work: Work) -> None:
    """From the nonbasic variables at their breakpoints, after the inputs have moved those."""
    variables, factor, vector = work.variables, work.factor, work.scratch.vector
    size = factor.size[0]
    for variable in range(first_slack(form) + size):
        value = variables.point[variables.at[variable]]
        if variables.row[variable] < 0 and value != 0:
            add_column(form, work, variable, -value)
    width = padded(size)
    for row in range(size):
        total = 0.0
        for place in range(width):
            total += factor.inverse[row, place] * vector[place]
        factor.value[row] = total
        set_limits(form, work, row)
    vector[:width] = 0


@step
def first_slack(form: Form) -> int:
    return len(form.by_column.start) - len(form.by_row.start)


@step
def clear_row(factor: Factor, row: int, slack_row: int) -> None:
    """Make a row of the inverse that of a slack on its own."""
    for place in range(factor.inverse.shape[1]):
        factor.inverse[row, place] = 0
    factor.inverse[row, slack_row], factor.weight[row] = -1, 1
