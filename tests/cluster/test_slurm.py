"""The shipped batch scripts, submitted to a real SLURM."""

import csv
import os
import re
import subprocess
import time

import psutil
import pytest

from hpc_sddp.cli import main
from tests.parallel.runs import (
    ENDLESS,
    HPC_SDDP,
    ROOT,
    a_little_further,
    finish,
    logged,
    outcome,
    summary,
    unbroken,
    wait_for,
)

pytestmark = pytest.mark.cluster


@pytest.fixture
def submit(tmp_path):
    jobs = []

    def submit(script, *arguments, options=()):
        command = ["sbatch", "--parsable", "--ntasks=2", "--oversubscribe", *options, ROOT / "slurm" / script]
        jobs.append(finish([*command, *arguments], cwd=tmp_path).strip())
        return jobs[-1]

    yield submit
    subprocess.run(["scancel", *jobs], capture_output=True)
    print(*(log.read_text()[-3000:] for log in tmp_path.glob("slurm-*.out")))


def field(job, name):
    return re.findall(rf"\b{name}=(\S+)", finish(["scontrol", "show", "job", job]))


def wait_for_success(job):
    def has_ended():
        time.sleep(0.3)
        return not finish(["squeue", "--noheader", "--jobs", job]).strip()

    wait_for(has_ended, f"job {job}")
    assert set(field(job, "JobState")) == {"COMPLETED"}


def wait_until_training(job, out):
    lines = logged(out)
    wait_for(lambda: time.sleep(0.2) or logged(out) > lines + 5 or field(job, "JobState") == ["FAILED"], "training")
    assert field(job, "JobState") == ["RUNNING"]


def ranks_writing_to(out):
    named = [process for process in psutil.process_iter(["cmdline"]) if str(out) in (process.info["cmdline"] or ())]
    return [process for process in named if "PMI_RANK" in process.environ()]


def wait_for_requeue(job, restarts):
    wait_for(lambda: time.sleep(0.2) or field(job, "Restarts") == [str(restarts)], "the requeue")


def test_a_study_that_is_stopped_and_then_killed_ends_with_the_unbroken_result(submit, case, tmp_path):
    out, settings = tmp_path / "the output", case / "case.toml"
    short = settings.read_text()
    settings.write_text(short.replace("max_iterations = 5", "max_iterations = 100000"))
    job = submit("study.sbatch", case, out)

    wait_until_training(job, out)
    finish(["scancel", "--signal=USR1", job])  # What SLURM sends near the wall time.
    wait_for_requeue(job, 1)
    assert summary(out)["stop_reason"] == "signal"

    wait_until_training(job, out)
    ranks = ranks_writing_to(out)
    assert len(ranks) == 2
    for rank in ranks:
        rank.suspend()
    finish(["scontrol", "requeue", job])  # What SLURM does when a node dies.
    for rank in ranks:
        rank.kill()
    limit = a_little_further(out)
    settings.write_text(short.replace("max_iterations = 5", f"max_iterations = {limit.split('=')[-1]}"))

    wait_for_success(job)
    assert (field(job, "Restarts"), len(summary(out)["ranks"])) == (["2"], 2)
    assert outcome(out) == unbroken(case, tmp_path / "unbroken")


def test_a_cancelled_study_keeps_a_checkpoint_and_stays_cancelled(submit, case, tmp_path):
    job = submit("study.sbatch", case, tmp_path / "out", ENDLESS)
    wait_until_training(job, tmp_path / "out")
    finish(["scancel", job])
    wait_for(lambda: time.sleep(0.2) or field(job, "JobState") == ["CANCELLED"], "the cancellation")
    assert summary(tmp_path / "out")["stop_reason"] == "signal"


def test_the_array_runs_each_line_with_its_settings(submit, case, tmp_path):
    listed = ROOT / "slurm" / "sensitivities.txt"
    wait_for_success(submit("sensitivities.sbatch", case, tmp_path / "out", listed, options=["--array=1-2"]))
    assert outcome(tmp_path / "out/base") == unbroken(case, tmp_path / "base")
    assert summary(tmp_path / "out/cautious")["settings"]["risk"] == {"weight": 0.5, "tail": 0.2}


def test_the_scaling_sweep_finds_one_bound_on_each_rank_count(submit, case, tmp_path):
    wait_for_success(submit("scaling.sbatch", case, tmp_path / "out"))
    rows = list(csv.DictReader((tmp_path / "out/scaling.csv").read_text().splitlines()))
    assert [row["ranks"] for row in rows] == ["2", "1"]
    assert rows[0]["lower_bound"] == rows[1]["lower_bound"]


def test_the_expansion_gives_the_plan_of_one_process(submit, case, tmp_path):
    with (case / "thermal.csv").open("a") as thermals:
        thermals.write("Gas,Land,50,60\n")
    (case / "projects.csv").write_text("table,name,investment,lifetime_years\nthermal,Gas,1000,20\n")
    job = submit("expansion.sbatch", case, tmp_path / "out")
    assert main(["expand", str(case), "--out", str(tmp_path / "alone")]) == 0
    wait_for_success(job)
    assert "Gas" in (tmp_path / "out/plan.csv").read_text()
    assert summary(tmp_path / "out")["lower_bound"] == summary(tmp_path / "alone")["lower_bound"]


@pytest.mark.parametrize(("library", "right"), [({}, "pmi2"), ({"MPI4PY_MPIABI": "openmpi"}, "pmix")])
def test_the_wrong_launcher_is_refused_with_a_cure_that_works(case, tmp_path, library, right):
    run = [*HPC_SDDP, "run", case, "--out", tmp_path / "out"]
    assert f"--mpi={right}" in finish(["srun", "-n2", "--mpi=none", *run], 2, env=os.environ | library)
    assert not (tmp_path / "out").exists()
    finish(["srun", "-n2", f"--mpi={right}", *run], env=os.environ | library)
    assert len(summary(tmp_path / "out")["ranks"]) == 2


@pytest.mark.parametrize(("options", "found"), [([], "none, 1 rank"), (["--ranks=2"], "mpiexec, 2 ranks")])
def test_an_allocation_is_not_taken_for_a_launcher(options, found):
    assert found in finish(["salloc", "-n3", *HPC_SDDP, "doctor", *options])


def test_a_rank_that_dies_ends_the_job(submit, case, tmp_path):
    job = submit("study.sbatch", case, tmp_path / "out", ENDLESS)
    wait_until_training(job, tmp_path / "out")
    ranks_writing_to(tmp_path / "out")[-1].kill()
    wait_for(lambda: time.sleep(0.2) or field(job, "JobState") == ["FAILED"], "the job to fail")
    assert not ranks_writing_to(tmp_path / "out")
