"""The backward pass: solve every opening at each trial state, and hand the stage before a cut."""

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.common.task_queue import TaskQueue
from hpc_sddp.lp.solutions import Cuts, Job
from hpc_sddp.lp.uncertainty import Draws, weigh
from hpc_sddp.parallel.world import Parts
from hpc_sddp.sddp.cuts import aggregate
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.notes import Notes, with_notes
from hpc_sddp.sddp.policy import Policy, StagePolicy
from hpc_sddp.sddp.risk import adjusted_probabilities, is_averse
from hpc_sddp.sddp.trials import Trials, lay_out, longest_run


def backward_pass(model: Model, policy: Policy, trials: list[Trials], initial: Floats) -> tuple[Policy, Floats]:
    """Gives also a cut under the whole problem's cost at each initial state."""
    stages, notes = list(policy.stages), Notes()
    for index in range(len(stages) - 1, 0, -1):
        cuts = _cuts_at(model, index, stages[index], stages[index].pool.active_cuts(), trials[index], notes)
        pool, basis, learnt = stages[index - 1]
        stages[index - 1] = StagePolicy(pool.with_cuts(cuts, trials[index].states), basis, learnt)
    return first_stage_cuts(model, policy._replace(stages=tuple(stages)), initial, notes)


def first_stage_cuts(model: Model, policy: Policy, initial: Floats, notes: Notes) -> tuple[Policy, Floats]:
    """The end of a backward pass. No cut is set aside here, so the bound never falls."""
    first, trials = policy.stages[0], Trials.at(initial, len(model.stages[0].uncertainty.probability))
    cuts, world = _cuts_at(model, 0, first, first.pool.all_cuts(), trials, notes), model.world
    return with_notes(policy, world.share(world.size, lambda _: notes.parts(), lambda parts: parts, "notes")), cuts


def _cuts_at(model: Model, index: int, known: StagePolicy, future: Cuts, trials: Trials, notes: Notes) -> Floats:
    """For each trial state, a constant and then slopes. A task is one trial state with a run of openings."""
    (_, uncertainty, fresh), solver, states = model.stages[index], model.solver(index, known.learnt), trials.states
    probability, averse = uncertainty.probability, is_averse(model.risk)
    runs = lay_out(trials.openings, len(probability), longest_run(model.settings, len(states), len(probability)))
    draws = Draws(uncertainty, states, runs.trials, runs.openings)
    job = Job(draws, runs.starts, future, known.basis, fresh, trials.bases)

    def work(tasks: TaskQueue | range) -> Parts:
        batch = solver.work(job, tasks)
        notes.add(index, batch)
        if len(batch.basis.status):
            notes.bases[index] = batch.basis
        taken, found = batch.taken, batch.solutions
        if averse:  # A risk measure can weigh the openings only once it has them all.
            places, weights, groups = taken.draws, np.ones(len(probability)), np.arange(len(taken.draws) + 1)
        else:
            places, weights, groups = taken.tasks, probability, taken.starts
        return weigh(uncertainty, found.value, found.slopes, runs.openings[taken.draws], weights, groups), places

    def reduce(parts: Parts) -> Parts:
        sums, places = parts
        assert len(places) == len(runs.trials if averse else runs.owners), "Each task must be done once."
        if not averse:
            return (aggregate(sums, places, runs.owners, np.ones(len(places)), states),)
        values = np.empty((len(states), len(probability)))
        values[runs.trials[places], runs.openings[places]] = sums[:, 0]
        weights = adjusted_probabilities(values, probability, model.risk)[runs.trials, runs.openings]
        return (aggregate(sums, places, runs.trials, weights, states),)

    label = "backward" if index else "bound"
    if solver.takes_as_it_solves:
        return model.world.drain(runs.longest_first, work, reduce, label)[0]
    return model.world.share(len(runs.owners), work, reduce, label)[0]
