"""The few rows of the LP that hold cuts, and how a violated cut takes one."""

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.jit import step
from hpc_sddp.common.vectors import dot
from hpc_sddp.lp.dual_search import LEAST_LIFT, make_cut
from hpc_sddp.lp.kernel.basis import admit
from hpc_sddp.lp.kernel.form import StandardForm
from hpc_sddp.lp.kernel.pool import Pool, highest_above, raise_by
from hpc_sddp.lp.kernel.workspace import PRIMAL_TOLERANCE, Workspace, slack_of, slots_in_use
from hpc_sddp.lp.solutions import MADE, Cuts

_CUTS_PER_SEARCH = 2
_LOOSE_CUTS_KEPT = 4


@step
def write_slot(form: StandardForm, work: Workspace, cuts: Cuts, slot: int, cut: int) -> None:
    """Put one of the job's cuts in a slot."""
    _write_row(form, work, slot, cut, cuts.constant[cut], cuts.slopes[cut])


@step
def _write_row(form: StandardForm, work: Workspace, slot: int, cut: int, constant: float, slopes: Floats) -> None:
    """The row is `future cost - slopes × state variables ≥ level`."""
    work.slots.cut[slot] = cut
    work.slots.constant[slot] = constant
    coefficients = work.slots.coefficients[slot]
    for index in range(form.state_count):
        coefficients[index] = -slopes[index] * form.state_unit[index] / form.money
    coefficients[form.state_count] = 1
    carried = work.slots.carried[slot]
    carried_slopes = slopes[form.state_count :]
    for index in range(len(carried)):
        carried[index] = carried_slopes[index]


@step
def level_slot(form: StandardForm, work: Workspace, state: Floats, slot: int) -> None:
    """Set a slot's level: its cut's constant and the terms of the carried inputs."""
    level = work.slots.constant[slot] + dot(work.slots.carried[slot], state[form.state_count :], len(form.carried))
    work.variables.point[form.curves.first[slack_of(form, slot)]] = level / form.money


@step
def free_slot(form: StandardForm, work: Workspace) -> int:
    """The slot of the loosest cut, or a new one while few are loose. -1 when there is none."""
    basic = work.basic
    used = slots_in_use(form, work)
    loosest = -1
    most = -np.inf
    loose = 0
    for slot in range(used):
        position = work.variables.position[slack_of(form, slot)]
        if position >= 0 and basic.value[position] >= basic.low[position]:
            loose += 1
            if basic.value[position] - basic.low[position] > most:
                loosest = slot
                most = basic.value[position] - basic.low[position]
    return used if loose < _LOOSE_CUTS_KEPT and used < len(work.slots.cut) else loosest


@step
def add_violated_cuts(
    form: StandardForm, work: Workspace, cuts: Cuts, pool: Pool, state: Floats, is_feasible: bool
) -> int:
    """How many cuts came in: 0 when none is violated, and -1 when one is but no slot is free.

    Once none of the job's cuts is violated, one is made from the duals. That uses up a round only at a feasible point.
    """
    variables = work.variables
    value = work.variables.value
    added = 0
    for variable in range(form.state_count + 1):
        position = variables.position[variable]
        value[variable] = work.basic.value[position] if position >= 0 else variables.point[variables.at[variable]]
    raise_by(pool, pool.level, pool.stored, value[: form.state_count], pool.height)
    future = value[form.state_count]
    threshold = (future + PRIMAL_TOLERANCE * (1 + abs(future))) * form.money
    while added < _CUTS_PER_SEARCH:
        entry = highest_above(pool, threshold)
        if entry >= 0:
            cut = pool.cut[entry]
            if _is_held(form, work, cut):
                continue
            constant = cuts.constant[cut]
            slopes = cuts.slopes[cut]
        elif added == 0 and _makes_violated_cut(form, work, pool, state, is_feasible):
            cut = MADE
            constant = pool.search.cut[0]
            slopes = pool.search.cut[1:]
        else:
            break
        slot = free_slot(form, work)
        if slot < 0:
            return added or -1
        _write_row(form, work, slot, cut, constant, slopes)
        level_slot(form, work, state, slot)
        admit(form, work, slot)
        added += 1
    return added


@step
def _is_held(form: StandardForm, work: Workspace, cut: int) -> bool:
    held = False
    for slot in range(slots_in_use(form, work)):
        held |= work.slots.cut[slot] == cut
    return held


@step
def _makes_violated_cut(form: StandardForm, work: Workspace, pool: Pool, state: Floats, uses_round: bool) -> bool:
    """Make a cut from the duals at the outgoing state, if this solve may, and say whether it lifts the future cost."""
    if pool.rounds[0] <= 0:
        return False
    pool.rounds[0] -= uses_round
    value = work.variables.value
    for variable in range(form.state_count):
        state[variable] = value[variable] * form.state_unit[variable]
    future = value[form.state_count]
    return make_cut(pool.duals, pool.search, state) > (future + LEAST_LIFT * (1 + abs(future))) * form.money
