"""The training loop."""

from collections.abc import Iterator
from contextlib import suppress
from time import perf_counter

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.lp.failure import Unsolved
from hpc_sddp.lp.solutions import COLD
from hpc_sddp.parallel.stopping import raise_if_stopping
from hpc_sddp.parallel.world import Parts
from hpc_sddp.sddp.backward import backward_pass
from hpc_sddp.sddp.forward import forward_pass, stratified
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.notes import Notes, with_notes
from hpc_sddp.sddp.policy import Iteration, Policy
from hpc_sddp.sddp.stopping import stop_reason

_UNRANKED_CUTS = 32  # Dominated cuts are looked for once a pool has gained this many.


def train(model: Model, policy: Policy, initial: Floats) -> Iterator[Policy]:
    """Yield the policy after each iteration, until the stopping rule is met."""
    while stop_reason(policy.history, model.settings, model.risk) is None:
        policy, _ = iterate(model, policy, initial)
        yield policy


def iterate(model: Model, policy: Policy, initial: Floats) -> tuple[Policy, Floats]:
    """One forward and one backward pass. Also gives the cut (a constant, then slopes) at the initial state."""
    started = perf_counter() - (policy.history[-1].seconds if policy.history else 0)
    if not any(len(stage.basis.status) for stage in policy.stages):
        policy = with_first_bases(model, with_typical_rows(model, policy))
    uniform = stratified(model, "forward", len(policy.history), model.settings.forward)
    policy, trajectories = forward_pass(model, policy, np.tile(initial, (model.settings.forward, 1)), uniform)
    policy, (cut,) = backward_pass(model, policy, trajectories.trials, initial[None].copy())
    policy = set_aside_dominated(model, policy)
    bound = float(cut[0] + (cut[1:] * initial).sum())
    record = Iteration(bound, trajectories.costs, perf_counter() - started)
    return policy._replace(history=(*policy.history, record)), cut


def with_typical_rows(model: Model, policy: Policy) -> Policy:
    """Learn the lazy rows that typical inputs need, or each scenario of the first pass would find them for itself."""
    if not any(stage.problem.lazy for stage in model.stages):
        return policy

    def work(indices: range) -> Parts:
        notes = Notes()
        for index in indices:
            known, typical = policy.stages[index], model.stages[index].problem.typical[None]
            with suppress(Unsolved):  # Typical inputs are not real ones, whose solve will tell.
                solver = model.solver(index, known.learnt)
                notes.add(index, solver.solve(typical, np.arange(2), known.pool.active_cuts(), COLD))
        return notes.parts()

    noted = with_notes(policy, model.world.share(len(model.stages), work, lambda parts: parts, "typical rows"))
    return noted._replace(counts=policy.counts)


def with_first_bases(model: Model, policy: Policy) -> Policy:
    def work(indices: range) -> Parts:
        notes = Notes()
        for index in indices:
            raise_if_stopping()
            known = policy.stages[index]
            notes.bases[index] = model.solver(index, known.learnt).first_basis(known.pool.active_cuts())
        return notes.parts()

    return with_notes(policy, model.world.share(len(model.stages), work, lambda parts: parts, "first bases"))


def set_aside_dominated(model: Model, policy: Policy) -> Policy:
    """Keep active only the cuts that are the highest at some visited state. The others may come back."""
    due = [index for index, (pool, _, _) in enumerate(policy.stages) if pool.size - len(pool.best) >= _UNRANKED_CUTS]
    if not due:
        return policy

    def work(tasks: range) -> Parts:
        return (np.concatenate([policy.stages[due[task]].pool.rank() for task in tasks]),)

    (best,) = model.world.share(len(due), work, lambda parts: parts, "ranking")
    stages = list(policy.stages)
    for index in due:
        pool = stages[index].pool
        stages[index], best = stages[index]._replace(pool=pool.ranked(best[: pool.size])), best[pool.size :]
    return policy._replace(stages=tuple(stages))
