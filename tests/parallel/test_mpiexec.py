"""Real launches. With MPI4PY_MPIABI=openmpi they use Open MPI, as the cluster tests do."""

import random
import signal
import sys
import time

import psutil
import pytest

from tests.parallel.runs import (
    ENDLESS,
    HPC_SDDP,
    a_little_further,
    ended,
    finish,
    mpiexec,
    outcome,
    ranks_under,
    started,
    summary,
    unbroken,
    wait_for,
    wait_for_training,
)

pytest.importorskip("mpi4py")


@pytest.mark.parametrize("ranks", [2, 3, 5])
def test_the_tests_marked_mpi_pass(ranks, tmp_path):
    files = ["tests/parallel/test_world.py", "tests/parallel/test_identical.py"]
    # A rank that fails a test must not leave the others waiting for it.
    script = (
        "import sys, pytest; from hpc_sddp.parallel.launch import connect; world = connect(); "
        f"status = pytest.main([*sys.argv[1:], '--basetemp', {str(tmp_path / 'rank')!r} + str(world.rank)]); "
        "status and world.abort(status)"
    )
    options = ["-q", "-x", "-m", "mpi", "--with-mpi", "-p", "no:cacheprovider"]
    output = finish([*mpiexec(ranks), sys.executable, "-c", script, *options, *files])
    assert output.count(" passed") == ranks
    assert "skipped" not in output


def test_killed_at_random_and_resumed_on_other_ranks_equals_the_unbroken_run(case, tmp_path):
    out, chance = tmp_path / "out", random.Random(5)
    run = [*HPC_SDDP, "run", case, "--out", out, "--resume"]
    for launch, victim in (
        ([*mpiexec(2), *run], lambda process: ranks_under(process.pid)[-1]),
        ([*run, "--ranks=2"], lambda process: process),
        (run, lambda process: process),
    ):
        with started([*launch, ENDLESS]) as process:
            wait_for_training(out, process)
            ranks = ranks_under(process.pid)
            time.sleep(chance.uniform(0, 1.2))
            victim(process).kill()
            ended(process, None)
            wait_for(lambda ranks=ranks: not any(map(is_working, ranks)), "the ranks to end")
    limit = a_little_further(out)
    finish([*mpiexec(3), *run, limit])
    assert len(summary(out)["ranks"]) == 3
    assert outcome(out) == unbroken(case, tmp_path / "unbroken", limit)


def is_working(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_each_stop_gives_75_and_loses_nothing(case, tmp_path):
    out = tmp_path / "out"
    run = [*HPC_SDDP, "run", case, "--out", out, "--resume"]
    for launch, stop in (
        (run, lambda process: process.send_signal(signal.SIGTERM)),
        ([*run, "--ranks=2"], lambda process: process.send_signal(signal.SIGINT)),
        ([*mpiexec(2), *run], lambda process: ranks_under(process.pid)[-1].send_signal(signal.SIGUSR1)),
    ):
        with started([*launch, ENDLESS]) as process:
            wait_for_training(out, process)
            stop(process)
            assert ended(process, 75).count("Add --resume") == 1
        assert summary(out)["stop_reason"] == "signal"
    limit = a_little_further(out)
    assert unbroken(case, out, "--resume", limit) == unbroken(case, tmp_path / "unbroken", limit)


def test_a_second_run_is_kept_out_and_a_simulation_stops_too(case, tmp_path):
    run = [*HPC_SDDP, "run", case, "--out", tmp_path / "out", "--resume", "--set=simulation.scenarios=1000000"]
    with started([*run, "--set=stages=2", "--ranks=2"]) as process:
        wait_for(lambda: any(tmp_path.glob("out/.results*")), "the simulation")
        for rank in (ranks := ranks_under(process.pid)):
            rank.suspend()
        assert "Another run" in finish(run, 2)
        process.terminate()
        for rank in ranks:
            rank.resume()
        ended(process, 75)


def test_bad_input_is_reported_once_with_status_2(case, tmp_path):
    (case / "thermal.csv").write_text("name,system,capacity_mw,cost_per_mwh\nCoal,Land,much,40\n")
    assert finish([*HPC_SDDP, "run", case, "--out", tmp_path / "out", "--ranks=2"], 2).count("thermal.csv") == 1


@pytest.mark.parametrize("failing", ["forward.follow", "training.forward_pass"], ids=["in a step", "between steps"])
def test_an_error_on_one_rank_ends_all_and_is_shown_though_the_launcher_is_slow(case, tmp_path, failing):
    script = f"""
import sys, threading, psutil
from hpc_sddp.cli import main
from hpc_sddp.parallel.launch import connect
from hpc_sddp.sddp import forward, training

def fail(*_, **__):
    launcher = psutil.Process().parent()
    launcher.suspend()
    threading.Timer(0.2, launcher.resume).start()
    1 / 0

if connect().rank == 1:
    {failing} = fail
sys.exit(main())
"""
    output = finish([*mpiexec(2), sys.executable, "-c", script, "run", case, "--out", tmp_path / "out"], None)
    assert "ZeroDivisionError" in output


def test_doctor_tests_the_ranks_and_warns_of_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    output = finish([*HPC_SDDP, "doctor", "--ranks=2"])
    assert "ranks 2" in output
    assert "Unset OMP_NUM_THREADS" in output
    assert output.count("passed") == 1
