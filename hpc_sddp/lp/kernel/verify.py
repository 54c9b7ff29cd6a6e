"""Checks an answer against the matrix, bounds and costs, making no use of the inverse that produced it."""

import numpy as np

from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.inverse import add_column, first_slack, top_of
from hpc_sddp.lp.kernel.slots import value_of
from hpc_sddp.lp.kernel.start import price_of
from hpc_sddp.lp.kernel.workspace import Work

_TOLERANCE = 5e-8  # Relative to 1 + the size of what is checked.
_ROUNDING = 1e-12  # Relative to the largest value or dual in the solution.
_GAP = 1e-8


@step
def take_values(form: Form, work: Work) -> None:
    for variable in range(first_slack(form) + work.factor.size[0]):
        work.variables.value[variable] = value_of(work, variable)


@step
def is_primal_feasible(form: Form, work: Work) -> bool:
    """Every value is on its segment or breakpoint, and every row adds up."""
    variables, residual, slacks = work.variables, work.scratch.vector, first_slack(form)
    sound, largest = True, 0.0
    for variable in range(slacks + work.factor.size[0]):
        value, at = variables.value[variable], variables.at[variable]
        margin = _TOLERANCE * (1 + abs(value))
        sound &= (variables.point[at] - margin <= value) & (value <= variables.point[top_of(form, at)] + margin)
        if value != 0:
            add_column(form, work, variable, value)
            largest = max(largest, abs(value))
    for row in range(work.factor.size[0]):
        sound &= abs(residual[row]) <= _TOLERANCE * (1 + abs(variables.value[slacks + row])) + _ROUNDING * largest
        residual[row] = 0
    return sound


@step
def is_optimal(form: Form, work: Work) -> bool:
    """Prices worked out afresh from the duals are slopes of the costs, and the primal and dual objectives agree."""
    variables, curves, duals = work.variables, form.curves, work.scratch.column
    slacks, size, largest = first_slack(form), work.factor.size[0], 0.0
    for row in range(size):
        duals[row] = -variables.price[slacks + row]
        largest = max(largest, abs(duals[row]))
    sound, primal, dual, scale = True, 0.0, 0.0, 1.0
    for variable in range(slacks + size):
        price, at, value = price_of(form, work, variable, duals), variables.at[variable], variables.value[variable]
        margin, rate = _TOLERANCE * (1 + abs(price)) + _ROUNDING * largest, curves.rate[at]
        basic = variables.row[variable] >= 0
        least, most = (rate, rate) if basic else (curves.below[at], curves.above[at])
        sound &= (least - margin <= price) & (price <= most + margin)
        primal += curves.intercept[at] + rate * value
        dual += curves.intercept[at] + (rate - price) * value
        scale += abs(price * value)
    return sound & (abs(primal - dual) <= _GAP * (1 + abs(primal)) + _ROUNDING * scale) & (abs(primal) < np.inf)
