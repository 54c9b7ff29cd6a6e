"""The forward pass: follow the policy along sampled scenarios, to find the states worth a cut."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Array, Floats, Ints
from hpc_sddp.common.streams import stream
from hpc_sddp.lp.solutions import Bases, Job
from hpc_sddp.lp.uncertainty import Draws
from hpc_sddp.parallel.stopping import raise_if_stopping
from hpc_sddp.parallel.world import Parts
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.notes import NOTE_PARTS, Notes, with_notes
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.sddp.trials import Trials

_MOST_KEPT_STATUSES = 64e6  # Past this, the scenarios' bases would cost each rank more memory than they are worth.


class Trajectories(NamedTuple):
    trials: list[Trials]  # By stage.
    costs: Floats  # Discounted, by scenario.


def stratified(model: Model, purpose: str, iteration: int, scenarios: int) -> Floats:
    """Uniform numbers by stage and scenario. In each stage they cover [0, 1) evenly, so no opening waits long."""
    random = stream(model.settings.seed, purpose, iteration)
    strata = random.permuted(np.tile(np.arange(scenarios), (len(model.stages), 1)), axis=1)
    return (strata + random.random(strata.shape)) / scenarios


def forward_pass(model: Model, policy: Policy, initial: Floats, uniform: Floats) -> tuple[Policy, Trajectories]:
    """Each scenario starts from its row of `initial`."""
    openings = np.array([stage.uncertainty.pick(row) for stage, row in zip(model.stages, uniform, strict=True)])
    statuses = sum([len(known.basis.status) for known in policy.stages])
    keep = len(initial) * statuses <= _MOST_KEPT_STATUSES

    def work(scenarios: range) -> Parts:
        chosen = slice(scenarios.start, scenarios.stop)
        return _follow(model, policy, initial[chosen].copy(), openings[:, chosen].copy(), keep)

    costs, *parts = model.world.share(len(initial), work, lambda parts: parts, "forward")
    notes, by_stage = parts[:NOTE_PARTS], parts[NOTE_PARTS:]
    trials = list(map(Trials, by_stage[::3], openings, map(Bases, by_stage[1::3], by_stage[2::3])))
    return with_notes(policy, tuple(notes)), Trajectories(trials, costs)


def _follow(model: Model, policy: Policy, state: Floats, openings: Ints, keep: bool) -> Parts:
    """Costs and notes, and then for each stage the incoming states and the two arrays of bases."""
    scenarios, tasks, costs, discount = np.arange(len(state)), np.arange(len(state) + 1), np.zeros(len(state)), 1.0
    by_stage: list[Array] = []
    notes = Notes()
    for index, (stage, known) in enumerate(zip(model.stages, policy.stages, strict=True)):
        raise_if_stopping()
        draws = Draws(stage.uncertainty, state, scenarios, openings[index])
        job = Job(draws, tasks, known.pool.active_cuts(), known.basis, fresh=0, kept=keep * len(state))
        batch = model.solver(index, known.learnt).work(job, range(len(state)))
        by_stage += state, *batch.bases
        state = batch.solutions.state
        # What follows the last stage is worth what its cuts say, if it has any.
        costs += discount * (batch.solutions.value if stage is model.stages[-1] else batch.solutions.cost)
        discount *= stage.problem.future_weight
        notes.add(index, batch)
    return costs, *notes.parts(), *by_stage
