"""The SDDP module: values plans by one policy whose cuts hold for all of them."""

from typing import NamedTuple, Protocol

import numpy as np

from hpc_sddp.common.arrays import Array, Floats
from hpc_sddp.sddp.backward import backward_pass, first_stage_cuts
from hpc_sddp.sddp.forward import forward_pass, stratified
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.policy import Iteration, Policy
from hpc_sddp.sddp.risk import is_averse
from hpc_sddp.sddp.stopping import Estimate, recent_cost, stop_reason
from hpc_sddp.sddp.training import set_aside_dominated, with_first_bases


class Request(NamedTuple):
    """It is enough to show that the last plan costs more than `beaten`, or to know its cost within a tolerance."""

    states: Floats  # Each plan, as an initial state.
    iteration: int
    beaten: float
    tolerance: float
    starts: Array  # As the last valuation left them.


class Valuation(NamedTuple):
    policy: Policy
    cuts: Floats  # For each plan, under the cost of operation: a constant, then slopes by initial state.
    values: Floats  # By which the plans are compared.
    costs: list[Estimate | None]  # Of operating each, where that can be estimated.
    starts: Array = np.zeros((0, 0), np.int8)


class Module(Protocol):
    """A way to value plans."""

    kind: str
    exact: bool  # Whether a value is an upper bound. If not, it is a lower bound that training raises.
    work: int  # Roughly, the columns that one valuation solves for.

    def value(self, policy: Policy, request: Request) -> Valuation: ...


class Trainer(Protocol):
    def train(self, policy: Policy, state: Floats, iteration: int) -> Valuation:
        """Improve the policy for the chosen plan, and add to its history."""

    def trained(self, policy: Policy) -> str | None:
        """Why that training may end, once it may."""


def improved(model: Model, policy: Policy, visited: list[Floats], states: Floats) -> tuple[Policy, Floats, Floats]:
    """After a backward pass: the policy, and the cut and the bound at each initial state."""
    policy, cuts = first_stage_cuts(model, backward_pass(model, policy, visited), states)
    return set_aside_dominated(model, policy), cuts, cuts[:, 0] + (cuts[:, 1:] * states).sum(axis=1)


def started(model: Model, policy: Policy) -> Policy:
    return policy if any(len(stage.basis.status) for stage in policy.stages) else with_first_bases(model, policy)


def with_record(policy: Policy, bound: float, costs: Floats) -> Policy:
    return policy._replace(history=(*policy.history, Iteration(float(bound), costs, 0.0)))


class Sampled:
    """Each valuation is one iteration of SDDP, whose forward scenarios are shared out among the plans."""

    kind, exact, work = "sampled passes", False, 0

    def __init__(self, model: Model) -> None:
        self._model = model

    def value(self, policy: Policy, request: Request) -> Valuation:
        policy, cuts, bounds, costs = self._iterate(policy, request.states, request.iteration)
        return Valuation(policy, cuts, bounds, [self._shown(Estimate.of(sample)) for sample in costs])

    def train(self, policy: Policy, state: Floats, iteration: int) -> Valuation:
        policy, cuts, bounds, costs = self._iterate(policy, state[None].copy(), iteration)
        policy = with_record(policy, bounds[0], costs[0])
        return Valuation(policy, cuts, bounds, [self._shown(recent_cost(policy.history, self._model.settings))])

    def trained(self, policy: Policy) -> str | None:
        return stop_reason(policy.history, self._model.settings, self._model.risk)

    def _iterate(self, policy: Policy, states: Floats, iteration: int) -> tuple[Policy, Floats, Floats, Floats]:
        """All the plans meet the same scenarios, so that luck favours none."""
        model, each = self._model, max(1, self._model.settings.forward // len(states))
        uniform = np.tile(stratified(model, "forward", iteration, each), len(states))
        policy, paths = forward_pass(model, started(model, policy), states.repeat(each, axis=0), uniform)
        return *improved(model, policy, paths.states, states), paths.costs.reshape(len(states), each)

    def _shown(self, cost: Estimate) -> Estimate | None:
        return None if is_averse(self._model.risk) else cost  # A mean is not what a risk-averse bound bounds.
