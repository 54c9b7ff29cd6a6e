"""The few rows of the LP that hold cuts, and how a violated cut takes one."""

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.form import Form
from hpc_sddp.lp.kernel.pool import Pool, height_from, highest_above, raise_by
from hpc_sddp.lp.kernel.products import clear, dot
from hpc_sddp.lp.kernel.standing import make_basic
from hpc_sddp.lp.kernel.workspace import PRIMAL_TOLERANCE, Work
from hpc_sddp.lp.solutions import Cuts

_CUTS_PER_SEARCH = 2
_LOOSE_CUTS_KEPT = 4


@step
def slack_of(form: Form, slot: int) -> int:
    return form.first_slack + form.rows + slot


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
def free_slot(form: Form, work: Work) -> int:
    """The slot of the loosest cut, or a new one while few are loose. -1 when there is none."""
    factor, used = work.factor, work.factor.size[0] - form.rows
    loosest, most, loose = -1, -np.inf, 0
    for slot in range(used):
        place = work.variables.place[slack_of(form, slot)]
        if place >= 0 and factor.value[place] >= factor.low[place]:
            loose += 1
            if factor.value[place] - factor.low[place] > most:
                loosest, most = slot, factor.value[place] - factor.low[place]
    return used if loose < _LOOSE_CUTS_KEPT and used < len(work.slots.cut) else loosest


@step
def admit(form: Form, work: Work, slot: int) -> None:
    """Bring the basis up to date with a slot just written. Its slack is basic, so one row of the inverse changes."""
    variables, factor, slack, own_row = work.variables, work.factor, slack_of(form, slot), form.rows + slot
    coefficients, by_place = work.slots.coefficients[slot], work.scratch.vector
    place = own_row if own_row == factor.size[0] else variables.place[slack]
    size = max(factor.size[0], own_row + 1)
    clear(by_place)
    for variable in range(form.stored + 1):
        if variables.place[variable] >= 0:
            by_place[variables.place[variable]] = coefficients[variable]
    clear(factor.inverse[own_row])
    factor.size[0] = size
    for row in range(size):
        factor.inverse[row, place] = -1.0 if row == own_row else dot(by_place, factor.inverse[row], size)
    factor.value[place], variables.price[slack] = dot(coefficients, variables.value, form.stored + 1), 0
    make_basic(form, work, slack, place)


@step
def add_violated_cuts(form: Form, work: Work, cuts: Cuts, pool: Pool, state: Floats) -> int:
    """How many cuts came in: 0 when none is violated, and -1 when one is but no slot is free."""
    variables, value, added = work.variables, work.variables.value, 0
    for variable in range(form.stored + 1):
        basic = variables.place[variable]
        value[variable] = work.factor.value[basic] if basic >= 0 else variables.point[variables.at[variable]]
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
