"""The backward pass: solve every opening at each trial state, and hand the stage before a cut."""

from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.lp.solutions import COLD, Basis, Cuts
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
    known: StagePolicy  # With the lazy rows that were needed, and the first solve's basis to start from next time.


def backward_pass(model: Model, policy: Policy, states: list[Floats]) -> Policy:
    stages, counts = list(policy.stages), []
    for index in range(len(stages) - 1, 0, -1):
        step = cuts_at(model, index, stages[index], stages[index].pool.active_cuts(), states[index - 1])
        pool, basis, learnt = stages[index - 1]
        stages[index - 1] = StagePolicy(pool.with_cuts(step.cuts, states[index - 1]), basis, learnt)
        stages[index] = step.known
        counts.append(step.counts)
    return Policy(tuple(stages), policy.history, np.vstack([policy.counts, *counts]).sum(axis=0))


def first_stage_cuts(model: Model, policy: Policy, initial: Floats) -> tuple[Policy, Floats]:
    """A cut under the whole problem's cost at each initial state. No cut is set aside, so the bound never falls."""
    first = policy.stages[0]
    step = cuts_at(model, 0, first, first.pool.all_cuts(), initial)
    stages = (step.known, *policy.stages[1:])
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
        return sums, np.array([batch.counts]), needed_keys(batch), *(COLD if tasks.start else batch.basis)

    def reduce(parts: Parts) -> Parts:
        sums, counts, *rest = parts
        if averse:
            in_turn = probability[_layout(range(runs), len(probability), runs)[1]]
            weights = adjusted_probabilities(sums[:, 0].reshape(len(states), -1), in_turn, model.risk)
        else:
            weights = np.ones((len(states), runs))
        return aggregate(sums, weights, states), counts.sum(axis=0, keepdims=True), *rest

    cuts, counts, keys, status, tight = model.world.share(
        len(states) * runs, work, reduce, "backward" if index else "bound"
    )
    basis = Basis(status, tight) if len(status) else known.basis
    return Step(cuts, counts, StagePolicy(known.pool, basis, known.learnt).learning(keys))


def run_count(settings: PolicySettings, openings: int) -> int:
    """Into how many runs a trial state's openings are split. The number of ranks has no say, or results would differ.

    Each run pays for a fresh start, so they are shortest only where there would be too few tasks for a laptop, or
    where so many forward scenarios suggest a cluster.
    """
    longest = settings.openings_per_task or (10 if 4 <= settings.forward < 32 else 5)
    return ceil(openings / longest)


@lru_cache(maxsize=4096)
def _layout(tasks: range, openings: int, runs: int) -> tuple[Ints, Ints, Ints]:
    """The trial state and the opening of each solve, and the solve at which each task starts.

    The openings go from wet to dry. Runs lead away from the middle one, where the stage's stored basis then comes from.
    """
    parts, wetter = np.array_split(np.arange(openings), runs), runs // 2
    parts = parts[wetter:] + [part[::-1] for part in reversed(parts[:wetter])]
    trial, run = np.divmod(np.arange(tasks.start, tasks.stop + 1), runs)
    starts = trial * openings + np.cumsum([0, *map(len, parts)])[run]
    trials, turns = np.divmod(np.arange(starts[0], starts[-1]), openings)
    return trials, np.concatenate(parts)[turns], starts - starts[0]
