import os
import subprocess
import sys

import pytest

from hpc_sddp.parallel.hosts import hosts_of
from hpc_sddp.parallel.launcher import find_launcher
from hpc_sddp.parallel.threads import limit_threads

BATCH = {"SLURM_JOB_ID": "7", "SLURM_NTASKS": "8", "SLURM_PROCID": "0"}
STEP = {**BATCH, "SLURM_STEP_ID": "0", "SLURM_STEP_NUM_TASKS": "8"}


@pytest.mark.parametrize(
    ("environment", "tasks"),
    [
        ({}, None),
        (BATCH, None),
        ({**STEP, "SLURM_STEP_ID": "4294967290"}, None),  # The shell of salloc.
        ({**STEP, "SLURM_STEP_NUM_TASKS": "1"}, None),
        (STEP, 8),
        ({**STEP, "SLURM_STEP_NUM_TASKS": "2", "OMPI_COMM_WORLD_SIZE": "6"}, 6),  # One daemon on each of two nodes.
        ({**STEP, "SLURM_STEP_NUM_TASKS": "2", "MPI_LOCALNRANKS": "3", "PMI_SIZE": "6"}, 6),
        ({"PMI_RANK": "1", "PMI_SIZE": "4"}, 4),
    ],
)
def test_the_task_count_comes_from_the_launcher_that_started_us(environment, tasks):
    launcher = find_launcher(environment)
    assert (launcher and launcher.tasks) == tasks


def test_a_shell_from_srun_is_no_launcher(monkeypatch):
    monkeypatch.setattr(os, "isatty", lambda _: True)
    assert find_launcher({**STEP, "SLURM_PTY_PORT": "4000"}) is None


def test_ranks_bound_to_a_core_each_are_not_crowded():
    hosts = hosts_of([("a", frozenset({0})), ("a", frozenset({1})), ("b", frozenset({0})), ("b", frozenset({0}))])
    assert {name: host.crowded for name, host in hosts.items()} == {"a": False, "b": True}


def test_the_users_thread_count_is_kept(monkeypatch):
    monkeypatch.setattr(os, "environ", {"OMP_NUM_THREADS": "4"})
    limit_threads()
    assert (os.environ["OMP_NUM_THREADS"], os.environ["OPENBLAS_NUM_THREADS"]) == ("4", "1")


def connect_without_mpi(**environment):
    script = (
        "import sys; sys.modules['mpi4py'] = None; from hpc_sddp.parallel.launch import connect; "
        "print(connect().size, 'numpy' in sys.modules)"
    )
    return subprocess.run([sys.executable, "-c", script], env=os.environ | environment, capture_output=True, text=True)


def test_one_process_needs_neither_mpi_nor_numpy_to_connect():
    assert connect_without_mpi(**BATCH).stdout.split() == ["1", "False"]


def test_a_launcher_without_mpi_names_the_cure():
    assert "pip install mpi4py" in connect_without_mpi(**STEP).stderr
