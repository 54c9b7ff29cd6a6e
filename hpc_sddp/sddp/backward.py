"""The backward pass: solve every opening at each trial state, and hand the stage before a cut."""

from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.lp.solutions import Cuts
from hpc_sddp.parallel.world import Parts
from hpc_sddp.sddp.cuts import aggregate
from hpc_sddp.sddp.model import Model, needed_keys
from hpc_sddp.sddp.policy import Policy, StagePolicy
from hpc_sddp.sddp.risk import adjusted_probabilities, is_averse
from hpc_sddp.sddp.settings import PolicySettings
from hpc_sddp.sddp.uncertainty import realise, weigh


class Step(NamedTuple):
    cuts: Floats  # For each trial state, a constant and then slopes.
    counts: Ints
    keys: Ints  # Of the lazy rows that were needed.


def backward_pass(model: Model, policy: Policy, states: list[Floats]) -> Policy:
    stages, counts = list(policy.stages), []
    for index in range(len(stages) - 1, 0, -1):
        step = cuts_at(model, index, stages[index], stages[index].pool.active_cuts(), states[index - 1])
        pool, basis, learnt = stages[index - 1]
        stages[index - 1] = StagePolicy(pool.with_cuts(step.cuts, states[index - 1]), basis, learnt)
        stages[index] = stages[index].learning(step.keys)
        counts.append(step.counts)
    return Policy(tuple(stages), policy.history, np.vstack([policy.counts, *counts]).sum(axis=0))


def first_stage_cuts(model: Model, policy: Policy, initial: Floats) -> tuple[Policy, Floats]:
    """A cut under the whole problem's cost at each initial state. No cut is set aside, so the bound never falls."""
    first = policy.stages[0]
    step = cuts_at(model, 0, first, first.pool.all_cuts(), initial)
    stages = (first.learning(step.keys), *policy.stages[1:])
    return Policy(stages, policy.history, policy.counts + step.counts.sum(axis=0)), step.cuts


def cuts_at(model: Model, index: int, known: StagePolicy, future: Cuts, states: Floats) -> Step:
    """A task is one trial state with a run of openings."""
    uncertainty, fresh = model.stages[index].uncertainty, model.stages[index].fresh
    probability, averse = uncertainty.probability, is_averse(model.risk)
    runs = run_count(model.settings, len(probability))

    def work(tasks: range) -> Parts:
        trials, openings, starts = _layout(tasks, len(probability), runs)
        inputs = realise(uncertainty, states, trials, openings)
        batch = model.solver(index, known.learnt).solve(inputs, starts, future, known.basis, fresh=fresh)
        # A risk measure can weigh the openings only once it has them all.
        weights, groups = (np.ones(len(probability)), np.arange(len(trials) + 1)) if averse else (probability, starts)
        sums = weigh(uncertainty, batch.solutions.value, batch.solutions.slopes, openings, weights, groups)
        return sums, np.array([batch.counts]), needed_keys(batch)

    def reduce(parts: Parts) -> Parts:
        sums, counts, keys = parts
        if averse:
            weights = adjusted_probabilities(sums[:, 0].reshape(len(states), -1), probability, model.risk)
        else:
            weights = np.ones((len(states), runs))
        return aggregate(sums, weights, states), counts.sum(axis=0, keepdims=True), keys

    return Step(*model.world.share(len(states) * runs, work, reduce, "backward" if index else "bound"))


def run_count(settings: PolicySettings, openings: int) -> int:
    """Into how many runs a trial state's openings are split. The number of ranks has no say, or results would differ.

    Each run pays for a fresh start, so they are long unless there are too few tasks for a laptop, or so many forward
    scenarios that the study is meant for a cluster.
    """
    longest = settings.openings_per_task or (20 if 4 <= settings.forward < 32 else 5)
    return ceil(openings / longest)


@lru_cache(maxsize=4096)
def _layout(tasks: range, openings: int, runs: int) -> tuple[Ints, Ints, Ints]:
    """The trial state and the opening of each solve, and the solve at which each task starts."""
    trial, run = np.divmod(np.arange(tasks.start, tasks.stop + 1), runs)
    starts = trial * openings + run * openings // runs
    return *np.divmod(np.arange(starts[0], starts[-1]), openings), starts - starts[0]
