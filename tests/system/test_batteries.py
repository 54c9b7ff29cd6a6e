import pytest
from pytest import approx

from tests.cases import ENGINES, faults, inflows, solve, write_case
from tests.expansion.plans import choose
from tests.tree import assert_exact

HEADER = (
    "name,system,power_mw,min_storage_mwh,max_storage_mwh,initial_storage_mwh,charge_efficiency,discharge_efficiency"
)
THERMAL = "name,system,capacity_mw,cost_per_mwh\nCheap,A,100,10\nDear,A,100,100"
CHANGES = "table,name,field,from,value\n"


def test_moves_energy_between_blocks_with_both_losses(tmp_path):
    outcome = solve(
        tmp_path,
        thermal=THERMAL,
        blocks="block,share\nnight,0.5\npeak,0.5",
        demand="block,A\nnight,50\npeak,150",
        batteries=f"{HEADER}\nB,A,20,0,0,0,0.9,0.8",
    )
    # It takes 20 MW, stores 18 and delivers 14.4.
    assert outcome.first("battery_charge", "B") == approx([20, 0])
    assert outcome.first("battery_discharge", "B") == approx([0, 14.4])
    assert outcome.bound == approx(500 * (70 * 10 + 100 * 10 + 35.6 * 100))


def test_power_limits_the_discharge_before_its_loss(tmp_path):
    batteries = f"{HEADER},availability\nB,A,40,0,90000,90000,0.9,0.8,0.5"
    outcome = solve(tmp_path, thermal=THERMAL, batteries=batteries)
    assert outcome.first("battery_discharge", "B") == approx([40 * 0.5 * 0.8])
    assert outcome.first("battery_storage", "B") == approx([90_000 - 20_000])


def test_carries_charge_to_the_next_stage_within_its_limits(tmp_path):
    batteries = f"{HEADER}\nB,A,50,1000,10000,1900,0.9,0.8"
    outcome = solve(tmp_path, {"stages": 2}, thermal=THERMAL, demand="period,A\n1,50\n2,150", batteries=batteries)
    # Filling takes 8,100 / 0.9 MWh. Emptying to the minimum delivers 9,000 × 0.8.
    assert outcome.first("battery_storage", "B") == approx([10_000, 1_000])
    assert outcome.bound == approx(59_000 * 10 + 100_000 * 10 + (50_000 - 7_200) * 100)
    assert "battery_adjustment" not in outcome.summary["cost_breakdown"]


def test_is_emptied_before_it_retires(tmp_path):
    changes = CHANGES + "batteries,B,power_mw,2030-02,0\nbatteries,B,max_storage_mwh,2030-02,0"
    batteries = f"{HEADER},adjustment_cost_per_mwh\nB,A,3,0,5000,5000,1,1,7"
    outcome = solve(tmp_path, {"stages": 2}, thermal=THERMAL, batteries=batteries, changes=changes)
    # Its power lets 3,000 MWh out. The rest is dropped, at a price, and the stage stays feasible.
    assert outcome.first("battery_adjustment_violation", "B") == approx([0, 2_000])
    assert outcome.bound == approx(197_000 * 10 + 2_000 * 7)


def test_a_raised_minimum_is_met_by_charging_even_at_the_cost_of_deficit(tmp_path):
    changes = CHANGES + "batteries,B,min_storage_mwh,2030-01,4000"
    thermal = "name,system,capacity_mw,cost_per_mwh\nT,A,100,0"
    outcome = solve(tmp_path, thermal=thermal, batteries=f"{HEADER}\nB,A,6,0,5000,0,0.5,1", changes=changes)
    assert outcome.bound == approx(6_000 * 1_000 + 1_000 * 1.1 * 1_000 / 0.5)


def test_an_efficiency_written_as_a_hundred_is_a_fault(tmp_path):
    assert "batteries.csv, row 2, column charge_efficiency" in faults(tmp_path, batteries=f"{HEADER}\nB,A,1,0,1,0,90,1")


@pytest.mark.parametrize("engine", ENGINES)
def test_cuts_are_exact(tmp_path, engine):
    case = write_case(
        tmp_path,
        {"stages": 3},
        thermal=THERMAL,
        demand="A\n140",
        hydro="name,system,station,max_turbine_m3s,production_mw_per_m3s\nH,A,R,200,1",
        inflow_openings=inflows([20, 70], [0, 60], [10, 90]),
        batteries=f"{HEADER}\nB,A,25,2000,30000,5000,0.9,0.85",
    )
    assert_exact(case, engine)


@pytest.mark.parametrize(("investment", "built"), [(500_000, True), (600_000, False)])
def test_a_candidate_is_built_if_it_saves_more_than_it_costs(tmp_path, investment, built):
    outcome = choose(
        tmp_path,
        {"stages": 2, "policy.max_iterations": 20},
        thermal=THERMAL,
        demand="period,A\n1,50\n2,150",
        batteries=f"{HEADER}\nB,A,50,1000,9100,1000,0.9,0.8",
        projects=f"table,name,investment,lifetime_years\nbatteries,B,{investment * 72},12",
    )
    # A cycle takes 9,000 MWh at 10 and delivers 6,480 at 100. Two months bear 1/72 of a 12-year investment.
    without, saving = 50_000 * 10 + 100_000 * 10 + 50_000 * 100, 6_480 * 100 - 9_000 * 10
    assert bool(outcome.plan) == built
    assert outcome.bound == approx(without + built * (investment - saving))


@pytest.mark.parametrize("deficit", [None, "system,depth,cost_per_mwh\nA,0,5"], ids=["no tiers", "empty tier"])
def test_charges_ahead_for_demand_that_must_be_served(tmp_path, deficit):
    """The second stage lacks 10 MW, which takes 10 / 0.8 MW of Dear in the first."""
    outcome = solve(
        tmp_path,
        {"stages": 2},
        thermal=THERMAL,
        deficit=deficit,
        demand="period,A\n1,100\n2,210",
        batteries=f"{HEADER}\nB,A,20,0,50000,0,1,0.8",
    )
    assert [outcome.bound, outcome.cost] == approx([1000 * (200 * 10 + 112.5 * 100)] * 2)
