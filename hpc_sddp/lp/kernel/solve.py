"""One solve: move the bounds, and pivot to a checked optimum."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.jit import step
from hpc_sddp.lp.kernel.basis import correct_basic_values, factorise
from hpc_sddp.lp.kernel.form import StandardForm
from hpc_sddp.lp.kernel.pool import Pool
from hpc_sddp.lp.kernel.simplex import leaving_position, pivot
from hpc_sddp.lp.kernel.slots import add_violated_cuts, level_slot
from hpc_sddp.lp.kernel.status import take_values
from hpc_sddp.lp.kernel.verify import is_optimal, is_primal_feasible
from hpc_sddp.lp.kernel.workspace import Workspace, slots_in_use
from hpc_sddp.lp.solutions import Cuts

_SPARE_PIVOTS = 2000  # A solve that takes more than these two allow has stalled among ties, which HiGHS perturbs.
_PIVOTS_PER_ROW = 2
_ATTEMPTS = 4
_PIVOTS_BETWEEN_SEARCHES = 32  # In a large stage. Pivots that a later cut undoes cost more than looking for it early.


class Pivoted(NamedTuple):
    """How a run of pivots ended."""

    optimal: bool
    pivots: int


@step
def solve(form: StandardForm, work: Workspace, cuts: Cuts, pool: Pool, state: Floats, inverted: bool) -> Pivoted:
    """Solve from the basis in `work`. The answer counts as optimal only if it passes its checks.

    A small pivot costs the inverse some digits for good. So an answer that fails is corrected by its residual and
    given a new inverse, in turn.
    """
    total = 0
    optimal = True
    for attempt in range(_ATTEMPTS):
        renew = (attempt % 2 == 0 or not optimal) if attempt else not inverted
        if renew and not factorise(form, work):
            break
        outcome = optimise(form, work, cuts, pool, state)
        optimal = outcome.optimal
        total += outcome.pivots
        take_values(form, work)
        if optimal and is_primal_feasible(form, work) and is_optimal(form, work):
            return Pivoted(True, total)
        if total > most_pivots(work):
            break
    return Pivoted(False, total)


@step
def most_pivots(work: Workspace) -> int:
    """A solve that takes so many has stalled."""
    return _SPARE_PIVOTS + _PIVOTS_PER_ROW * len(work.basic.value)


@step
def move_bounds(form: StandardForm, work: Workspace, inputs: Floats, state: Floats) -> None:
    """Move the breakpoints that follow the inputs, and copy the carried inputs into the outgoing state."""
    shifts = form.shifts
    point = work.variables.point
    for at in shifts.point:
        point[at] = form.curves.point[at]
    for entry in range(len(shifts.point)):
        point[shifts.point[entry]] += shifts.value[entry] * inputs[shifts.input[entry]]
    carried = state[form.state_count :]
    for index in range(len(carried)):
        carried[index] = inputs[np.uint64(form.carried[index])]


@step
def optimise(form: StandardForm, work: Workspace, cuts: Cuts, pool: Pool, state: Floats) -> Pivoted:
    """Pivot until no bound and no cut is violated."""
    for slot in range(slots_in_use(form, work)):
        level_slot(form, work, state, slot)
    correct_basic_values(form, work)
    pivots = 0
    searched_at = 0
    for _ in range(most_pivots(work)):
        position = leaving_position(work.basic)
        is_feasible = position < 0
        if is_feasible or (form.is_sparse and pivots >= searched_at + _PIVOTS_BETWEEN_SEARCHES):
            searched_at = pivots
            added = add_violated_cuts(form, work, cuts, pool, state, is_feasible)
            if is_feasible and added <= 0:
                return Pivoted(added == 0, pivots)
        else:
            pivots += 1
            if not pivot(form, work, position):
                break
    return Pivoted(False, pivots)
