"""Huge numbers that stand for no limit. Stages have 1,000 hours."""

import pytest
from pytest import approx

from tests.cases import ENGINES, solve


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("huge", [1e6, 1e9, 1e15])
@pytest.mark.parametrize("unlimited", [1, 6])
def test_they_change_no_cost(tmp_path, engine, huge, unlimited):
    """Forced gives its 0.01 MW, and the cheapest unlimited plant the other 0.1."""
    plants = [f"T{number},A,0,{huge},{15 + number}" for number in range(unlimited)]
    thermal = "\n".join(["name,system,min_mw,capacity_mw,cost_per_mwh", *plants, "Forced,A,0.01,0.05,200"])
    outcome = solve(tmp_path, {"solver.engine": engine}, thermal=thermal, demand="A\n0.11")
    assert [outcome.bound, outcome.cost] == approx([1000 * (0.1 * 15 + 0.01 * 200)] * 2, rel=1e-9)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("huge", [1e6, 1e9, 1e12])
def test_a_prohibitive_deficit_cost_hides_no_small_saving(tmp_path, engine, huge):
    """The stored 10 m³/s go to the second stage, where they replace a plant that is 0.01 dearer."""
    outcome = solve(
        tmp_path,
        {"solver.engine": engine, "stages": 2},
        deficit=f"system,depth,cost_per_mwh\nA,0.2,{huge}\nA,0.3,{2 * huge}\nA,0.5,{3 * huge}",
        thermal="name,system,capacity_mw,cost_per_mwh\nDear,A,100,20.01\nCheap,A,50,20",
        hydro="name,system,max_storage_hm3,initial_storage_hm3,max_turbine_m3s,production_mw_per_m3s\nH,A,99,36,50,1",
        demand="period,A\n1,40\n2,70",
    )
    assert [outcome.bound, outcome.cost] == approx([1000 * (90 * 20 + 10 * 20.01)] * 2, rel=1e-8)
