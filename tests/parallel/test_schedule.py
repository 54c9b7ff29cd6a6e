import random

import numpy as np

from hpc_sddp.common.task_queue import Queueing
from hpc_sddp.parallel.free_space import FreeSpace
from hpc_sddp.parallel.schedule import batches, equal_range, lane_order, machine_queue


def test_equal_ranges_give_rank_0_the_least():
    assert [equal_range(8, 3, rank) for rank in range(3)] == [range(2), range(2, 5), range(5, 8)]


def test_ranks_start_spread_over_the_lanes_and_then_visit_the_others():
    assert [lane_order(3, 6, rank) for rank in (0, 1, 2, 5)] == [[0, 1, 2], [0, 1, 2], [1, 2, 0], [2, 0, 1]]


def test_batches_hold_every_task_once_and_end_with_single_ones():
    for tasks in range(0, 200, 7):
        for ranks in (1, 3, 16):
            assert [task for piece in batches(tasks, ranks) for task in range(tasks)[piece]] == list(range(tasks))
    assert [piece.stop - piece.start for piece in batches(16, 2)] == [4, 3, 2, 1, 1, 1, 1, 1, 1, 1]


def test_each_machine_gets_tasks_in_proportion_to_its_ranks():
    chance = random.Random(1)
    for _ in range(100):
        sizes = [chance.randrange(1, 65) for _ in range(chance.randrange(1, 6))]
        order = np.arange(chance.randrange(500))[::-1]
        queues = [
            machine_queue(Queueing(order, np.arange(len(order))), sizes, machine).tolist()
            for machine in range(len(sizes))
        ]
        assert sorted(task for queue in queues for task in queue) == list(range(len(order)))
        for size, queue in zip(sizes, queues, strict=True):
            assert queue == sorted(queue, reverse=True)
            assert abs(len(queue) - len(order) * size / sum(sizes)) < 2


def test_every_machine_gets_its_share_of_the_plain_scenarios_which_are_every_fourth():
    trials = np.arange(64)
    queues = [machine_queue(Queueing(trials, trials), [8] * 4, machine) for machine in range(4)]
    assert [(queue % 4 == 0).sum() for queue in queues] == [4] * 4


def test_free_space_never_overlaps_and_ends_whole():
    chance = random.Random(2)
    space = FreeSpace(range(5, 305))
    taken = []
    for _ in range(1000):
        if taken and chance.random() < 0.45:
            space.give_back(taken.pop(chance.randrange(len(taken))))
        elif part := space.take(chance.randrange(1, 30)):
            assert not any(set(part) & set(other) for other in taken)
            taken.append(part)
    for part in taken:
        space.give_back(part)
    assert space.take(301) is None
    assert space.take(300) == range(5, 305)
