"""The pool of cuts under one stage's future cost: kept without duplicates, and set aside when dominated."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.common.jit import kernel
from hpc_sddp.lp.solutions import Cuts

_SAME = 1e-11  # Cuts that agree to this share of their height are duplicates.


class CutPool(NamedTuple):
    """A pool never changes. Its successors write only past its `size` in the arrays that they share with it."""

    constant: Floats
    slopes: Floats
    visited: Floats  # The state at which each cut was made.
    size: int
    best: Ints  # For each visited state that has been ranked, the highest cut there.
    active: Ints  # The cuts that are the highest somewhere, or not yet ranked.

    @staticmethod
    def empty(state_size: int) -> "CutPool":
        none = np.zeros(0, np.int64)
        return CutPool(np.zeros(0), np.zeros((0, state_size)), np.zeros((0, state_size)), 0, none, none)

    def active_cuts(self) -> Cuts:
        return Cuts(self.constant, self.slopes, self.active)

    def all_cuts(self) -> Cuts:
        return Cuts(self.constant, self.slopes, np.arange(self.size))

    def with_cuts(self, cuts: Floats, states: Floats) -> "CutPool":
        """Each row of `cuts` is a constant and then slopes."""
        arrays = self.constant, self.slopes, self.visited
        if self.size + len(cuts) > len(self.constant):
            arrays = tuple(_grown(array, self.size, 2 * (self.size + len(cuts))) for array in arrays)  # type: ignore[assignment]
        size, active = _append(*arrays, self.size, self.active, cuts, states)
        return CutPool(*arrays, size, self.best, active)

    def rank(self) -> Ints:
        """The highest cut at every visited state."""
        return _rank(self.constant, self.slopes, self.visited, self.size, self.best)

    def ranked(self, best: Ints) -> "CutPool":
        return self._replace(best=best, active=np.append(np.unique(best), np.arange(len(best), self.size)))


def _grown(array: Floats, size: int, capacity: int) -> Floats:
    grown = np.empty((capacity, *array.shape[1:]))
    grown[:size] = array[:size]
    return grown


@kernel
def aggregate(sums: Floats, places: Ints, trials: Ints, weights: Floats, states: Floats) -> Floats:
    """One cut at each state, from weighted rows of `sums` (a value, then slopes).

    The rows may come in any order. They are added in that of their `places`, by which `trials` and `weights` go.
    """
    cuts, row_at = np.zeros((len(states), sums.shape[1])), np.empty(len(places), np.int64)
    for row in range(len(places)):
        row_at[places[row]] = row
    for place in range(len(places)):
        cut, part = cuts[trials[place]], sums[row_at[place]]
        for index in range(len(cut)):
            cut[index] += weights[place] * part[index]
    for trial in range(len(states)):
        rise = 0.0
        for index in range(states.shape[1]):
            rise += cuts[trial, 1 + index] * states[trial, index]
        cuts[trial, 0] -= rise
    return cuts


@kernel
def _append(
    constant: Floats, slopes: Floats, visited: Floats, size: int, active: Ints, cuts: Floats, states: Floats
) -> tuple[int, Ints]:
    grown, count = np.empty(len(active) + len(cuts), np.int64), len(active)
    for place in range(count):
        grown[place] = active[place]
    for new in range(len(cuts)):
        duplicate = False
        for cut in grown[:count]:
            if abs(constant[cut] - cuts[new, 0]) <= _SAME * abs(constant[cut]):
                duplicate = True
                for index in range(slopes.shape[1]):
                    duplicate &= abs(slopes[cut, index] - cuts[new, 1 + index]) <= _SAME * abs(slopes[cut, index])
                if duplicate:
                    break
        if not duplicate:
            constant[size], grown[count] = cuts[new, 0], size
            for index in range(slopes.shape[1]):
                slopes[size, index], visited[size, index] = cuts[new, 1 + index], states[new, index]
            size, count = size + 1, count + 1
    return size, grown[:count]


@kernel
def _rank(constant: Floats, slopes: Floats, visited: Floats, size: int, known: Ints) -> Ints:
    """A state that was ranked before is compared with the newer cuts only. Of equal cuts, the oldest wins."""
    best = np.empty(size, np.int64)
    for state in range(size):
        holder, first = (known[state], len(known)) if state < len(known) else (0, 1)
        highest = -np.inf
        for turn in range(first - 1, size):
            cut = holder if turn < first else turn
            height = constant[cut]
            for index in range(slopes.shape[1]):
                height += slopes[cut, index] * visited[state, index]
            if height > highest:
                best[state], highest = cut, height
    return best
