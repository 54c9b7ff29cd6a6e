"""The states at which a stage gets cuts, and how their openings are split into tasks."""

from typing import NamedTuple

import numpy as np

from hpc_sddp.common.arrays import Floats, Ints
from hpc_sddp.common.jit import allocator, kernel
from hpc_sddp.lp.solutions import NO_BASES, Bases
from hpc_sddp.sddp.settings import PolicySettings


class Trials(NamedTuple):
    """A stage's incoming states, each with the opening and the basis with which the forward pass solved it."""

    states: Floats
    openings: Ints
    bases: Bases

    @staticmethod
    def at(states: Floats, openings: int) -> "Trials":
        """For states that no forward pass has solved."""
        return Trials(states, np.full(len(states), openings // 2), NO_BASES)


class Runs(NamedTuple):
    trials: Ints  # By solve, as is the next.
    openings: Ints
    starts: Ints  # The solve at which each run starts, and then the number of solves.
    owners: Ints  # The trial of each run.
    longest_first: Ints  # The order in which ranks should take the runs, so that the short ones even out the end.


def longest_run(settings: PolicySettings, trials: int, openings: int) -> int:
    """The number of ranks has no say in this, or results would differ.

    Each run pays for a fresh start, so they are short only where there would be too few for the eight cores of a
    laptop, or where so many forward scenarios suggest a cluster.
    """
    return settings.openings_per_task or (min(20, max(5, trials * openings // 8)) if settings.forward < 32 else 5)


@kernel
def lay_out(solved: Ints, count: int, longest: int) -> Runs:
    """The openings go from wet to dry, and each trial's runs lead away from the one that was `solved`, on both sides.

    The trial that starts nearest the middle comes first, as the stage keeps the first basis for all its scenarios.
    """
    trials, openings = np.empty(len(solved) * count, np.int64), np.empty(len(solved) * count, np.int64)
    starts, owners = np.zeros(len(trials) + 1, np.int64), np.empty(len(trials), np.int64)
    first = runs = 0
    for trial in range(len(solved)):
        if abs(2 * solved[trial] - count) < abs(2 * solved[first] - count):
            first = trial
    for turn in range(len(solved)):
        trial = (first + turn) % len(solved)
        for opening, step, left in ((solved[trial], 1, count - solved[trial]), (solved[trial] - 1, -1, solved[trial])):
            for parts in range((left + longest - 1) // longest, 0, -1):
                size = (left + parts - 1) // parts
                starts[runs + 1], owners[runs] = starts[runs] + size, trial
                for solve in range(starts[runs], starts[runs + 1]):
                    trials[solve], openings[solve] = trial, opening
                    opening += step
                left, runs = left - size, runs + 1
    return Runs(
        trials, openings, starts[: runs + 1], owners[:runs], _longest_first(starts[: runs + 1], min(count, longest))
    )


@allocator
def _longest_first(starts: Ints, longest: int) -> Ints:
    order, place = np.empty(len(starts) - 1, np.int64), 0
    for size in range(longest, 0, -1):
        for run in range(len(order)):
            if starts[run + 1] - starts[run] == size:
                order[place], place = run, place + 1
    return order
