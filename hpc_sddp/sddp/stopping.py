"""When training has done enough."""

from collections.abc import Sequence

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.sddp.estimate import Estimate, is_within
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.policy import Iteration, Policy
from hpc_sddp.sddp.risk import is_averse
from hpc_sddp.sddp.settings import PolicySettings
from hpc_sddp.sddp.waves import left_of_wave

_ROUNDING = 1e-7  # Of the bound.
_RECENT_SHARE = 0.2  # Of the iterations. Earlier policies say little about the present one.
_FEWEST_RECENT = 5
# Of the iterations between two measurements. The first holds once the bound has risen to meet the last one.
_LEAST_GROWTH = 1.05
_USUAL_GROWTH = 1.3

# A study that has met its gap trains on for as long as its bound rises, if that takes a laptop only some seconds.
# Work is counted in rows solved, as a clock would make results differ between runs.
_SMALL_WORK = 6e6
_WORK_OF_A_STEP = 300  # What a stage costs in each iteration, apart from its solves.


def stop_reason(model: Model, policy: Policy) -> str | None:
    """Why training ends here, or None if it goes on."""
    settings = model.settings
    if settings.stop == "converged" and policy.history:
        if is_averse(model.risk):  # No sample bounds a nested risk measure from above.
            if has_stalled(model, policy.history, abs(policy.history[-1].lower_bound)) and _is_polished(model, policy):
                return "stalled"
        elif _is_proven(policy, settings) and _is_polished(model, policy):
            return "converged"
    if len(policy.history) >= settings.max_iterations:
        return "iterations" if settings.stop == "iterations" else "max_iterations"
    return None


def is_worth_measuring(model: Model, policy: Policy) -> bool:
    """Whether a measurement of the upper bound is likely to end training now."""
    if model.settings.stop != "converged" or is_averse(model.risk):
        return False
    if left_of_wave(model, len(policy.history)) or not _is_polished(model, policy):
        return False
    lower_bound = policy.history[-1].lower_bound
    if policy.measurements:
        last = policy.measurements[-1]
        growth = len(policy.history) / last.iteration
        if growth >= _LEAST_GROWTH and is_within(last.cost.mean + last.cost.margin, lower_bound, model.settings.gap):
            return True
        if growth < _USUAL_GROWTH:
            return False
    cost = recent_cost(policy.history[-1:] if model.is_certain else policy.history)
    return cost is not None and is_within(cost.mean - cost.margin / 2, lower_bound, model.settings.gap)


def recent_cost(history: Sequence[Iteration]) -> Estimate | None:
    """The mean cost in the plain scenarios of the last forward passes, if they had any."""
    costs = _recent_costs(history)
    return Estimate.of(costs) if len(costs) else None


def has_stalled(model: Model, history: Sequence[Iteration], scale: float) -> bool:
    """Whether the bound's gain over the last `stall_iterations` is under `stall_tolerance` of the scale."""
    settings = model.settings
    if len(history) <= settings.stall_iterations or left_of_wave(model, len(history)):
        return False
    now = history[-1].lower_bound
    before = history[-1 - settings.stall_iterations].lower_bound
    return now - before <= settings.stall_tolerance * scale or is_within(now, before, _ROUNDING)


def is_quick(model: Model, policy: Policy) -> bool:
    """Whether all the training so far takes a laptop only some seconds."""
    rows = np.mean([node.problem.fixed_rows + len(node.problem.state_columns) for node in model.stages])
    work = policy.counts.solves * rows + len(policy.history) * len(model.stages) * _WORK_OF_A_STEP
    return bool(work < _SMALL_WORK)


def _recent_costs(history: Sequence[Iteration]) -> Floats:
    count = max(_FEWEST_RECENT, int(_RECENT_SHARE * len(history)))
    return np.concatenate([iteration.forward_costs for iteration in history[-count:]])


def _is_proven(policy: Policy, settings: PolicySettings) -> bool:
    """Whether the whole interval of the present policy's measured cost is within the gap."""
    measured = policy.measured
    if measured is None:
        return False
    return is_within(
        measured.cost.mean + measured.cost.margin, policy.history[-1].lower_bound, settings.gap + _ROUNDING
    )


def _is_polished(model: Model, policy: Policy) -> bool:
    """Whether more digits are either not to be had, or would take more than a few seconds."""
    last = policy.history[-1]
    if model.is_certain and len(last.forward_costs) and is_within(last.forward_costs[0], last.lower_bound, _ROUNDING):
        return True
    if not is_quick(model, policy):
        return True
    costs = _recent_costs(policy.history)
    unexplained = float(costs.std()) if len(costs) and not is_averse(model.risk) else 0.0
    return has_stalled(model, policy.history, min(unexplained, abs(last.lower_bound)))
