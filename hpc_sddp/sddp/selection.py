"""Level-1 cut selection with a limited memory (de Matos, Philpott and Finardi, 2015)."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Ints
from hpc_sddp.lp.solutions import Basis
from hpc_sddp.sddp.cuts import CutPool
from hpc_sddp.sddp.model import Model
from hpc_sddp.sddp.policy import Policy

_CUTS_BETWEEN_SELECTIONS = 32
_NEW_STATES_PER_TASK = 8  # Many scenarios suggest more ranks than stages, so a stage is then split.
_MOST_TASKS_PER_STAGE = 16

# With many state variables nearly every cut is the highest at its own state, and each active one slows every solve.
# The duals hold most of what the older ones knew, so only the latest states count.
_REMEMBERED_NUMBERS = 50_000  # States times state variables.
_REMEMBERED_ITERATIONS = 25  # At the least.

_MOST_BYTES = 300e6  # For the cuts of all the stages, unless that is fewer than the next.
_KEPT_ITERATIONS = 100


class _Selected(NamedTuple):
    cuts: CutPool
    basis: Basis  # Whose cuts may have been numbered anew.


def select_cuts(model: Model, policy: Policy) -> Policy:
    """Keep active only the cuts that are the highest at some recent state. The others may come back."""
    due = [index for index, stage in enumerate(policy.stages) if stage.cuts.unselected >= _CUTS_BETWEEN_SELECTIONS]
    if not due:
        return policy

    parts = min(max(1, model.settings.forward // _NEW_STATES_PER_TASK), _MOST_TASKS_PER_STAGE)

    def find_highest(tasks: range) -> list[Ints]:
        found = []
        for task in tasks:
            index = due[task // parts]
            found.append(policy.stages[index].cuts.highest_at_visited(_remembered(model, index), task % parts, parts))
        return found

    def whole_stages(found: list[Ints]) -> list[Ints]:
        by_stage = [np.empty(policy.stages[index].cuts.size, np.int64) for index in due]
        for task, best in enumerate(found):
            by_stage[task // parts][task % parts :: parts] = best
        return by_stage

    def select(by_stage: list[Ints]) -> list[_Selected]:
        most = most_cuts(model)
        stages = [policy.stages[index] for index in due]
        return [
            _within(stage.cuts.selected(best), stage.basis, most) for stage, best in zip(stages, by_stage, strict=True)
        ]

    highest = model.world.map_reduce(len(due) * parts, find_highest, whole_stages, "selection", shared=True)
    stages = list(policy.stages)
    for index, selected in zip(due, model.world.once_per_machine(lambda: select(highest)), strict=True):
        stages[index] = stages[index]._replace(cuts=selected.cuts, basis=selected.basis)
    return policy._replace(stages=tuple(stages))


def most_cuts(model: Model) -> int:
    """How many cuts a stage keeps, so that memory stops growing in a long run."""
    bytes_each = sum(8 * (1 + 2 * node.problem.state_size) for node in model.stages)
    return cut_limit(bytes_each, model.settings.forward, model.recall)


def cut_limit(bytes_each: int, forward: int, recall: float = np.inf) -> int:
    """The same, from the bytes of one cut in every stage."""
    return int(max(_MOST_BYTES / bytes_each, min(_KEPT_ITERATIONS, 2 * recall) * forward))


def _remembered(model: Model, index: int) -> int:
    state_size = max(1, model.stages[index].problem.state_size)
    iterations = min(_REMEMBERED_ITERATIONS, model.recall)
    return int(max(_REMEMBERED_NUMBERS // state_size, iterations * model.settings.forward))


def _within(cuts: CutPool, basis: Basis, most: int) -> _Selected:
    """A stage with too many cuts drops the oldest quarter, but for those that are active or in its basis."""
    if cuts.size <= most:
        return _Selected(cuts, basis)
    newest = np.arange(cuts.size - 3 * most // 4, cuts.size)
    kept = np.unique(np.concatenate([newest, cuts.active, basis.cuts]))
    return _Selected(cuts.only(kept), basis._replace(cuts=np.searchsorted(kept, basis.cuts)))
