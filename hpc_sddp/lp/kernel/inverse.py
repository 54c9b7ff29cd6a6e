"""The explicit inverse of the basis. It is mostly zeros, so its update goes by lists of the entries that are not."""

import numpy as np

from hpc_sddp.common.arrays import Array, Floats
from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.instructions import WORD, lowest_mark, marks_above
from hpc_sddp.lp.kernel.products import add_multiple, find_activities
from hpc_sddp.lp.kernel.standing import set_limits, take_values
from hpc_sddp.lp.kernel.workspace import NOISE, Work, padded, signed

ALL = -1  # In place of the length of a list.
_DENSE_SHARE = 6  # A vector loop over a whole column beats a list of more than one in this many of its entries.


@step
def add_solved(form: Form, work: Work, target: Floats, variable: int, multiple: float) -> None:
    """Add to `target` a multiple of the inverse times a variable's column."""
    matrix, inverse, size = form.matrix.by_column, work.factor.inverse, work.factor.size[0]
    for entry in range(matrix.start[variable], matrix.start[variable + 1]):
        add_multiple(target, multiple * matrix.value[entry], inverse[matrix.other[entry]], padded(size))
    if variable <= form.stored:
        for slot in range(size - form.rows):
            coefficient = multiple * work.slots.coefficients[slot, variable]
            add_multiple(target, coefficient, inverse[form.rows + slot], padded(size))


@step
def solve_column(form: Form, work: Work, variable: int) -> None:
    column = work.scratch.column
    for place in range(padded(work.factor.size[0])):
        column[place] = 0
    add_solved(form, work, column, variable, 1.0)


@step
def list_row(form: Form, work: Work, place: int) -> int:
    """Put a row of the inverse in `scratch.multiples`, list its entries in `scratch.rows`, and count those."""
    inverse, scratch, size = work.factor.inverse, work.scratch, work.factor.size[0]
    for row in range(size):
        scratch.multiples[row] = inverse[row, np.uint64(place)]
    return list_entries(scratch.multiples, size, NOISE, scratch.rows, size)


@step
def list_entries(vector: Floats, size: int, least: float, places: Array, most: int) -> int:
    """List and count the entries larger than `least`, or give ALL if there are more than `most`.

    The vector must have a `WORD` of room past its size.
    """
    count = np.uint64(0)
    for first in range(0, size, WORD):
        marks = marks_above(vector, first, least, size - first)
        while marks:
            places[count] = first + lowest_mark(marks)
            marks &= marks - 1
            count += np.uint64(1)
        if signed(count) > most:
            return ALL
    return signed(count)


@step
def exchange(work: Work, leaving: int, listed: int) -> None:
    """Give the place whose row was just listed to the variable whose column was just solved for."""
    factor, scratch = work.factor, work.scratch
    column, places, size = scratch.column, scratch.places, factor.size[0]
    width, scale = padded(size), 1 / column[leaving]
    count = list_entries(column, size, NOISE, places, width // _DENSE_SHARE)
    for row in scratch.rows[:listed]:
        target, multiple = factor.inverse[row], scratch.multiples[row] * scale
        if count == ALL:
            add_multiple(target, -multiple, column, width)
        else:
            for place in places[:count]:
                target[place] -= multiple * column[place]
        target[leaving] = multiple


@step
def correct_basic_values(form: Form, work: Work) -> None:
    """Make the rows add up again, after the inputs have moved the breakpoints or rounding has crept in."""
    variables, factor, residual, size = work.variables, work.factor, work.scratch.vector, work.factor.size[0]
    take_values(form, work)
    find_activities(form, work, residual)
    for place in range(size):
        set_limits(form, work, place)
    for row in range(size):
        own = variables.place[form.first_slack + row]
        if own >= 0:  # A basic slack's column of the inverse is a single -1.
            factor.value[own] += residual[row]
        else:
            add_multiple(factor.value, -residual[row], factor.inverse[row], padded(size))
