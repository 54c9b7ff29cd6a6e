"""Resuming, ranks, and operating a plan from a file."""

import json
import shutil

import numpy as np
import pytest

from hpc_sddp.common.errors import InputError, Stopped
from hpc_sddp.expansion.run import expand_case
from hpc_sddp.parallel.world import World
from hpc_sddp.study.progress import Progress
from hpc_sddp.study.reading.case import load_case
from hpc_sddp.study.running.run import run_case, simulate_policy
from hpc_sddp.study.storing.checkpoint import read_checkpoint
from tests.cases import ROOT, Outcome, command, inflows, write_case
from tests.expansion.plans import expand

TABLES = {
    "thermal": "name,system,capacity_mw,cost_per_mwh\nOld,A,60,150\nGas,A,40,60\nEngines,A,50,90",
    "hydro": "name,system,station,max_storage_hm3,max_turbine_m3s,production_mw_per_m3s\nDam,A,R,150,45,1",
    "projects": """
        table,name,investment,lifetime_years,continuous,latest
        hydro,Dam,3e8,10,,2030-03
        thermal,Gas,2e8,10,,2030-03
        thermal,Engines,1.9e8,10,yes,2030-03""",
}
SETTINGS = {"stage_hours": 730, "expansion.decisions": "stage", "policy.max_iterations": 4, "expansion.scenarios": 4}
# The stages and the module that give each way of valuing a plan.
KINDS = {"whole tree": (3, "sddp"), "sampled passes": (8, "sddp"), "sample": (8, "light")}
FILES = ("plan.csv", "project_costs.csv", "long_run_costs.csv", "tables/cost.csv")


def case_of(folder, kind):
    stages, module = KINDS[kind]
    settings = SETTINGS | {"stages": stages, "expansion.module": module, "policy.span": 3}
    return write_case(folder / "case", settings, inflow_openings=inflows(*[[5, 25, 70]] * stages), **TABLES)


def assert_same(one, other):
    for name in FILES:
        assert (one / name).read_bytes() == (other / name).read_bytes()
    bounds = [
        [line.rpartition(",")[0] for line in (out / "convergence.csv").read_text().split()] for out in (one, other)
    ]
    assert bounds[0] == bounds[1]
    first, second = read_checkpoint(one), read_checkpoint(other)
    assert np.array_equal(first.extra["cuts"], second.extra["cuts"])
    for mine, theirs in zip(first.policy.stages, second.policy.stages, strict=True):
        assert np.array_equal(mine.cuts.slopes, theirs.cuts.slopes)


class Stopping(Progress):
    """Stops a run at its second iteration."""

    def __init__(self):
        self.seen = 0

    def trained(self, status):
        self.seen += 1
        if self.seen == 2:
            raise Stopped


@pytest.mark.parametrize("kind", KINDS)
def test_resumes_and_ranks_change_no_bit(tmp_path, kind):
    case, stops = case_of(tmp_path, kind), 0
    straight = expand(case, tmp_path / "straight")
    assert straight.summary["expansion"]["valued_by"] == kind
    assert (
        expand(case, tmp_path / "resumed", {"expansion.max_iterations": 1}).summary["stop_reason"] == "max_iterations"
    )
    while True:
        try:
            expand(case, tmp_path / "resumed", mode="resume", progress=Stopping())
            break
        except Stopped:
            stops += 1
            assert json.loads((tmp_path / "resumed" / "summary.json").read_text())["stop_reason"] == "signal"
            assert not (tmp_path / "resumed" / "plan.csv").exists()
    assert stops >= 2
    assert_same(straight.out, tmp_path / "resumed")
    pytest.importorskip("mpi4py")
    if not shutil.which("mpiexec"):
        pytest.skip("mpiexec is absent")
    ended = command("expand", case, "--out", tmp_path / "ranks", "--ranks", 2)
    assert ended.returncode == 0, ended.stderr
    assert_same(straight.out, tmp_path / "ranks")


