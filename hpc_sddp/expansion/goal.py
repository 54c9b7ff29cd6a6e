"""How near the best plan a search must come."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.expansion.choices import Choices
from hpc_sddp.expansion.operation import Module
from hpc_sddp.expansion.state import BendersState
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.stopping import is_quick
from hpc_sddp.study.assembling.study import Study

USUAL_GAP = 1e-3
_SAMPLED_GAP = 1e-2  # The default where costs come from samples, and a finer one would seldom be proved.
_ROUNDING = 1e-9
_SMALL_WORK = 200_000
_FEW_CHOICES = 200
_POLISHING = 100  # Iterations that a small search may spend on the optimum itself, once it has met its gap.
_QUICK_ITERATIONS = 60  # Up to which a quick search from samples aims lower than its gap.


def is_within(gap: float, lower: float, upper: float) -> bool:
    """Whether a bound is short of a cost by at most this share of the cost."""
    return bool(np.isfinite(upper) and upper - lower <= max(gap, _ROUNDING) * abs(upper) + _ROUNDING)


class Goal(NamedTuple):
    """The gap that was asked for, and whether the case is so small that iterations cost next to nothing."""

    gap: float
    is_small: bool
    sampled: Model | None  # The relaxation, if its costs come from samples.

    @staticmethod
    def of(study: Study, choices: Choices, module: Module) -> "Goal":
        """The goal of a case."""
        settings = study.case.settings.expansion
        gap = settings.gap if module.exact or "gap" in settings.model_fields_set else _SAMPLED_GAP
        is_small = module.exact and module.work <= _SMALL_WORK and len(choices) <= _FEW_CHOICES
        return Goal(gap, is_small, sampled=None if module.exact else study.model)

    def aim(self, state: BendersState) -> float:
        """While that costs next to nothing, the default gap or less is taken as a wish for the optimum itself."""
        if self.sampled and self.gap <= _SAMPLED_GAP and is_quick(self.sampled, state.policy):
            return min(self.gap, USUAL_GAP) if len(state.records) < _QUICK_ITERATIONS else self.gap
        if not self.is_small or self.gap > USUAL_GAP:
            return self.gap
        met = sum(is_within(self.gap, record.lower_bound, record.cost) for record in state.records)
        return self.gap if met >= _POLISHING else 0.0
