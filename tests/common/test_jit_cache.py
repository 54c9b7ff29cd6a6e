"""Each run is a new process that calls one small kernel and says whether it came from the cache."""

import os
import subprocess
import sys

import pytest

from tests.cases import ROOT

MODULE = """
from hpc_sddp.common.jit import kernel, step

@step
def doubled(value):
    return 2 * value

@kernel
def total(values):
    return doubled(values.sum())
"""
PROGRAM = """
import numpy as np
from toy import total
assert total(np.array([1.0, 2.0])) == 6
print("loaded" if total.stats.cache_hits else "compiled")
"""
OTHER_NUMBA = """
import sys, numba
numba.__version__ = "0.69.0"
sys.modules["hpc_sddp.common.numba_hooks"] = None  # Importing it now fails.
"""
READ_ONLY = "import pathlib\ndef refuse(*_, **__): raise PermissionError\npathlib.Path.mkdir = refuse\n"


@pytest.fixture(autouse=True)
def toy(tmp_path, monkeypatch):
    (tmp_path / "toy.py").write_text(MODULE)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


def runs(cache, count=1, before=""):
    environment = os.environ | {"HPC_SDDP_CACHE": str(cache)}
    words = [sys.executable, "-c", before + PROGRAM]
    started = [
        subprocess.Popen(words, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True) for _ in range(count)
    ]
    return {process.communicate()[0].strip() for process in started}


def test_a_shared_cache_survives_a_crowd_damage_and_being_read_only(tmp_path):
    assert runs(tmp_path, 3) <= {"compiled", "loaded"}
    assert runs(tmp_path, before=READ_ONLY) == {"loaded"}
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert runs(tmp_path) == {"compiled"}
    assert runs(tmp_path) == {"loaded"}


def test_another_release_of_numba_compiles_and_caches_without_the_hooks(tmp_path):
    assert runs(tmp_path / "cache", before=OTHER_NUMBA) == {"compiled"}
    assert runs(tmp_path / "cache", before=OTHER_NUMBA) == {"loaded"}
    assert list((tmp_path / "cache").rglob("*.nbi"))


def test_a_cache_that_cannot_be_made_only_costs_time(tmp_path):
    (tmp_path / "file").touch()
    assert runs(tmp_path / "file" / "cache") == {"compiled"}


def test_the_kernels_can_be_stepped_through_without_numba():
    script = "from hpc_sddp.sddp.warm_up import SolverSettings, _train_toy; _train_toy(SolverSettings())"
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