def operate(case, out, plan=None, mode="new"):
    if isinstance(plan, str):
        (case / "plan.csv").write_text(plan)
        plan = case / "plan.csv"
    return Outcome(
        run_case(load_case(case, {"policy.max_iterations": 12}).with_plan(plan), out, World(), mode, Progress()), out
    )


def simulate(case, policy, out, plan=None):
    return simulate_policy(case, policy, {}, out, World(), "new", Progress(), plan)


def test_the_chosen_plan_can_be_run_and_simulated_again(tmp_path):
    case = case_of(tmp_path, "whole tree")
    found = expand(case, tmp_path / "expanded")
    invested, ran = found.summary["expansion"]["investment"], operate(case, tmp_path / "ran", found.out / "plan.csv")
    assert invested > 0 and ran.bound + invested == pytest.approx(found.bound)
    again = simulate(case, found.out, tmp_path / "again")
    assert [again["lower_bound"], again["expected_cost"]] == pytest.approx([ran.bound, found.cost - invested])
    assert simulate(case, ran.out, tmp_path / "ran again")["expected_cost"] == ran.cost
    (tmp_path / "late.csv").write_text("name,entry\nDam,2030-02\nGas,2030-03")
    assert simulate(case, found.out, tmp_path / "late", tmp_path / "late.csv")["plan"][0]["entry"] == "2030-02"
    with pytest.raises(InputError, match="the plan"):
        simulate(case, ran.out, tmp_path / "refused", tmp_path / "late.csv")
    with pytest.raises(InputError, match="comes from `hpc-sddp expand`"):
        operate(case, found.out, mode="resume")


def test_a_plan_sets_what_is_installed(tmp_path):
    """A stage is 1,000 hours of 100 MW, with deficit at 1,000."""
    tables = {
        "thermal": "name,system,capacity_mw,cost_per_mwh\nNew,A,100,10",
        "projects": "table,name,investment,lifetime_years\nthermal,New,1e6,10",
    }
    case = write_case(tmp_path / "case", {"stages": 3}, **tables)
    assert operate(case, tmp_path / "none").bound == pytest.approx(3e8)
    stepped = operate(
        case, tmp_path / "steps", "name,entry,fraction\nnew,2029-05,25%\nNew,2030-03,0.5\nNew,2040-01,0.25"
    )
    assert stepped.first("thermal_generation", "New") == pytest.approx([25, 25, 75])
    with pytest.raises(InputError, match="the plan"):
        operate(case, stepped.out, "name,entry\nNew,2030-01", mode="resume")
    with pytest.raises(InputError, match=r"row 2, column name: 'Neww' .* Did you mean 'New'"):
        operate(case, tmp_path / "misspelt", "name,entry\nNeww,2030-01")
    with pytest.raises(InputError, match=r"row 3, column fraction: the fractions of New add up to 1\.5"):
        operate(case, tmp_path / "too much", "name,entry,fraction\nNew,2030-01,0.5\nNew,2030-02,1")


def test_a_plan_in_the_output_folder_is_not_lost(tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "plan.csv").write_text("name,entry\nGas,2030-01")
    case = case_of(tmp_path, "whole tree")
    with pytest.raises(InputError, match=r"already holds a plan\.csv"):
        expand(case, out)
    operate(case, out, out / "plan.csv", mode="overwrite")
    assert (out / "plan.csv").exists()


def test_a_small_tree_with_lagged_inflows_closes(tmp_path):
    """Each opening then has cuts at another height."""
    case, settings = ROOT / "tests/released/0.1.0/case", {"policy.max_iterations": 40}
    found = expand_case(load_case(case, settings), tmp_path, World(), "new", Progress())
    assert found["stop_reason"] == "converged"
    assert found["expansion"]["upper_bound"] == pytest.approx(found["lower_bound"], rel=1e-8)
