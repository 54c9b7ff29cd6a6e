"""Each run is a new process that calls one small kernel and says whether it came from the cache."""

import os
import subprocess
import sys

from tests.cases import ROOT

PROGRAM = """
import numpy as np
from hpc_sddp.sddp.cuts import aggregate
first = np.zeros(1, np.int64)
assert aggregate(np.array([[3.0, 1]]), first, first, np.ones(1), np.ones((1, 1))).tolist() == [[2, 1]]
print("loaded" if aggregate.stats.cache_hits else "compiled")
"""
READ_ONLY = "import pathlib\ndef refuse(*_, **__): raise PermissionError\npathlib.Path.mkdir = refuse\n"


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


def test_a_cache_that_cannot_be_made_only_costs_time(tmp_path):
    (tmp_path / "file").touch()
    assert runs(tmp_path / "file" / "cache") == {"compiled"}
