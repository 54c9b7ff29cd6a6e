import pytest
from pytest import approx

from tests.cases import ENGINES, faults, inflows, solve, write_case
from tests.tree import assert_exact

THERMAL = "name,system,capacity_mw,cost_per_mwh\nCheap,A,100,10\nDear,A,100,100"
HYDRO = "name,system,station,max_storage_hm3,max_turbine_m3s,production_mw_per_m3s\nH,A,R,200,60,1"
MEMBERS = "limit,table,plant,coefficient\n"


def test_a_maximum_spans_kinds_of_plant(tmp_path):
    outcome = solve(
        tmp_path,
        thermal=THERMAL,
        renewables="name,system,capacity_mw,capacity_factor\nWind,A,60,0.5",
        generation_limits="name,max_mw\nNorth,70",
        generation_limit_members=MEMBERS + "North,thermal,Cheap,\nNorth,renewables,Wind,",
    )
    assert outcome.first("generation_limit_total", "North") == approx([70])
    assert outcome.bound == approx(1_000 * (40 * 10 + 30 * 100))


def test_a_minimum_with_a_coefficient_in_one_block(tmp_path):
    outcome = solve(
        tmp_path,
        thermal=THERMAL,
        blocks="block,share\npeak,0.25\nrest,0.75",
        generation_limits="name\nVoltage",
        generation_limit_members=MEMBERS + "Voltage,thermal,Dear,0.5",
        changes="table,name,field,from,block,value\ngeneration_limits,Voltage,min_mw,2030-01,peak,20",
    )
    assert outcome.first("thermal_generation", "Dear") == approx([40, 0])


def test_a_cheap_penalty_is_paid_instead(tmp_path):
    limits, members = "name,max_mw,cost_per_mwh\nCap,70,5", MEMBERS + "Cap,thermal,Cheap,"
    outcome = solve(tmp_path, thermal=THERMAL, generation_limits=limits, generation_limit_members=members)
    assert outcome.first("max_generation_violation", "Cap") == approx([30])
    assert outcome.bound == approx(1_000 * (100 * 10 + 30 * 5))


def test_a_dry_plant_breaks_its_minimum_rather_than_make_up_water(tmp_path):
    outcome = solve(
        tmp_path,
        thermal=THERMAL,
        hydro=HYDRO,
        inflow_openings=inflows(15),
        generation_limits="name,min_mw\nFloor,40",
        generation_limit_members=MEMBERS + "Floor,hydro,H,",
    )
    assert outcome.first("min_generation_violation", "Floor") == approx([25])
    assert outcome.bound == approx(1_000 * (85 * 10 + 25 * 1.1 * 1_000))


@pytest.mark.parametrize(
    ("limits", "members", "expected"),
    [
        ("name,max_mw\nCap,70", None, "'Cap' has no plant"),
        ("name,max_mw\nCap,70", "Cap,thermal,Cheep,", "Did you mean 'Cheap'?"),
        ("name,max_mw\nCap,70", "Cap,systems,A,", "generation_limit_members.csv, row 2, column table"),
        ("name,max_mw\nCap,70", "Cap,thermal,Cheap,\ncap,Thermal,CHEAP,", "row 2 already has"),
        ("name,min_mw,max_mw\nCap,80,70", "Cap,thermal,Cheap,", "80 is above max_mw"),
        ("name,max_mw,cost_per_mwh\nCap,70,0", "Cap,thermal,Cheap,", "column cost_per_mwh"),
    ],
)
def test_faults(tmp_path, limits, members, expected):
    tables = {"generation_limits": limits, "generation_limit_members": members and MEMBERS + members}
    assert expected in faults(tmp_path, thermal=THERMAL, **tables)


@pytest.mark.parametrize("engine", ENGINES)
def test_cuts_are_exact(tmp_path, engine):
    case = write_case(
        tmp_path,
        {"stages": 3},
        thermal=THERMAL,
        hydro=HYDRO,
        inflow_openings=inflows([20, 70], [0, 60], [10, 90]),
        generation_limits="name,min_mw,max_mw,cost_per_mwh\nFloor,25,,200\nCap,,90,",
        generation_limit_members=MEMBERS + "Floor,hydro,H,\nCap,hydro,H,0.5\nCap,thermal,Cheap,",
    )
    assert_exact(case, engine)
