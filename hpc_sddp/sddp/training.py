"""The training loop (Pereira and Pinto, 1991)."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from time import perf_counter
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats
from hpc_sddp.sddp.backward import backward_in_span, backward_pass, first_stage_cuts
from hpc_sddp.sddp.first_starts import has_bases, with_first_bases, with_typical_rows
from hpc_sddp.sddp.forward import forward_pass
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.overlap import lane_count
from hpc_sddp.sddp.policy import Iteration, Policy
from hpc_sddp.sddp.pooled_start import relaxation_for, with_bases_of, with_pooled_bases
from hpc_sddp.sddp.sampling import Sample, training_sample
from hpc_sddp.sddp.selection import select_cuts
from hpc_sddp.sddp.solver_log import SolverLog
from hpc_sddp.sddp.stopping import is_worth_measuring, stop_reason
from hpc_sddp.sddp.trials import Trials
from hpc_sddp.sddp.upper_bound import measure
from hpc_sddp.sddp.waves import lanes_of_span, spans_of_iteration


class _Costs(NamedTuple):
    """Of the forward scenarios, as an `Iteration` records them."""

    plain: Floats
    tilted: Floats


def train(model: Model, policy: Policy, initial: Floats) -> Iterator[Policy]:
    """Yield the policy after each iteration, until the stopping rule is met."""
    while stop_reason(model, policy) is None:
        policy, _ = iterate(model, policy, initial)
        if is_worth_measuring(model, policy):
            policy = with_measurement(model, policy, initial)
        yield policy


def iterate(model: Model, policy: Policy, initial: Floats) -> tuple[Policy, Floats]:
    """One forward and one backward pass. Also gives the cut (a constant, then slopes) at the initial state."""
    started = perf_counter()
    if not has_bases(policy):
        policy = with_first_bases(model, with_typical_rows(model, policy))

    relaxation = relaxation_for(model, policy)
    if relaxation is None:
        policy, cut, costs = _two_passes(model, policy, initial)
    else:
        pooled, cut, costs = _two_passes(relaxation, with_pooled_bases(policy, model, relaxation), initial)
        policy = with_bases_of(policy, pooled)
        costs = costs._replace(plain=np.zeros(0))  # What a relaxation costs is no upper bound.

    lower_bound = float(cut[0] + (cut[1:] * initial).sum())
    seconds = perf_counter() - started
    if policy.history:
        lower_bound = max(lower_bound, policy.history[-1].lower_bound)  # That may have rested on duals since dropped.
        seconds += policy.history[-1].seconds
    record = Iteration(lower_bound, costs.plain, seconds, costs.tilted)
    return policy._replace(history=(*policy.history, record)), cut


def with_measurement(model: Model, policy: Policy, initial: Floats) -> Policy:
    """The policy with its upper bound measured. The time counts as that of its last iteration."""
    started = perf_counter()
    measurement = measure(model, policy, initial)
    last = policy.history[-1]
    last = last._replace(seconds=last.seconds + perf_counter() - started)
    return policy._replace(history=(*policy.history[:-1], last), measurements=(*policy.measurements, measurement))


def _two_passes(model: Model, policy: Policy, initial: Floats) -> tuple[Policy, Floats, _Costs]:
    """Gives also the cut at the initial state."""
    scenarios = model.settings.forward
    sample_of = partial(training_sample, model, len(policy.history), scenarios, policy.history)
    sample = sample_of(0)
    policy, trajectories = forward_pass(model, policy, np.tile(initial, (scenarios, 1)), sample)
    spans = spans_of_iteration(model, len(policy.history))
    if spans is None:
        lanes = lane_count(model.settings, policy)
        policy, (cut,) = backward_pass(model, policy, trajectories.trials, initial[None].copy(), lanes)
    else:
        policy = short_passes(model, policy, trajectories.trials, spans, sample_of)
        policy, (cut,) = first_stage_cuts(model, policy, initial[None].copy(), SolverLog.empty())
    costs = _Costs((trajectories.costs - trajectories.luck)[sample.plain], trajectories.costs[~sample.plain])
    return select_cuts(model, policy), cut, costs


def short_passes(
    model: Model, policy: Policy, whole: Sequence[Trials], spans: Sequence[range], sample_of: Callable[[int], Sample]
) -> Policy:
    """Go forwards and backwards through each span, on branches from the trials of a `whole` forward pass."""
    for branch, span in enumerate(spans):
        trials = whole[span.start : span.stop]
        if branch:  # It starts some way before the span, or its first states would be those of the last branch.
            stages = range(max(0, span.start - 1 - len(span) // 2), span.stop)
            policy, found = forward_pass(model, policy, whole[stages.start].states, sample_of(branch), stages)
            trials = found.trials[-len(span) :]
        policy = backward_in_span(model, policy, trials, span, lanes_of_span(model, span))
    return policy
