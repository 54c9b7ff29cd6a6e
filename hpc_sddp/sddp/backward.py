"""The backward pass: solve every opening at each trial state, and hand the stage before a cut."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Flags, Floats, Ints
from hpc_sddp.common.task_queue import Queueing, TaskQueue
from hpc_sddp.lp.duals import planes_of
from hpc_sddp.lp.solutions import Job
from hpc_sddp.lp.solver import Batch
from hpc_sddp.lp.uncertainty import Draws, weigh
from hpc_sddp.parallel.world import Lane, Reduction
from hpc_sddp.sddp.cuts import CutPool, aggregate
from hpc_sddp.sddp.dual_pool import DualPool, Filling, worth_keeping
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.overlap import backward_steps
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.sddp.risk import adjusted_probabilities, is_averse
from hpc_sddp.sddp.solver_log import SolverLog, WarmStart
from hpc_sddp.sddp.tasks import Tasks, longest_task, split_into_tasks
from hpc_sddp.sddp.trials import Trials

_ROUNDS = 2  # Cuts made from the duals in each solve. More cost as much as they gain.
_BOUND_ROUNDS = 8  # The first stage has few solves, and they give the bound.


def backward_pass(
    model: Model, policy: Policy, trials: Sequence[Trials], initial: Floats, lanes: int = 1
) -> tuple[Policy, Floats]:
    """From the last stage to the second, keep its duals and add cuts to the stage before.

    Gives also the `first_stage_cuts`.
    """
    log = SolverLog.empty()
    policy = _backwards(model, policy, trials[1:], range(1, len(model.stages)), lanes, log)
    return first_stage_cuts(model, policy, initial, log)


def backward_in_span(model: Model, policy: Policy, trials: Sequence[Trials], span: range, lanes: int) -> Policy:
    """The same for some consecutive stages alone, given their trials."""
    log = SolverLog.empty()
    policy = _backwards(model, policy, trials, span, lanes, log)
    return log.gathered(model.world).applied_to(policy)


def first_stage_cuts(model: Model, policy: Policy, initial: Floats, log: SolverLog) -> tuple[Policy, Floats]:
    """A cut under the whole problem's cost at each initial state. Its height there is the lower bound.

    Each is a row: a constant, and then slopes. Every cut of the first stage is used, selected or not.
    """
    trials = Trials.at(initial, model.stages[0].opening_count)
    (learnt,) = model.world.map_reduce_queued([_lane(model, policy, 0, trials, log)], "bound")
    policy = policy.with_stage(0, policy.stages[0]._replace(dual_pool=learnt.dual_pool))
    return log.gathered(model.world).applied_to(policy), learnt.bounding


def heights(cuts: Floats, states: Floats) -> Floats:
    """Of each cut, which is a constant and then slopes, at its own row of `states`."""
    return cuts[:, 0] + (cuts[:, 1:] * states).sum(axis=1)


def _backwards(
    model: Model, policy: Policy, trials: Sequence[Trials], span: range, lanes: int, log: SolverLog
) -> Policy:
    for step in backward_steps(span, lanes):
        work = [_lane(model, policy, index, trials[index - span.start], log) for index in step]
        for index, learnt in zip(step, model.world.map_reduce_queued(work, "backward"), strict=True):
            policy = policy.with_stage(index, policy.stages[index]._replace(dual_pool=learnt.dual_pool))
            policy = policy.with_stage(index - 1, policy.stages[index - 1]._replace(cuts=learnt.cuts))
            log.forget_uses(index)
    return policy


class _Terms(NamedTuple):
    """What a rank found in its tasks. They arrive in any order, so each row says where it belongs."""

    sums: Floats  # By task, or by solve under risk aversion: a weighted value, and its slopes by incoming state.
    positions: Ints
    planes: Floats  # Of the solves that the pool of duals wants.
    solves: Ints


class _Lesson(NamedTuple):
    """What the solves at some trial states teach."""

    cuts: Floats  # A constant, and then slopes.
    trials: Ints
    planes: Floats
    solves: Ints


class _Learnt(NamedTuple):
    """The pools, once they hold a stage's lesson. Each machine has them once."""

    dual_pool: DualPool
    filling: Filling | None
    cuts: CutPool  # Those of the stage before.
    bounding: Floats  # The first stage has none before it, and gives its cuts here instead.


