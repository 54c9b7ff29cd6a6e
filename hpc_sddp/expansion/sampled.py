"""The SDDP module on a large tree, which is known by samples."""

from collections.abc import Sequence

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.expansion.operation import OperatingCost, Request, Valuation
from hpc_sddp.expansion.real_costs import real_cost, surcharge
from hpc_sddp.sddp.backward import backward_pass
from hpc_sddp.sddp.estimate import Estimate
from hpc_sddp.sddp.first_starts import has_bases, with_first_bases
from hpc_sddp.sddp.forward import forward_pass
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.sddp.pooled_start import relaxation_for, with_bases_of, with_pooled_bases
from hpc_sddp.sddp.risk import is_averse
from hpc_sddp.sddp.sampling import training_sample
from hpc_sddp.sddp.selection import select_cuts
from hpc_sddp.sddp.stopping import has_stalled
from hpc_sddp.sddp.training import iterate
from hpc_sddp.sddp.trials import Trials
from hpc_sddp.sddp.upper_bound import luck_free_costs
from hpc_sddp.study.assembling.study import Study

_FEWEST_ITERATIONS = 6  # Of a plan's own policy, between two measurements of its cost.
_SCREENING_SCENARIOS = 48
_STALL_SCALE = 0.2  # Of the cost of operation. A search must prove more than its plan's own gap.


def improved(model: Model, policy: Policy, visited: Sequence[Trials], states: Floats) -> tuple[Policy, Floats, Floats]:
    """After a backward pass: the policy, and the cut and the bound at each initial state."""
    policy, cuts = backward_pass(model, policy, visited, states)
    return select_cuts(model, policy), cuts, cuts[:, 0] + (cuts[:, 1:] * states).sum(axis=1)


def started(model: Model, policy: Policy) -> Policy:
    """The policy, with a basis for each stage."""
    return policy if has_bases(policy) else with_first_bases(model, policy)


class Sampled:
    """Values a plan by its lower bound, which rises as the policy learns about it."""

    kind = "sampled passes"
    exact = False
    is_real = True
    work = 0

    def __init__(self, study: Study) -> None:
        self._model = study.model

    def value(self, policy: Policy, request: Request) -> Valuation:
        """One iteration of SDDP, whose forward scenarios are shared between the plans."""
        policy = started(self._model, policy)
        pooled = relaxation_for(self._model, policy)
        if pooled is None:
            return _two_passes(self._model, policy, request)
        valued = _two_passes(pooled, with_pooled_bases(policy, self._model, pooled), request)
        return valued._replace(policy=with_bases_of(policy, valued.policy))

    def operate(self, study: Study, policy: Policy, beaten: float) -> OperatingCost:
        """Each call trains half as long again as all those before, so that measuring takes a small part of the time."""
        settings = study.model.settings
        done = len(policy.history)
        for _ in range(max(1, min(max(_FEWEST_ITERATIONS, done // 2), settings.max_iterations - done))):
            policy, _ = iterate(study.model, policy, study.initial)
        lower = policy.history[-1].lower_bound
        is_spent = len(policy.history) >= settings.max_iterations
        is_final = is_spent or has_stalled(study.model, policy.history, _STALL_SCALE * abs(lower))
        if is_averse(study.model.risk):  # No sample bounds a nested risk measure from above.
            return OperatingCost(policy, lower, Estimate(np.nan, np.nan), is_final, surcharge(study, policy))
        if np.isfinite(beaten):  # Most plans lose even under training's rules, which are far quicker to follow.
            relaxed = Estimate.of(luck_free_costs(study.model, policy, study.initial, _SCREENING_SCENARIOS, draw=0))
            if relaxed.mean - relaxed.margin / 2 > beaten:
                return OperatingCost(policy, lower, relaxed, is_final)
        return OperatingCost(policy, lower, real_cost(study, policy), is_final)


def _two_passes(model: Model, policy: Policy, request: Request) -> Valuation:
    """The plans take the forward scenarios in turn. Plans that are near each other would learn the same from one."""
    scenarios = max(model.settings.forward, len(request.states))
    sample = training_sample(model, request.iteration, scenarios)
    owners = (request.iteration + np.arange(scenarios)) % len(request.states)
    policy, paths = forward_pass(model, policy, request.states[owners], sample)
    return Valuation(*improved(model, policy, paths.trials, request.states))
