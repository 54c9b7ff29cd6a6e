"""One iteration of the dual simplex, step by step."""

from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.inverse import ALL, add_solved, exchange, list_entries, list_row, solve_column
from hpc_sddp.lp.kernel.products import add_multiple, run_of, variables_in_use
from hpc_sddp.lp.kernel.standing import make_basic, make_nonbasic, top_of
from hpc_sddp.lp.kernel.workspace import Factor, Work, index_of, keyed, padded, signed

_LEAST_PIVOT = 1e-9
_NEVER = 0x7FF0 << 48  # The key of an infinite ratio.
_DENSE_SHARE = 8  # A vector loop over all the variables beats a list of more than one in this many.


@step
def leaving_place(factor: Factor) -> int:
    """The place with the largest weighted infeasibility, or -1."""
    best = 0
    for place in range(padded(factor.size[0])):
        below, above = factor.low[place] - factor.value[place], factor.value[place] - factor.high[place]
        excess = below if below > above else above
        best = max(best, keyed(excess * factor.weight[place], place) if excess > 0 else 0)
    return index_of(best) if best else -1


@step
def find_pivot_row(form: Form, work: Work, listed: int, direction: float) -> int:
    """How fast each price changes as the duals move along the listed row of the inverse.

    `pivot_row` is zero on entry. Gives how many variables it put in `touched`, or else ALL.
    """
    rest, scratch, pivot_row = form.matrix.by_row, work.scratch, work.scratch.pivot_row
    for row in scratch.rows[:listed]:
        multiple = direction * scratch.multiples[row]
        for entry in range(rest.start[row], rest.start[row + 1]):
            pivot_row[rest.other[entry]] += multiple * rest.value[entry]
        first, run = run_of(form, work, signed(row))
        add_multiple(pivot_row[first:], multiple, run, len(run))
    count = variables_in_use(form, work)
    if listed * _DENSE_SHARE > work.factor.size[0]:
        return ALL
    return list_entries(pivot_row, count, 0.0, scratch.touched, count // _DENSE_SHARE)


@step
def rate_key(form: Form, work: Work, variable: int) -> int:
    """Set and give the step at which a variable's price reaches its next slope. Of ties, a larger pivot is first."""
    variables, rate = work.variables, work.scratch.pivot_row[variable]
    up = variables.rise[variable] - variables.price[variable]
    down = variables.price[variable] - variables.fall[variable]
    room = up if rate > 0 else down
    ratio = ((room if room > 0 else 0.0) + form.allowance[variable]) / abs(rate)
    key = keyed(ratio, signed(variable)) if abs(rate) > _LEAST_PIVOT else _NEVER
    work.scratch.keys[variable] = key
    return key


@step
def nearest_key(form: Form, work: Work, touched: int, count: int, renew: bool) -> int:
    nearest, keys = _NEVER, work.scratch.keys
    if touched == ALL:
        for variable in range(count):
            nearest = min(nearest, rate_key(form, work, variable) if renew else keys[variable])
    for listed in work.scratch.touched[: max(touched, 0)]:
        nearest = min(nearest, rate_key(form, work, listed) if renew else keys[listed])
    return nearest


@step
def ratio_test(form: Form, work: Work, leaving: int, excess: float, touched: int) -> tuple[int, float, float]:
    """Move variables past breakpoints, nearest first, until one segment can absorb what is left of the excess.

    Gives that segment's variable (-1 if there is none), the dual step, and the variable's value before it enters.
    """
    variables, count, length = work.variables, padded(variables_in_use(form, work)), 0.0
    nearest = nearest_key(form, work, touched, count, True)
    while nearest < _NEVER:
        variable = index_of(nearest)
        rate, at = work.scratch.pivot_row[variable], signed(variables.at[variable])
        slope, onward = (variables.rise[variable], at + 1) if rate > 0 else (variables.fall[variable], at - 1)
        length = max(length, (slope - variables.price[variable]) / rate)
        move = variables.point[onward] - variables.point[at]
        if rate * move >= excess * (1 - 1e-12):
            variables.at[variable] = min(at, onward)
            return variable, length, variables.point[at]
        excess -= rate * move
        if variable != leaving:
            add_solved(form, work, work.factor.value, variable, -move)
        make_nonbasic(form, work, variable, onward)
        rate_key(form, work, variable)
        nearest = nearest_key(form, work, touched, count, False)
    return -1, 0.0, 0.0


@step
def move_prices(form: Form, work: Work, length: float, touched: int) -> None:
    """Take the dual step, and leave `pivot_row` zero."""
    price, pivot_row = work.variables.price, work.scratch.pivot_row
    if touched == ALL:
        for variable in range(padded(variables_in_use(form, work))):
            price[variable] += length * pivot_row[variable]
            pivot_row[variable] = 0
    for listed in work.scratch.touched[: max(touched, 0)]:
        price[listed] += length * pivot_row[listed]
        pivot_row[listed] = 0


@step
def pivot(form: Form, work: Work, place: int) -> bool:
    """Bring a basic variable to a breakpoint, or into another of its segments. In doubt, it stays and this is False."""
    variables, factor, column = work.variables, work.factor, work.scratch.column
    leaving, direction = signed(factor.variable[place]), 1.0 if factor.value[place] > factor.high[place] else -1.0
    segment = signed(variables.at[leaving])
    at = top_of(form, segment) if direction > 0 else segment
    make_nonbasic(form, work, leaving, at)
    listed = list_row(form, work, place)
    touched = find_pivot_row(form, work, listed, direction)
    entering, length, start = ratio_test(form, work, leaving, abs(factor.value[place] - variables.point[at]), touched)
    expected = direction * work.scratch.pivot_row[entering]
    move_prices(form, work, length, touched)
    sound = entering >= 0
    if sound and entering != leaving:
        solve_column(form, work, entering)
        sound = abs(column[place] - expected) <= 1e-6 * abs(expected)  # Or else the inverse has decayed.
        if sound:
            move = (factor.value[place] - variables.point[variables.at[leaving]]) / column[place]
            add_multiple(factor.value, -move, column, padded(factor.size[0]))
            factor.value[place] = start + move
            exchange(work, place, listed)
    if not sound:
        variables.at[leaving] = segment
    make_basic(form, work, entering if sound else leaving, place)
    return sound