def _lane(model: Model, policy: Policy, index: int, trials: Trials, log: SolverLog) -> Lane:
    """The work of solving every opening of a stage at each trial state, for one cut at each. It gives a `_Learnt`."""
    node = model.stages[index]
    stage = policy.stages[index]
    longest = longest_task(model.settings, len(trials.states), node.opening_count)
    tasks = split_into_tasks(trials.openings, node.opening_count, longest)
    job = Job(
        draws=Draws(node.uncertainty, trials.states, tasks.trials, tasks.openings),
        tasks=tasks.starts,
        cuts=stage.cuts.active_cuts() if index else stage.cuts.all_cuts(),
        start=stage.basis,
        fresh=node.fresh,
        nearer=trials.bases,
        duals=policy.duals_after(index),
        rounds=_ROUNDS if index else _BOUND_ROUNDS,
    )
    solver = model.solver(index, stage.lazy_rows)
    wanted = np.zeros(len(tasks.trials), bool)
    wanted[worth_keeping(len(wanted), model.room_for_duals(index, policy))] = True

    def solve(queue: TaskQueue | range) -> _Terms:
        batch = solver.solve_tasks(job, queue)
        log.add(index, batch)
        if len(batch.basis.status):
            log.warm_starts.append(WarmStart(index, batch.basis))
        return _terms(model, job, batch, wanted)

    queueing = Queueing(tasks.longest_first, groups=tasks.owners, batched=not solver.takes_as_it_solves)
    reduction = Reduction(
        combine=partial(_lesson, model, job, tasks),
        reduce=partial(_in_order, trials),
        keep=partial(_learnt, model, policy, index, trials),
        finish=_fill,
    )
    return Lane(queueing, solve, reduction)


def _terms(model: Model, job: Job, batch: Batch, wanted: Flags) -> _Terms:
    uncertainty = job.draws.uncertainty
    taken = batch.taken
    if is_averse(model.risk):  # A risk measure can weigh the openings only once it has them all.
        positions = taken.draws
        weights = np.ones(len(uncertainty.probability))
        groups = np.arange(len(taken.draws) + 1)
    else:
        positions = taken.tasks
        weights = uncertainty.probability
        groups = taken.starts
    openings = job.draws.openings[taken.draws]
    sums = weigh(uncertainty, batch.solutions.value, batch.solutions.slopes, openings, weights, groups)
    planes = planes_of(uncertainty, taken.inputs, batch.solutions.value, batch.solutions.slopes)
    kept = wanted[taken.draws]
    return _Terms(sums, positions, planes[kept], taken.draws[kept])


def _lesson(model: Model, job: Job, tasks: Tasks, terms: _Terms) -> _Lesson:
    """Sum the terms of some trial states, each of which has all of its own there."""
    states = job.draws.states
    if is_averse(model.risk):
        probability = job.draws.uncertainty.probability
        values = np.zeros((len(states), len(probability)))
        values[tasks.trials[terms.positions], tasks.openings[terms.positions]] = terms.sums[:, 0]
        trials = tasks.trials
        weights = adjusted_probabilities(values, probability, model.risk)[tasks.trials, tasks.openings]
    else:
        trials = tasks.owners
        weights = np.ones(len(trials))
    cuts, made_at = aggregate(terms.sums, terms.positions, trials, weights, states)
    return _Lesson(cuts, made_at, terms.planes, terms.solves)


def _in_order(trials: Trials, lesson: _Lesson) -> _Lesson:
    assert len(lesson.trials) == len(trials.states), "Each trial state must have one cut."
    by_trial = np.argsort(lesson.trials)
    return lesson._replace(cuts=lesson.cuts[by_trial], trials=lesson.trials[by_trial])


def _learnt(model: Model, policy: Policy, index: int, trials: Trials, lesson: _Lesson) -> _Learnt:
    recurring = partial(model.world.empty, recurring=True)  # A full pool of duals moves to new arrays of the same size.
    dual_pool = policy.stages[index].dual_pool
    if not dual_pool.duals.size:
        dual_pool = model.empty_dual_pools[index]
    planes = model.world.empty(lesson.planes.shape, np.float64)  # They are many, so sorting them is their one copy.
    lesson.planes.take(np.argsort(lesson.solves), axis=0, out=planes, mode="clip")
    dual_pool, filling = dual_pool.with_planes(planes, model.room_for_duals(index, policy), index, recurring)
    assert not filling or model.world.is_shared(dual_pool.duals.level), "A pool must be laid out for its world."
    if index == 0:
        return _Learnt(dual_pool, filling, CutPool.empty(0), bounding=lesson.cuts)
    cuts = policy.stages[index - 1].cuts.with_cuts(lesson.cuts, trials.states, model.world.empty)
    return _Learnt(dual_pool, filling, cuts, bounding=np.zeros((0, 0)))


def _fill(learnt: _Learnt, part: int, parts: int) -> None:
    if learnt.filling:
        learnt.filling.write(learnt.dual_pool.duals, part, parts)
