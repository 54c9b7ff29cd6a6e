"""Records an iteration task by task in one process, and replays it on many ranks.

Tasks go to ranks by the real scheduler. What leaders and rank 0 then do with the results is not modelled but done, with
the real code on the real records, and timed. Only the network is assumed.
"""

import heapq
import math
import pickle
from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from functools import partial
from statistics import median
from time import thread_time

import numpy as np

from hpc_sddp.common.task_queue import Queueing
from hpc_sddp.parallel import library
from hpc_sddp.parallel.board import MAILBOX_BYTES
from hpc_sddp.parallel.lanes import Numbered, together
from hpc_sddp.parallel.packing import Outcome, encode, join, merge, pack, unpack
from hpc_sddp.parallel.schedule import batches, equal_range, lane_order, machine_queue
from hpc_sddp.parallel.shared_arrays import SharedArrays
from hpc_sddp.parallel.world import Reduction, World

CAUSES = ("solving", "idle", "leaders", "rank 0", "network", "repeated")
_SAMPLE = 12  # Tasks that are solved again in one call, to find what a call costs.


@dataclass
class Cluster:
    ranks_per_node: int
    latency: float  # Seconds for one message, with the MPI calls at both ends.
    bandwidth: float  # Bytes a second, between nodes and for MPI's copies within one.

    def machines(self, ranks):
        """The ranks of each node."""
        return [min(self.ranks_per_node, ranks - first) for first in range(0, ranks, self.ranks_per_node)]

    def transfer(self, size):
        """The length goes first, and then the message."""
        return 2 * self.latency + size / self.bandwidth

    def within_node(self, outcome):
        """What fits in a mailbox is read in place."""
        message, encoding = timed(encode, outcome)
        decoded, decoding = timed(pickle.loads, message)
        return Hop(decoded, encoding, self.transfer(len(message)) if len(message) > MAILBOX_BYTES else 0.0, decoding)

    def between_nodes(self, outcome):
        """Each large array is a message of its own."""
        parcel, encoding = timed(pack, outcome)
        arrays = iter(parcel.arrays)
        decoded, decoding = timed(unpack, parcel.head, lambda _: next(arrays))
        return Hop(decoded, encoding, sum(self.transfer(len(part)) for part in (parcel.head, *parcel.arrays)), decoding)


@dataclass
class Hop:
    """A message as it arrived, and the seconds that it took."""

    outcome: Outcome
    encoding: float
    moving: float
    decoding: float


def rounds(listeners):
    """Of a broadcast or a barrier, which go through a binary tree."""
    return math.ceil(math.log2(listeners))


@dataclass
class Tasks:
    """Those of one step, or of one of its lanes. Times are in seconds."""

    records: list
    seconds: np.ndarray
    calling: float  # What a call of the work costs apart from its tasks.
    cold: float  # What a rank's first call costs more than a later one.
    queueing: Queueing | None  # Or else they go in equal ranges.

    def record_of(self, tasks):
        return join([self.records[task] for task in tasks])

    @property
    def alone(self):
        return self.cold + self.calling + self.seconds.sum()


@dataclass
class Share:
    """What one rank did in a step."""

    record: object
    seconds: float
    starting: float  # The part of them that went to calls.


def timed(action, *arguments):
    """In processor time, which other programs on the machine disturb least."""
    started = thread_time()
    return action(*arguments), thread_time() - started


