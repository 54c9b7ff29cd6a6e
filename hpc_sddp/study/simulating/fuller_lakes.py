"""Makes cuts at the states that keeping water leads to, where more water can be a burden.

Training breaks ties in no set way, and may empty a lake every time. Its cuts then know nothing of the flood that a
full one would bring, and so cannot tell the simulation whether keeping the water is really free.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Flags, Floats
from hpc_sddp.lp.uncertainty import realise
from hpc_sddp.parallel.stopping import raise_if_stopping
from hpc_sddp.sddp.backward import backward_pass
from hpc_sddp.sddp.policy import Policy
from hpc_sddp.sddp.sampling import stratified
from hpc_sddp.sddp.trials import Trials
from hpc_sddp.study.assembling.study import Study
from hpc_sddp.study.simulating.answers import Answers, Future
from hpc_sddp.study.simulating.ties import TieBreaker
from hpc_sddp.system.hydro.keeping import burdened_lakes

_MOST_PASSES = 12
_SAME = 1e-7


class _Paths(NamedTuple):
    """By scenario."""

    states: list[Floats]  # One item for each scenario and stage, in that order: the state that enters it.
    beyond: Flags  # Whether a tie took some such lake above every state that has a cut.


def with_cuts_at_fuller_lakes(study: Study, policy: Policy) -> Policy:
    """The policy itself, unless ties lead beyond what it knows. Its cuts stay valid."""
    if not (study.case.system.uses("hydro") and study.case.system.derived(burdened_lakes).any()):
        return policy
    model = study.model
    count = 1 if model.is_certain else model.settings.forward
    for number in range(_MOST_PASSES):
        uniform = stratified(model, "fuller lakes", number, count)
        paths = study.world.map(count, partial(_follow, study, policy, uniform), "fuller lakes")
        if number == 0 and not paths.beyond.any():
            break
        states = [np.array(paths.states[index :: len(model.stages)]) for index in range(len(model.stages))]
        trials = tuple(Trials.at(each, node.opening_count) for each, node in zip(states, model.stages, strict=True))
        before = _future_costs(policy, states)
        policy, _ = backward_pass(model, policy, trials, study.initial[None].copy())
        if np.allclose(_future_costs(policy, states), before, rtol=_SAME):
            break
    return policy


def _follow(study: Study, policy: Policy, uniform: Floats, scenarios: range) -> _Paths:
    states = [np.tile(study.initial, (len(scenarios), 1))]
    beyond = np.zeros(len(scenarios), bool)
    for index, (node, known) in enumerate(zip(study.model.stages[:-1], policy.stages, strict=False)):
        raise_if_stopping()
        openings = node.uncertainty.pick(uniform[index, scenarios])
        inputs = realise(node.uncertainty, states[-1], np.arange(len(scenarios)), openings)
        solver = study.model.solver(index, known.lazy_rows)
        future = Future.after(policy, index)
        answers = Answers.of(solver, inputs, future, known.basis, exact=False)
        relaxed = replace(solver.problem, integer=np.zeros_like(solver.problem.integer))
        ties = TieBreaker(study.built[index].stage, relaxed, future, study.model.solver_for, known.cuts.visited[:0])
        fullest = known.cuts.visited[: known.cuts.size].max(axis=0, initial=-np.inf)
        known_up_to = np.maximum(answers.solutions.state, fullest)
        ties.choose(answers)
        rise = answers.solutions.state - known_up_to
        beyond |= (rise > _SAME * (1 + np.abs(known_up_to)))[:, ties.burdened].any(axis=1)
        states.append(answers.solutions.state)
    return _Paths([state[row] for row in range(len(scenarios)) for state in states], beyond)


def _future_costs(policy: Policy, states: list[Floats]) -> Floats:
    """What each stage's cuts say at the states that leave it."""
    heights = [
        (stage.cuts.constant[: stage.cuts.size] + (stage.cuts.slopes[: stage.cuts.size] * state).sum(axis=1)).max()
        for stage, leaving in zip(policy.stages, states[1:], strict=False)
        for state in leaving
    ]
    return np.array(heights)
