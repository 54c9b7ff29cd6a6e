"""The light module's stacked LP against SDDP, on cases with one path, where foresight is worth nothing."""

import pytest

from hpc_sddp.common.errors import InputError
from tests.cases import inflows, solve
from tests.expansion.plans import MODULES, choose

TABLES = {
    "thermal": "name,system,capacity_mw,cost_per_mwh\nOld,A,70,150\nGas,A,40,60",
    "hydro": "name,system,station,max_storage_hm3,max_turbine_m3s,production_mw_per_m3s\nDam,A,R,150,45,1",
    "projects": "table,name,investment,lifetime_years,continuous\nhydro,Dam,3e8,10,yes\nthermal,Gas,2e8,10,yes",
}


def assert_modules_agree(folder, settings, **tables):
    sddp, light = (choose(folder, settings | {"expansion.module": module}, **tables) for module in MODULES)
    assert light.bound == pytest.approx(sddp.bound, rel=1e-7)
    assert light.plan == pytest.approx(sddp.plan, abs=1e-5)
    return light


def test_inflows_with_lags(tmp_path):
    lags = {
        "inflow_lags": "period,station,lag,coefficient\n2,R,1,0.5\n3,R,2,0.2",
        "inflow_openings": inflows(60, 1, 2),
    }
    assert assert_modules_agree(tmp_path, {"stages": 3}, **TABLES, **lags).plan


def test_final_cuts(tmp_path):
    tables = TABLES | {"projects": "table,name,investment,lifetime_years,continuous\nthermal,Gas,5e8,10,yes"}
    tables["inflow_openings"] = inflows(50, 20, 0, 0)
    longer = solve(tmp_path, {"stages": 4}, **tables)
    found = assert_modules_agree(tmp_path, {"stages": 2, "horizon.final_cuts": str(longer.out)}, **tables)
    assert found.summary["cost_after_study"] > 0


def test_circuit_limits(tmp_path):
    """The far plant is cheapest, but only 60 MW can come from it. So 40 MW of the near one are built."""
    tables = {
        "buses": "name,system,load_share\nFar,A,0\nNear,A,1",
        "circuits": "name,from,to,reactance_pu,capacity_mw\nLine,Far,Near,0.1,60",
        "thermal": "name,system,bus,capacity_mw,cost_per_mwh\nCheap,A,Far,200,10\nNew,A,Near,100,50",
        "projects": "table,name,investment,lifetime_years,continuous\nthermal,New,1e8,10,yes",
    }
    found = assert_modules_agree(tmp_path, {"stages": 2, "network": "dc"}, **tables)
    assert found.plan == pytest.approx({("New", "2030-01"): 0.4})


def test_light_replays_the_recorded_years(tmp_path):
    """A mandatory plant turbines 20 MW in one year and 40 in the other, and the old one makes up the rest."""
    history = [f"{year}-{month:02},{flow}" for year, flow in ((2001, 20), (2002, 40)) for month in range(1, 13)]
    found = choose(
        tmp_path,
        {"expansion.module": "light", "inflow.model": "historical"},
        thermal="name,system,capacity_mw,cost_per_mwh\nOld,A,100,50",
        hydro="name,system,station,max_turbine_m3s,production_mw_per_m3s\nWeir,A,R,50,1",
        projects="table,name,investment,lifetime_years\nhydro,Weir,120,10",
        inflow_history="\n".join(["period,R", *history]),
    )
    assert found.summary["expansion"]["valued_by"] == "historical"
    assert found.bound == pytest.approx(70 * 50 * 1000 + 120 / 10 / 12)


def test_light_refuses_risk_aversion(tmp_path):
    with pytest.raises(InputError, match="mean cost only"):
        choose(tmp_path, {"expansion.module": "light", "risk.weight": 0.5}, **TABLES, inflow_openings=inflows(5))


@pytest.mark.parametrize("module", MODULES)
def test_a_case_whose_projects_all_come_too_late(tmp_path, module):
    projects = "table,name,investment,lifetime_years,earliest\nthermal,Gas,1,10,2050-01"
    found = choose(tmp_path, {"expansion.module": module}, thermal=TABLES["thermal"], projects=projects)
    assert not found.plan and found.bound == pytest.approx(1000 * (70 * 150 + 30 * 1000))
    assert any("cannot enter" in note for note in found.summary["notes"])
