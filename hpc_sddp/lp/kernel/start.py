"""From a stored basis to the kernel's state, and back."""

import numpy as np

from hpc_sddp.common.arrays import Array, Ints
from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.inverse import exchange, list_row, solve_column
from hpc_sddp.lp.kernel.products import clear, dot, find_prices, variables_in_use
from hpc_sddp.lp.kernel.slots import slack_of, write_slot
from hpc_sddp.lp.kernel.standing import make_basic, make_nonbasic
from hpc_sddp.lp.kernel.workspace import Work, index_of, keyed, signed
from hpc_sddp.lp.solutions import AT_LOWER, AT_UPPER, BASIC, Basis, Cuts

_LEAST_PIVOT = 1e-10
_DUAL_TOLERANCE = 3e-8


@step
def load(form: Form, work: Work, start: Basis, cuts: Cuts) -> bool:
    """Note which variables are basic and where the others stand. False when the basis does not fit."""
    if len(start.cuts) > len(work.slots.cut) or len(start.status) > len(form.members.variable):
        return False
    work.factor.size[0] = form.rows + len(start.cuts)
    for slot in range(len(start.cuts)):
        write_slot(form, work, cuts, slot, start.cuts[slot])
    read_statuses(form, work, start.status)
    clear(work.variables.value)  # A failed solve may have left a NaN in either, even in the padding.
    clear(work.scratch.pivot_row)
    return True


@step
def factorise(form: Form, work: Work) -> bool:
    """Work out the inverse and the prices afresh. False when the basis is singular or is not dual feasible."""
    if not invert(form, work):
        return False
    find_duals(form, work)
    find_prices(form, work, work.scratch.vector, work.variables.price)
    return stand_by_prices(form, work)


@step
def read_statuses(form: Form, work: Work, status: Array) -> None:
    variables, members = work.variables, form.members
    for variable in range(len(variables.at)):
        variables.at[variable] = form.curves.first[min(variable, len(form.curves.first) - 1)]
        variables.place[variable], variables.price[variable] = -1, 0
        variables.rise[variable], variables.fall[variable] = np.inf, -np.inf
    for member in range(len(members.variable)):
        variable, segment = members.variable[member], members.segment[member]
        code = status[member] if member < len(status) else BASIC
        if code == BASIC:
            variables.at[variable], variables.place[variable] = segment, 0
        elif code == (AT_UPPER if members.factor[member] > 0 else AT_LOWER) and variables.place[variable] < 0:
            variables.at[variable] += form.curves.above[segment] < np.inf


@step
def reset_to_slacks(form: Form, work: Work) -> None:
    factor, size = work.factor, work.factor.size[0]
    for place in range(len(factor.low)):
        factor.low[place], factor.high[place] = -np.inf, np.inf
    for row in range(size):
        clear(factor.inverse[row])
        factor.inverse[row, row], factor.variable[row] = -1, form.first_slack + row


@step
def invert(form: Form, work: Work) -> bool:
    """Start from the slacks, and exchange the unwanted ones for the wanted columns, each on its largest pivot."""
    variables, factor, column, free = work.variables, work.factor, work.scratch.column, work.factor.value
    reset_to_slacks(form, work)
    for place in range(factor.size[0]):
        free[place] = variables.place[factor.variable[place]] < 0
    for variable in range(form.first_slack - 1, -1, -1):  # The state comes last, as its columns are the densest.
        if variables.place[variable] >= 0:
            solve_column(form, work, variable)
            largest = 0
            for place in range(factor.size[0]):
                largest = max(largest, keyed(abs(column[place] * free[place]), place))
            if largest < keyed(_LEAST_PIVOT, 0):
                return False
            best = index_of(largest)
            exchange(work, best, list_row(form, work, best))
            factor.variable[best], free[best] = variable, 0
    for place in range(factor.size[0]):
        if free[place]:
            return False
        make_basic(form, work, signed(factor.variable[place]), place)
    return True


@step
def find_duals(form: Form, work: Work) -> None:
    """Into `scratch.vector`: those that price each basic variable at the slope of its segment."""
    factor, slopes, size = work.factor, work.scratch.column, work.factor.size[0]
    for place in range(size):
        slopes[place] = form.curves.rate[work.variables.at[factor.variable[place]]]
    for row in range(size):
        work.scratch.vector[row] = dot(slopes, factor.inverse[row], size)


@step
def stand_by_prices(form: Form, work: Work) -> bool:
    """Move each nonbasic variable to a breakpoint that agrees with its price, which must be a finite one."""
    variables, curves = work.variables, form.curves
    for variable in range(variables_in_use(form, work)):
        if variables.place[variable] < 0:
            at, price = signed(variables.at[variable]), variables.price[variable]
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
def store(form: Form, work: Work, status: Array, tight: Ints) -> None:
    """Write a row of `Bases`."""
    variables, members, count = work.variables, form.members, 0
    for member in range(len(status)):
        variable, segment = members.variable[member], members.segment[member]
        if variables.place[variable] >= 0 and variables.at[variable] == segment:
            status[member] = BASIC
        else:
            status[member] = (
                AT_UPPER if (segment < variables.at[variable]) == (members.factor[member] > 0) else AT_LOWER
            )
    for slot in range(work.factor.size[0] - form.rows):
        if variables.place[slack_of(form, slot)] < 0:
            count += 1
            tight[count] = work.slots.cut[slot]
    tight[0] = count
