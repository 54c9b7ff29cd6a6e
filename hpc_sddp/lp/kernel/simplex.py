"""One iteration of the dual simplex, step by step."""

from typing import NamedTuple

from hpc_sddp.common.jit import step
from hpc_sddp.common.vectors import add_multiple, padded
from hpc_sddp.lp.kernel.factor import apply_flips, btran_unit, exchange, ftran, note_flip, refresh
from hpc_sddp.lp.kernel.form import StandardForm
from hpc_sddp.lp.kernel.inverse import ALL, list_entries
from hpc_sddp.lp.kernel.products import run_of
from hpc_sddp.lp.kernel.status import make_basic, make_nonbasic, segment_end
from hpc_sddp.lp.kernel.workspace import BasicVariables, Workspace, index_of, keyed, signed, variables_in_use

_LEAST_PIVOT = 1e-9
_SMALL_PIVOT = 1e-6  # A smaller one would spoil the factors, so its price gets the next tolerance.
_LOOSE_TOLERANCE = 1e-8
_NEVER = 0x7FF0 << 48  # The key of an infinite ratio.
_DENSE_SHARE = 8  # A vector loop over all the variables beats a list of more than one in this many.


class Entering(NamedTuple):
    """What the ratio test chose."""

    variable: int  # -1 if there is none.
    dual_step: float
    value: float  # Before it enters.
    flipped: bool  # Whether other variables passed breakpoints on the way.


@step
def leaving_position(basic: BasicVariables) -> int:
    """Pricing: the basis position with the largest weighted infeasibility, or -1."""
    best = 0
    for position in range(padded(basic.size[0])):
        below = basic.low[position] - basic.value[position]
        above = basic.value[position] - basic.high[position]
        excess = below if below > above else above
        best = max(best, keyed(excess * basic.weight[position], position) if excess > 0 else 0)
    return index_of(best) if best else -1


@step
def find_pivot_row(form: StandardForm, work: Workspace, listed: int, direction: float) -> int:
    """How fast each price changes as the duals move along the listed row of the inverse.

    `pivot_row` is zero on entry. Gives how many variables it put in `touched`, or else ALL.
    """
    rest = form.matrix.by_row
    scratch = work.scratch
    pivot_row = work.scratch.pivot_row
    for row in scratch.rows[:listed]:
        multiple = direction * scratch.inverse_row[row]
        for entry in range(rest.start[row], rest.start[row + 1]):
            pivot_row[rest.minor[entry]] += multiple * rest.value[entry]
        first, run = run_of(form, work, signed(row))
        if len(run):
            add_multiple(pivot_row[first:], multiple, run, len(run))
    count = variables_in_use(form, work)
    if listed * _DENSE_SHARE > work.basic.size[0]:
        return ALL
    return list_entries(pivot_row, count, 0.0, scratch.touched, count // _DENSE_SHARE)


@step
def rate_key(form: StandardForm, work: Workspace, variable: int) -> int:
    """Set and give the step at which a variable's price reaches its next slope. Of ties, a larger pivot is first."""
    variables = work.variables
    rate = work.scratch.pivot_row[variable]
    up = variables.slope_above[variable] - variables.price[variable]
    down = variables.price[variable] - variables.slope_below[variable]
    room = up if rate > 0 else down
    tight = form.harris_tolerance[variable]
    tolerance = tight if abs(rate) > _SMALL_PIVOT else _LOOSE_TOLERANCE
    ratio = ((room if room > 0 else 0.0) + tolerance) / abs(rate)
    key = keyed(ratio, signed(variable)) if abs(rate) > _LEAST_PIVOT else _NEVER
    work.scratch.keys[variable] = key
    return key


@step
def nearest_key(form: StandardForm, work: Workspace, touched: int, count: int, renew: bool) -> int:
    """The least key of the ratio test, worked out afresh if `renew`."""
    nearest = _NEVER
    keys = work.scratch.keys
    if touched == ALL:
        for variable in range(count):
            nearest = min(nearest, rate_key(form, work, variable) if renew else keys[variable])
    for listed in work.scratch.touched[: max(touched, 0)]:
        nearest = min(nearest, rate_key(form, work, listed) if renew else keys[listed])
    return nearest


@step
def ratio_test(form: StandardForm, work: Workspace, leaving: int, excess: float, touched: int) -> Entering:
    """Move variables past breakpoints, nearest first, until one segment can absorb what is left of the excess."""
    variables = work.variables
    count = padded(variables_in_use(form, work))
    dual_step = 0.0
    flipped = False
    nearest = nearest_key(form, work, touched, count, True)
    while nearest < _NEVER:
        variable = index_of(nearest)
        rate = work.scratch.pivot_row[variable]
        at = signed(variables.at[variable])
        slope = variables.slope_above[variable] if rate > 0 else variables.slope_below[variable]
        onward = at + 1 if rate > 0 else at - 1
        dual_step = max(dual_step, (slope - variables.price[variable]) / rate)
        move = variables.point[onward] - variables.point[at]
        if rate * move >= excess * (1 - 1e-12):
            variables.at[variable] = min(at, onward)
            return Entering(variable, dual_step, variables.point[at], flipped)
        excess -= rate * move
        if variable != leaving:
            note_flip(form, work, variable, -move)
            flipped = True
        make_nonbasic(form, work, variable, onward)
        rate_key(form, work, variable)
        nearest = nearest_key(form, work, touched, count, False)
    return Entering(-1, 0.0, 0.0, flipped)


@step
def move_prices(form: StandardForm, work: Workspace, dual_step: float, touched: int) -> None:
    """Take the dual step, and leave `pivot_row` zero."""
    price = work.variables.price
    pivot_row = work.scratch.pivot_row
    if touched == ALL:
        for variable in range(padded(variables_in_use(form, work))):
            price[variable] += dual_step * pivot_row[variable]
            pivot_row[variable] = 0
    for listed in work.scratch.touched[: max(touched, 0)]:
        price[listed] += dual_step * pivot_row[listed]
        pivot_row[listed] = 0


@step
def pivot(form: StandardForm, work: Workspace, position: int) -> bool:
    """Bring a basic variable to a breakpoint, or into another of its segments. In doubt, it stays and this is False."""
    variables = work.variables
    basic = work.basic
    if not refresh(form, work):
        return False
    listed = btran_unit(form, work, position)
    leaving = signed(basic.variable[position])
    direction = 1.0 if basic.value[position] > basic.high[position] else -1.0
    segment = signed(variables.at[leaving])
    at = segment_end(form, segment) if direction > 0 else segment
    make_nonbasic(form, work, leaving, at)
    touched = find_pivot_row(form, work, listed, direction)
    entering = ratio_test(form, work, leaving, abs(basic.value[position] - variables.point[at]), touched)
    if entering.flipped:
        apply_flips(form, work)
    expected = direction * work.scratch.pivot_row[entering.variable]
    move_prices(form, work, entering.dual_step, touched)
    sound = entering.variable >= 0
    if sound and entering.variable != leaving:
        element = ftran(form, work, entering.variable, position)
        sound = abs(element - expected) <= 1e-6 * abs(expected)  # Or else the inverse has decayed.
        if sound:
            move = (basic.value[position] - variables.point[variables.at[leaving]]) / element
            exchange(form, work, position, listed, element, move)
            basic.value[position] = entering.value + move
    if not sound:
        variables.at[leaving] = segment
    make_basic(form, work, entering.variable if sound else leaving, position)
    return sound
