"""The backward pass: solve every opening at each trial state, and hand the stage before a cut."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.common.task_queue import TaskQueue
from hpc_sddp.lp.solutions import Basis, Cuts, Job
from hpc_sddp.lp.uncertainty import Draws, weigh
from hpc_sddp.parallel.world import Parts
from hpc_sddp.sddp.cuts import aggregate
from hpc_sddp.sddp.model import Model, needed_keys
from hpc_sddp.sddp.policy import Policy, StagePolicy
from hpc_sddp.sddp.risk import adjusted_probabilities, is_averse
from hpc_sddp.sddp.trials import Trials, lay_out, longest_run


class Step(NamedTuple):
    cuts: Floats  # For each trial state, a constant and then slopes.
    counts: Ints
    known: StagePolicy  # With the lazy rows that were needed, and the first solve's basis to start from next time.


def backward_pass(model: Model, policy: Policy, trials: list[Trials]) -> Policy:
    stages, counts = list(policy.stages), []
    for index in range(len(stages) - 1, 0, -1):
        step = cuts_at(model, index, stages[index], stages[index].pool.active_cuts(), trials[index])
        pool, basis, learnt = stages[index - 1]
        stages[index - 1] = StagePolicy(pool.with_cuts(step.cuts, trials[index].states), basis, learnt)
        stages[index] = step.known
        counts.append(step.counts)
    return Policy(tuple(stages), policy.history, np.vstack([policy.counts, *counts]).sum(axis=0))


def first_stage_cuts(model: Model, policy: Policy, initial: Floats) -> tuple[Policy, Floats]:
    """A cut under the whole problem's cost at each initial state. No cut is set aside, so the bound never falls."""
    first, trials = policy.stages[0], Trials.at(initial, len(model.stages[0].uncertainty.probability))
    step = cuts_at(model, 0, first, first.pool.all_cuts(), trials)
    stages = (step.known, *policy.stages[1:])
    return Policy(stages, policy.history, policy.counts + step.counts.sum(axis=0)), step.cuts


def cuts_at(model: Model, index: int, known: StagePolicy, future: Cuts, trials: Trials) -> Step:
    """A task is one trial state with a run of openings."""
    (_, uncertainty, fresh), solver, states = model.stages[index], model.solver(index, known.learnt), trials.states
    probability, averse = uncertainty.probability, is_averse(model.risk)
    runs = lay_out(trials.openings, len(probability), longest_run(model.settings, len(states), len(probability)))
    job = Job(
        Draws(uncertainty, states, runs.trials, runs.openings), runs.starts, future, known.basis, fresh, trials.bases
    )

    def work(tasks: TaskQueue | range) -> Parts:
        batch = solver.work(job, tasks)
        taken, found = batch.taken, batch.solutions
        if averse:  # A risk measure can weigh the openings only once it has them all.
            places, weights, groups = taken.draws, np.ones(len(probability)), np.arange(len(taken.draws) + 1)
        else:
            places, weights, groups = taken.tasks, probability, taken.starts
        sums = weigh(uncertainty, found.value, found.slopes, runs.openings[taken.draws], weights, groups)
        return sums, places, np.array([batch.counts]), needed_keys(batch), *batch.basis

    def reduce(parts: Parts) -> Parts:
        sums, places, counts, *rest = parts
        if averse:
            values = np.empty((len(states), len(probability)))
            values[runs.trials[places], runs.openings[places]] = sums[:, 0]
            owners, weights = (
                runs.trials,
                adjusted_probabilities(values, probability, model.risk)[runs.trials, runs.openings],
            )
        else:
            owners, weights = runs.trials[runs.starts[:-1]], np.ones(len(places))
        return aggregate(sums, places, owners, weights, states), counts, *rest

    label = "backward" if index else "bound"
    if solver.takes_as_it_solves:
        cuts, counts, keys, status, tight = model.world.drain(runs.sizes, work, reduce, label)
    else:
        cuts, counts, keys, status, tight = model.world.share(len(runs.sizes), work, reduce, label)
    basis = Basis(status, tight) if len(status) else known.basis
    return Step(cuts, counts, StagePolicy(known.pool, basis, known.learnt).learning(keys))
