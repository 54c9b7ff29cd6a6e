"""The tests that start real ranks, again with Debian's Open MPI in the place of MPICH."""

import os
import sys

import pytest

from tests.parallel.runs import HPC_SDDP, finish

pytestmark = pytest.mark.cluster


def test_the_mpi_tests_pass(monkeypatch):
    monkeypatch.setenv("MPI4PY_MPIABI", "openmpi")
    assert "Open MPI" in finish([*HPC_SDDP, "doctor"])
    output = finish([sys.executable, "-m", "pytest", "-q", "-x", "tests/parallel/test_mpiexec.py"], patience=900)
    assert "skipped" not in output.splitlines()[-1]


def test_each_mpiexec_gets_its_own_library():
    assert "MPI4PY_MPIABI" not in os.environ
    assert "MPICH" in finish([*HPC_SDDP, "doctor", "--ranks=2"])
    open_mpi = ["mpiexec.openmpi", "--allow-run-as-root", "--oversubscribe", "-n", "2"]
    assert "MPI        Open MPI" in finish([*open_mpi, *HPC_SDDP, "doctor"])
