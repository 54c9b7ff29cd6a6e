"""Products with the whole matrix: the problem's own entries, and the cuts that the slots hold."""

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.workspace import Work


@step
def first_slack(form: Form) -> int:
    return len(form.by_column.start) - len(form.by_row.start)


@step
def variables_in_use(form: Form, work: Work) -> int:
    return first_slack(form) + work.factor.size[0]


@step
def find_activities(form: Form, work: Work, activity: Floats) -> None:
    """The matrix times the variables' values. One flat loop is quicker than many short ones."""
    matrix, value = form.by_column, work.variables.value
    activity[:] = 0
    for entry in range(matrix.start[variables_in_use(form, work)]):
        activity[matrix.index[entry]] += matrix.value[entry] * value[form.entry_variable[entry]]
    for slot in range(work.factor.size[0] - form.rows):
        total = 0.0
        for variable in range(form.stored + 1):
            total += work.slots.coefficients[slot, variable] * value[variable]
        activity[np.uint64(form.rows + slot)] += total


@step
def find_prices(form: Form, work: Work, duals: Floats, price: Floats) -> None:
    """The duals times the matrix."""
    matrix = form.by_column
    price[:] = 0
    for entry in range(matrix.start[variables_in_use(form, work)]):
        price[form.entry_variable[entry]] += matrix.value[entry] * duals[matrix.index[entry]]
    for slot in range(work.factor.size[0] - form.rows):
        add_multiple(price, duals[form.rows + slot], work.slots.coefficients[slot], form.stored + 1)


@step
def add_multiple(target: Floats, multiple: float, source: Floats, count: int) -> None:
    for place in range(count):
        target[place] += multiple * source[place]


@step
def dot(left: Floats, right: Floats, count: int) -> float:
    total = 0.0
    for place in range(count):
        total += left[place] * right[place]
    return total
