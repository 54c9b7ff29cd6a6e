"""Which rank does which tasks. Pure code, with no MPI and no clock, so that a benchmark can replay it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

HANDOUT_SECONDS = 1e-4  # What the messages of one more range cost a rank, with the wait for them.
DISPATCH_SECONDS = 1e-5  # What it costs rank 0.
DISPATCH_ONLY_FROM = 16  # From this many ranks, quick answers from rank 0 are worth more than its solves.
MEMORY = 0.9  # The weight of earlier steps in a running estimate.
DOUBT = 0.99


def equal_range(tasks: int, ranks: int, rank: int) -> range:
    """Rank 0 coordinates, so it never gets the most."""
    return range(rank * tasks // ranks, (rank + 1) * tasks // ranks)


def first_range(tasks: int, ranks: int, rank: int) -> range:
    """When tasks are dealt, those that a rank starts on without being told."""
    solvers = ranks - (ranks >= DISPATCH_ONLY_FROM)
    each, place = max(1, tasks // (2 * solvers)), rank - (ranks - solvers)
    return range(min(tasks, place * each), min(tasks, (place + 1) * each)) if place >= 0 else range(0)


def claimable_ranges(tasks: int, ranks: int) -> list[range]:
    """For ranks that share a counter: one range each, and then ever shorter ones for whoever claims them first."""
    each = max(1, 3 * tasks // (4 * ranks))
    ranges = [range(min(tasks, rank * each), min(tasks, (rank + 1) * each)) for rank in range(ranks)]
    while (start := ranges[-1].stop) < tasks:
        ranges.append(range(start, start + max(1, (tasks - start) // (2 * ranks))))
    return ranges


class Dealer:
    """Rank 0's account of one step: the tasks not yet handed out, and the ranges that each rank has to report on."""

    def __init__(self, tasks: int, ranks: int) -> None:
        self._tasks, self._ranks = tasks, ranks
        self._next = first_range(tasks, ranks, ranks - 1).stop
        self._own = first_range(tasks, ranks, 0)
        self._root_solves = ranks < DISPATCH_ONLY_FROM
        # While rank 0 solves it cannot answer, so the others hold a range in reserve.
        self._wanting = list(range(1, ranks)) if self._root_solves else []
        self.awaited = ranks - 1

    def own_range(self) -> range:
        """What rank 0 should solve next: little at a time while others may be asking for more."""
        little = max(1, (self._tasks - self._next) // (4 * self._ranks))  # Less than the others have in reserve.
        if not self._own and self._root_solves:
            self._own = self._take(little)
        count = little if self._next < self._tasks else len(self._own)
        taken, self._own = self._own[:count], self._own[count:]
        return taken

    def reported(self, rank: int) -> None:
        self.awaited -= 1
        self._wanting.append(rank)

    def handouts(self) -> list[tuple[int, range]]:
        """Ranges for the ranks that want one. They shrink as the step nears its end."""
        given = []
        for rank in self._wanting:
            if not (tasks := self._take(max(1, (self._tasks - self._next) // (3 * self._ranks)))):
                break
            given.append((rank, tasks))
        self._wanting.clear()
        self.awaited += len(given)
        return given

    def close(self) -> None:
        """Hand out no more. Tasks go out in order, so every task before a failed one still gets done."""
        self._tasks = self._next

    def _take(self, count: int) -> range:
        taken = range(self._next, min(self._tasks, self._next + count))
        self._next = taken.stop
        return taken


@dataclass
class TaskCost:
    """Running estimates, in seconds, for one kind of step."""

    mean: float = 0.0  # Of a task.
    variance: float = 0.0
    calling: float = 0.0  # What a call of `work` costs apart from its tasks. Only ranges of unlike lengths show it.

    def observe(self, ranges: Sequence[tuple[int, float]], on_demand: bool) -> None:
        """Learn from the task count and the seconds of each range of a step."""
        if len(ranges) < 2:
            return
        tasks = sum([count for count, _ in ranges])
        if on_demand and len({count for count, _ in ranges}) > 1:
            self.calling += (_intercept(ranges) - self.calling) / 4
        total = sum([seconds for _, seconds in ranges])
        kept = MEMORY if self.mean else 0.0
        self.mean = kept * self.mean + (1 - kept) * max(0.0, total - self.calling * len(ranges)) / tasks
        if on_demand:
            # Neighbouring tasks are alike, so short ranges hide how uneven equal ones would be. Doubt grows instead,
            # until equal ranges are tried again.
            self.variance *= DOUBT
        else:
            squares = sum([(seconds - count * total / tasks) ** 2 / count for count, seconds in ranges])
            self.variance = kept * self.variance + (1 - kept) * squares / (len(ranges) - 1)

    def favours_claims(self, tasks: int, ranks: int) -> bool:
        """A claim costs next to nothing, but each range is one more call of the work."""
        return tasks >= 6 * ranks and self.mean >= 5 * HANDOUT_SECONDS

    def favours_demand(self, tasks: int, ranks: int) -> bool:
        """Whether handing tasks out on demand should end a step sooner than one equal range for each rank."""
        if tasks < 2 * ranks or self.mean < HANDOUT_SECONDS:
            return False
        spread, each = math.sqrt(self.variance), tasks / ranks
        slowest = math.sqrt(2 * math.log(ranks)) - 0.5  # Roughly the expected largest of that many normal draws.
        equal = math.ceil(each) * self.mean + slowest * spread * math.sqrt(each)
        solvers = ranks - (ranks >= DISPATCH_ONLY_FROM)
        handouts = min(each / 2, 3 * math.log(each))  # To each rank.
        demand = (tasks / solvers + 0.3) * self.mean + slowest * spread + handouts * (HANDOUT_SECONDS + self.calling)
        return max(demand, (handouts + 1) * ranks * DISPATCH_SECONDS) < equal


def _intercept(ranges: Sequence[tuple[int, float]]) -> float:
    """The seconds of a range of no tasks, by least squares in which a long range, being noisier, weighs less."""
    counts, times = zip(*ranges, strict=True)
    tasks, per_task = sum(counts), sum([seconds / count for count, seconds in ranges])
    determinant = tasks * sum([1 / count for count in counts]) - len(ranges) ** 2
    return float(min(*times, max(0.0, (per_task * tasks - len(ranges) * sum(times)) / determinant)))
