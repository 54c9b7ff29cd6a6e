"""The contract of a World. Run as `mpiexec -n 3 python -m pytest --only-mpi`; test_mpiexec.py does so."""

import os
import signal
import time

import numpy as np
import pytest

from hpc_sddp.common.errors import CaseError, Fault, SolveError, Stopped
from hpc_sddp.common.task_queue import MOST_LANES, Queueing
from hpc_sddp.lp.kernel.take import take_all
from hpc_sddp.parallel.stopping import stop_requests
from hpc_sddp.parallel.world import Lane, Reduction, World
from tests.parallel.runs import world_on


@pytest.fixture(params=["alone", *(pytest.param(machines, marks=pytest.mark.mpi) for machines in (1, 2))])
def world(request):
    return World() if request.param == "alone" else world_on(request.param)


def numbers(tasks):
    return (np.array(tasks, dtype=np.int64),)


def unchanged(parts):
    return parts


def varied(tasks):
    """Arrays of many types and layouts, some with no rows."""
    index = np.array(tasks, dtype=np.int64)
    return (
        np.repeat(index, index % 3).astype(np.int8),
        np.asfortranarray(index[:, None] * np.array([0.1, 0.2, 0.3])),
        index % 2 == 0,
        np.array([str(10**task) for task in tasks if task < 5]),
        np.zeros((len(index), 0, 2), dtype=np.float32),
        index.astype(">i4"),
        index.astype([("count", "i2")]),
        index.astype("datetime64[D]"),
    )


@pytest.mark.parametrize("tasks", [0, 1, 2, 7, 40])
def test_arrays_are_joined_in_task_order(world, tasks, monkeypatch):
    monkeypatch.setattr("hpc_sddp.parallel.packing.SMALLEST_APART", 16)
    for got, expected in zip(world.map_reduce(tasks, varied, unchanged, "step"), varied(range(tasks)), strict=True):
        np.testing.assert_array_equal(got, expected, strict=True)
        assert got.flags.c_contiguous
        assert got.flags.writeable


def test_each_task_is_done_once_and_only_rank_0_reduces(world):
    for tasks in (1, 23):
        done, reduced = [], []

        def work(span, done=done):
            done.append(span)
            return numbers(span)

        world.map_reduce(tasks, work, lambda parts, reduced=reduced: reduced.append(1) or (), "step")
        assert all(done)
        assert sorted(task for spans in world.from_all(done.copy) for span in spans for task in span) == [*range(tasks)]
        assert len(reduced) == (world.rank == 0)


def taken_from(tasks):
    return numbers(tasks) if isinstance(tasks, range) else (take_all(tasks),)


