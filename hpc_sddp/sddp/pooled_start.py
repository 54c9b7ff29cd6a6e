"""For how long training starts on pooled stocks, and how a policy passes to that relaxation and back."""

from itertools import accumulate
from math import ceil

import numpy as np

from hpc_sddp.lp.solutions import AT_LOWER, BASIC
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.policy import Policy

# Trial states for each exchange that a pooling allows. The more reservoirs, the longer it takes to value them apart.
# The finest pooling is nearly the real problem, and its bound rises the faster for longer.
_STATES_PER_EXCHANGE = (1.0, 3.0)


def relaxation_for(model: Model, policy: Policy) -> Model | None:
    """The pooled model on which the next iteration should train, if any. The coarsest pooling comes first."""
    done = max(len(policy.history), policy.stages[0].cuts.size // model.settings.forward)  # It may have come with cuts.
    return next((model.pooled(level) for level, end in enumerate(_phase_ends(model)) if done < end), None)


def pooled_iterations(model: Model) -> int:
    """How many a new policy trains on pooled stocks."""
    return max(_phase_ends(model), default=0)


def _phase_ends(model: Model) -> list[int]:
    if len(model.stages) < 3:  # There is one set of cuts, made at states of the real problem.
        return []
    levels = zip(_STATES_PER_EXCHANGE, model.stages[-1].poolings, strict=False)
    return list(accumulate(ceil(states * pooling.exchanges / model.settings.forward) for states, pooling in levels))


def with_pooled_bases(policy: Policy, model: Model, relaxation: Model) -> Policy:
    """The policy with each basis widened by the relaxation's further columns and rows."""
    stages = []
    for node, pooled, stage in zip(model.stages, relaxation.stages, policy.stages, strict=True):
        status = stage.basis.status
        if len(status):
            columns = len(node.problem.cost)
            lazy_rows = columns + 1 + node.problem.fixed_rows  # The future cost lies between the columns and the rows.
            exchanges = np.full(len(pooled.problem.cost) - columns, AT_LOWER, np.int8)
            groups = np.full(pooled.problem.fixed_rows - node.problem.fixed_rows, BASIC, np.int8)
            parts = [status[:columns], exchanges, status[columns:lazy_rows], groups, status[lazy_rows:]]
            status = np.concatenate(parts)
        stages.append(stage._replace(basis=stage.basis._replace(status=status)))
    return policy._replace(stages=tuple(stages))


def with_bases_of(real: Policy, pooled: Policy) -> Policy:
    """All that was learnt on the relaxation, with bases that fit the real problem."""
    stages = [stage._replace(basis=own.basis) for stage, own in zip(pooled.stages, real.stages, strict=True)]
    return pooled._replace(stages=tuple(stages))
