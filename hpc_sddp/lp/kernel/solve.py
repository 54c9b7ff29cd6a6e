"""One solve: move the bounds, pivot to a checked optimum, and record it."""

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.inverse import correct_basic_values
from hpc_sddp.lp.kernel.pool import Pool
from hpc_sddp.lp.kernel.products import clear
from hpc_sddp.lp.kernel.simplex import leaving_place, pivot
from hpc_sddp.lp.kernel.slots import add_violated_cuts, level_slot, slack_of
from hpc_sddp.lp.kernel.standing import take_values, top_of
from hpc_sddp.lp.kernel.start import factorise
from hpc_sddp.lp.kernel.verify import is_optimal, is_primal_feasible
from hpc_sddp.lp.kernel.workspace import Work
from hpc_sddp.lp.solutions import Cuts, Solutions

_PIVOTS_PER_ROW = 30  # A solve that takes more has stalled.
_ATTEMPTS = 4


@step
def solve(form: Form, work: Work, cuts: Cuts, pool: Pool, state: Floats, inverted: bool) -> tuple[bool, int]:
    """Gives whether an answer passed its checks, and the pivots.

    A small pivot costs the inverse some digits for good. So an answer that fails is corrected by its residual and
    given a new inverse, in turn.
    """
    total, optimal = 0, True
    for attempt in range(_ATTEMPTS):
        renew = (attempt % 2 == 0 or not optimal) if attempt else not inverted
        if renew and not factorise(form, work):
            break
        optimal, pivots = optimise(form, work, cuts, pool, state)
        total += pivots
        take_values(form, work)
        if optimal and is_primal_feasible(form, work) and is_optimal(form, work):
            return True, total
    return False, total


@step
def move_bounds(form: Form, work: Work, inputs: Floats, state: Floats) -> None:
    """Also copies the carried inputs into the outgoing state."""
    shifts, point = form.shifts, work.variables.point
    for at in shifts.point:
        point[at] = form.curves.point[at]
    for entry in range(len(shifts.point)):
        point[shifts.point[entry]] += shifts.value[entry] * inputs[shifts.input[entry]]
    carried = state[form.stored :]
    for index in range(len(carried)):
        carried[index] = inputs[np.uint64(form.carried[index])]


@step
def optimise(form: Form, work: Work, cuts: Cuts, pool: Pool, state: Floats) -> tuple[bool, int]:
    """Pivot until no bound and no cut is violated. Gives whether that was reached, and the pivots."""
    for slot in range(work.factor.size[0] - form.rows):
        level_slot(form, work, cuts, state, slot)
    correct_basic_values(form, work)
    pivots = 0
    for _ in range(_PIVOTS_PER_ROW * len(work.factor.value)):
        place = leaving_place(work.factor)
        if place >= 0:
            pivots += 1
            if not pivot(form, work, place):
                break
        else:
            added = add_violated_cuts(form, work, cuts, pool, state)
            if added <= 0:
                return added == 0, pivots
    return False, pivots


@step
def record(form: Form, work: Work, cuts: Cuts, found: Solutions, index: int) -> None:
    variables, curves, cost = work.variables, form.curves, 0.0
    for variable in range(form.first_slack):
        at = variables.at[variable]
        value = min(max(variables.value[variable], variables.point[at]), variables.point[top_of(form, at)])
        variables.value[variable] = value
        cost += curves.intercept[at] + curves.rate[at] * value if variable != form.stored else 0.0
    future = curves.rate[variables.at[form.stored]] * variables.value[form.stored]
    found.cost[index], found.value[index] = cost * form.money, (cost + future) * form.money
    for variable in range(form.stored):
        found.state[index, variable] = variables.value[variable] * form.state_unit[variable]
    find_slopes(form, work, cuts, found.slopes[index])
    if found.columns.shape[1]:
        find_detail(form, work, found.columns[index], found.duals[index])


@step
def find_slopes(form: Form, work: Work, cuts: Cuts, slopes: Floats) -> None:
    """An input acts through the breakpoints at which variables stand, and through the cuts that are tight."""
    variables, shifts = work.variables, form.shifts
    clear(slopes)
    for entry in range(len(shifts.point)):
        variable, at = shifts.variable[entry], shifts.point[entry]
        standing = (variables.at[variable] == at) & (variables.place[variable] < 0)
        reduced_cost = form.curves.rate[at] - variables.price[variable] if standing else 0.0
        slopes[shifts.input[entry]] += reduced_cost * form.money * shifts.value[entry]
    for slot in range(work.factor.size[0] - form.rows):
        if variables.place[slack_of(form, slot)] < 0:
            dual, carried = -variables.price[slack_of(form, slot)], cuts.slopes[work.slots.cut[slot], form.stored :]
            for place in range(len(carried)):
                slopes[np.uint64(form.carried[place])] += dual * carried[place]


@step
def find_detail(form: Form, work: Work, columns: Floats, duals: Floats) -> None:
    variables, members = work.variables, form.members
    for member in range(len(columns)):
        at, value = members.segment[member], variables.value[members.variable[member]]
        value = min(max(value, variables.point[at]), variables.point[top_of(form, at)])
        columns[member] = (value - members.offset[member]) / members.factor[member] * members.unit[member]
    for row in range(len(duals)):
        price = variables.price[form.first_slack + row] if variables.place[form.first_slack + row] < 0 else 0.0
        duals[row] = -price * form.money / members.unit[len(columns) + 1 + row]