def queued(world, order, work, batched=False, **reduction):
    """In groups of three."""
    queueing = Queueing(order, np.arange(len(order)) // 3, batched)
    return world.map_reduce_queued([Lane(queueing, work, Reduction(**reduction))], "step")[0]


def test_a_machine_combines_whole_groups(world):
    def sums_by_group(taken):
        groups = taken[0] // 3
        return np.array([taken[0][groups == group].sum() for group in np.unique(groups)], np.int64)

    sums = queued(world, np.arange(12)[::-1].copy(), taken_from, combine=sums_by_group, reduce=np.sort)
    assert sums.tolist() == [0 + 1 + 2, 3 + 4 + 5, 6 + 7 + 8, 9 + 10 + 11]


def test_the_ranks_of_a_machine_each_fill_a_part_and_then_see_all(world):
    def fill(array, part, parts):
        time.sleep(0.01 * part)
        array[part::parts] = np.arange(7)[part::parts]

    filled = queued(world, np.arange(1), taken_from, keep=lambda _: world.empty((7,), float), finish=fill)
    assert filled.tolist() == [*range(7)]


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("count", [2, MOST_LANES])
def test_each_lane_has_its_own_tasks_and_is_filled_whole(world, count, batched):
    def kept(taken):
        return np.sort(taken[0]), world.empty((7,), float)

    def fill(held, part, parts):
        held[1][part::parts] = len(held[0])

    reduction = Reduction(keep=kept, finish=fill)
    sizes = [40 * lane for lane in range(count)]
    lanes = [Lane(Queueing(np.arange(size), np.arange(size) // 3, batched), taken_from, reduction) for size in sizes]
    for size, (taken, filled) in zip(sizes, world.map_reduce_queued(lanes, "step"), strict=True):
        assert taken.tolist() == [*range(size)]
        assert filled.tolist() == [size] * 7


def test_recurring_arrays_take_turns_in_two_places(world):
    def filled(number):
        array = world.empty((30_000,), float, recurring=True)
        array[:] = number
        return array

    places = set()
    for number in range(6):
        array = world.once_per_machine(lambda number=number: filled(number))
        assert set(array) == {number}
        places.add(array.ctypes.data)
    assert not world.shares_memory or len(places) == 2


@pytest.mark.parametrize("batched", [False, True])
def test_a_queue_gives_each_task_once_however_the_ranks_contend(world, batched):
    for tasks in (0, 1, 300_000, 5):
        order = np.arange(tasks)[::-1].copy()
        (taken,) = queued(world, order, taken_from, batched=batched)
        assert np.array_equal(np.sort(taken), np.arange(tasks))
        assert world.map_reduce(30, numbers, unchanged, "step")[0].tolist() == [*range(30)]


def test_the_lowest_failing_task_of_a_queue_gives_the_error(world):
    def work(tasks):
        for task in taken_from(tasks)[0]:
            if task >= 11:
                raise SolveError(f"task {task}")
        return numbers([])

    with pytest.raises(SolveError, match=r"^task 11$"):
        queued(world, np.arange(20)[::-1].copy(), work)
    assert sorted(queued(world, np.arange(3), taken_from)[0]) == [0, 1, 2]


def test_long_and_short_messages_may_mix(world):
    for length in range(2**19 - 130, 2**19, 7):  # Around the size of a mailbox.
        for long in (0, world.size - 1):
            expected = [bytes([rank]) * (length if rank == long else 1) for rank in range(world.size)]
            assert world.from_all(lambda expected=expected: expected[world.rank]) == expected


def test_large_messages_arrive_whole(world, monkeypatch):
    if world.size > 1:
        monkeypatch.setattr("hpc_sddp.parallel.channel.LARGEST_PIECE", 300_000)
    (rows,) = world.map_reduce(12, lambda span: (np.repeat(np.array(span), 50_000),), unchanged, "step")
    np.testing.assert_array_equal(rows, np.arange(600_000) // 50_000)
    assert world.on_root(lambda: b"x" * 1_000_000) == b"x" * 1_000_000


def test_what_is_kept_is_made_once_and_held_once_for_each_machine(world):
    made = []

    def keep(reduced):
        made.append(world.empty((3_000_000,), float))  # More than a first window holds.
        made[0][:] = reduced[0].sum()
        return {"made": made[0], "moved": np.arange(20_000), "part": made[0][5:20_005], "small": np.ones(2)}

    kept = queued(world, np.arange(5), taken_from, keep=keep)
    assert len(made) == (world.leads or not world.shares_memory)
    assert set(kept["made"]) == set(kept["part"]) == {0 + 1 + 2 + 3 + 4}
    assert np.array_equal(kept["moved"], np.arange(20_000))

    def overwrite(_):
        kept["made"][5] = kept["moved"][0] = -1
        return []

    queued(world, np.arange(1), taken_from, keep=overwrite)
    assert kept["made"][5] == kept["part"][0] == kept["moved"][0] == -1


def test_a_shared_array_lasts_while_any_rank_holds_it_and_is_then_used_again(world):
    held = world.on_root(lambda: np.full(50_000, 7.0), shared=True)[10:]
    if world.rank != world.size - 1:
        del held
    places = set()
    for number in range(20):
        later = world.on_root(lambda number=number: np.full(50_000, float(number)), shared=True)
        assert set(later) == {number}
        places.add(later.ctypes.data)
    assert world.rank != world.size - 1 or set(held) == {7}
    assert not world.shares_memory or len(places) <= 3


def test_without_room_to_share_each_rank_gets_a_copy(world, monkeypatch):
    monkeypatch.setattr(world, "shares_memory", False)
    copy = world.on_root(lambda: np.zeros(50_000), shared=True)
    copy += world.rank
    assert world.from_all(copy.max) == list(range(world.size))


def test_the_lowest_failing_task_gives_the_error(world):
    def work(span):
        for task in span:
            if task in (11, 12, 19):
                time.sleep(0.02 * (task == 11))
                raise SolveError(f"task {task}")
        return numbers(span)

    with pytest.raises(SolveError, match=r"^task 11$"):
        world.map_reduce(20, work, unchanged, "step")
    assert world.map_reduce(3, numbers, unchanged, "step")[0].tolist() == [0, 1, 2]


def test_errors_of_rank_0_reach_every_rank(world):
    def refuse():
        raise CaseError([Fault("hydro.csv", "it is empty", "Fill it.", row=2)])

    with pytest.raises(CaseError) as caught:
        world.on_root(refuse)
    assert caught.value.faults[0].row == 2
    with pytest.raises(ZeroDivisionError):
        world.map_reduce(4, numbers, lambda parts: 1 / 0, "step")


def test_an_error_that_cannot_travel_keeps_its_text_and_traceback(world):
    class Local(Exception):
        pass

    def faulty_work(span):
        if 5 in span:
            raise Local("odd")
        return numbers(span)

    with pytest.raises(Exception, match="odd") as caught:
        world.map_reduce(6, faulty_work, unchanged, "step")
    assert world.size == 1 or "in faulty_work" in caught.value.__notes__[0]


def test_a_signal_to_one_rank_stops_all_and_leaves_rank_0_able_to_write(world):
    with stop_requests(None):
        if world.rank == world.size - 1:
            os.kill(os.getpid(), signal.SIGUSR1)
        for tasks in (1, 30):
            with pytest.raises(Stopped) as caught:
                world.map_reduce(tasks, numbers, lambda parts: pytest.fail("reduced"), "step")
            assert caught.value.reason == "signal"
        assert world.on_root(lambda: world.rank) == 0


def test_the_time_limit_of_one_rank_stops_all(world):
    with stop_requests(0 if world.rank == 0 else None), pytest.raises(Stopped) as caught:
        world.map_reduce(30, numbers, unchanged, "step")
    assert caught.value.reason == "time_limit"


def test_times_are_kept_for_each_rank(world):
    world.reset_times()
    world.map_reduce(world.size, lambda span: time.sleep(0.01 * len(span)) or numbers(span), unchanged, "step")
    times = world.time_by_rank()
    assert [set(rank) for rank in times] == [{"solving", "waiting", "communication"}] * world.size
    assert sum(rank["solving"] for rank in times) >= 0.01 * world.size
    assert min(min(rank.values()) for rank in times) >= 0
