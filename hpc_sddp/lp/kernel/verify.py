"""Checks an answer against the matrix, bounds and costs, making no use of the inverse that produced it."""

import numpy as np

from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.products import find_activities, find_prices, variables_in_use
from hpc_sddp.lp.kernel.standing import top_of
from hpc_sddp.lp.kernel.workspace import Work

_TOLERANCE = 5e-8  # Relative to 1 + the size of what is checked.
_ROUNDING = 1e-12  # Relative to the largest basic value or dual.
_GAP = 1e-8


@step
def is_within(low: float, value: float, high: float, rounding: float) -> bool:
    margin = _TOLERANCE * (1 + abs(value)) + rounding
    return (low - margin <= value) & (value <= high + margin)


@step
def is_primal_feasible(form: Form, work: Work) -> bool:
    """Every basic value is on its segment, no bounds have crossed, and every row adds up."""
    variables, residual, point = work.variables, work.scratch.vector, work.variables.point
    sound, largest = True, 0.0
    for variable in work.factor.variable[: work.factor.size[0]]:
        value, at = variables.value[variable], variables.at[variable]
        sound &= is_within(point[at], value, point[top_of(form, at)], 0.0)
        largest = max(largest, abs(value))
    for variable in form.shifts.variable:
        at = form.curves.first[variable]
        sound &= not point[at] > point[top_of(form, at)] + _TOLERANCE
    find_activities(form, work, residual)
    slack = variables.value[form.first_slack :]
    for row in range(work.factor.size[0]):
        sound &= is_within(slack[row], slack[row] + residual[row], slack[row], _ROUNDING * largest)
    return sound


@step
def is_optimal(form: Form, work: Work) -> bool:
    """Prices worked out afresh from the duals are slopes of the costs, and the primal and dual objectives agree."""
    variables, curves, duals, prices = work.variables, form.curves, work.scratch.vector, work.scratch.prices
    slack_price, largest = variables.price[form.first_slack :], 0.0
    for row in range(work.factor.size[0]):
        duals[row] = -slack_price[row]
        largest = max(largest, abs(duals[row]))
    find_prices(form, work, duals, prices)
    sound, primal, gap, scale = True, 0.0, 0.0, 0.0
    for variable in range(variables_in_use(form, work)):
        at, price, value = variables.at[variable], prices[variable], variables.value[variable]
        sound &= is_within(curves.below[at], price, curves.above[at], _ROUNDING * largest)
        primal += curves.intercept[at] + curves.rate[at] * value
        gap += price * value  # The dual objective is Σ (cost - price × value).
        scale += abs(price * value)
    for basic in work.factor.variable[: work.factor.size[0]]:
        rate = curves.rate[variables.at[basic]]
        sound &= is_within(rate, prices[basic], rate, _ROUNDING * largest)
    return sound & (abs(gap) <= _GAP * (1 + abs(primal)) + _ROUNDING * scale) & (abs(primal) < np.inf)