class Recorder(World):
    """A world of one process that adds up, by cause, the seconds that its steps would take on each number of ranks."""

    def __init__(self, rank_counts, cluster):
        super().__init__()
        self._rank_counts = rank_counts
        self._cluster = cluster
        self._shared = SharedArrays(library.start(), announce_window=lambda _: None)
        self.recording = False

    def start(self):
        """Record from now on. An iteration before this has moved the policy to shared memory."""
        self.recording = True
        self.seconds = defaultdict(Counter)  # By rank count and cause.
        self.by_label = defaultdict(Counter)
        self.alone = Counter()  # By label.
        self._step_ended = thread_time()

    def empty(self, shape, dtype, *, recurring=False):
        return self._shared.empty(shape, dtype, recurring)

    def map_reduce_queued(self, lanes, label):
        if not self.recording:
            return super().map_reduce_queued(lanes, label)
        repeated = thread_time() - self._step_ended
        tasks = [_measured(len(lane.queueing.order), lane.work, lane.queueing) for lane in lanes]
        return self._replay(tasks, together(lanes), label, repeated)

    def _in_ranges(self, tasks, work, reduction, label):
        if not self.recording:
            share = reduction.keep and (lambda reduced: self._shared.share(reduction.keep(reduced), lambda _: None))
            return super()._in_ranges(tasks, work, reduction._replace(keep=share), label)
        repeated = thread_time() - self._step_ended
        return self._replay([_measured(tasks, work, None)], reduction, label, repeated)

    def _from_root(self, action, keep):
        reduction = Reduction(reduce=lambda _: [action()], keep=keep and (lambda result: [keep(*result)]))
        return self._in_ranges(1, lambda _: [], reduction, "other")[0]

    def _replay(self, lanes, reduction, label, repeated):
        keep = reduction.keep
        (whole,) = _shares(lanes, [1], 0)
        combine = partial(self._reduced, reduction.combine)
        combined, combining = timed(combine, whole.record)
        reduced, reducing = timed(self._reduced, reduction.reduce, combined)
        kept, keeping = timed(keep, reduced) if keep else (reduced, 0.0)
        self.alone[label] += repeated + sum(tasks.alone for tasks in lanes) + combining + reducing + keeping

        answer = self._cluster.between_nodes(Outcome(reduced))
        if keep:
            posts = []
            started = thread_time()
            kept = self._shared.share(kept, lambda data: posts.append((data, thread_time() - started)))
            ((posted, posting),) = posts
        else:
            posted, posting = timed(encode, Outcome(reduced))
        _, reading = timed(self._shared.decode, posted)
        finishing = self._finishing(reduction.finish, kept)
        self.alone[label] += finishing[1]

        for ranks in self._rank_counts:
            machines = self._cluster.machines(ranks)
            spent = _gathered(lanes, combine, machines, self._cluster)
            spent["rank 0"] += reducing
            if len(machines) > 1:
                spent["rank 0"] += answer.encoding
                spent["network"] += rounds(len(machines)) * answer.moving
                spent["leaders"] += answer.decoding
            spent["leaders"] += keeping + posting + finishing[machines[0]]
            if len(posted) > MAILBOX_BYTES:
                spent["leaders"] += rounds(machines[0]) * self._cluster.transfer(len(posted))
            spent["repeated"] += repeated + reading
            self.seconds[ranks].update(spent)
            self.by_label[ranks][label] += spent.total()
        lanes.clear()  # Freeing the records is no part of the next step.
        del whole, combined
        self._step_ended = thread_time()
        return kept

    def _finishing(self, finish, kept):
        """By the ranks of a node: the seconds of the slowest part, and of the barrier after it."""
        seconds = Counter()
        sizes = {1, *(self._cluster.machines(ranks)[0] for ranks in self._rank_counts)}
        for parts in sorted(sizes, reverse=True) if finish else ():
            slowest = max(timed(finish, kept, part, parts)[1] for part in range(parts))
            seconds[parts] = slowest + rounds(parts) * self._cluster.latency
        return seconds


def _measured(count, work, queueing):
    _, first = timed(work, range(1))
    records, seconds = zip(*(timed(work, range(task, task + 1)) for task in range(count)), strict=True)
    if queueing:
        calling = median(timed(work, range(0))[1] for _ in range(5))
    elif (sample := min(count, _SAMPLE)) > 1:
        apart = sum(timed(work, range(task, task + 1))[1] for task in range(sample))
        calling = (apart - timed(work, range(sample))[1]) / (sample - 1)
    else:
        calling = 0.0
    calling = min(max(calling, 0.0), *seconds)
    return Tasks(list(records), np.array(seconds) - calling, calling, max(0.0, first - seconds[0]), queueing)


