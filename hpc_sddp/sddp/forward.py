"""The forward pass: follow the policy along sampled scenarios, to find the states worth a cut."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.lp.solutions import Job
from hpc_sddp.lp.uncertainty import Draws
from hpc_sddp.parallel.stopping import raise_if_stopping
from hpc_sddp.sddp.luck import estimated_values, luck_of
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.sddp.sampling import Sample, pick_openings
from hpc_sddp.sddp.solver_log import SolverLog
from hpc_sddp.sddp.trials import SideBySide, Trials

_MOST_KEPT_STATUSES = 64e6  # Past this, the scenarios' bases would cost more memory than they are worth.
POLICY_ROUNDS = 6  # Cuts made from the duals in a solve that decides. More lower the cost no further.


class Trajectories(NamedTuple):
    """Where the scenarios of a forward pass went."""

    trials: tuple[Trials, ...]  # For each stage that they passed.
    costs: Floats  # Discounted, by scenario.
    luck: Floats  # The part of each cost that its openings explain. Over plain scenarios its mean is zero.
    log: SolverLog


class _Sent(NamedTuple):
    """A rank's `Trajectories`, as they travel."""

    trials: SideBySide
    costs: Floats
    luck: Floats
    log: SolverLog


def forward_pass(
    model: Model, policy: Policy, initial: Floats, sample: Sample, stages: range | None = None
) -> tuple[Policy, Trajectories]:
    """Each scenario of the sample starts from its row of `initial`, and goes through these stages, or else all."""
    statuses = len(initial) * sum(len(stage.basis.status) for stage in policy.stages)
    keep_bases = statuses <= _MOST_KEPT_STATUSES

    def follow_some(scenarios: range) -> _Sent:
        found = follow(model, policy, initial[scenarios], sample.part(scenarios), stages, keep_bases)
        return _Sent(SideBySide.of(found.trials), found.costs, found.luck, found.log)

    def whole(joined: _Sent) -> Trajectories:
        return Trajectories(joined.trials.by_stage(), joined.costs, joined.luck, joined.log.merged())

    trajectories = model.world.map_reduce(len(initial), follow_some, whole, "forward", shared=True)
    return trajectories.log.applied_to(policy), trajectories


def follow(
    model: Model, policy: Policy, states: Floats, sample: Sample, stages: range | None = None, keep_bases: bool = False
) -> Trajectories:
    """On this rank alone, solve the stages in order. The state that leaves one enters the next."""
    scenarios = len(states)
    trials = []
    costs = np.zeros(scenarios)
    luck = np.zeros(scenarios)
    log = SolverLog.empty()
    discount = 1.0
    for index in stages or range(len(model.stages)):
        raise_if_stopping()
        node = model.stages[index]
        stage = policy.stages[index]
        probability = node.uncertainty.probability
        values = estimated_values(node, stage, states)
        openings = pick_openings(values, probability, model.risk, sample.uniform[index], sample.plain)
        job = Job(
            draws=Draws(node.uncertainty, states, np.arange(scenarios), openings),
            tasks=np.arange(scenarios + 1),
            cuts=stage.cuts.active_cuts(),
            start=stage.basis,
            fresh=0,
            kept=scenarios if keep_bases else 0,
            duals=policy.duals_after(index),
            rounds=POLICY_ROUNDS,
        )
        batch = model.solver(index, stage.lazy_rows).solve_tasks(job, range(scenarios))
        log.add(index, batch)
        trials.append(Trials(states, openings, batch.bases))

        is_last = index == len(model.stages) - 1  # What follows it is worth what its cuts say, if it has any.
        costs += discount * (batch.solutions.value if is_last else batch.solutions.cost)
        luck += discount * luck_of(values, probability, openings)
        discount *= node.problem.future_weight
        states = batch.solutions.state
    return Trajectories(tuple(trials), costs, luck, log)
