"""Products with the whole matrix: the problem's own entries, and the cuts that the slots hold."""

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.workspace import Work


@step
def variables_in_use(form: Form, work: Work) -> int:
    return form.first_slack + work.factor.size[0]


@step
def run_of(form: Form, work: Work, row: int) -> tuple[int, Floats]:
    """The first variable of a row's run, and its entries. A slot's run is its cut."""
    if row >= form.rows:
        return 0, work.slots.coefficients[row - form.rows]
    runs = form.matrix.runs
    return runs.other[row], runs.value[runs.start[row] : runs.start[row + 1]]


@step
def find_activities(form: Form, work: Work, activity: Floats) -> None:
    """The matrix times the variables' values. One flat loop is quicker than many short ones."""
    rest, value, size = form.matrix.by_row, work.variables.value, work.factor.size[0]
    for row in range(size):
        first, run = run_of(form, work, row)
        activity[row] = dot(run, value[first:], len(run))
    for entry in range(rest.start[size]):
        activity[form.matrix.entry_row[entry]] += rest.value[entry] * value[rest.other[entry]]


@step
def find_prices(form: Form, work: Work, duals: Floats, price: Floats) -> None:
    """The duals times the matrix."""
    rest, size = form.matrix.by_row, work.factor.size[0]
    clear(price)
    for row in range(size):
        first, run = run_of(form, work, row)
        add_multiple(price[first:], duals[row], run, len(run))
    for entry in range(rest.start[size]):
        price[rest.other[entry]] += rest.value[entry] * duals[form.matrix.entry_row[entry]]


@step
def clear(target: Floats) -> None:
    for place in range(len(target)):
        target[place] = 0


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
