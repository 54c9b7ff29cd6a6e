"""The few rows of the LP that hold cuts, and how a violated cut takes one."""

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.inverse import clear_row, first_slack, make_basic
from hpc_sddp.lp.kernel.pool import Pool, height_from, highest_above, raise_by
from hpc_sddp.lp.kernel.workspace import PRIMAL_TOLERANCE, Work, padded
from hpc_sddp.lp.solutions import Cuts

_CUTS_PER_SEARCH = 2
_LOOSE_CUTS_KEPT = 4


@step
def slack_of(form: Form, slot: int) -> int:
    return first_slack(form) + form.rows + slot


@step
def write_slot(form: Form, work: Work, cuts: Cuts, slot: int, cut: int) -> None:
    """The row is `future cost - slopes × state variables ≥ level`."""
    work.slots.cut[slot], coefficients = cut, work.slots.coefficients[slot]
    for index in range(form.stored):
        coefficients[index] = -cuts.slopes[cut, index] * form.state_unit[index] / form.money
    coefficients[form.stored] = 1


@step
def level_slot(form: Form, work: Work, cuts: Cuts, state: Floats, slot: int) -> None:
    level = height_from(cuts, work.slots.cut[slot], state, form.stored) / form.money
    work.variables.point[form.curves.first[slack_of(form, slot)]] = level


@step
def value_of(work: Work, variable: int) -> float:
    variables, row = work.variables, work.variables.row[variable]
    return work.factor.value[row] if row >= 0 else variables.point[variables.at[variable]]


@step
def free_slot(form: Form, work: Work) -> int:
    """The slot of the loosest cut, or a new one while few are loose. -1 when there is none."""
    factor, used = work.factor, work.factor.size[0] - form.rows
    loosest, most, loose = -1, -np.inf, 0
    for slot in range(used):
        row = work.variables.row[slack_of(form, slot)]
        if row >= 0 and factor.value[row] >= factor.low[row]:
            loose += 1
            if factor.value[row] - factor.low[row] > most:
                loosest, most = slot, factor.value[row] - factor.low[row]
    return used if loose < _LOOSE_CUTS_KEPT and used < len(work.slots.cut) else loosest


@step
def admit(form: Form, work: Work, slot: int) -> None:
    """Bring the basis up to date with a slot that was just written. Its slack is basic, so one row changes."""
    variables, factor, slack = work.variables, work.factor, slack_of(form, slot)
    row = variables.row[slack]
    if form.rows + slot == factor.size[0]:
        row = factor.size[0]
        factor.size[0] += 1
    clear_row(factor, row, form.rows + slot)
    target, width, activity, norm = factor.inverse[row], padded(factor.size[0]), 0.0, 0.0
    for variable in range(form.stored + 1):
        coefficient = work.slots.coefficients[slot, variable]
        activity += coefficient * variables.value[variable]
        if variables.row[variable] >= 0:
            source = factor.inverse[variables.row[variable]]
            for place in range(width):
                target[place] += coefficient * source[place]
    for place in range(width):
        norm += target[place] * target[place]
    factor.value[row], factor.weight[row], variables.price[slack] = activity, norm, 0
    make_basic(form, work, slack, row)


@step
def add_violated_cuts(form: Form, work: Work, cuts: Cuts, pool: Pool, state: Floats) -> int:
    """How many cuts came in: 0 when none is violated, and -1 when one is but no slot is free."""
    value, added = work.variables.value, 0
    for variable in range(form.stored + 1):
        value[variable] = value_of(work, variable)
    raise_by(pool, pool.level, pool.stored, value[: form.stored], pool.height)
    future = value[form.stored]
    threshold = (future + PRIMAL_TOLERANCE * (1 + abs(future))) * form.money
    while added < _CUTS_PER_SEARCH:
        place = highest_above(pool, threshold)
        if place < 0:
            break
        held = False
        for slot in range(work.factor.size[0] - form.rows):
            held |= work.slots.cut[slot] == pool.cut[place]
        if not held:
            slot = free_slot(form, work)
            if slot < 0:
                return added or -1
            write_slot(form, work, cuts, slot, pool.cut[place])
            level_slot(form, work, cuts, state, slot)
            admit(form, work, slot)
            added += 1
    return added
