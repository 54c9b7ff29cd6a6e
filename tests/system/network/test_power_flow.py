"""The DC power flow. With no resistance, the compact form and the form with angles must give the same answers."""

import numpy as np
import pytest
from pytest import approx

from tests.cases import ENGINES, command, run, shared, solve, write_case
from tests.system.network.grids import DEFICIT, HOURS, TRIANGLE, Mesh

OPEN = TRIANGLE | {"circuits": TRIANGLE["circuits"].replace(",50\n", ",500\n")}
BLOCKS = "block,share\npeak,0.5\nrest,0.5"


@pytest.fixture(params=[*(("dc", engine) for engine in ENGINES), ("dc-losses", "auto")], ids="-".join)
def dispatch(request, tmp_path):
    settings = {"network": request.param[0], "solver.engine": request.param[1], "policy.max_iterations": 1}
    return lambda stages=1, **tables: solve(tmp_path, settings | {"stages": stages}, **tables)


def test_a_congested_loop_prices_the_load_above_every_plant(dispatch):
    """XZ carries 2/3 Cheap + 1/3 Dear = 50, so each gives 50. One more MW at Z takes 2 more Dear and 1 less Cheap."""
    outcome = dispatch(**TRIANGLE)
    assert outcome.bound == approx(HOURS * (50 * 10 + 50 * 40))
    assert outcome.results.read("circuit_flow")[0].ravel() == approx([50, 0, 50], abs=1e-6)
    assert outcome.results.read("circuit_loading")[0].ravel() == approx([1, 0, 0.1], abs=1e-6)
    assert outcome.results.read("bus_marginal_cost")[0].ravel() == approx([10, 40, 70])
    assert outcome.first("marginal_cost", "A") == approx([70])
    assert outcome.results.read("circuit_rent")[0].ravel() == approx([HOURS * 50 * 60, 0, HOURS * 50 * 30], abs=1e-3)


def test_parallel_circuits_share_by_reactance_and_a_capacitor_counts(dispatch):
    """The way through Y has 0.5 - 0.2 = 0.3, so Direct takes 3/4 and fills when Cheap gives 60."""
    circuits = "name,from,to,reactance_pu,capacity_mw\nDirect,X,Z,0.1,45\nA,X,Y,1,99\nB,Y,X,1,99\nC,Y,Z,-0.2,99"
    outcome = dispatch(**TRIANGLE | {"circuits": circuits, "thermal": TRIANGLE["thermal"].replace(",Y,", ",Z,")})
    assert outcome.bound == approx(HOURS * (60 * 10 + 40 * 40))
    assert outcome.results.read("circuit_flow")[0].ravel() == approx([45, 7.5, -7.5, 15])


def test_a_circuit_of_no_capacity_is_out_of_service(dispatch):
    """Without XZ, Cheap serves all. Were its flow held at zero instead, nothing could reach Z."""
    changes = "table,name,field,from,to,block,value\ncircuits,XZ,capacity_mw,2030-02,2030-02,,0"
    outcome = dispatch(3, **TRIANGLE, blocks=BLOCKS, changes=changes + "\ncircuits,XZ,capacity_mw,2030-03,,rest,0")
    assert outcome.first("thermal_generation", "Cheap") == approx([50, 50, 100, 100, 50, 100])
    assert outcome.first("circuit_flow", "XZ") == approx([50, 50, 0, 0, 50, 0])


def test_islands_balance_apart_until_a_circuit_enters(dispatch):
    tables = {
        "buses": "name,system,load_share\nX,A,0.3\nY,A,0.7\nSpare,A,0",
        "circuits": "name,from,to,reactance_pu,capacity_mw\nNew,X,Y,0.1,0",
        "changes": "table,name,field,from,value\ncircuits,New,capacity_mw,2030-02,500",
    }
    outcome = dispatch(2, **TRIANGLE | tables)
    assert outcome.bound == approx(HOURS * (30 * 10 + 70 * 40 + 100 * 10))
    assert outcome.first("marginal_cost", "A") == approx([0.3 * 10 + 0.7 * 40, 10])


