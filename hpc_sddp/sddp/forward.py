"""The forward pass: follow the policy along sampled scenarios, to find the states worth a cut."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.common.streams import stream
from hpc_sddp.parallel.stopping import raise_if_stopping
from hpc_sddp.parallel.world import Parts
from hpc_sddp.sddp.model import Model, needed_keys
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.sddp.uncertainty import realise


class Trajectories(NamedTuple):
    states: list[Floats]  # For each stage, the outgoing state by scenario.
    costs: Floats  # Discounted, by scenario.


def stratified(model: Model, purpose: str, iteration: int, scenarios: int) -> Floats:
    """Uniform numbers by stage and scenario. In each stage they cover [0, 1) evenly, so no opening waits long."""
    random = stream(model.settings.seed, purpose, iteration)
    strata = random.permuted(np.tile(np.arange(scenarios), (len(model.stages), 1)), axis=1)
    return (strata + random.random(strata.shape)) / scenarios


def forward_pass(model: Model, policy: Policy, initial: Floats, uniform: Floats) -> tuple[Policy, Trajectories]:
    """Each scenario starts from its row of `initial`."""

    def work(scenarios: range) -> Parts:
        chosen = slice(scenarios.start, scenarios.stop)
        return _follow(model, policy, initial[chosen], uniform[:, chosen])

    states, costs, counts, keys = model.world.share(uniform.shape[1], work, lambda parts: parts, "forward")
    ends = np.cumsum([stage.problem.state_size for stage in model.stages])
    trajectories = Trajectories([part.copy() for part in np.split(states, ends[:-1], axis=1)], costs)
    return policy.learning(keys)._replace(counts=policy.counts + counts.sum(axis=0)), trajectories


def _follow(model: Model, policy: Policy, state: Floats, uniform: Floats) -> Parts:
    tasks, costs, discount = np.arange(len(state) + 1), np.zeros(len(state)), 1.0
    states, counts = [], []
    keys: list[Ints] = [np.zeros((0, 2), np.int64)]
    for index, (stage, known) in enumerate(zip(model.stages, policy.stages, strict=True)):
        raise_if_stopping()
        inputs = realise(stage.uncertainty, state, tasks[:-1], stage.uncertainty.pick(uniform[index]))
        batch = model.solver(index, known.learnt).solve(inputs, tasks, known.pool.active_cuts(), known.basis, fresh=0)
        state = batch.solutions.state
        # What follows the last stage is worth what its cuts say, if it has any.
        costs += discount * (batch.solutions.value if stage is model.stages[-1] else batch.solutions.cost)
        discount *= stage.problem.future_weight
        states.append(state)
        counts.append(batch.counts)
        if len(needed := needed_keys(batch)):
            keys.append(np.column_stack([np.full(len(needed), index), needed]))
    totals = np.sum(counts, axis=0, keepdims=True)
    return np.hstack(states), costs, totals, np.concatenate(keys)
