"""The states at which the stages get cuts."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Array, Floats, Ints
from hpc_sddp.lp.solutions import NO_BASES, Bases


class Trials(NamedTuple):
    """A stage's trial states, each with the opening and the basis with which the forward pass solved it."""

    states: Floats
    openings: Ints
    bases: Bases

    @staticmethod
    def at(states: Floats, openings: int) -> "Trials":
        """For states that no forward pass has solved."""
        return Trials(states, np.full(len(states), openings // 2), NO_BASES)


class _Columns(NamedTuple):
    """Arrays with a row for each scenario, or with none, as one."""

    values: Array
    widths: list[Ints]  # By array. Joined records repeat it.

    @staticmethod
    def of(arrays: Sequence[Array], scenarios: int) -> "_Columns":
        parts = [array.reshape(scenarios, -1) for array in arrays]
        return _Columns(np.hstack(parts), [np.array([part.shape[1] for part in parts])])

    def apart(self) -> list[Array]:
        return [self.values[:, start:end].copy() for start, end in pairwise([0, *self.widths[0].cumsum().tolist()])]


class SideBySide(NamedTuple):
    """The trials of all the stages in a few arrays. Hundreds of ranks would take long to send some for each stage."""

    states: _Columns
    openings: _Columns
    status: _Columns
    cuts: _Columns

    @staticmethod
    def of(trials: Sequence[Trials]) -> "SideBySide":
        """From the trials by stage."""
        scenarios = len(trials[0].states)
        return SideBySide(
            states=_Columns.of([stage.states for stage in trials], scenarios),
            openings=_Columns.of([stage.openings for stage in trials], scenarios),
            status=_Columns.of([stage.bases.status for stage in trials], scenarios),
            cuts=_Columns.of([stage.bases.cuts for stage in trials], scenarios),
        )

    def by_stage(self) -> tuple[Trials, ...]:
        """The inverse of `of`."""
        return tuple(
            Trials(states, openings.ravel(), Bases(status, cuts) if cuts.size else NO_BASES)
            for states, openings, status, cuts in zip(*(columns.apart() for columns in self), strict=True)
        )
