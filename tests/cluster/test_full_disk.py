import shutil

import pytest

from hpc_sddp.cli import main
from tests.parallel.runs import HPC_SDDP, finish, unbroken

pytestmark = pytest.mark.cluster


def test_a_full_disk_ends_all_ranks_clearly_and_the_checkpoint_resumes(case, tmp_path):
    disk, further = tmp_path / "disk", "--set=policy.max_iterations=8"
    disk.mkdir()
    finish(["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", disk])
    try:
        assert main(["run", str(case), "--out", str(disk / "out"), "--set=simulation.scenarios=0"]) == 0
        (disk / "out/report.html").unlink()  # Or resuming would free its space.
        (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - 16_384))
        run = [*HPC_SDDP, "run", case, "--out", disk / "out", "--resume", further]
        output = finish([*run, "--set=simulation.scenarios=0", "--ranks=2"], 1)
        assert "No space left" in output
        assert "Traceback" not in output
        (disk / "ballast").unlink()
        assert unbroken(case, disk / "out", "--resume", further) == unbroken(case, tmp_path / "unbroken", further)
    finally:
        finish(["umount", disk])