def test_load_that_an_outage_cuts_off_is_a_deficit(dispatch):
    changes = "table,name,field,from,value\ncircuits,XZ,capacity_mw,2030-02,0\ncircuits,YZ,capacity_mw,2030-02,0"
    outcome = dispatch(2, **OPEN, changes=changes)
    assert outcome.first("bus_deficit", "Z") == outcome.first("deficit", "A") == approx([0, 100])
    assert outcome.first("bus_marginal_cost", "Z") == approx([10, 1000])


def test_shares_vary_by_period_and_block(dispatch):
    """With 40 MW at X, only 60 cross the grid, and XZ carries 40."""
    changes = "table,name,field,from,block,value\nbuses,X,load_share,2,peak,0.4\nbuses,Z,load_share,2,peak,0.6"
    outcome = dispatch(2, **TRIANGLE, blocks=BLOCKS, changes=changes)
    assert outcome.first("circuit_flow", "XZ") == approx([50, 50, 40, 50])


def test_each_bus_has_the_tiers_of_its_system(dispatch):
    """Z lacks 40 of its 60 MW. Its cheap tier covers 6, and that of X cannot help."""
    buses = "name,system,load_share\nX,A,0.4\nY,A,0\nZ,A,0.6"
    circuits = "name,from,to,reactance_pu,capacity_mw\nXZ,X,Z,0.1,20"
    deficit = "system,depth,cost_per_mwh\nA,0.1,300\nA,0.9,800"
    outcome = dispatch(**TRIANGLE | {"buses": buses, "circuits": circuits, "deficit": deficit})
    assert outcome.bound == approx(HOURS * (60 * 10 + 6 * 300 + 34 * 800))


def test_forced_generation_behind_a_full_circuit_is_a_surplus(dispatch):
    thermal = "name,system,bus,min_mw,capacity_mw,cost_per_mwh\nForced,A,X,90,90,10\nLocal,A,Z,0,99,40"
    outcome = dispatch(**TRIANGLE | {"thermal": thermal})
    assert outcome.first("surplus_violation", "X") == approx([90 - 75])
    assert outcome.first("bus_marginal_cost", "X") == approx([-1000])


def test_a_dc_link_relieves_the_grid_and_loses_a_share(dispatch):
    """Z gets 18 of the 20 MW sent. Of the other 82, 2/3 Cheap + 1/3 Dear = 50 leaves 68 to Cheap and 14 to Dear."""
    outcome = dispatch(**TRIANGLE, links="name,from,to,from_bus,to_bus,capacity_mw,loss\nDC,A,A,X,Z,20,0.1")
    assert outcome.bound == approx(HOURS * ((20 + 68) * 10 + 14 * 40))
    assert outcome.first("link_rent", "DC") == approx([HOURS * (18 * 70 - 20 * 10)])


@pytest.mark.parametrize(("area", "limit", "export"), [("In,,", "max_export_mw", 70), (",In,In", "max_import_mw", -70)])
def test_an_area_limit_counts_circuits_and_dc_links(dispatch, area, limit, export):
    buses = "name,system,load_share,area\nX,A,0,{}\nY,A,0,{}\nZ,A,1,{}".format(*area.split(","))
    links = "name,from,to,from_bus,to_bus,capacity_mw\nDC,A,A,X,Z,20"
    outcome = dispatch(**OPEN | {"buses": buses, "links": links, "areas": f"name,{limit}\nIn,70"})
    assert outcome.bound == approx(HOURS * (70 * 10 + 30 * 40))
    assert outcome.first("area_export", "In") == approx([export])
    assert outcome.results.read("bus_marginal_cost")[0].ravel() == approx([10, 40, 40])


@pytest.mark.parametrize(("limits", "cheap", "value"), [(",30,", 60, 30), ("160,,100", 100, 150)])
def test_a_weighted_sum_of_flows_is_limited(dispatch, limits, cheap, value):
    """XZ - YZ = (Cheap - Dear) / 3, so 4.5 times it is 3 Cheap - 150. A least value of 160 is out of reach."""
    terms = "sum,circuit,weight\nS,XZ,4.5\nS,YZ,-4.5"
    outcome = dispatch(**OPEN, flow_sums=f"name,min_mw,max_mw,violation_cost_per_mwh\nS,{limits}", flow_sum_terms=terms)
    assert outcome.first("thermal_generation", "Cheap") == approx([cheap])
    assert outcome.first("flow_sum", "S") == approx([value])


