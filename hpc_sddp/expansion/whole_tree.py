"""The SDDP module on a tree that is small enough to follow every branch, which gives a true upper bound."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.expansion.appraisal import stores_anything
from hpc_sddp.expansion.operation import OperatingCost, Request, Valuation
from hpc_sddp.expansion.sampled import improved, started
from hpc_sddp.lp.solutions import Job, Solutions
from hpc_sddp.lp.uncertainty import Draws, realise
from hpc_sddp.sddp.estimate import Estimate
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.sddp.risk import adjusted_probabilities
from hpc_sddp.sddp.solver_log import SolverLog
from hpc_sddp.sddp.trials import Trials
from hpc_sddp.study.assembling.known_state import SHARE
from hpc_sddp.study.assembling.study import Study
from hpc_sddp.study.simulating.dispatch import Dispatched, Dispatcher
from hpc_sddp.study.simulating.layout import ResultLayout
from hpc_sddp.study.simulating.simulation import Simulation

_MOST_SOLVES = 3000  # In one walk through the tree.
_MOST_WALKS = 10  # For one valuation. The master proposes a plan again if it still looks good.
_CLOSED = 1e-9


class Branches(NamedTuple):
    """A stage, solved for every opening at each of some states."""

    costs: Floats  # By state and opening.
    outgoing: Floats
    log: SolverLog


Branching = Callable[[Policy, int, Floats], Branches]


def is_small(study: Study) -> bool:
    """Whether every branch can be followed in each iteration."""
    return sum(_solves(study)) <= _MOST_SOLVES


def _solves(study: Study) -> list[int]:
    """By stage. The branches join again after a stage that hands on nothing but the shares."""
    solves, nodes = [], 1
    for stage, outgoing in zip(study.model.stages, study.states[1:], strict=True):
        solves.append(min(nodes * len(stage.uncertainty.probability), _MOST_SOLVES + 1))
        nodes = 1 if all(name.kind == SHARE for name in outgoing) else solves[-1]
    return solves


class WholeTree:
    """Values a plan by its policy's cost over every branch."""

    kind = "whole tree"
    exact = True
    is_real = True

    def __init__(self, study: Study) -> None:
        self._model = study.model
        self.work = int(np.dot(_solves(study), [len(stage.problem.cost) for stage in study.model.stages]))

    def value(self, policy: Policy, request: Request) -> Valuation:
        """Walk the tree until the plan is beaten, or its cost is known well enough."""
        for _ in range(_MOST_WALKS):
            policy, cuts, bound, cost = _iterate(self._model, policy, request.states)
            if bound >= request.beaten[0] or cost - bound <= max(request.tolerance, _CLOSED * abs(cost)):
                break
        return Valuation(policy, cuts, np.array([cost]))

    def operate(self, study: Study, policy: Policy, beaten: float) -> OperatingCost:
        """Train to the optimum, and then follow every branch under the real rules."""
        states = study.initial[None].copy()
        for _ in range(max(_MOST_WALKS, study.model.settings.max_iterations)):
            trained, _, bound, cost = _iterate(study.model, policy, states)
            if cost - bound <= _CLOSED * abs(cost):
                break
            policy = trained
        _, _, cost = _walk(study.model, policy, states, partial(_real_branch, study, Simulation(study).layout))
        # Where nothing is stored, each stage is solved to its own optimum, and so is the whole.
        lower = bound if stores_anything(study) else cost
        return OperatingCost(policy, min(lower, cost), Estimate(cost, 0.0), is_final=True)


def _iterate(model: Model, policy: Policy, states: Floats) -> tuple[Policy, Floats, float, float]:
    """The better policy, its cut and its bound, and the cost of the one before."""
    policy, visited, cost = _walk(model, started(model, policy), states, partial(_branch, model))
    policy, cuts, (bound,) = improved(model, policy, visited, states)
    return policy, cuts, float(bound), cost


def _walk(model: Model, policy: Policy, states: Floats, branch: Branching) -> tuple[Policy, list[Trials], float]:
    """The distinct states that enter each stage under the policy, and its cost by the study's measure of risk."""
    visited = []
    branches = []
    for index, stage in enumerate(model.stages):
        visited.append(Trials.at(np.ascontiguousarray(states), len(stage.uncertainty.probability)))
        solved = branch(policy, index, visited[-1].states)
        policy = solved.log.applied_to(policy)
        states, children = np.unique(solved.outgoing, axis=0, return_inverse=True)
        branches.append((solved.costs, children.reshape(solved.costs.shape)))
    future = np.zeros(len(states))
    for stage, (costs, children) in zip(model.stages[::-1], branches[::-1], strict=True):
        values = costs + stage.problem.future_weight * future[children]
        future = (values * adjusted_probabilities(values, stage.uncertainty.probability, model.risk)).sum(axis=1)
    return policy, visited, float(future[0])


def _branch(model: Model, policy: Policy, index: int, states: Floats) -> Branches:
    """Solve every opening at each state, as training does."""
    node = model.stages[index]
    stage = policy.stages[index]
    count = len(node.uncertainty.probability)
    draws = Draws(node.uncertainty, states, *np.divmod(np.arange(len(states) * count), count))
    job = Job(draws, np.arange(len(states) + 1) * count, stage.cuts.active_cuts(), stage.basis, node.fresh)

    def work(nodes: range) -> Branches:
        batch = model.solver(index, stage.lazy_rows).solve_tasks(job, nodes)
        log = SolverLog.empty()
        log.add(index, batch)
        return Branches(_costs(model, index, batch.solutions).reshape(-1, count), batch.solutions.state, log)

    return model.world.map(len(states), work, "tree")


def _real_branch(study: Study, layout: ResultLayout, policy: Policy, index: int, states: Floats) -> Branches:
    """Solve every opening at each state, as the simulation does."""
    uncertainty = study.model.stages[index].uncertainty
    count = len(uncertainty.probability)

    def work(nodes: range) -> Branches:
        incoming = states[nodes].repeat(count, axis=0)
        inputs = realise(uncertainty, incoming, np.arange(len(incoming)), np.tile(np.arange(count), len(nodes)))
        solved = Dispatcher(study, policy, index, layout).dispatch(incoming, inputs, None)
        return Branches(_costs(study.model, index, solved).reshape(-1, count), solved.state, SolverLog.empty())

    return study.world.map(len(states), work, "real tree")


def _costs(model: Model, index: int, solutions: Solutions | Dispatched) -> Floats:
    """What follows the last stage is worth what its cuts say, if it has any."""
    return solutions.value if index == len(model.stages) - 1 else solutions.cost
