import random

import pytest

from hpc_sddp.parallel.schedule import Dealer, TaskCost, claimable_ranges, equal_range, first_range


def test_claimable_ranges_hold_every_task_once_and_end_with_single_ones():
    for tasks in range(0, 200, 7):
        for ranks in (2, 3, 16):
            assert [task for span in claimable_ranges(tasks, ranks) for task in span] == list(range(tasks))
    assert list(map(len, claimable_ranges(16, 2))) == [6, 6, 1, 1, 1, 1]


def test_equal_ranges_give_rank_0_the_least():
    assert [equal_range(8, 3, rank) for rank in range(3)] == [range(2), range(2, 5), range(5, 8)]


def test_every_task_is_dealt_once_whatever_the_order_of_reports():
    chance = random.Random(1)
    for _ in range(300):
        tasks, ranks = chance.randrange(200), chance.randrange(2, 40)
        dealer = Dealer(tasks, ranks)
        held = [(rank, first_range(tasks, ranks, rank)) for rank in range(1, ranks)]
        done = []
        while (own := dealer.own_range()) or dealer.awaited:
            done += own
            held += dealer.handouts()
            assert dealer.awaited == len(held)
            if held and (not own or chance.random() < 0.5):
                rank, span = held.pop(chance.randrange(len(held)))
                done += span
                dealer.reported(rank)
        assert sorted(done) == list(range(tasks))


def test_rank_1_has_a_range_in_reserve_before_rank_0_starts_to_solve():
    dealer = Dealer(8, 2)
    assert (dealer.own_range(), first_range(8, 2, 1)) == (range(1), range(2, 4))
    assert dealer.handouts() == [(1, range(4, 5))]


@pytest.mark.parametrize(
    ("ranges", "on_demand"),
    [
        ([(20, 0.08), (20, 0.08)], False),  # Heavy and even.
        ([(20, 0.0002), (20, 0.0008)], False),  # Uneven, but lighter than a message.
        ([(20, 0.04), (20, 0.12)], True),
    ],
)
def test_only_heavy_uneven_tasks_go_out_on_demand(ranges, on_demand):
    cost = TaskCost()
    cost.observe(ranges, on_demand=False)
    assert cost.favours_demand(40, 2) == on_demand


def test_a_dear_call_of_work_brings_equal_ranges_back():
    cost = TaskCost()
    cost.observe([(20, 0.06), (20, 0.1)], on_demand=False)
    assert cost.favours_demand(40, 2)
    for _ in range(20):
        cost.observe([(count, 0.01 + 0.003 * count) for count in (10, 10, 8, 6, 4, 2)], on_demand=True)
    assert cost.calling == pytest.approx(0.01, rel=0.01)
    assert not cost.favours_demand(40, 2)