def _shares(lanes, machines, machine):
    """What each rank of a machine does."""
    if lanes[0].queueing:
        return _shares_of_queues(lanes, machines, machine)
    (tasks,) = lanes
    first = sum(machines[:machine])
    ranges = [equal_range(len(tasks.records), sum(machines), first + rank) for rank in range(machines[machine])]
    starting = tasks.cold + tasks.calling
    return [
        Share(tasks.record_of(own), starting + tasks.seconds[own].sum(), starting) if own else Share(None, 0.0, 0.0)
        for own in ranges
    ]


def _shares_of_queues(lanes, machines, machine):
    """The first rank to be free takes what comes next in the first of its lanes that has anything left."""
    size = machines[machine]
    waiting = [deque(_pieces(tasks.queueing, machines, machine)) for tasks in lanes]
    taken = [defaultdict(list) for _ in range(size)]  # By rank and lane.
    starting = np.zeros(size)
    free = [(0.0, rank) for rank in range(size)]
    while any(waiting):
        now, rank = free[0]
        lane = next(lane for lane in lane_order(len(lanes), size, rank) if waiting[lane])
        tasks = lanes[lane]
        piece = waiting[lane].popleft()
        is_new = lane not in taken[rank]
        calling = is_new * tasks.cold + (is_new or tasks.queueing.batched) * tasks.calling
        starting[rank] += calling
        taken[rank][lane] += piece.tolist()
        heapq.heapreplace(free, (now + calling + tasks.seconds[piece].sum(), rank))
    ends = {rank: end for end, rank in free}
    return [
        Share([Numbered(lane, lanes[lane].record_of(own)) for lane, own in by_lane.items()], ends[rank], starting[rank])
        for rank, by_lane in enumerate(taken)
    ]


def _pieces(queueing, machines, machine):
    queue = machine_queue(queueing, machines, machine)
    return [queue[piece] for piece in batches(len(queue), machines[machine])] if queueing.batched else queue[:, None]


def _gathered(lanes, combine, machines, cluster):
    """The seconds by cause until rank 0 has joined every rank's record."""
    ranks = sum(machines)
    last_solve = 0.0
    starting = 0.0
    leaders = []
    for machine in range(len(machines)):
        shares = _shares(lanes, machines, machine)
        last_solve = max(last_solve, *(share.seconds for share in shares))
        starting += sum(share.starting for share in shares) / ranks
        outcomes = [Outcome(share.record) for share in shares]
        ends = [share.seconds for share in shares]
        merged, end, _ = _collected(outcomes, ends, cluster.within_node)
        combined, combining = (None, 0.0) if merged.value is None else timed(combine, merged.value)
        leaders.append((Outcome(combined), end + combining))
    ends = [end for _, end in leaders]
    _, end, moving = _collected([outcome for outcome, _ in leaders], ends, cluster.between_nodes)

    solving = sum(tasks.seconds.sum() for tasks in lanes) / ranks
    moving = min(moving, end - max(ends))
    spent = Counter()
    spent["solving"] = solving
    spent["repeated"] = starting
    spent["idle"] = last_solve - solving - spent["repeated"]
    spent["leaders"] = max(ends) - last_solve
    spent["network"] = moving
    spent["rank 0"] = end - max(ends) - moving
    return spent


def _collected(outcomes, ends, carry):
    """The first of a group reads the others' outcomes as they come. Gives the merger, its time, and the transfers'."""
    arrivals = []
    received = outcomes[:1]
    moving = 0.0
    for outcome, end in zip(outcomes[1:], ends[1:], strict=True):
        hop = carry(outcome)
        received.append(hop.outcome)
        moving += hop.moving
        arrivals.append((end + hop.encoding, hop.moving + hop.decoding))
    now = ends[0]
    for arrival, reading in sorted(arrivals):
        now = max(now, arrival) + reading
    merged, merging = timed(merge, received)
    return merged, now + merging, moving
