import numpy as np
import pytest
from pytest import approx

from tests.cases import ENGINES, faults, inflows, solve, write_case
from tests.tree import assert_exact

THERMAL = "name,system,capacity_mw,cost_per_mwh\nT,A,100,10\nU,B,100,20"
SYSTEMS = "name\nB\nA"


def test_scenarios_replace_the_demand_of_their_systems_and_periods(tmp_path):
    outcome = solve(
        tmp_path,
        {"stages": 2, "simulation.scenarios": 30},
        systems=SYSTEMS,
        thermal=THERMAL,
        demand="A,B\n90,30",
        deficit="system,depth,cost_per_mwh\nA,0.1,200\nA,0.9,1000",
        demand_scenarios="period,scenario,probability,A\n2,low,0.75,60\n2,high,0.25,150",
    )
    # The tiers follow the demand that is drawn: the first is 15 MW deep.
    high = 100 * 10 + 15 * 200 + 35 * 1000
    assert outcome.bound == approx(1_000 * (2 * 30 * 20 + 90 * 10 + 0.75 * 60 * 10 + 0.25 * high))
    demand = outcome.values("demand", "A")
    assert demand[:, 0] == approx(90)
    assert np.unique(demand[:, 1].round(6)) == approx([60, 150])
    assert outcome.values("thermal_generation", "T") + outcome.values("deficit", "A") == approx(demand)
    assert outcome.values("demand", "B") == approx(30)


def test_an_unknown_system_is_a_fault(tmp_path):
    assert "'Z' is not a name in systems.csv" in faults(tmp_path, demand_scenarios="scenario,Z\n1,5")


def test_a_table_with_no_system_is_a_fault(tmp_path):
    assert "demand_scenarios.csv" in faults(tmp_path, demand_scenarios="scenario,probability\n1,1")


@pytest.mark.parametrize("engine", ENGINES)
def test_cuts_are_exact(tmp_path, engine):
    case = write_case(
        tmp_path,
        {"stages": 3},
        thermal="name,system,capacity_mw,cost_per_mwh\nCheap,A,40,10\nDear,A,30,90",
        blocks="block,share\npeak,0.25\nrest,0.75",
        hydro="name,system,station,max_storage_hm3,max_turbine_m3s,production_mw_per_m3s\nH,A,R,150,80,1",
        inflow_openings=inflows([30, 70], [0, 60], [10, 40]),
        demand_scenarios="scenario,probability,block,A\n1,0.8,,70\n1,0.8,peak,110\n2,0.2,,95\n2,0.2,peak,160",
    )
    assert_exact(case, engine)