def test_uncertain_demand_moves_the_limits(dispatch):
    """At 60 MW Cheap serves all. At 100 and 120, XZ holds it to 50 and 30."""
    outcome = dispatch(**TRIANGLE, demand_scenarios="scenario,A\nlow,60\nmid,100\nhigh,120")
    assert outcome.bound == approx(HOURS * (60 * 10 + 50 * 10 + 50 * 40 + 30 * 10 + 90 * 40) / 3)


@pytest.mark.parametrize("seed", range(4))
def test_random_meshes_match_an_angle_formulation(dispatch, seed):
    mesh = Mesh.random(seed)
    outcome, (cost, _) = dispatch(**mesh.tables()), mesh.dispatch()
    shed = np.zeros(len(mesh.load))  # Buses may tie for a deficit, so the flows are compared with the same ones shed.
    shed[mesh.load > 0] = outcome.results.read("bus_deficit")[0].ravel()
    cost_as_shed, flows = mesh.dispatch(-shed)
    assert cost_as_shed + DEFICIT * shed.sum() == approx(cost)
    assert outcome.bound == approx(HOURS * cost, rel=1e-8)
    assert outcome.results.read("circuit_flow")[0].ravel() == approx(flows, abs=1e-5)
    assert outcome.results.read("circuit_loading").max() == approx(1)
    slopes = [(mesh.dispatch(1e-3 * bus)[0] - cost) / 1e-3 for bus in np.eye(len(mesh.load))]
    assert outcome.results.read("bus_marginal_cost")[0].ravel() == approx(slopes, abs=1e-3)


def test_three_bus_has_its_known_cost(tmp_path):
    """Dynamic programming on a fine grid gives 59,354.3."""
    assert 59_347 < run(shared("cases", "three-bus"), tmp_path, {"simulation.scenarios": 0}).bound < 59_354.4


def test_one_bus_needs_no_circuits_and_plants_need_not_name_it(dispatch):
    outcome = dispatch(
        buses="name,system,load_share\nOnly,A,1", thermal="name,system,capacity_mw,cost_per_mwh\nT,A,200,10"
    )
    assert outcome.bound == approx(HOURS * 100 * 10)
    assert outcome.first("bus_marginal_cost", "Only") == approx([10])


def test_other_plants_and_elastic_demand_sit_at_their_buses(dispatch):
    """Wind leaves 70 MW to cross the grid, 2/3 of which fit XZ. At X, a buyer outbids Cheap."""
    renewables = "name,system,bus,capacity_mw,capacity_factor\nWind,A,Z,60,0.5"
    elastic = "name,system,bus,max_mw,price_per_mwh\nBuyer,A,X,25,20"
    outcome = dispatch(**TRIANGLE, renewables=renewables, elastic_demand=elastic)
    assert outcome.first("thermal_generation", "Cheap") == approx([70 + 25])
    assert outcome.first("circuit_flow", "XZ") == approx([70 * 2 / 3])


@pytest.mark.parametrize(("investment", "built"), [(1_000, True), (10**9, False)])
def test_a_dc_link_is_built_when_it_pays(tmp_path, investment, built):
    links = "name,from,to,from_bus,to_bus,capacity_mw\nDC,A,A,X,Z,20"
    projects = f"table,name,investment,lifetime_years\nlinks,DC,{investment},1"
    case = write_case(tmp_path / "case", {"network": "dc"}, **TRIANGLE, links=links, projects=projects)
    finished = command("expand", case, "--out", tmp_path / "out")
    assert finished.returncode == 0, finished.stderr
    assert ("DC" in (tmp_path / "out" / "plan.csv").read_text()) == built


def test_no_water_is_made_up_to_relieve_a_congested_loop(dispatch):
    """Cheap alone fills XY at 75 MW. One MW at Y would serve 2 at Z, so water there is worth about two deficits."""
    thermal = "name,system,bus,capacity_mw,cost_per_mwh\nCheap,A,X,200,10"
    hydro = "name,system,bus,max_turbine_m3s,production_mw_per_m3s\nDry,A,Y,50,1"
    circuits = OPEN["circuits"].replace("XY,X,Y,0.1,500", "XY,X,Y,0.1,25")
    outcome = dispatch(buses=TRIANGLE["buses"], circuits=circuits, thermal=thermal, hydro=hydro, demand="A\n200")
    assert outcome.bound == approx(HOURS * (75 * 10 + 125 * DEFICIT))
