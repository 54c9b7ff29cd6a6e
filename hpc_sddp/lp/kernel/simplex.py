"""One iteration of the dual simplex, step by step."""

import numpy as np

from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.inverse import (
    add_column,
    exchange,
    first_slack,
    make_basic,
    make_nonbasic,
    solve_sparse,
    top_of,
)
from hpc_sddp.lp.kernel.workspace import NOISE, Factor, Work, index_of, keyed, padded

_HARRIS = 1e-10  # How far a price may pass a slope, for the sake of a larger pivot.
_LEAST_PIVOT = 1e-9
_NEVER = 0x7FF0 << 48  # The key of an infinite ratio.


@step
def leaving_row(factor: Factor) -> int:
    """Dual steepest edge: the row with the largest infeasibility² per squared norm in the inverse, or -1."""
    best = 0
    for row in range(factor.size[0]):
        below, above = factor.low[row] - factor.value[row], factor.value[row] - factor.high[row]
        excess = below if below > above else above
        best = max(best, keyed(excess * excess / factor.weight[row], row) if excess > 0 else 0)
    return index_of(best) if best else -1


@step
def find_pivot_row(form: Form, work: Work, leaving: int, direction: float) -> None:
    """How fast each price changes as the duals move along a row of the inverse. `pivot_row` is zero on entry."""
    matrix, pivot_row, listed = form.by_row, work.scratch.pivot_row, work.scratch.listed
    multiples, count = work.factor.inverse[leaving], np.uint64(0)
    for row in range(work.factor.size[0]):
        listed[count] = row
        count += np.uint64(abs(multiples[row]) > NOISE)
    for row in listed[:count]:
        multiple = direction * multiples[row]
        for entry in range(matrix.start[row], matrix.start[row + 1]):
            pivot_row[matrix.index[entry]] += multiple * matrix.value[entry]
        if row >= form.rows:
            coefficients = work.slots.coefficients[row - form.rows]
            for variable in range(len(coefficients)):
                pivot_row[variable] += multiple * coefficients[variable]


@step
def ratio_key(work: Work, variable: int) -> int:
    """The step at which a variable's price reaches its next slope. Of ties, the largest pivot comes first."""
    variables, rate = work.variables, work.scratch.pivot_row[variable]
    up, down = (
        variables.rise[variable] - variables.price[variable],
        variables.price[variable] - variables.fall[variable],
    )
    room = up if rate > 0 else down
    ratio = ((room if room > 0 else 0.0) + _HARRIS) / abs(rate)
    return keyed(ratio, variable) if abs(rate) > _LEAST_PIVOT else _NEVER


@step
def ratio_test(form: Form, work: Work, leaving: int, excess: float, count: int) -> tuple[int, float, float, bool]:
    """Pass breakpoints, nearest first, until one segment can absorb what is left of the excess.

    Gives that segment's variable (-1 if there is none), the dual step, the variable's value before it enters, and
    whether other variables moved, in which case `scratch.vector` holds their columns times their moves.
    """
    variables, keys, pivot_row = work.variables, work.scratch.keys, work.scratch.pivot_row
    nearest, length, moved = _NEVER, 0.0, False
    for variable in range(count):
        key = ratio_key(work, variable)
        keys[variable] = key
        nearest = min(nearest, key)
    while nearest < _NEVER:
        variable = index_of(nearest)
        rate, at = pivot_row[variable], np.int64(variables.at[variable])
        slope, onward = (variables.rise[variable], at + 1) if rate > 0 else (variables.fall[variable], at - 1)
        length = max(length, (slope - variables.price[variable]) / rate)
        move = variables.point[onward] - variables.point[at]
        if rate * move >= excess * (1 - 1e-12):
            variables.at[variable] = min(at, onward)
            return variable, length, variables.point[at], moved
        excess -= rate * move
        if variable != leaving:
            add_column(form, work, variable, move)
            moved = True
        make_nonbasic(form, work, variable, onward)
        keys[variable], nearest = ratio_key(work, variable), _NEVER
        for other in range(count):
            nearest = min(nearest, keys[other])
    return -1, 0.0, 0.0, moved


@step
def pivot(form: Form, work: Work, row: int) -> bool:
    """Bring a row's basic variable to a breakpoint, or into another of its segments. In doubt, it stays and this is False."""
    variables, factor, (pivot_row, _, _, column, _, _) = work.variables, work.factor, work.scratch
    leaving, count = factor.variable[row], padded(first_slack(form) + factor.size[0])
    direction = 1.0 if factor.value[row] > factor.high[row] else -1.0
    segment = np.int64(variables.at[leaving])
    at = top_of(form, segment) if direction > 0 else segment
    make_nonbasic(form, work, leaving, at)
    find_pivot_row(form, work, row, direction)
    entering, length, start, moved = ratio_test(
        form, work, leaving, abs(factor.value[row] - variables.point[at]), count
    )
    expected = direction * pivot_row[entering]
    for variable in range(count):
        variables.price[variable] += length * pivot_row[variable]
        pivot_row[variable] = 0
    if moved:
        solve_sparse(work)
        for other in range(factor.size[0]):
            factor.value[other] -= column[other]
    sound = entering >= 0
    if sound and entering != leaving:
        add_column(form, work, entering, 1.0)
        solve_sparse(work)
        sound = abs(column[row] - expected) <= 1e-6 * abs(expected)  # Or else the inverse has decayed.
        if sound:
            move = (factor.value[row] - variables.point[variables.at[leaving]]) / column[row]
            for other in range(factor.size[0]):
                factor.value[other] -= move * column[other]
            factor.value[row] = start + move
            exchange(work, row)
    if not sound:
        variables.at[leaving] = segment
    make_basic(form, work, entering if sound else leaving, row)
    return sound
