"""What a release stored opens, whole, in every later one. The folders beside this file are never written again."""

import json
import shutil
from pathlib import Path

import pytest

import hpc_sddp

RELEASES = sorted(folder.parent for folder in Path(__file__).parent.glob("*/case"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "release")


def stored_summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["run", "expansion"])
def test_results_open_and_give_a_report(release, name):
    results, summary = hpc_sddp.open_results(release / name), stored_summary(release / name)
    costs = results.table("cost").sum(axis=1).unstack().mean() * [1.1 ** (-stage / 12) for stage in range(3)]
    assert costs.sum() + summary["cost_breakdown"].get("investment", 0) == pytest.approx(summary["expected_cost"])
    assert all(len(results.table(series)) >= 4 * 3 for series in results.series.index)
    hpc_sddp.write_report([results], release / "report.html")
    assert "Released" in (release / "report.html").read_text(encoding="utf-8")


def test_the_policy_simulates_to_the_same_cost_and_trains_on(release):
    case, before = hpc_sddp.load_case(release / "case"), stored_summary(release / "run")
    again = hpc_sddp.simulate(case, release / "again", policy=release / "run", quiet=True).summary
    assert again["expected_cost"] == pytest.approx(before["expected_cost"])
    longer = case.replace(settings={"policy.max_iterations": before["iterations"] + 1})
    after = hpc_sddp.run(longer, release / "run", resume=True, quiet=True).summary
    assert after["iterations"] == before["iterations"] + 1
    assert after["lower_bound"] >= before["lower_bound"] * (1 - 1e-9)


def test_the_expansion_resumes_to_the_same_plan(release):
    before = stored_summary(release / "expansion")
    after = hpc_sddp.expand(release / "case", release / "expansion", resume=True, quiet=True).summary
    assert after["plan"] == before["plan"] != []
    assert after["lower_bound"] == pytest.approx(before["lower_bound"])
