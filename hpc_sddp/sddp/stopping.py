"""When training has done enough."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.sddp.policy import Iteration
from hpc_sddp.sddp.risk import is_averse
from hpc_sddp.sddp.settings import PolicySettings, RiskSettings

_ROUNDING = 1e-7


class Estimate(NamedTuple):
    mean: float
    margin: float  # Half the width of the 95% confidence interval.

    @staticmethod
    def of(sample: Floats) -> "Estimate":
        error = sample.std(ddof=1) / np.sqrt(len(sample)) if len(sample) > 1 else 0.0
        return Estimate(float(sample.mean()), float(1.96 * error))


def recent_cost(history: Sequence[Iteration], settings: PolicySettings) -> Estimate:
    return Estimate.of(_recent_costs(history, settings))


def _recent_costs(history: Sequence[Iteration], settings: PolicySettings) -> Floats:
    """Of the last forward passes, since one alone is too small a sample to test anything."""
    return np.concatenate([iteration.forward_costs for iteration in history[-settings.stall_iterations :]])


def stop_reason(
    history: Sequence[Iteration], settings: PolicySettings, risk: RiskSettings, negligible: float = _ROUNDING
) -> str | None:
    if settings.stop == "converged" and has_stalled(history, settings, risk, negligible):
        if is_averse(risk):
            return "stalled"  # The forward mean estimates the expected cost, which is not what the bound bounds.
        cost = recent_cost(history, settings)
        if history[-1].lower_bound >= cost.mean - cost.margin - _ROUNDING * abs(cost.mean):
            return "converged"
    if len(history) >= settings.max_iterations:
        return "iterations" if settings.stop == "iterations" else "max_iterations"
    return None


def has_stalled(history: Sequence[Iteration], settings: PolicySettings, risk: RiskSettings, negligible: float) -> bool:
    """The less the cost varies between scenarios, the smaller the gain that still matters.

    A gain below the `negligible` share of the bound never does.
    """
    if len(history) <= settings.stall_iterations:
        return False
    now, before = history[-1].lower_bound, history[-1 - settings.stall_iterations].lower_bound
    scale = abs(now) if is_averse(risk) else min(abs(now), float(_recent_costs(history, settings).std()))
    return now - before <= max(settings.stall_tolerance * scale, negligible * abs(now))
