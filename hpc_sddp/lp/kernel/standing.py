"""Where each variable stands on its cost curve: at a breakpoint, or basic along a segment."""

import numpy as np

from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.products import variables_in_use
from hpc_sddp.lp.kernel.workspace import PRIMAL_TOLERANCE, Work


@step
def make_basic(form: Form, work: Work, variable: int, place: int) -> None:
    variables = work.variables
    variables.place[variable], work.factor.variable[place] = place, variable
    variables.rise[variable], variables.fall[variable] = np.inf, -np.inf
    work.factor.weight[place] = form.urgency[variable]
    set_limits(form, work, place)


@step
def make_nonbasic(form: Form, work: Work, variable: int, at: int) -> None:
    variables = work.variables
    variables.at[variable], variables.place[variable] = at, -1
    variables.rise[variable], variables.fall[variable] = form.curves.above[at], form.curves.below[at]


@step
def top_of(form: Form, at: int) -> int:
    """The breakpoint that ends the segment starting at this one: itself, for a fixed variable."""
    return at + (form.curves.above[at] < np.inf)


@step
def set_limits(form: Form, work: Work, place: int) -> None:
    factor, at = work.factor, work.variables.at[work.factor.variable[place]]
    low, high = work.variables.point[at], work.variables.point[top_of(form, at)]
    factor.low[place] = low - PRIMAL_TOLERANCE * (1 + abs(low))
    factor.high[place] = high + PRIMAL_TOLERANCE * (1 + abs(high))


@step
def take_values(form: Form, work: Work) -> None:
    variables, factor = work.variables, work.factor
    for variable in range(variables_in_use(form, work)):
        variables.value[variable] = variables.point[variables.at[variable]]
    for place in range(factor.size[0]):
        variables.value[factor.variable[place]] = factor.value[place]
