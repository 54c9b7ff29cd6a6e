"""A guess at the best whole plan, from a model of each year's cost of operation. It bounds nothing.

A Benders cut sums over the years, so a plan that is short in one year and lavish in another can hide under it. But its
slopes by the shares of a year tell mostly of that year. Taken apart, a few cuts describe every mix of their plans.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.expansion.master import Effort, Master
from hpc_sddp.sddp.backward import heights

_MOST_PROBES = 60
_EFFORT = Effort(gap=1e-3, nodes=50)
_BENDS = (0.2, 0.7)  # Limits on the weight of a probe's own slope against the centre's. On a parabola it is 0.5.


class Probes(NamedTuple):
    """The plans that were last valued, the oldest first."""

    shares: Floats
    cuts: Floats  # Each is a constant and then slopes.

    def with_newer(self, shares: Floats, cuts: Floats) -> "Probes":
        """Without the oldest, if there are too many."""
        return Probes(*(np.array([*old, *new][-_MOST_PROBES:]) for old, new in zip(self, (shares, cuts), strict=True)))

    def newer_half(self) -> "Probes":
        """They are more exact than the older ones, but reach less far."""
        return Probes(*(rows[len(rows) // 2 :] for rows in self))

    @property
    def costs(self) -> Floats:
        """Of operating each, by its own cut."""
        return heights(self.cuts, self.shares)


NO_PROBES = Probes(np.zeros(0), np.zeros(0))


def best_by_year(master: Master, probes: Probes, centre: Floats, year: Ints) -> Floats | None:
    """The plan that keeps the master's rules, and costs least by the years' planes. `year` is by choice."""
    in_year = sparse.csr_array(year == np.unique(year)[:, None]).astype(float)
    slopes = probes.cuts[:, 1:]
    constants = _rises(probes, centre, in_year) - (slopes * probes.shares) @ in_year.T
    planes = sparse.vstack([in_year * own for own in slopes], format="csr")
    years = np.tile(np.arange(in_year.shape[0]), len(slopes))
    return master.cheapest_by_parts(constants.ravel(), planes, years, centre, _EFFORT)


def _rises(probes: Probes, centre: Floats, in_year: sparse.csr_array) -> Floats:
    """By probe and year, its cost less the centre's: between what their two slopes say, to add up to the whole."""
    distances = np.abs(probes.shares - centre).sum(axis=1)
    central = np.flatnonzero(distances == distances.min())
    moves = probes.shares - probes.shares[central[-1]]
    by_centre = (probes.cuts[central, 1:].mean(axis=0) * moves) @ in_year.T
    by_own = (probes.cuts[:, 1:] * moves) @ in_year.T
    least = np.minimum(by_centre, by_own)
    room = by_own - least
    unexplained = probes.costs - probes.costs[central[-1]] - least.sum(axis=1)
    bend = np.divide(unexplained, room.sum(axis=1), out=np.zeros(len(room)), where=room.any(axis=1))
    rises: Floats = least + bend.clip(*_BENDS)[:, None] * room
    return rises
