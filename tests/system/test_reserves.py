import numpy as np
import pytest
from pytest import approx

from tests.cases import ENGINES, assemble, faults, inflows, solve, write_case
from tests.tree import Program, assert_exact, total

THERMAL = "name,system,capacity_mw,cost_per_mwh\nBig,A,90,10\nMiddle,A,60,50\nSmall,A,40,100"


def members(*plants):
    return "\n".join(["reserve,table,plant", *(f"R,thermal,{plant}" for plant in plants)])


def dispatch(outcome):
    return [outcome.first("thermal_generation", plant)[0] for plant in ("Big", "Middle", "Small")]


def test_a_share_of_the_demand(tmp_path):
    outcome = solve(tmp_path, thermal=THERMAL, reserves="name,demand_share\nR,25%", reserve_members=members("Big"))
    assert dispatch(outcome) == approx([65, 35, 0])
    assert outcome.first("reserve", "R") == approx([25])
    assert outcome.first("reserve_price", "R") == approx([50 - 10])


def test_the_share_is_of_the_demand_drawn_in_its_own_system(tmp_path):
    outcome = solve(
        tmp_path,
        systems="name\nB\nA",
        demand="A,B\n0,30",
        demand_scenarios="scenario,A\n1,80\n2,100",
        thermal=f"{THERMAL}\nOther,B,30,0",
        reserves="name,system,demand_share,min_mw\nR,A,0.25,22",
        reserve_members=members("Big"),
    )
    # At 80 MW of demand the 22 MW floor holds, and at 100 MW the share.
    assert outcome.bound == approx(1_000 * ((68 * 10 + 12 * 50) + (65 * 10 + 35 * 50)) / 2)


def test_the_loss_of_any_plant_outside(tmp_path):
    outcome = solve(tmp_path, thermal=THERMAL, reserves="name,kind\nR,outside", reserve_members=members("Middle"))
    # Middle covers 60 MW at most, so Big stops there and the dearest plant runs.
    assert dispatch(outcome) == approx([60, 0, 40])


def test_the_loss_of_any_plant_inside_takes_one_row(tmp_path):
    tables = {"thermal": THERMAL, "reserves": "name,kind\nR,inside", "reserve_members": members("Big", "Middle")}
    # If Big trips, Middle must take over all that both gave: 60 MW at most.
    assert dispatch(solve(tmp_path, **tables)) == approx([60, 0, 40])
    study, _ = assemble(write_case(tmp_path / "rows", **tables))
    assert sum("reserve" in name for name in study.built[0].problem.row_names()) == 1


def test_a_shortage_costs_a_tenth_more_than_deficit(tmp_path):
    outcome = solve(tmp_path, thermal=THERMAL, reserves="name,min_mw\nR,55", reserve_members=members("Small"))
    assert outcome.first("reserve_violation", "R") == approx([15])
    assert outcome.summary["cost_breakdown"]["reserve"] == approx(15_000 * 1_100)


@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_a_row_for_each_plant_that_may_be_lost(tmp_path, seed):
    random, kind = np.random.default_rng(seed), ("outside", "inside")[seed % 2]
    capacity, cost, group = random.integers(15, 50, 6), random.integers(5, 150, 6), random.permutation(6)[:3]
    program = Program()
    generation, deficit, short = (
        [program.variable(0, most) for most in capacity],
        program.variable(),
        program.variable(),
    )
    program.require(total(*((1, power) for power in [*generation, deficit])), 100, 100)
    for lost in group if kind == "inside" else set(range(6)) - set(group):
        idle = [term for plant in group if plant != lost for term in ((1, capacity[plant]), (-1, generation[plant]))]
        program.require(total(*idle, (1, short), (-1, generation[lost])), 0)
    truth = program.minimum(total(*zip(cost, generation, strict=True), (1000, deficit), (300, short)))
    rows = [f"T{plant},A,{capacity[plant]},{cost[plant]}" for plant in range(6)]
    outcome = solve(
        tmp_path,
        {"simulation.scenarios": 0, "policy.max_iterations": 1},
        thermal="\n".join(["name,system,capacity_mw,cost_per_mwh", *rows]),
        reserves=f"name,kind,cost_per_mwh\nR,{kind},300",
        reserve_members=members(*(f"T{plant}" for plant in group)),
    )
    assert outcome.bound == approx(1_000 * truth)


@pytest.mark.parametrize(
    ("reserves", "expected"),
    [
        ("name,kind,demand_share\nR,outside,0.1", "row 2, column demand_share"),
        ("name,kind,system\nR,inside,A", "row 2, column system"),
        ("name,kind\nR,insde", "inside"),
        ("name,min_mw\nR,5\nS,5", "'S' has no plant"),
    ],
)
def test_faults(tmp_path, reserves, expected):
    assert expected in faults(tmp_path, thermal=THERMAL, reserves=reserves, reserve_members=members("Big"))


@pytest.mark.parametrize("engine", ENGINES)
def test_cuts_are_exact(tmp_path, engine):
    case = write_case(
        tmp_path,
        {"stages": 3},
        thermal=THERMAL,
        demand="A\n130",
        hydro="name,system,station,max_storage_hm3,max_turbine_m3s,production_mw_per_m3s\nH,A,R,200,70,1",
        inflow_openings=inflows([20, 70], [0, 60], [10, 90]),
        reserves="name,kind,demand_share,cost_per_mwh\nR,outside,,60\nS,inside,,\nT,demand,0.2,",
        reserve_members=members("Middle") + "\nS,hydro,H\nS,thermal,Small\nS,thermal,Middle\nT,hydro,H",
    )
    assert_exact(case, engine)
