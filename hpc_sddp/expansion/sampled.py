"""The SDDP module on a large tree, which is known by samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.expansion.operation import OperatingCost, Request, Valuation
from hpc_sddp.expansion.real_costs import real_cost, surcharge
from hpc_sddp.sddp.backward import backward_pass, first_stage_cuts, heights
from hpc_sddp.sddp.estimate import Estimate
from hpc_sddp.sddp.first_starts import has_bases, with_first_bases
from hpc_sddp.sddp.forward import forward_pass
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.sddp.pooled_start import relaxation_for, with_bases_of, with_pooled_bases
from hpc_sddp.sddp.risk import is_averse
from hpc_sddp.sddp.sampling import Sample, training_sample
from hpc_sddp.sddp.selection import select_cuts
from hpc_sddp.sddp.solver_log import SolverLog
from hpc_sddp.sddp.stopping import has_stalled
from hpc_sddp.sddp.training import iterate, short_passes
from hpc_sddp.sddp.trials import Trials
from hpc_sddp.sddp.upper_bound import luck_free_costs
from hpc_sddp.sddp.waves import left_of_wave, span_width, spans_of_wave
from hpc_sddp.study.assembling.study import Study

_FEWEST_ITERATIONS = 6  # Of a plan's own policy, between two measurements of its cost.
_ROUGH_ITERATIONS = 6  # Their plans are far from any good one, and get a single pass.
_FIRST_PASSES = 3  # Of a wave. Later ones are longer, as the plans differ by less.
_ITERATIONS_PER_PASS = 25
_MOST_PASSES = 9
_RECALLED_PASSES = 5  # What older plans taught is seldom used, and with their shares it takes much memory.
_SCREENING_SCENARIOS = 48
_STALL_SCALE = 0.2  # Of the cost of operation. A search must prove more than its plan's own gap.


def improved(model: Model, policy: Policy, visited: Sequence[Trials], states: Floats) -> tuple[Policy, Floats, Floats]:
    """After a backward pass: the policy, and the cut and the bound at each initial state."""
    policy, cuts = backward_pass(model, policy, visited, states)
    return select_cuts(model, policy), cuts, heights(cuts, states)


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
        self._model = study.model.recalling(_RECALLED_PASSES)

    def value(self, policy: Policy, request: Request) -> Valuation:
        """Some passes of SDDP, whose forward scenarios are shared between the plans."""
        policy = started(self._model, policy)
        pooled = relaxation_for(self._model, policy)
        if pooled is None:
            return _valued(self._model, policy, request)
        valued = _valued(pooled, with_pooled_bases(policy, self._model, pooled), request)
        return valued._replace(policy=with_bases_of(policy, valued.policy))

    def operate(self, study: Study, policy: Policy, beaten: float) -> OperatingCost:
        """Each call trains at least half as long again as all those before, so that measuring takes little time."""
        settings = study.model.settings
        done = len(policy.history)
        until = done + max(_FEWEST_ITERATIONS, done // 2)
        until += left_of_wave(study.model, until)
        for _ in range(max(1, min(until, settings.max_iterations) - done)):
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


def _valued(model: Model, policy: Policy, request: Request) -> Valuation:
    """A cut at each plan. What earlier plans taught lies well below it, so a long horizon needs a wave of its own."""
    width = span_width(model)
    if not width or request.iteration < _ROUGH_ITERATIONS:
        scenarios = _Scenarios(model, request.states, request.iteration)
        policy, paths = forward_pass(model, policy, scenarios.initial, scenarios.sample(0))
        return Valuation(*improved(model, policy, paths.trials, request.states))

    passes = min(_FIRST_PASSES + request.iteration // _ITERATIONS_PER_PASS, _MOST_PASSES)
    for part, spans in enumerate(spans_of_wave(len(model.stages), width, passes)):
        scenarios = _Scenarios(model, request.states, request.iteration * _MOST_PASSES + part)
        policy, paths = forward_pass(model, policy, scenarios.initial, scenarios.sample(0), range(spans[0].stop))
        policy = select_cuts(model, short_passes(model, policy, paths.trials, spans, scenarios.sample))
    policy, cuts = first_stage_cuts(model, policy, request.states, SolverLog.empty())
    return Valuation(policy, cuts, heights(cuts, request.states))


class _Scenarios(NamedTuple):
    """The plans take the forward scenarios in turn. Plans that are near each other would learn the same from one."""

    model: Model
    plans: Floats  # As initial states.
    draw: int

    @property
    def initial(self) -> Floats:
        """The state from which each scenario starts."""
        count = max(self.model.settings.forward, len(self.plans))
        return self.plans[(self.draw + np.arange(count)) % len(self.plans)]

    def sample(self, branch: int) -> Sample:
        return training_sample(self.model, self.draw, len(self.initial), branch=branch)
