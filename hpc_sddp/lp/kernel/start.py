"""From a stored basis to the kernel's state, and back."""

import numpy as np

from hpc_sddp.common.arrays import Array, Floats, Ints
from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.inverse import (
    add_column,
    clear_row,
    exchange,
    first_slack,
    make_basic,
    make_nonbasic,
    solve_sparse,
)
from hpc_sddp.lp.kernel.slots import slack_of, write_slot
from hpc_sddp.lp.kernel.workspace import Work
from hpc_sddp.lp.solutions import AT_LOWER, AT_UPPER, BASIC, Basis, Cuts

_WANTED = -2  # In `Variables.row`, while the inverse is being built.
_DUAL_TOLERANCE = 1e-8


@step
def load(form: Form, work: Work, start: Basis, cuts: Cuts) -> bool:
    """Note which variables are basic and where the others stand. False when the basis does not fit."""
    if len(start.cuts) > len(work.slots.cut) or len(start.status) > len(form.members.variable):
        return False
    work.factor.size[0] = form.rows + len(start.cuts)
    for slot in range(len(start.cuts)):
        write_slot(form, work, cuts, slot, start.cuts[slot])
    read_statuses(form, work, start.status)
    return True


@step
def factorise(form: Form, work: Work) -> bool:
    """Work out the inverse and the prices afresh. False when the basis is singular or is not dual feasible."""
    if not invert(form, work):
        return False
    find_prices(form, work)
    return stand_by_prices(form, work)


@step
def read_statuses(form: Form, work: Work, status: Array) -> None:
    variables, members = work.variables, form.members
    for variable in range(len(variables.at)):
        variables.at[variable] = form.curves.first[min(variable, len(form.curves.first) - 1)]
        variables.row[variable], variables.price[variable] = -1, 0
        variables.rise[variable], variables.fall[variable] = np.inf, -np.inf
    for member in range(len(members.variable)):
        variable, segment = members.variable[member], members.segment[member]
        code = status[member] if member < len(status) else BASIC
        if code == BASIC:
            variables.at[variable], variables.row[variable] = segment, 0
        elif code == (AT_UPPER if members.factor[member] > 0 else AT_LOWER) and variables.row[variable] < 0:
            variables.at[variable] += form.curves.above[segment] < np.inf


@step
def invert(form: Form, work: Work) -> bool:
    """Start from the slacks, and exchange the unwanted ones for the wanted columns, each on its largest pivot."""
    variables, factor, column = work.variables, work.factor, work.scratch.column
    size, slacks = factor.size[0], first_slack(form)
    for variable in range(slacks + size):
        variables.row[variable] = _WANTED if variables.row[variable] >= 0 else -1
    for row in range(size):
        clear_row(factor, row, row)
        factor.variable[row] = slacks + row
    for variable in range(slacks - 1, -1, -1):  # The state comes last, as its columns are the densest.
        if variables.row[variable] == _WANTED:
            add_column(form, work, variable, 1.0)
            solve_sparse(work)
            best, largest = -1, 1e-9
            for row in range(size):
                if abs(column[row]) > largest and variables.row[factor.variable[row]] != _WANTED:
                    best, largest = row, abs(column[row])
            if best < 0:
                return False
            exchange(work, best)
            factor.variable[best] = variable
    for row in range(size):
        if variables.row[factor.variable[row]] != _WANTED:
            return False
        make_basic(form, work, factor.variable[row], row)
    return True


@step
def price_of(form: Form, work: Work, variable: int, duals: Floats) -> float:
    matrix, price = form.by_column, 0.0
    for entry in range(matrix.start[variable], matrix.start[variable + 1]):
        price += duals[matrix.index[entry]] * matrix.value[entry]
    if variable <= form.stored:
        for slot in range(work.factor.size[0] - form.rows):
            price += duals[np.uint64(form.rows + slot)] * work.slots.coefficients[slot, variable]
    return price


@step
def find_prices(form: Form, work: Work) -> None:
    """The duals are those that price each basic variable at the slope of its segment."""
    variables, factor, duals = work.variables, work.factor, work.scratch.column
    size = factor.size[0]
    duals[:size] = 0
    for row in range(size):
        slope = form.curves.rate[variables.at[factor.variable[row]]]
        if slope != 0:
            for place in range(size):
                duals[place] += slope * factor.inverse[row, place]
    for variable in range(first_slack(form) + size):
        variables.price[variable] = price_of(form, work, variable, duals)


@step
def stand_by_prices(form: Form, work: Work) -> bool:
    """Move each nonbasic variable to a breakpoint that agrees with its price, which must be a finite one."""
    variables, curves = work.variables, form.curves
    for variable in range(first_slack(form) + work.factor.size[0]):
        if variables.row[variable] < 0:
            at, price = np.int64(variables.at[variable]), variables.price[variable]
            margin = _DUAL_TOLERANCE * (1 + abs(price))
            while price > curves.above[at] + margin:
                at += 1
            while price < curves.below[at] - margin:
                at -= 1
            if not abs(variables.point[at]) < np.inf:
                return False
            make_nonbasic(form, work, variable, at)
    return True


@step
def store(form: Form, work: Work, status: Array, tight: Ints) -> int:
    """Write the statuses and the tight cuts, and give the number of those."""
    variables, members, count = work.variables, form.members, 0
    for member in range(len(status)):
        variable, segment = members.variable[member], members.segment[member]
        if variables.row[variable] >= 0 and variables.at[variable] == segment:
            status[member] = BASIC
        else:
            status[member] = (
                AT_UPPER if (segment < variables.at[variable]) == (members.factor[member] > 0) else AT_LOWER
            )
    for slot in range(work.factor.size[0] - form.rows):
        tight[count] = work.slots.cut[slot]
        count += variables.row[slack_of(form, slot)] < 0
    return count
