"""The explicit inverse of the basis. It is mostly zeros, so its update goes by lists of the entries that are not."""

import numpy as np

from hpc_sddp.common.arrays import Array, Floats
from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.products import add_multiple, find_activities, variables_in_use
from hpc_sddp.lp.kernel.standing import set_limits
from hpc_sddp.lp.kernel.workspace import NOISE, Work, padded, signed

_DENSE_SHARE = 6  # A vector loop over a whole column beats a list of more than one in this many of its entries.
_LEAST_WEIGHT = 1e-12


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
    """Put the entries of one row of the inverse in `scratch.rows` and `scratch.multiples`, and count them.

    The variable in that place must already be marked as not basic.
    """
    inverse, scratch, count = work.factor.inverse, work.scratch, np.uint64(0)
    slack_place = work.variables.place[form.first_slack :]
    for row in range(work.factor.size[0]):
        # Another basic slack's column is zero here, and reading it would only be a cache miss.
        entry = inverse[row, np.uint64(place)] if slack_place[row] < 0 else 0.0
        scratch.rows[count], scratch.multiples[count] = row, entry
        count += np.uint64(abs(entry) > NOISE)
    return signed(count)


@step
def list_entries(vector: Floats, size: int, places: Array) -> int:
    count = np.uint64(0)
    for place in range(size):
        places[count] = place
        count += np.uint64(abs(vector[place]) > NOISE)
    return signed(count)


@step
def exchange(work: Work, leaving: int, listed: int) -> None:
    """Give the place whose row was just listed to the variable whose column was just solved for."""
    factor, scratch = work.factor, work.scratch
    column, overlap, places, size = scratch.column, scratch.vector, scratch.places, factor.size[0]
    scale, norm = 1 / column[leaving], 0.0
    count, width = list_entries(column, size, places), padded(size)
    for place in range(width):
        overlap[place] = 0
    for entry in range(listed):
        target, multiple = factor.inverse[scratch.rows[entry]], scratch.multiples[entry] * scale
        if count * _DENSE_SHARE > width:
            for place in range(width):
                overlap[place] += multiple * target[place]
                target[place] -= multiple * column[place]
        else:
            for place in places[:count]:
                overlap[place] += multiple * target[place]
                target[place] -= multiple * column[place]
        target[leaving] = multiple
        norm += multiple * multiple
    for place in range(width):
        weight = factor.weight[place] + column[place] * (column[place] * norm - 2 * overlap[place])
        factor.weight[place] = weight if weight > _LEAST_WEIGHT else _LEAST_WEIGHT
    factor.weight[leaving] = norm


@step
def find_basic_values(form: Form, work: Work) -> None:
    """From the nonbasic variables, after the inputs have moved their breakpoints. Also renews the weights."""
    variables, factor, activity = work.variables, work.factor, work.scratch.vector
    size, width = factor.size[0], padded(factor.size[0])
    for variable in range(variables_in_use(form, work)):
        variables.value[variable] = variables.point[variables.at[variable]]
    for place in range(size):
        variables.value[factor.variable[place]] = 0
        set_limits(form, work, place)
    find_activities(form, work, activity)
    for place in range(width):
        factor.value[place], factor.weight[place] = 0, 0
    for row in range(size):
        source, multiple, own = factor.inverse[row], activity[row], variables.place[form.first_slack + row]
        if own >= 0:  # A basic slack's column of the inverse is a single -1.
            factor.value[own] += multiple
            factor.weight[own] += 1
            continue
        for place in range(width):
            factor.value[place] -= multiple * source[place]
            factor.weight[place] += source[place] * source[place]
